"""Findings about the network in one run."""

from collections.abc import Iterator

import numpy as np

from retrofit.errors import listed, named
from retrofit.findings import Finding, elapsed, span
from retrofit.network.plan import HOLD_TOLERANCE_M, Limits
from retrofit.network.pressures import CUT_OFF_M
from retrofit.network.simulation import Simulation
from retrofit.network.storage import Balance
from retrofit.station.duty import Mask
from retrofit.units import DAY

STORAGE_SHARE = 0.02


def check_period(run: Simulation) -> Iterator[Finding]:
    """What makes the simulated period a doubtful sample of a year."""
    duration = run.network.duration_s
    if duration == 0:
        message = (
            "The model has no duration, so its first instant is held for 24 h, with no patterns "
            'or controls. Set duration = "24 h" in [network] (--duration in audit) for a real day.'
        )
        yield Finding("snapshot", "warning", message)
    elif duration % DAY:
        message = (
            f"The period is {span(duration)}, not a whole number of days, so annual figures "
            "weight some hours more than others. Set a duration in whole days."
        )
        yield Finding("partial_day", "warning", message)


def check_solution(run: Simulation) -> Iterator[Finding]:
    if run.unbalanced.any():
        message = (
            f"EPANET could not balance the network {run.when(run.unbalanced)}. Flows and power "
            "at those steps are approximate; raise TRIALS, or look for valves that fight."
        )
        yield Finding("unbalanced", "warning", message)
    lowest = run.pressures.lowest_ever
    cut_off = lowest < CUT_OFF_M
    if cut_off.any():
        message = (
            f"Customers at {_customers(run, cut_off)} are cut off from every source, or as good "
            f"as, {run.when(run.pressures.lowest < CUT_OFF_M)}. Look for an empty tank, a "
            "stopped pump or a closed link."
        )
        yield Finding("disconnected", "error", message)
    if (negative := (lowest < -HOLD_TOLERANCE_M) & ~cut_off).any():
        message = (
            f"Pressure is negative at {_customers(run, negative)}, down to "
            f"{lowest[negative].min():,.1f} m, {run.when(run.pressures.lowest < 0)}. That "
            "demand cannot really be met: it needs more head."
        )
        yield Finding("negative_pressure", "warning" if cut_off.any() else "error", message)
    if run.unserved_m3 > 1e-3 * max(run.pumped_m3, 1.0):
        message = (
            f"{run.unserved_m3:,.0f} m³ of demand is not served, for lack of pressure. "
            "Energy that is not spent on it is no saving."
        )
        yield Finding("unserved_demand", "warning", message)


def empty_tanks(run: Simulation) -> dict[str, Mask]:
    """The steps at which each tank is empty, for those that are for more than a moment."""
    network = run.network
    lasting = run.lasts(run.empty)
    return {network.node_ids[network.tanks[i]]: run.empty[i] for i in np.flatnonzero(lasting)}


def check_tanks(run: Simulation) -> Iterator[Finding]:
    network = run.network
    if empty := empty_tanks(run):
        message = (
            f"{named('Tank', empty)}: empty {run.when(np.any(list(empty.values()), axis=0))}, "
            "with no reserve for a fire or a failure. Pump more, or sooner."
        )
        yield Finding("tank_empty", "warning", message)
    inflow, outflow = run.node_volumes
    lost = (inflow - outflow)[network.tanks] - run.stored_m3
    if run.duties and (wrong := np.abs(lost) > max(0.01 * run.pumped_m3, 1.0)).any():
        message = (
            f"{named('Tank', (network.node_ids[i] for i in network.tanks[wrong]))}: "
            f"{np.abs(lost[wrong]).sum():,.0f} m³ is spilt, or given while empty. Unless that is a "
            "real overflow, keep the level off its limits or shorten the hydraulic time step."
        )
        yield Finding("tank_imbalance", "warning", message)


