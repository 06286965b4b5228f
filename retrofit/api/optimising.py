"""Search for the upgrade, the setpoint or the way of operating."""

import copy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pandas import DataFrame

from retrofit.api.results import Results, StrPath
from retrofit.api.study import Progress, Study, as_study
from retrofit.core.errors import RetrofitError
from retrofit.core.findings import Finding
from retrofit.core.phrases import plain_data
from retrofit.report.documents.display import display_for
from retrofit.report.files import optimiser_files
from retrofit.report.verdicts.searches import whole_answer
from retrofit.search.optimise import run_optimiser
from retrofit.search.optimiser.problem import make_problem
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.study.files.origin import Origin


@dataclass(frozen=True, repr=False, eq=False)
class Optimisation(Results):
    """The study's results, with the answer as the last scenario, named "optimised"."""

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
        """If not, "optimised" is the nearest miss."""
        return not self._answer.violations

    @property
    def optimal(self) -> bool:
        """True only if every candidate was judged."""
        return self._answer.optimal

    @property
    def stopped(self) -> str:
        """One of "finished", "time_limit", "evaluations" and "interrupted"."""
        return self._answer.stopped

    @property
    def scenario(self) -> dict[str, Any]:
        """The answer, as a table of [[scenarios]]."""
        return copy.deepcopy(self._answer.problem.scenario)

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
        """Of several stations, which to upgrade first."""
        return DataFrame(plain_data(self._answer.table("order")))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_data(copy.deepcopy(optimiser_files.answer_document(self._answer)))

    def to_html(self, *, units: str | None = None, language: str | None = None) -> str:
        """The text of report.html."""
        from retrofit.report import page

        return page.of_answer(self._answer, display_for(self._comparison, units, language))

    def write(
        self, folder: StrPath, *, units: str | None = None, language: str | None = None
    ) -> tuple[Finding, ...]:
        """Write what `--out` does: all of it, or nothing."""
        return optimiser_files.write_answer(
            self._answer, Path(folder), display_for(self._comparison, units, language)
        )


def optimise(
    study: Study | StrPath,
    *,
    time_limit: float | str | None = None,
    evaluations: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Optimisation:
    """Run the searches in a study's [optimise], whose keys these options take the place of.

    A plain `time_limit` is in seconds. Ctrl-C ends the search, and the best so far is returned.
    `jobs` is the number of worker processes that try equipment.
    """
    given = as_study(study)
    seconds = time_limit if isinstance(time_limit, str | None) else f"{time_limit} s"
    options = {"time_limit": seconds, "evaluations": evaluations, "seed": seed}
    answer = run_optimiser(
        make_problem(given._tables, given._spec, given._origin, options), jobs, progress
    )
    return Optimisation(answer.comparison, answer)


optimize = optimise
