"""Write a first study for a model. It runs as written, and its comments show what to fill in."""

import os
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from retrofit.control.plan import ControlPlan, Limits, RecordingOptions
from retrofit.core.units import DAY, WATER_WEIGHT, Kind, factor
from retrofit.network.analysis.service import zone_service
from retrofit.network.model.network import Network
from retrofit.network.model.sources import LIBRARY, Model
from retrofit.network.model.topology import PumpLayout
from retrofit.network.model.zones import Zone, find_zones, reachable_nodes
from retrofit.network.simulation.record import Simulation
from retrofit.network.simulation.simulate import simulate
from retrofit.network.toolkit.codes import LinkKind, NodeKind
from retrofit.study.files.origin import toml_key, toml_string
from retrofit.study.schema.study import FORMAT

# A made-up pump's shape: flow, head and efficiency, relative to its best point.
_SHAPE = ((0.2, 1.24, 0.36), (0.6, 1.16, 0.84), (1.0, 1.0, 1.0), (1.4, 0.76, 0.84))
_BEST_PERCENT = 82
_MOST_LINKS_CHECKED = 1000
_GUARDED_SCHEDULE = """\
## `retrofit optimise` searches. This finds the cheapest hours to pump in, with tank levels that
## overrule the clock. It may also take max_starts = 3 or reserve = "30 %".
# [optimise]
# schedule = { guard_levels = true }
"""
_LOWEST_SETPOINT = """\
## `retrofit optimise` searches. This finds the lowest setpoint that keeps the [limits].
## It needs those limits, and the scenario that it names with its pump and motor, all from above.
# [optimise]
# scenario = "new pump with drive"
# setpoint = { shape = "constant" }
"""


@dataclass(frozen=True)
class _Units:
    flow: str
    head: str
    pressure: str
    power: str


@dataclass(frozen=True)
class _StationDuty:
    """A station in the model's own run. Flow and head are one pump's, when it works hardest."""

    name: str
    links: tuple[str, ...]
    water_kwh: float = 0.0
    flow: float = 0.05
    head: float = 50.0
    pressure: float | None = None  # the lowest at the discharge, while it runs
    node: str | None = None
    zone: str | None = None  # in words
    critical: tuple[str, float] | None = None  # a node worth holding, and its lowest pressure


def starter_study(model: Model, path: Path, folder: Path, encoding: str | None) -> str:
    """Write the text of a study for the model at `path`, to be saved in `folder`."""
    network, layout = model.network, PumpLayout(model.network)
    groups = layout.stations()
    nodes = [layout.discharge(links) for links in groups]
    nodes = [
        n if n and network.node_kinds[network.nodes[n]] == NodeKind.JUNCTION else None
        for n in nodes
    ]
    run = simulate(
        model.inp, ControlPlan(), RecordingOptions(watched=tuple(node for node in nodes if node))
    )
    names = ["main"] if len(groups) == 1 else [links[0] for links in groups]
    stations = [_station_duty(run, *each) for each in zip(names, groups, nodes, strict=True)]
    zones = find_zones(network)
    stations = [_with_zone(station, run, zones) for station in stations]
    units = _Units("m3/h", "m", "m", "kW") if network.metric else _Units("gpm", "ft", "psi", "hp")
    file = (
        model.inp.name
        if model.inp.name.lower().startswith(LIBRARY)
        else _relative_path(path, folder)
    )
    parts = [
        _opening_tables(file, run, units, encoding),
        _checks_table(network, units),
        *(_station_table(x, units) for x in stations),
    ]
    if len(stations) > 1:
        parts.append(_meters_table(names))
    if stations:
        busiest = max(stations, key=lambda x: x.water_kwh)
        fills_tank = any(_fills_tank(network, x.links) for x in stations)
        parts.append(_example_scenarios(busiest, units, fills_tank=fills_tank))
    else:
        parts.append("# The model has no pumps, so there are no stations to upgrade.\n")
    return "\n".join(parts)


def _station_duty(
    run: Simulation, name: str, links: tuple[str, ...], node: str | None
) -> _StationDuty:
    """Summarise a station's duty in the model's own run."""
    duties = [run.duties[link] for link in links]
    flow, head = np.array([d.flow for d in duties]), np.array([d.head for d in duties])
    on = (flow > 1e-6) & (head > 0)
    if not on.any():
        return _StationDuty(name, links, node=node)
    hardest = np.unravel_index(np.argmax(flow * head * on), flow.shape)
    work = WATER_WEIGHT * float(((flow * head * on) @ run.length_s).sum()) / 3600
    pressure = float(run.node_pressures[node][on.any(axis=0)].min()) if node else None
    return _StationDuty(
        name, links, work, float(flow[hardest]), float(head[hardest]), pressure, node
    )


