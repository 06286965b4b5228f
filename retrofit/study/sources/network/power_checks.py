"""Find powers that no real pump draws, which EPANET reports without a warning."""

from collections.abc import Iterator, Mapping

import numpy as np

from retrofit.control.plan import LEVEL_TOLERANCE_M
from retrofit.core.errors import named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import WATER_WEIGHT
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.network.model.network import ModelPump
from retrofit.network.simulation.record import Simulation
from retrofit.station.checks import is_driven_past_curve
from retrofit.station.duty import NO_FLOW_M3S, Duty
from retrofit.station.operation import Operation

EPANET_DEFAULT = 0.75
# Beyond the largest and the highest pumps of any water supply.
_MOST_KW, _MOST_HEAD_M = 100_000.0, 2000.0
# Times what its best efficiency would take for the most that its curve can give the water.
_MOST_EXCESS = 3.0


def check_efficiency(operations: Mapping[str, Operation]) -> Iterator[Finding]:
    """Name the running pumps that have only EPANET's default efficiency."""
    default = ModelEfficiency(EPANET_DEFAULT)
    ran = [name for name, x in operations.items() if x.unit.pump == default and x.energy_kwh]
    if ran:
        message = say(
            "{pumps}: the model gives only a flat 75 % efficiency, which is EPANET's default. "
            "Energy is as uncertain as that figure; give an efficiency curve.",
            pumps=named("Pump", ran),
        )
        yield Finding(Code.DEFAULT_EFFICIENCY, "info", message)


def check_powers(operations: Mapping[str, Operation], run: Simulation) -> Iterator[Finding]:
    """Yield a finding for each pump whose power or head is beyond belief."""
    for name, operation in operations.items():
        pump = run.network.pumps[name]
        found = None if pump.head_curve else _against_no_demand(name, operation.duty, run)
        if found := found or _too_much(name, operation, pump):
            yield found


def _against_no_demand(name: str, duty: Duty, run: Simulation) -> Finding | None:
    """Report a constant-power pump that is on with too little demand to spend its power on."""
    network = run.network
    wild = duty.running & (duty.head > _MOST_HEAD_M / 2)
    stalled = (duty.speed > 0) & (duty.flow < NO_FLOW_M3S)
    # A model means a tank that is full or empty to stop its pump.
    for tank, limits in zip(network.tanks, network.tank_limits, strict=True):
        level = run.node_pressures[network.node_ids[tank]]
        stalled &= np.abs(level[:, None] - limits).min(axis=1) > LEVEL_TOLERANCE_M
    if duty.lasts(wild):
        message = say(
            "{pump} has a constant power, and too little demand to spend it on {when}. EPANET then "
            "raises its head to {head:,.0f head}, so pressures and energy mean nothing. Give it a "
            "head curve, or check its power.",
            pump=named("Pump", [name]),
            when=duty.when(wild),
            head=duty.head[wild].max(),
        )
        return Finding(Code.CONSTANT_POWER_NO_DEMAND, "error", message)
    if duty.lasts(stalled):
        message = say(
            "{pump} has a constant power, and is on with no demand to meet {when}. EPANET then "
            "counts no energy, and its pressures mean nothing. Give it a head curve, or switch it "
            "off then.",
            pump=named("Pump", [name]),
            when=duty.when(stalled),
        )
        return Finding(Code.CONSTANT_POWER_NO_DEMAND, "warning", message)
    return None


def _too_much(name: str, operation: Operation, pump: ModelPump) -> Finding | None:
    """Report a pump that draws far more than its own curve could need."""
    duty, kw = operation.duty, operation.input_kw
    water = WATER_WEIGHT * np.multiply(*pump.table).max() if pump.head_curve else pump.constant_kw
    most = water * duty.specific_gravity * duty.speed**3 / operation.unit.pump.best_efficiency
    wild = (kw > _MOST_KW) | (duty.head > _MOST_HEAD_M)
    # A pump that is driven past its curve has a finding of its own.
    if not is_driven_past_curve(duty):
        wild |= kw > _MOST_EXCESS * np.maximum(most, water)
    wild &= duty.running
    # A moment's spike matters too, if it shows in the energy.
    if not (duty.lasts(wild) or kw[wild] @ duty.length_s[wild] > 0.01 * kw @ duty.length_s):
        return None
    step = int(np.where(wild, kw, -1).argmax())
    message = say(
        "{pump} draws up to {kw:,.0f} kW {when}, lifting {flow:,.1f flow} by {head:,.0f head}. No "
        "such pump does, so its energy is wrong. Check the model's UNITS, and its curves of head "
        "and efficiency.",
        pump=named("Pump", [name]),
        kw=kw[step],
        when=duty.when(wild),
        flow=duty.flow[step] * 3600,
        head=duty.head[step],
    )
    return Finding(Code.ABSURD_POWER, "error", message)
