"""A study's [optimise], and the scenario that the searches build up.

A search works on the study's own tables: each candidate is a scenario, written as a user would
write it. So whatever is found can be saved as a study, and `retrofit run` gives the same result.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from retrofit.core.errors import InputError, suggest
from retrofit.network.editing.duty_units import is_idle
from retrofit.network.model.sources import Model
from retrofit.network.model.topology import PumpLayout
from retrofit.search.space.user_goals import UserGoals
from retrofit.search.space.values import as_toml_data
from retrofit.study.files.origin import Key, Origin
from retrofit.study.files.reader import check_study, check_table, with_repeated_year
from retrofit.study.schema.fields import names_or_none
from retrofit.study.schema.forms import keyword
from retrofit.study.schema.optimise import OptimiseSpec
from retrofit.study.schema.study import ChangeSpec, StationSpec, StudySpec

OPTIMISED = "optimised"
Tables = dict[str, Any]

_EXAMPLE = "schedule = { guard_levels = true }, a `setpoint`, or [optimise.equipment.main]"
_NEED_A_NETWORK = ("setpoint", "schedule", "triggers")
_FOR_EQUIPMENT = ("budget", "firm_capacity", "prices", "goal", "shortlist")


@dataclass(frozen=True)
class CandidateOrigin(Origin):
    """Traces a fault in a candidate back to the table of [optimise] that asked for it."""

    asked_at: Key = ("optimise",)

    def error(self, key: Key, message: str) -> InputError:
        """Return an error at `key`, or at `asked_at` if the key is the candidate's."""
        return super().error(self.asked_at if key[:1] == ("scenarios",) else key, message)


