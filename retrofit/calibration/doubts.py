"""The findings of a calibration."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from retrofit.calibration.results import ModelFit, TagFit
from retrofit.calibration.triggers import Trigger
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.study.replay.replay import ScadaReplay

_FEWEST_DAYS = 7
_FAR_OFF_M, _FAR_OFF_SHARE = 2.0, 0.1
_WORSE = 1.25  # times the uncalibrated error
# The fitted values, over the model's, that wear or a rough model could explain.
_PLAUSIBLE = {"head": (0.7, 1.15), "efficiency": (0.5, 1.3)}
_BEST_EFFICIENCY = 0.9
_OTHER_LOAD = 0.015  # of a meter's reading while its pumps run
_BEYOND_M, _OFTEN = 0.15, 0.05  # of a level past its tank's limit, and of its readings
_FEWEST_STOPPED = 5  # readings


def doubts(
    fit: ModelFit, triggers: Sequence[Trigger], implausible: Mapping[str, float]
) -> Iterator[Finding]:
    """Yield the faults that the fit found, and the reasons not to trust it."""
    if fit.is_changed and fit.is_no_better:
        message = say(
            "The changes do not bring the model closer to the days that were held out, so they "
            "may be chance. Keep your own model, or export a longer period."
        )
        yield Finding(Code.POOR_CALIBRATION, "warning", message)
    if far := [x.tag.name for x in fit.tags if _is_far_off(x)]:
        message = say(
            "The calibrated model is still far from {tags}. Check their units and places, and "
            "look for a speed, a valve or a pump that is not logged.",
            tags=listed(far),
        )
        yield Finding(Code.POOR_CALIBRATION, "warning", message)
    for name, factor in implausible.items():
        message = say(
            "The meters round {area} give {factor:.2g} times the model's demand, so that balance "
            "was not used. Check their units and directions.",
            area=name,
            factor=factor,
        )
        yield Finding(Code.POOR_CALIBRATION, "warning", message)
    for x in fit.values:
        low, high = _PLAUSIBLE.get(x.kind, (-np.inf, np.inf))
        too_good = x.kind == "efficiency" and x.fitted > max(_BEST_EFFICIENCY, x.model * 1.03)
        if x.kind in _PLAUSIBLE and (too_good or not low * x.model < x.fitted < high * x.model):
            message = say(
                "A curve of {pump} comes out at {share:.0%} of the model's, which wear would not "
                "explain. Check its meters, its speed and its valves.",
                pump=x.name,
                share=x.fitted / x.model,
            )
            yield Finding(Code.POOR_CALIBRATION, "warning", message)
        if x.kind == "offset":
            message = say(
                "{tag} reads {offset:+.1f pressure} from the model at all flows. Check the gauge, "
                "and the elevations of its node and its tank. Roughness was not fitted to this.",
                tag=x.name,
                offset=x.fitted,
            )
            yield Finding(Code.SENSOR_OFFSET, "warning", message)
    for pipe in fit.shut_pipes:
        message = say(
            "A valve seems shut on pipe {pipe}, or on one in line with it. That pipe is closed in "
            "the calibrated model. Check it in the field before you spend on pumps.",
            pipe=pipe,
        )
        yield Finding(Code.VALVE_SEEMS_SHUT, "warning", message)
    if scattered := list(dict.fromkeys(x.link for x in triggers if x.scattered)):
        message = say(
            "No one level switches {links}, as the model's controls have it. Those controls were "
            "kept, so ask the operators what they do.",
            links=listed(scattered),
        )
        yield Finding(Code.POOR_CALIBRATION, "warning", message)
    yield from _other_loads(fit)
    if unknown := [x.name for x in fit.untold if x.kind == "efficiency"]:
        message = say(
            "The efficiency of {pumps} is still the model's, so their energy is not calibrated.",
            pumps=listed(unknown),
        )
        logs_power = any(x.kind == "efficiency" for x in fit.values)
        yield Finding(Code.NOT_CALIBRATED, "info" if logs_power else "warning", message)
    if (days := fit.fitted_days + fit.held_out_days) < _FEWEST_DAYS:
        message = say(
            "The readings cover only {days} of a week's seven days. Export a week or more.",
            days=days,
        )
        yield Finding(Code.NOT_CALIBRATED, "warning", message)


def levels_beyond_limits(replay: ScadaReplay) -> Iterator[Finding]:
    """Warn of each tank whose level is often where the model would have it full or empty."""
    network = replay.network
    for tag in (x for x in replay.tags if x.kind == "level"):
        bottom, top = network.tank_limits[network.tank_ids.index(tag.elements[0])]
        levels = tag.values[np.isfinite(tag.values)]
        share = float(np.mean(np.abs(levels - levels.clip(bottom, top)) > _BEYOND_M))
        if share > _OFTEN:
            message = say(
                "{tag} is beyond the model's limits for tank {tank} in {share:.0%} of its "
                "readings, so the model shuts a tank that may be open. Check the sensor's zero, "
                "and the tank's lowest and highest levels.",
                tag=tag.name,
                tank=tag.elements[0],
                share=share,
            )
            yield Finding(Code.POOR_CALIBRATION, "warning", message)


def _other_loads(fit: ModelFit) -> Iterator[Finding]:
    """Warn of each power meter that goes on reading while its pumps are off."""
    for x in (x for x in fit.tags if x.tag.kind == "power"):
        off, on = x.compared & (x.after == 0), x.compared & (x.after > 0)
        if off.sum() < _FEWEST_STOPPED or not on.any():
            continue
        idle, running = float(np.median(x.observed[off])), float(np.median(x.observed[on]))
        if idle > _OTHER_LOAD * running > 0:
            message = say(
                "{tag} reads {kw:,.1f} kW while its pumps are off. If that load goes on while they "
                "run, it makes their efficiency {share:.0%} too low, and an upgrade's saving too "
                "high. Take it out of the readings.",
                tag=x.tag.name,
                kw=idle,
                share=idle / running,
            )
            yield Finding(Code.POOR_CALIBRATION, "warning", message)


def _is_far_off(fitted: TagFit) -> bool:
    """Tell whether a tag's error is still large, or has grown to half of that."""
    observed = np.abs(fitted.observed[fitted.compared])
    if fitted.tag.kind == "level":
        limit = max(float(np.sqrt(np.mean(observed**2))), 0.1)
    elif fitted.tag.kind == "pressure":
        limit = _FAR_OFF_M
    else:
        limit = max(_FAR_OFF_SHARE * float(observed.max()), 1e-3)
    after = fitted.rmse(fitted.after)
    return after > limit or after > max(limit / 2, _WORSE * fitted.rmse(fitted.before))
