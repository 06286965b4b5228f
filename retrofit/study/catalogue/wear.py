"""Build a wear law from a study's `wear` table."""

import functools
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.equipment.pump import PumpModel
from retrofit.equipment.wear import PercentWear, RingWear, Wear, worn_pump
from retrofit.measurements import pump_test
from retrofit.measurements.pump_test import AsFound
from retrofit.study.files.origin import Key, Origin
from retrofit.study.schema.equipment import WearSpec

_RING = ("ring_diameter", "ring_length", "clearance")
_PER_LPS_SQUARED = 1e6
_POOR = 0.03


@dataclass(frozen=True)
class WearPlan:
    """A station's pumps as new, with their wear law, running hours and overhaul interval."""

    new: tuple[PumpModel, ...]
    law: Wear
    hours: float
    every: float | Literal["best"] | None

    def pumps(self, hours: float) -> tuple[PumpModel, ...]:
        """Return the pumps as they are after so many running hours."""
        return tuple(worn_pump(pump, self.law, hours) if hours else pump for pump in self.new)


def make_law(
    spec: WearSpec, new: PumpModel, test: AsFound | None, key: Key, origin: Origin
) -> tuple[Wear, list[Finding]]:
    """Build a wear law from the study's figures, or else calibrate one to the pump's test."""

    def refuse_if(wrong: object, message: str) -> None:
        if wrong:
            raise origin.error(key, message)

    percent = spec.head is not None or spec.efficiency is not None
    rates = spec.ring_growth is not None or spec.roughening is not None
    sizes = [getattr(spec, x) for x in _RING]
    refuse_if(
        percent and (rates or any(sizes)),
        "Give losses of `head` and `efficiency`, or the ring's figures, but not both.",
    )
    refuse_if(
        test and (percent or rates),
        "The pump's test shows its wear already. Keep only `hours`, and the ring's sizes if known.",
    )
    refuse_if(
        not (test or percent or rates),
        'Give losses, as in head = "5 %"; the ring\'s sizes, `ring_growth` and `roughening`; or a '
        "pump with a `test` and a `like`.",
    )
    refuse_if(
        spec.hours == 0 and (percent or test),
        "`hours` is how long the pump ran to get so worn, so it cannot be 0. Set `running_hours`.",
    )
    if percent:
        head = spec.head or 0.0
        efficiency = head if spec.efficiency is None else spec.efficiency
        return PercentWear(head, efficiency, spec.hours), []
    refuse_if(test and not spec.hours, "Add the `hours` that it had run at the test, since new.")
    if rates or any(sizes):
        refuse_if(not all(sizes), "The ring needs `ring_diameter`, `ring_length` and `clearance`.")
        diameter, length, clearance = sizes
        refuse_if(clearance > 0.03 * diameter, "`clearance` is the radial gap when new. Check it.")
        roughening = (spec.roughening or 0.0) * _PER_LPS_SQUARED
        growth = spec.ring_growth or 0.0
        rings = RingWear(
            diameter, length, clearance, growth, roughening, new.duty_point, spec.rings
        )
        flow, head = new.duty_point
        refuse_if(
            rings.roughening * 1000 * flow**2 > 0.2 * head,
            "That `roughening` would take a fifth of the head in 1000 h. It is in m per (L/s)² "
            "and hour, and published values are near 1e-9; `ring_growth` is near 2e-4.",
        )
        if test is None:
            return rings, []
        law: Wear = pump_test.ring_wear(test, new, rings, spec.hours or 0.0)
    else:
        assert test
        law = pump_test.percent_wear(test, new, spec.hours or 0.0)
    return law, [_calibration_finding(law, new, test, spec.hours or 0.0)]


def _calibration_finding(law: Wear, new: PumpModel, test: AsFound, hours: float) -> Finding:
    """Report the calibrated wear, and how closely it reproduces the test."""
    rms_error = float(np.sqrt(np.mean(pump_test.wear_residuals(test, new, law, hours) ** 2)))
    if isinstance(law, PercentWear):
        figures = say(
            "{head:.1%} of head and {efficiency:.1%} of efficiency",
            head=law.head,
            efficiency=law.efficiency,
        )
    else:
        # These are for copying into a study, so they keep their decimal points.
        keys = (
            f"ring_growth = {law.growth:.3g}, roughening = {law.roughening / _PER_LPS_SQUARED:.3g}"
        )
        gap = 1000 * law.clearance_at(hours)
        figures = say("a clearance of {gap:.2f diameter} ({keys})", gap=gap, keys=keys)
    message = say(
        "wear is calibrated to the test: {figures} after {hours:,.0f} h. The catalogue's curves, "
        "so worn, stand in for the test's, and are within {miss:.1%} of it (RMS).",
        figures=figures,
        hours=hours,
        miss=rms_error,
    )
    if rms_error > _POOR:
        message += say(" That is a poor match: without `wear`, the test's own curves are used.")
    return Finding(Code.WEAR_CALIBRATED, "warning" if rms_error > _POOR else "info", message)


@functools.lru_cache(maxsize=256)
def as_new(pump: PumpModel) -> PumpModel:
    """Return a tested pump as its catalogue has it, under the name that the study knows it by."""
    if pump.as_new is None:
        return pump
    of_test = tuple(x for x in pump.findings if x.code in (Code.AS_FOUND, Code.TEST_ASSUMED))
    return replace(pump.as_new, name=pump.name, findings=(*pump.as_new.findings, *of_test))