@dataclass(frozen=True)
class SearchProblem:
    """A study, what is to be searched in it, and the scenario that has been found so far."""

    tables: Tables  # the user's study
    origin: Origin
    request: OptimiseSpec
    scenario: Tables
    pumps: Tables = field(default_factory=dict)  # trimmed ones, which the scenario adds
    keep_up: bool = True  # the default of that limit; schedules and triggers have their own rules
    labels: tuple[str, ...] = ()  # what has been found so far, in a few words
    idle: dict[str, int] = field(default_factory=dict)  # by station: units that were made standby
    goals: UserGoals | None = None

    @property
    def starts_changed(self) -> bool:
        """Whether the scenario differs from today by more than naming idle units as standby."""
        stations = self.scenario.get("stations", {})
        only_standby = all(name in self.idle and len(x) == 1 for name, x in stations.items())
        return bool(self.scenario.keys() - {"name", "stations"}) or not only_standby

    @property
    def settles(self) -> bool:
        """Whether the user's study asks for the settled year, and not for one period repeated."""
        return bool(check_study(self.tables | {"scenarios": []}, self.origin).settles)

    def changed(self, stations: Mapping[str, Tables], **others: Any) -> "SearchProblem":
        """Return a copy whose scenario has these keys of its stations, and of its own, set."""
        own = {str(x): y for x, y in self.scenario.get("stations", {}).items()}
        own |= {name: own.get(name, {}) | keys for name, keys in stations.items()}
        return replace(self, scenario=self.scenario | others | {"stations": own})

    def study(self, *, alone: bool) -> Tables:
        """Return the study's tables, with the scenario after the user's own.

        With `alone` it is the only scenario, and the year is one period repeated, as a search needs
        it.
        """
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
        """The checked study that the search runs."""
        return check_study(self.study(alone=True), self.origin_at())

    def origin_at(self, *key: str) -> Origin:
        """Return an origin that reports a candidate's faults at this key of [optimise]."""
        return CandidateOrigin(self.origin.path, self.origin.text, asked_at=("optimise", *key))

    def error(self, key: Key, message: str) -> InputError:
        """Return an error at a key of [optimise]."""
        return self.origin.error(("optimise", *key), message)

    def station(self, name: str) -> StationSpec:
        """Return today's station with the scenario's changes so far."""
        change = self.spec.scenarios[0].stations.get(name, ChangeSpec())
        today = self.spec.stations.get(name, StationSpec())
        own = today.model_copy(update={x: getattr(change, x) for x in change.model_fields_set})
        if "standby" not in own.model_fields_set:
            return own
        return own.model_copy(update={"standby": names_or_none(own.standby, own.links)})

    def written(self, name: str, key: str) -> Any:
        """Return one key of such a station as the user wrote it. A Python function is None."""
        for table in (self.scenario, self.tables):
            own = {str(x): y for x, y in table.get("stations", {}).items()}.get(name, {})
            if key in own:
                is_unset = callable(own[key]) or keyword(own[key], "none") == "none"
                return None if is_unset else as_toml_data(own[key])
        return None

    def stations(self, names: tuple[str, ...], key: Key) -> tuple[str, ...]:
        """Check these names of stations and return them. With no names, return all."""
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
    """Check a study's [optimise]. `options` are keys of it given apart from the study."""
    request = spec.optimise
    if not request or not any(getattr(request, x) for x in ("equipment", *_NEED_A_NETWORK)):
        raise origin.error(("optimise",), f"Nothing is searched. Add [optimise] with {_EXAMPLE}.")
    given = {x: y for x, y in options.items() if y is not None}
    read = check_table(OptimiseSpec, given, Origin(audit=True))
    request = request.model_copy(update={x: getattr(read, x) for x in given})
    scenarios = {x["name"]: x for x in tables.get("scenarios", [])}
    if request.scenario not in (None, "baseline", *scenarios):
        hint = suggest(str(request.scenario), scenarios, "scenarios")
        raise origin.error(("optimise", "scenario"), f'There is no "{request.scenario}". {hint}')
    start = {
        x: as_toml_data(y) for x, y in scenarios.get(request.scenario, {}).items() if x != "over"
    }
    problem = SearchProblem(dict(tables), origin, request, start | {"name": OPTIMISED})
    if "network" in start:
        message = "It has a model of its own. To search that model, make it a study's [network]."
        raise problem.error(("scenario",), message)
    if request.schedule and request.triggers:
        message = "Search for a `schedule` or for these. The answer can be the next `scenario`."
        raise problem.error(("triggers",), message)
    for key in _NEED_A_NETWORK:
        if getattr(request, key) and not spec.network:
            raise problem.error((key,), "This needs a [network]. Remove it.")
    for key in _FOR_EQUIPMENT:
        if key in request.model_fields_set and not request.equipment:
            message = "This is for choosing `equipment`. Add that, or remove this."
            raise problem.error((key,), message)
    if request.demand_growth and not (request.equipment or request.setpoint):
        message = "This is for `equipment` or a `setpoint`. Start from a `scenario` that has it."
        raise problem.error(("demand_growth",), message)
    if request.goal in ("npv", "life_cycle_cost") and not spec.economics:
        raise problem.error(("goal",), "This needs [economics]. Add that table.")
    return problem


# With any of these, the study itself says which units run.
_DECIDING = ("standby", "count", "control", "schedule", "triggers", "always_on")


def with_standby(problem: SearchProblem, model: Model) -> SearchProblem:
    """Return the problem with the never-started pumps of its stations named `standby`."""
    request, idle = problem.request, {}
    searched = set(request.equipment)
    if request.schedule:
        searched.update(request.schedule.stations or problem.spec.stations)
    for name in (x for x in problem.spec.stations if x in searched):
        station = problem.station(name)
        if "standby" in station.model_fields_set or any(getattr(station, x) for x in _DECIDING):
            continue
        links = [x for x in station.links if is_idle(model.inp, model.network, x)]
        stages = model.network.cached(PumpLayout).stages(tuple(station.links)) or ()
        if 0 < len(links) < len(station.links) and len(stages) == 1:
            idle[name] = links
    if idle:
        problem = problem.changed({name: {"standby": links} for name, links in idle.items()})
    return replace(problem, idle={name: len(links) for name, links in idle.items()})
