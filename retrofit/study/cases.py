"""Check a study's names against its model, and spell out every scenario."""

from dataclasses import dataclass, field, replace

from retrofit.errors import suggest
from retrofit.network.changes import Works
from retrofit.network.plan import Limits
from retrofit.network.sources import Model
from retrofit.study.binding import Binding
from retrofit.study.catalogue import make_motor, make_pump
from retrofit.study.origin import Key, Origin
from retrofit.study.schema import ChangeSpec, StudySpec
from retrofit.study.stations import Station, StationBuilder
from retrofit.study.works import after, make_works

BASELINE = "baseline"
# The standard says 100 and 500 kPa, which designers take as 10 and 50 m.
_PRESETS = {"NBR 12218": {"min_pressure": 10.0, "max_pressure": 50.0, "max_velocity": 3.5}}


@dataclass(frozen=True)
class Case:
    """The baseline, or one scenario."""

    name: str
    investment: float | None
    stations: dict[str, Station]
    works: Works = field(default_factory=Works)


class CaseBuilder:
    """Every fault in a study is raised here, before anything is simulated."""

    def __init__(self, spec: StudySpec, origin: Origin, model: Model) -> None:
        network = replace(model.network, leaky=model.network.leaky or bool(spec.leakage.share))
        self._spec, self._model = spec, Binding(origin, model.inp, network)
        self._pumps = {name: make_pump(name, x, origin) for name, x in spec.pumps.items()}
        self._motors = {name: make_motor(name, x, origin) for name, x in spec.motors.items()}

    def limits(self) -> Limits:
        spec, model = self._spec.limits, self._model
        given = spec.model_dump(exclude={"preset", "min_pressure_at"}, exclude_none=True)
        values = _PRESETS.get(spec.preset or "", {}) | given
        for what in ("pressure", "velocity"):
            if values.get(f"min_{what}", -1e9) >= values.get(f"max_{what}", 1e9):
                raise model.error(("limits",), f"Give a min_{what} below max_{what}.")
        for node in spec.min_pressure_at:
            model.is_junction(node, ("limits", "min_pressure_at", node))
        return Limits(min_pressure_at=tuple(spec.min_pressure_at.items()), **values)

    def cases(self) -> list[Case]:
        self._check_links()
        today = self._stations(self._model, {}, ())
        cases = [Case(BASELINE, 0.0, today)]
        for i, scenario in enumerate(self._spec.scenarios):
            key: Key = ("scenarios", i)
            if not scenario.name.strip() or scenario.name in {case.name for case in cases}:
                message = f'"{scenario.name}" is empty or taken. Give it a name of its own.'
                raise self._model.error((*key, "name"), message)
            for name in scenario.stations:
                self._model.find(name, today, "study's [stations]", (*key, "stations", name))
            works = make_works(self._model, scenario, key)
            stations = self._stations(after(self._model, works), scenario.stations, key)
            cases.append(Case(scenario.name, scenario.investment, stations, works))
        return cases

    def _stations(
        self, model: Binding, changes: dict[str, ChangeSpec], key: Key
    ) -> dict[str, Station]:
        stations, holders = {}, dict[object, str]()
        for name, today in self._spec.stations.items():
            change, at = changes.get(name, ChangeSpec()), (*key, "stations", name)
            builder = StationBuilder(model, name, today, change, at)
            stations[name] = builder.build(self._pumps, self._motors)
            if (hold := stations[name].refit.hold) is None or not (hold.node or hold.critical):
                continue
            place = hold.node or hold.customers
            if holders.setdefault(place, name) != name:
                raise model.error(
                    (*key, "stations"),
                    f"Stations {holders[place]} and {name} both hold "
                    f"{hold.node or 'one critical point'}, so nothing says how they share the "
                    "flow. Make them one station, or have one of them hold a flow.",
                )
        return stations

    def _check_links(self) -> None:
        owners: dict[str, str] = {}
        model = self._model
        for name, station in self._spec.stations.items():
            key = ("stations", name, "links")
            if not station.links:
                hint = suggest("", model.network.pumps, "model's pumps")
                raise model.error(key, f"Name at least one pump. {hint}")
            for link in station.links:
                model.find(link, model.network.pumps, "model's pumps", key)
                if link in owners:
                    message = f'Pump "{link}" is already in station {owners[link]}. List it once.'
                    raise model.error(key, message)
                owners[link] = name