def _with_zone(station: _StationDuty, run: Simulation, zones: tuple[Zone, ...]) -> _StationDuty:
    """Add the zone that a station feeds, and the critical node that a drive could hold."""
    network = run.network
    zone = next((x for x in zones if network.ends(station.links[0])[1] in x.nodes), None)
    if zone is None or not zone.customers.size or run.halt:
        return station
    service = zone_service(zone, run, Limits())
    node, lowest = service.min_pressure_node or "", service.min_pressure_m or 0.0
    words = f"It feeds zone {zone.name}, whose critical node is {toml_string(node)}"
    onward = reachable_nodes(network, zone.nodes.tolist(), network.link_kinds != LinkKind.PUMP)
    stores = [node for node in sorted(onward) if network.node_kinds[node] != NodeKind.JUNCTION]
    if stores:
        # A tank comes first: a reservoir may be the station's own source, reached by its bypass.
        first = min(stores, key=lambda node: network.node_kinds[node] != NodeKind.TANK)
        store = toml_string(network.node_ids[first])
        return replace(station, zone=f"{words}, but {store} floats on it or fills from it.")
    return replace(station, zone=f"{words}.", critical=(node, lowest) if lowest > 1 else None)


def _fills_tank(network: Network, links: tuple[str, ...]) -> bool:
    """Tell whether a station's outlet is joined to a tank through no other pump."""
    onward = reachable_nodes(
        network, [network.ends(links[0])[1]], network.link_kinds != LinkKind.PUMP
    )
    return any(x in onward for x in network.tanks.tolist())


