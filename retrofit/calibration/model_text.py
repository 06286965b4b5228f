"""Write the fitted values into the user's own text."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from retrofit.calibration.balance import AreaBalance
from retrofit.calibration.trial import FittedPump, TrialModel
from retrofit.calibration.triggers import Trigger
from retrofit.core.arrays import Array, Indices
from retrofit.core.units import DAY
from retrofit.equipment.curve_fits import Points
from retrofit.network.editing import pump_lines
from retrofit.network.editing.demands import demand_lines
from retrofit.network.inp import controls, patterns
from retrofit.network.inp.text import Inp, InpLine, keywords, number, word
from retrofit.network.model.network import Network
from retrofit.study.replay.solver import mean_day


def calibrated_text(
    inp: Inp,
    trial: TrialModel,
    values: Array,
    area_of: Indices,
    balances: Sequence[AreaBalance],
    triggers: Sequence[Trigger],
) -> Inp:
    """Return a copy of the text with the fitted pumps, roughness, demands and trigger levels."""
    inp, network = inp.copy(), trial.replay.network
    changes = {
        x.line: [x.line.with_tokens(x.token, x.token + 1, f"{x.found / network.m_per_unit:.3f}")]
        for x in triggers
        if x.found is not None and x.is_changed
    }
    for line in inp.rows("PIPES"):
        link = network.links[line.tokens[0]]
        if change := trial.value(values, "roughness", link):
            changes[line] = [
                line.with_tokens(5, 6, f"{trial.roughness[link] * np.exp(change):.5g}")
            ]
    inp.rewrite(changes)
    for link in trial.shut:
        controls.set_status(inp, network.link_ids[link], "CLOSED")
    for name, pump in network.pumps.items():
        _write_pump(inp, network, name, trial.pump(values, pump))
    factors = np.exp([trial.value(values, "demand", i) for i in range(len(balances))])
    _write_demands(inp, network, area_of, factors, balances)
    return inp


def _write_pump(inp: Inp, network: Network, name: str, fitted: FittedPump) -> None:
    def add(what: str, points: Points, per_unit: float) -> str:
        own = tuple(
            (float(f"{x / network.m3s_per_unit:.7g}"), float(f"{y / per_unit:.7g}"))
            for x, y in points
        )
        return pump_lines.add_curve(inp, f"{name}_{what}", f"calibrated {what} of {name}", own)

    if fitted.head_curve:
        curve = add("head", fitted.head_curve, network.m_per_unit)
        pump_lines.set_keywords(inp, name, pump_lines.CURVE_KEYS, [f"HEAD {curve}"])
    if fitted.power_factor != 1:
        rating = number(keywords(inp.row("PUMPS", name), ("POWER",))[-1].split()[-1])
        power = f"POWER {rating * fitted.power_factor:.6g}"
        pump_lines.set_keywords(inp, name, pump_lines.CURVE_KEYS, [power])
    if fitted.efficiency and isinstance(fitted.efficiency.value, tuple):
        curve = add("efficiency", fitted.efficiency.value, 0.01)
        inp.retire(x for x in pump_lines.energy_lines(inp, [name]) if x.has(-2, "EFFI"))
        inp.add("ENERGY", [f" PUMP {word(name)} EFFIC {curve}"])


def _write_demands(
    inp: Inp, network: Network, area_of: Indices, factors: Array, balances: Sequence[AreaBalance]
) -> None:
    """Scale each area's base demands, and give it its own patterns if their shape has changed."""
    known, users = patterns.read(inp), defaultdict(list)
    for line, at, pattern in demand_lines(inp):
        if number(line.tokens[at]) > 0:
            users[int(area_of[network.nodes[line.tokens[0]]]), pattern].append((line, at))
    changes: dict[InpLine, list[str]] = {}
    for (area, pattern), lines in users.items():
        name, balance = "", balances[area]
        if balance.is_reshaped:
            own, daily = known.get(pattern) or [1.0], int(DAY) // network.pattern_step_s
            periods = np.arange(math.lcm(len(own), daily) if balance.week is None else 7 * daily)
            clock_s = (
                periods * network.pattern_step_s - network.pattern_start_s + network.clock_start_s
            )
            # A fitted week replaces the differences between the model's own days.
            stated = np.take(own, periods, mode="wrap")
            usual = stated if balance.week is None else mean_day(own, network, clock_s)
            reshaped = usual * balance.pattern(network, clock_s)
            note = f"calibrated demand round {lines[0][0].tokens[0]}"
            name = patterns.add(inp, f"{pattern}_calibrated", note, reshaped.round(4).tolist())
            if network.duration_s < DAY:
                inp.set_option("TIMES", "DURATION", "24:00")
        for line, at in lines if name or factors[area] != 1 else ():
            base = f"{number(line.tokens[at]) * factors[area]:.6g}"
            changes[line] = [line.with_tokens(at, at + 1 + bool(name), f"{base} {name}".strip())]
    inp.rewrite(changes)
