"""Check a study's names against its model, and spell out every station of every scenario."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import TypeVar

from retrofit.equipment.losses import Drive, Motor
from retrofit.equipment.pump import Pump
from retrofit.errors import listed, suggest
from retrofit.findings import Finding
from retrofit.network.codes import NodeKind
from retrofit.network.model import Network
from retrofit.network.plan import Hold, Limits
from retrofit.network.refit import Refit
from retrofit.network.topology import Layout
from retrofit.study.catalogue import make_drive, make_motor, make_pump
from retrofit.study.origin import Key, Origin
from retrofit.study.schema import ChangeSpec, ControlSpec, StudySpec

BASELINE = "baseline"
T = TypeVar("T")


@dataclass(frozen=True)
class Station:
    """What the hydraulics see, and what only the meter sees."""

    refit: Refit
    motor: Motor | None
    drive: Drive | None
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class Case:
    """The baseline, or one scenario."""

    name: str
    investment: float | None
    stations: dict[str, Station]


class CaseBuilder:
    """Every fault in a study is raised here, before anything is simulated."""

    def __init__(self, spec: StudySpec, origin: Origin, network: Network) -> None:
        self._spec, self._origin, self._network = spec, origin, network
        self._pumps = {name: make_pump(name, x, origin) for name, x in spec.pumps.items()}
        self._motors = {name: make_motor(name, x, origin) for name, x in spec.motors.items()}

    @cached_property
    def _layout(self) -> Layout:
        return Layout(self._network)

    def limits(self) -> Limits:
        spec = self._spec.limits
        low, high = spec.min_pressure, spec.max_pressure
        if low is not None and high is not None and low >= high:
            raise self._origin.error(("limits",), "Give a min_pressure below max_pressure.")
        for node in spec.min_pressure_at:
            self._find(
                node, self._network.nodes, "model's nodes", ("limits", "min_pressure_at", node)
            )
        return Limits(low, high, tuple(spec.min_pressure_at.items()))

    def cases(self) -> list[Case]:
        self._check_links()
        today = {name: self._station(name, ChangeSpec(), ()) for name in self._spec.stations}
        self._one_station_a_node(today, ("stations",))
        cases = [Case(BASELINE, 0.0, today)]
        for i, scenario in enumerate(self._spec.scenarios):
            taken = {case.name for case in cases}
            if not scenario.name.strip() or scenario.name in taken:
                message = f'"{scenario.name}" is empty or taken. Give it a name of its own.'
                raise self._origin.error(("scenarios", i, "name"), message)
            stations = dict(today)
            for name, change in scenario.stations.items():
                key = ("scenarios", i, "stations", name)
                self._find(name, today, "study's [stations]", key)
                stations[name] = self._station(name, change, key)
            self._one_station_a_node(stations, ("scenarios", i, "stations"))
            cases.append(Case(scenario.name, scenario.investment, stations))
        return cases

    def _one_station_a_node(self, stations: dict[str, Station], key: Key) -> None:
        holders: dict[str, str] = {}
        for name, station in stations.items():
            node = station.refit.hold.node if station.refit.hold else None
            if node is not None and holders.setdefault(node, name) != name:
                raise self._origin.error(
                    key,
                    f"Stations {holders[node]} and {name} both hold {node}, so nothing says how "
                    "they share the flow. Make them one station, or control only one.",
                )

    def _find(self, name: str, among: dict[str, T], what: str, key: Key) -> T:
        if name not in among:
            hint = suggest(name, among, what.split()[-1])
            raise self._origin.error(key, f'"{name}" is not among the {what}. {hint}')
        return among[name]

    def _check_links(self) -> None:
        owners: dict[str, str] = {}
        for name, station in self._spec.stations.items():
            key = ("stations", name, "links")
            if not station.links:
                hint = suggest("", self._network.pumps, "model's pumps")
                raise self._origin.error(key, f"Name at least one pump. {hint}")
            for link in station.links:
                self._find(link, self._network.pumps, "model's pumps", key)
                if link in owners:
                    message = f'Pump "{link}" is already in station {owners[link]}. List it once.'
                    raise self._origin.error(key, message)
                owners[link] = name

    def _station(self, name: str, change: ChangeSpec, changed_at: Key) -> Station:
        today, named = self._spec.stations[name], change.model_fields_set
        spec = today.model_copy(update={field: getattr(change, field) for field in named})
        links = tuple(today.links)

        def key(field: str) -> Key:
            return (*(changed_at if field in named else ("stations", name)), field)

        pump: Pump | None = None
        motor = drive = hold = None
        if spec.pump is not None:
            pump = self._find(spec.pump, self._pumps, "study's [pumps]", key("pump"))
        if spec.motor is not None:
            motor = self._find(spec.motor, self._motors, "study's [motors]", key("motor"))
        if spec.drive is not None:
            drive = make_drive(spec.drive, pump, key("drive"), self._origin)
        if spec.count is not None:
            self._need_parallel(links, key("count"))
        if spec.control is not None:
            if drive is None:
                raise self._origin.error(
                    key("drive" if "drive" in named else "control"),
                    'A setpoint needs a drive. Add drive = { efficiency = "typical" }, or set '
                    'control = "none".',
                )
            hold = self._hold(links, spec.control, drive, key("control"))
        findings = []
        if hold and hold.node and (valves := self._layout.reducing_valves(links, hold.node)):
            message = (
                f"Station {name} holds {hold.node}, behind PRV {listed(valves)}. While that valve "
                "regulates, speed has no say there, and the drive may stay at full speed. Hold a "
                "node before the valve, or a pressure below its setting."
            )
            findings.append(Finding("setpoint_behind_valve", "warning", message))
        return Station(Refit(name, links, pump, spec.count, hold), motor, drive, tuple(findings))

    def _need_parallel(self, links: tuple[str, ...], key: Key) -> None:
        for first, second in combinations(links, 2):
            if not self._layout.in_parallel(first, second):
                raise self._origin.error(
                    key,
                    f"This needs pumps in parallel, but {first} and {second} do not lift between "
                    "the same two sides. Give each a station of its own.",
                )

    def _hold(self, links: tuple[str, ...], control: ControlSpec, drive: Drive, key: Key) -> Hold:
        self._need_parallel(links, key)
        node, network = control.node, self._network
        if control.setpoint <= 0:
            raise self._origin.error((*key, "setpoint"), "Give a setpoint above zero.")
        if control.hold == "head" and node is not None:
            message = 'The pumps\' head needs no node. Remove it, or use hold = "pressure".'
            raise self._origin.error((*key, "node"), message)
        if control.hold == "pressure":
            node = node if node is not None else self._layout.discharge(links)
            if node is None:
                message = f"The outlets of {listed(links)} do not meet. Name the `node` to hold."
                raise self._origin.error(key, message)
            index = self._find(node, network.nodes, "model's nodes", (*key, "node"))
            if network.node_kinds[index] != NodeKind.JUNCTION:
                raise self._origin.error(
                    key,
                    f"{node} is a tank or reservoir, so its level sets its pressure, not the "
                    'pumps\' speed. Name a junction as `node`, or use hold = "head".',
                )
            if not any(self._layout.reaches(link, node) for link in links):
                message = (
                    f"No open pipe leads from {listed(links)} to {node}. Name a node they feed."
                )
                raise self._origin.error((*key, "node"), message)
        return Hold(control.hold, node, control.setpoint, drive.min_speed, drive.max_speed)