def _relative_path(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive
        return path.resolve().as_posix()


def _opening_tables(file: str, run: Simulation, units: _Units, encoding: str | None) -> str:
    """Write the tables that come before the stations."""
    duration = run.network.duration_s
    period = f"the model's own is {duration / 3600:g} h"
    if duration == 0:
        period = "the model has none, so set this to chart its patterns and controls"
    elif duration % DAY:
        period += "; whole days make a fairer year"
    options = f"encoding = {toml_string(encoding)}\n" if encoding else ""
    if run.halt and run.network.stops_if_unbalanced:
        options += 'unbalanced = "continue"  # the model halts without this; see the findings\n'
    if run.network.tanks.size:
        options += '# year = "repeated"  # a quick look, with no long run to settle the tanks\n'
    prices = any(any(pump.prices) for pump in run.network.pumps.values())
    source = "the model's own prices apply" if prices else "costs are 0: the model has no prices"
    low, high = ("10 m", "50 m") if units.pressure == "m" else ("20 psi", "100 psi")
    return f"""\
## A Retrofit study. It runs as it stands: retrofit run <this file>
## To use a line that starts with one #, delete the # and put in your own values.
format = {FORMAT}
name = {toml_string(Path(file.removeprefix(LIBRARY)).stem)}

[network]
file = {toml_string(file)}
# duration = "24 h"  # {period}
{options}
## Without [tariff], {source}. Those below are made up.
# [tariff]
# currency = "USD"
# energy = 0.12  # per kWh
# demand = 10.0  # per kW of each month's peak
## Periods, contracts, taxes, meters and imported tariffs are in docs/study/tariffs.md.

## Without [economics] there is no NPV.
# [economics]
# discount_rate = "8 %"
# life = "15 years"

## At junctions with demand. A scenario that misses a limit is infeasible.
# [limits]
# min_pressure = "{low}"
# max_pressure = "{high}"
## preset = "NBR 12218" gives 10 to 50 m, and 3.5 m/s in pipes.
"""


def _checks_table(network: Network, units: _Units) -> str:
    """Write the checks that the model can be put through. Those that would be slow are left off."""
    flow, residual = ("32 L/s", "14 m") if units.pressure == "m" else ("500 gpm", "20 psi")
    fire = f'fire = {{ flow = "{flow}", duration = "30 min", min_pressure = "{residual}" }}'
    further = ["outage = true"] if network.pumps else []
    further += [fire] if network.customers.size else []
    if len(network.link_ids) > _MOST_LINKS_CHECKED:
        further = [f"## This one is slow on so large a model: {x}" for x in further]
    lines = [
        "## Each case is tried on a peak day, with each station's largest pump out, and with a",
        "## fire at each zone's weakest customer. A scenario that fails where the baseline passes",
        "## is infeasible. These figures are made up. More checks are in docs/study/checks.md.",
        "[checks]",
        "peak_day = { demand_factor = 1.3 }",
        *further,
        '# water_age = { max = "120 h" }',
        *(
            ["# turnover = true", '# power_cut = { duration = "4 h" }']
            if network.tanks.size
            else []
        ),
        *(["# starts = { max_per_hour = 6 }"] if network.pumps else []),
    ]
    return "\n".join(lines) + "\n"


def _format_value(value: float, unit: str, kind: Kind) -> str:
    """Write an SI value in another unit, to three significant figures."""
    scaled = value / factor(unit, kind)
    return np.format_float_positional(scaled, 3, fractional=False, trim="-")


def _critical_control(node: str, lowest: float, units: _Units) -> str:
    setpoint = f"{_format_value(lowest, units.pressure, 'head')} {units.pressure}"
    return f'hold = "pressure", node = {toml_string(node)}, setpoint = "{setpoint}"'


def _station_table(station: _StationDuty, units: _Units) -> str:
    duty = "It delivers nothing in the model's period."
    if station.water_kwh:
        flow = _format_value(station.flow, units.flow, "flow")
        head = _format_value(station.head, units.head, "head")
        duty = f"At its hardest, one pump gives {flow} {units.flow} at {head} {units.head}."
    if station.zone:
        duty += f"\n## {station.zone}"
    if station.critical:
        control = _critical_control(*station.critical, units)
        duty += f"\n## A drive could hold it: control = {{ {control} }}"
    return f"""\
## {duty}
[stations.{toml_key(station.name)}]
links = [{", ".join(map(toml_string, station.links))}]
"""


def _meters_table(stations: list[str]) -> str:
    lines = (f"{toml_key(x)}.stations = [{toml_string(x)}]\n" for x in stations)
    note = "## A demand charge is on each meter's own peak. Join any stations that share a meter."
    return f"{note}\n[meters]\n{''.join(lines)}"


def _example_scenarios(station: _StationDuty, units: _Units, *, fills_tank: bool) -> str:
    """Write the commented examples of a pump, a motor, two scenarios and the searches."""
    flows = [_format_value(station.flow * q, units.flow, "flow") for q, _, _ in _SHAPE]
    heads = [_format_value(1.02 * station.head * h, units.head, "head") for _, h, _ in _SHAPE]
    shares = [f"{_BEST_PERCENT * e:.0f}" for _, _, e in _SHAPE]
    head, efficiency = (
        ", ".join(f"[{flow}, {value}]" for flow, value in zip(flows, values, strict=True))
        for values in (heads, shares)
    )
    shaft = WATER_WEIGHT * station.flow * station.head / (_BEST_PERCENT / 100)
    rating = float(f"{1.25 * shaft / factor(units.power, 'power'):.2g}")
    setpoint = _format_value(0.98 * station.head, units.head, "head")
    control = f'hold = "head", setpoint = "{setpoint} {units.head}"'
    where = "the pumps' lift"
    if station.critical:
        control = _critical_control(*station.critical, units)
        where = "its lowest today"
    elif station.pressure is not None and station.pressure > 1:
        setpoint = _format_value(station.pressure, units.pressure, "head")
        control = f'hold = "pressure", setpoint = "{setpoint} {units.pressure}"'
        where = f"at the discharge, {station.node}; today's lowest"
    change = f'''\
# [scenarios.stations.{toml_key(station.name)}]
# pump = "new"
# motor = "new"'''
    return f"""\
## A made-up pump and motor, sized for the busiest station. Put in a catalogue's figures,
## or name its file at the top of this study, as in catalogues = ["pumps.csv"].
# [pumps.new]
# units = {{ flow = "{units.flow}", head = "{units.head}", power = "{units.power}" }}
# head = [{head}]
# efficiency = [{efficiency}]  # in %; or shaft `power`, or both

# [motors.new]
# power = "{rating:g} {units.power}"
# efficiency = "94 %"  # or [[load %, efficiency %], ...]

## What a scenario does not name stays as it is today. `count` changes the number of duty pumps.
## These investments are made up.
# [[scenarios]]
# name = "new pump"
# investment = 50000
{change}

# [[scenarios]]
# name = "new pump with drive"
# investment = 80000
{change}
# drive = {{ efficiency = "typical" }}
# control = {{ {control} }}  # {where}

## `retrofit sweep` tries every combination of these, which are keys of a scenario or the study.
# [sweep]
# scenario = "new pump with drive"
# [sweep.vary]
# "pumps.new.trim" = {{ from = "92 %", to = "100 %", steps = 5 }}
# "investment" = [60000, 80000, 100000]

{_GUARDED_SCHEDULE if fills_tank else _LOWEST_SETPOINT}"""
