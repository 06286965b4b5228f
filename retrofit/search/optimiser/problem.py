"""A study's [optimise], and the scenario that the search builds up."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from retrofit.core.errors import InputError, suggest
from retrofit.network.editing.duty_units import is_idle
from retrofit.network.model.sources import Model
from retrofit.network.model.topology import PumpLayout
from retrofit.search.space.values import plain
from retrofit.study.files.origin import Key, Origin
from retrofit.study.files.reader import check_study, check_table, with_repeated_year
from retrofit.study.schema.optimise import OptimiseSpec
from retrofit.study.schema.study import ChangeSpec, StationSpec, StudySpec

OPTIMISED = "optimised"
Tables = dict[str, Any]

_EXAMPLE = 'schedule = { stations = ["main"] }, a `setpoint`, or [optimise.equipment.main]'
_FOR_EQUIPMENT = ("budget", "firm_capacity", "prices", "goal", "shortlist")


@dataclass(frozen=True)
class CandidateOrigin(Origin):
    """A fault in a candidate is one in the table that asked for it."""

    asked_at: Key = ("optimise",)

    def error(self, key: Key, message: str) -> InputError:
        if key[:1] != ("scenarios",):
            return super().error(key, message)
        return super().error(self.asked_at, message)


@dataclass(frozen=True)
class SearchProblem:
    tables: Tables  # the user's study
    origin: Origin
    request: OptimiseSpec
    scenario: Tables
    pumps: Tables = field(default_factory=dict)  # trimmed ones, which the scenario adds
    keep_up: bool = True  # the limit's default in the search; operation has rules of its own
    labels: tuple[str, ...] = ()  # what has been found so far, in a few words
    idle: dict[str, int] = field(default_factory=dict)  # by station: units that were made standby

    @property
    def starts_changed(self) -> bool:
        """Whether the scenario differs from today by more than naming idle units as standby."""
        stations = self.scenario.get("stations", {})
        only_standby = all(name in self.idle and len(x) == 1 for name, x in stations.items())
        return bool(self.scenario.keys() - {"name", "stations"}) or not only_standby

    def changed(self, stations: Mapping[str, Tables], **others: Any) -> "SearchProblem":
        """With these keys of stations, and of the scenario, set."""
        own = {str(x): y for x, y in self.scenario.get("stations", {}).items()}
        own |= {name: own.get(name, {}) | keys for name, keys in stations.items()}
        return replace(self, scenario=self.scenario | others | {"stations": own})

    def study(self, *, alone: bool) -> Tables:
        """With the scenario, after the user's own; or `alone`, as a search's short runs have it."""
        tables = {x: y for x, y in self.tables.items() if x not in ("optimise", "sweep")}
        others = [] if alone else tables.get("scenarios", [])
        tables["scenarios"] = [*(x for x in others if x["name"] != OPTIMISED), self.scenario]
        if alone:
            tables = with_repeated_year(tables)
            tables.pop("uncertainty", None)
            if "network" in tables:
                tables["limits"] = {"keep_up": self.keep_up, **tables.get("limits", {})}
        return tables | ({"pumps": {**tables.get("pumps", {}), **self.pumps}} if self.pumps else {})

    @cached_property
    def spec(self) -> StudySpec:
        return check_study(self.study(alone=True), self.blaming())

    def blaming(self, *key: str) -> Origin:
        return CandidateOrigin(self.origin.path, self.origin.text, asked_at=("optimise", *key))

    def error(self, key: Key, message: str) -> InputError:
        return self.origin.error(("optimise", *key), message)

    def station(self, name: str) -> StationSpec:
        """As the scenario has it so far."""
        change = self.spec.scenarios[0].stations.get(name, ChangeSpec())
        today = self.spec.stations.get(name, StationSpec())
        return today.model_copy(update={x: getattr(change, x) for x in change.model_fields_set})

    def written(self, name: str, key: str) -> Any:
        """One key of that station, as the user wrote it."""
        for table in (self.scenario, self.tables):
            own = {str(x): y for x, y in table.get("stations", {}).items()}.get(name, {})
            if key in own:
                return None if own[key] == "none" else plain(own[key])
        return None

    def stations(self, names: tuple[str, ...], key: Key) -> tuple[str, ...]:
        """Those named, or else all."""
        known = self.spec.stations
        if not known:
            message = "The study has no [stations]. Add them; `retrofit init` finds a model's."
            raise self.error(key, message)
        for name in (x for x in names if x not in known):
            hint = suggest(name, known, "stations")
            raise self.error(key, f'"{name}" is not among the study\'s [stations]. {hint}')
        return tuple(dict.fromkeys(names or known))


def make_problem(
    tables: Mapping[str, Any], spec: StudySpec, origin: Origin, options: Tables
) -> SearchProblem:
    """`options` are keys of [optimise] that were given apart from the study."""
    request = spec.optimise
    if not request or not (
        request.equipment or request.setpoint or request.schedule or request.triggers
    ):
        raise origin.error(("optimise",), f"Nothing is searched. Add [optimise] with {_EXAMPLE}.")
    given = {x: y for x, y in options.items() if y is not None}
    read = check_table(OptimiseSpec, given, Origin(audit=True))
    request = request.model_copy(update={x: getattr(read, x) for x in given})
    own = {x["name"]: x for x in tables.get("scenarios", [])}
    if request.scenario not in (None, "baseline", *own):
        message = (
            f'There is no "{request.scenario}". {suggest(str(request.scenario), own, "scenarios")}'
        )
        raise origin.error(("optimise", "scenario"), message)
    start = {x: plain(y) for x, y in own.get(request.scenario, {}).items() if x != "over"}
    problem = SearchProblem(dict(tables), origin, request, start | {"name": OPTIMISED})
    if request.schedule and request.triggers:
        message = "Search for a `schedule` or for these. The answer can be the next `scenario`."
        raise problem.error(("triggers",), message)
    for key in ("setpoint", "schedule", "triggers"):
        if getattr(request, key) and not spec.network:
            raise problem.error((key,), "This needs a [network]. Remove it.")
    for key in (
        x for x in _FOR_EQUIPMENT if x in request.model_fields_set and not request.equipment
    ):
        raise problem.error((key,), "This is for choosing `equipment`. Add that, or remove this.")
    if request.demand_growth and not (request.equipment or request.setpoint):
        message = "This is for `equipment` or a `setpoint`. Start from a `scenario` that has it."
        raise problem.error(("demand_growth",), message)
    if request.goal in ("npv", "life_cycle_cost") and not spec.economics:
        raise problem.error(("goal",), "This needs [economics]. Add that table.")
    return problem


# With any of these, the study itself says which units run.
_DECIDING = ("standby", "count", "control", "schedule", "triggers", "always_on")


def with_standby(problem: SearchProblem, model: Model) -> SearchProblem:
    """Name as `standby`, in each station that is searched, the pumps that are never started."""
    request, idle = problem.request, {}
    searched = set(request.equipment)
    if request.schedule:
        searched.update(request.schedule.stations or problem.spec.stations)
    for name in (x for x in problem.spec.stations if x in searched):
        station = problem.station(name)
        if "standby" in station.model_fields_set or any(getattr(station, x) for x in _DECIDING):
            continue
        own = [x for x in station.links if is_idle(model.inp, model.network, x)]
        layout = model.network.kept(PumpLayout)
        if (
            0 < len(own) < len(station.links)
            and len(layout.stages(tuple(station.links)) or ()) == 1
        ):
            idle[name] = own
    changed = (
        problem.changed({name: {"standby": own} for name, own in idle.items()}) if idle else problem
    )
    return replace(changed, idle={name: len(own) for name, own in idle.items()})
