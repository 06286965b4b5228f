"""Many variants of one scenario."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pandas import DataFrame

from retrofit.api.results import StrPath
from retrofit.api.study import Progress, Study, Table, as_study
from retrofit.core.errors import InputError
from retrofit.core.findings import Finding
from retrofit.core.phrases import plain_data
from retrofit.report.documents import sweep_table
from retrofit.report.documents.display import display_for
from retrofit.report.files import sweep_files
from retrofit.report.verdicts.searches import sweep_verdict
from retrofit.search.sweep.driver import run_sweep
from retrofit.search.sweep.plan import SweepBundle, SweepPlan
from retrofit.search.sweep.results import SweepResults, run_best_row
from retrofit.study.files.origin import Origin


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """A finished sweep. Its tables are indexed by row number, from 1."""

    _swept: SweepResults

    def __len__(self) -> int:
        return len(self._swept.done)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self):,} rows. {self.verdict}>"

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.of_sweep(self._swept)

    def _frame(self, rows: Any) -> DataFrame:
        return DataFrame(sweep_table.columns(self._swept, rows)).infer_objects().set_index("row")

    @property
    def table(self) -> DataFrame:
        """A row for each scenario, as in sweep.csv. NaN stands for null."""
        return self._frame(slice(None))

    @property
    def ranking(self) -> DataFrame:
        """The rows that can be recommended, best first."""
        return self._frame(self._swept.ranked)

    @property
    def pareto(self) -> DataFrame:
        """The rows that no other beats in every goal, as in pareto.csv."""
        return self._frame(sweep_table.pareto_rows(self._swept))

    @property
    def verdict(self) -> str:
        return str(sweep_verdict(self._swept))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """About the sweep as a whole."""
        return tuple(self._swept.findings)

    def study(self, row: int) -> Study:
        """A Study whose one scenario is this row, to run in full or to build on."""
        plan = self._swept.plan
        if SweepBundle(plan).fingerprint != plan.bundle.fingerprint:
            raise InputError(
                "The model or a file has changed since this sweep, so that study would not give "
                "this row. Undo the change, or sweep again."
            )
        return row_study(plan, row)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_data(sweep_files.sweep_document(self._swept))

    def to_html(self, *, units: str | None = None, language: str | None = None) -> str:
        """The text of report.html."""
        from retrofit.report import page

        return page.of_sweep(
            self._swept, run_best_row(self._swept), display_for(self._swept, units, language)
        )

    def write(
        self, folder: StrPath, *, units: str | None = None, language: str | None = None
    ) -> None:
        """Write the tables, plots, report and workbook: all of them, or none."""
        sweep_files.write_sweep(
            self._swept, Path(folder), display_for(self._swept, units, language)
        )


def row_study(plan: SweepPlan, row: int) -> Study:
    return Study._of(plan.row_tables(plan.row_index(row)), Origin(plan.origin.path))


def sweep(
    study: Study | StrPath,
    *,
    vary: Table | None = None,
    out: StrPath | None = None,
    jobs: int | None = None,
    executor: Any = None,
    restart: bool = False,
    report: bool = True,
    progress: Progress | None = None,
) -> Sweep:
    """Run every row of a study's [sweep]. `vary` takes the place of [sweep.vary].

    With `out`, rows are stored there as they come, and the same call goes on where one stopped.
    Without `report`, only the CSV and JSON files are written there, which is quicker.
    `jobs` is the number of worker processes here. `executor` is in their place: a Dask scheduler's
    address, a Dask client, or any `concurrent.futures` executor, which is left running.
    """
    given = as_study(study)
    if vary is not None:
        given = given.replace(sweep={**given._tables.get("sweep", {}), "vary": vary})
    plan, folder = (
        SweepPlan(given._tables, given._spec, given._origin),
        None if out is None else Path(out),
    )
    options: dict[str, Any] = {
        "jobs": jobs,
        "executor": executor,
        "restart": restart,
        "progress": progress,
    }

    def write(swept: SweepResults, to: Path) -> None:
        sweep_files.write_sweep(swept, to, display_for(swept), report=report)

    return Sweep(run_sweep(plan, folder, write, **options))
