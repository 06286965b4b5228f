"""Search for the upgrade, the setpoint or the way of operating."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pandas import DataFrame

from retrofit.api.results import Results, ScenarioResult, StrPath
from retrofit.api.study import Progress, Study, as_study
from retrofit.core.errors import InputError, RetrofitError
from retrofit.core.findings import Finding
from retrofit.core.functions import UserFunction
from retrofit.core.phrases import DisplaySettings, plain_data
from retrofit.library.tables import copy_tables
from retrofit.report.documents.control_room import control_room_rows
from retrofit.report.files import optimiser_files
from retrofit.report.files.controls_file import controls_text
from retrofit.report.verdicts.searches import whole_answer
from retrofit.search.optimise import run_optimiser
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.search.space.problem import make_problem
from retrofit.search.space.user_goals import UserGoals
from retrofit.study.files.origin import Origin
from retrofit.study.run.runner import Comparison

Constraint = Callable[[ScenarioResult], bool]


@dataclass(frozen=True, repr=False, eq=False)
class Optimisation(Results):
    """A study's results with the best that a search found, as `optimise` returns them.

    It has all that Results has. The answer is the last scenario, named "optimised".

    Examples
    --------
    >>> best = optimise("scenarios/santa_fe_optimise.toml", evaluations=4, jobs=1)
    >>> best[-1].name, best.stopped
    ('optimised', 'evaluations')
    """

    _answer: OptimiserResult

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.verdict}"

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.of_answer(self._answer)

    @property
    def verdict(self) -> str:
        """What was found and how thoroughly, or which limit binds."""
        return str(whole_answer(self._answer))

    @property
    def feasible(self) -> bool:
        """Whether the answer keeps every limit. If not, "optimised" is the nearest miss."""
        return not self._answer.violations

    @property
    def optimal(self) -> bool:
        """Whether every candidate was tried, so that none can be better."""
        return self._answer.optimal

    @property
    def stopped(self) -> str:
        """Why the search ended: "finished", "time_limit", "evaluations" or "interrupted"."""
        return self._answer.stopped

    @property
    def scenario(self) -> dict[str, Any]:
        """The answer, as a table of [[scenarios]]."""
        return dict(copy_tables(self._answer.problem.scenario))

    @property
    def study(self) -> Study:
        """The study with that scenario in it, which `run` takes to the same results."""
        if not self.feasible:
            raise RetrofitError(f"There is no answer to run. {self.verdict}")
        problem = self._answer.problem
        return Study._of(problem.study(alone=False), Origin(problem.origin.path))

    @property
    def shortlist(self) -> DataFrame:
        """The best equipment with each pump and count, best first."""
        return DataFrame(plain_data(self._answer.table("shortlist")))

    @property
    def front(self) -> DataFrame:
        """The equipment that nothing beats in both investment and saving."""
        return DataFrame(plain_data(self._answer.table("front")))

    @property
    def candidates(self) -> DataFrame:
        """All the equipment that was tried, with any `limit` that ruled it out."""
        return DataFrame(plain_data(self._answer.table("candidates")))

    @property
    def order(self) -> DataFrame:
        """Which of several stations to upgrade first."""
        return DataFrame(plain_data(self._answer.table("order")))

    @property
    def control_room(self) -> DataFrame:
        """What each pump does and when, if a schedule or trigger levels were searched."""
        return DataFrame(plain_data(control_room_rows(self._answer)))

    @property
    def controls(self) -> str | None:
        """That way of operating as EPANET's controls and rules, as in controls.inp."""
        return controls_text(self._answer, DisplaySettings())

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain data."""
        return plain_data(copy.deepcopy(optimiser_files.answer_document(self._answer)))

    def _page(self, display: DisplaySettings) -> str:
        from retrofit.report import page

        return page.of_answer(self._answer, display).html()

    def _write(self, folder: Path, display: DisplaySettings) -> tuple[Finding, ...]:
        return optimiser_files.write_answer(self._answer, folder, display)


def optimise(
    study: Study | StrPath,
    *,
    time_limit: float | str | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    goal: Callable[[ScenarioResult], float] | None = None,
    constraint: Constraint | Sequence[Constraint] | None = None,
) -> Optimisation:
    """Run the searches in a study's [optimise] table. `optimize` is the same function.

    The options take the place of that table's keys. Ctrl-C ends the search, and the best so far is
    returned.

    Parameters
    ----------
    study : Study or path
        A Study, or the path of a study file.
    time_limit : float or str, optional
        How long to search, in seconds or as text such as "5 min".
    evaluations : int, optional
        The most candidates to try. Unlike a time limit, it gives the same answer on any machine.
    seed : int, optional
        The seed of the random choices.
    jobs : int, optional
        The number of worker processes that try candidates. It does not change the answer.
    progress : callable, optional
        Called as the work goes on, with a label such as a scenario's name, and the share done.
    goal : callable, optional
        A function of a candidate's ScenarioResult, whose value is to be made least.
    constraint : callable or sequence of callable, optional
        Functions of a candidate's ScenarioResult, each of which must return True.

    Examples
    --------
    >>> study = Study(
    ...     {"file": "library:Net1", "year": "repeated"},
    ...     tariff={"energy": 0.1},
    ...     stations={"main": {"links": ["9"]}},
    ...     optimise={"schedule": {"stations": ["main"], "step": "6 h"}},
    ... )
    >>> optimise(study, evaluations=4)[-1].name
    'optimised'
    """
    given = as_study(study)
    seconds = time_limit if isinstance(time_limit, str | None) else f"{time_limit} s"
    options = {"time_limit": seconds, "evaluations": evaluations, "seed": seed}
    problem = make_problem(given._tables, given._spec, given._origin, options)
    answer = run_optimiser(replace(problem, goals=_user_goals(goal, constraint)), jobs, progress)
    return Optimisation(answer.comparison, answer)


def _user_goals(goal: Any, constraint: Any) -> UserGoals | None:
    """Check the functions that were given to `optimise`."""
    listed = constraint if isinstance(constraint, list | tuple) else [constraint]
    for name, given in [("goal", goal), *(("constraint", x) for x in listed)]:
        if not (given is None or callable(given)):
            raise InputError(f"`{name}` must be a function of a candidate's result, not {given!r}.")
    constraints = tuple(UserFunction(x) for x in listed if x is not None)
    if goal is None and not constraints:
        return None
    return UserGoals(None if goal is None else UserFunction(goal), constraints, _last_result)


def _last_result(comparison: Comparison) -> ScenarioResult:
    return Results(comparison)[-1]


optimize = optimise