def check_limits(run: Simulation, limits: Limits) -> Iterator[Finding]:
    """Each finding here is a limit missed."""
    pressures, ids = run.pressures, run.network.node_ids
    sides = (
        ("low", limits.min_pressure, -1, pressures.lowest, pressures.lowest_node),
        ("high", limits.max_pressure, 1, pressures.highest, pressures.highest_node),
    )
    for side, limit, sign, series, nodes in sides:
        if limit is not None and (out := sign * (series - limit) > HOLD_TOLERANCE_M).any():
            ever = pressures.highest_ever if sign > 0 else pressures.lowest_ever
            count = int((sign * (ever - limit) > HOLD_TOLERANCE_M).sum())
            worst = int((sign * series).argmax())
            message = (
                f"Pressure is {'over' if sign > 0 else 'under'} {limit:.4g} m at {count} "
                f"junction{'s' * (count > 1)} {run.when(out)}. The worst is {ids[nodes[worst]]}, "
                f"{_pressure(series[worst])} at {elapsed(run.start_s[worst])}."
            )
            yield Finding(f"pressure_{side}", "error", message)
    for node, limit in limits.min_pressure_at:
        series = run.node_pressures[node]
        if (out := series < limit - HOLD_TOLERANCE_M).any():
            message = (
                f"Pressure at {node} is under its {limit:.4g} m {run.when(out)}, and falls to "
                f"{series.min():,.1f} m."
            )
            yield Finding("pressure_low", "error", message)


def _pressure(metres: float) -> str:
    return "cut off" if metres < CUT_OFF_M else f"with {metres:,.2f} m"


def check_velocities(run: Simulation, limits: Limits) -> Iterator[Finding]:
    """Too fast is a limit missed. Too slow harms no supply, so it only warns."""
    if (speeds := run.velocities) is None:
        return
    ids = np.array(run.network.link_ids, dtype=object)[run.network.pipes]
    if (fast := speeds.seconds_over > 0).any():
        worst = int(np.where(fast, speeds.highest, 0).argmax())
        message = (
            f"Velocity is over {limits.max_velocity:.3g} m/s in {named('pipe', ids[fast], 3)}. "
            f"The worst is {ids[worst]}, with {speeds.highest[worst]:,.2f} m/s at "
            f"{elapsed(speeds.highest_at[worst])}, and over it for "
            f"{span(speeds.seconds_over[worst])}."
        )
        yield Finding("velocity_high", "error", message)
    if speeds.too_slow.any():
        message = (
            f"Velocity never reaches {limits.min_velocity:.3g} m/s in "
            f"{named('pipe', ids[speeds.too_slow], 3)}, so sediment may settle there."
        )
        yield Finding("velocity_low", "warning", message)


def check_storage(
    run: Simulation, water: Balance, energy_kwh: float, owed_kwh: float
) -> Iterator[Finding]:
    pumped, network = run.pumped_m3, run.network
    stored, delivered = float(water.stored.sum()), float(water.delivered.sum())
    moved = abs(delivered) > STORAGE_SHARE * pumped
    # Water that moves from a high tank to a low one changes no total, and still costs energy.
    costly = abs(owed_kwh) > STORAGE_SHARE * energy_kwh and not moved and water.stored.any()

    def change(volume: float, than: str) -> str:
        share = f", {abs(volume) / pumped:.1%} of the volume pumped" if pumped > 1 else ""
        return (
            f"{abs(volume):,.0f} m³ {'more' if volume > 0 else 'less'} than {than}{share}. In all, "
            f"annual figures are {'charged' if owed_kwh > 0 else 'credited'} {abs(owed_kwh):,.0f} "
            "kWh a period"
        )

    if (abs(stored) > STORAGE_SHARE * pumped or costly) and (pumped or owed_kwh):
        than = "they began with" if network.duration_s else "in the baseline"
        message = f"Tanks end with {change(stored, than)}. Run a longer period to see them settle."
        yield Finding("storage_change", "warning", message)
    if moved:
        names = (network.node_ids[i] for i in network.reservoirs[water.delivered != 0])
        message = (
            f"{named('Reservoir', names)}: the inflow is {change(delivered, 'in the baseline')}, "
            "so that the same water is compared."
        )
        yield Finding("delivery_change", "warning", message)


def _customers(run: Simulation, which: Mask) -> str:
    order = np.argsort(run.pressures.lowest_ever[which], kind="stable")
    return listed((run.network.node_ids[i] for i in run.network.customers[which][order]), 3)
