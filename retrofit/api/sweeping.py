"""Run many variants of one scenario."""

from dataclasses import dataclass
from functools import cached_property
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
from retrofit.search.space.plan import SweepBundle, SweepPlan
from retrofit.search.sweep.driver import run_sweep
from retrofit.search.sweep.results import SweepResults, best_row_in_full
from retrofit.study.files.origin import Origin
from retrofit.study.run.runner import Comparison


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """A finished sweep, as `sweep` returns it. Its tables are indexed by row number, from 1.

    Examples
    --------
    >>> import retrofit
    >>> study = retrofit.load_study("scenarios/design_loureiro.toml")
    >>> study = study.replace(sweep={"scenario": "drive"})
    >>> swept = retrofit.sweep(study, vary={"tariff.energy": [0.3, 0.6]}, jobs=1)
    >>> len(swept), swept.ranking.index.tolist()
    (2, [2, 1])
    """

    _swept: SweepResults

    def __len__(self) -> int:
        return len(self._swept.done)

    def __repr__(self) -> str:
        return f"<Sweep of {len(self):,} rows. {self.verdict}>"

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.of_sweep(self._swept)

    @cached_property
    def _best_row(self) -> Comparison | None:
        return best_row_in_full(self._swept)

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
        """Which row pays best, in words."""
        return str(sweep_verdict(self._swept))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The findings about the sweep as a whole."""
        return tuple(self._swept.findings)

    def study(self, row: int) -> Study:
        """Return a Study whose one scenario is a row, to run in full or to build on.

        Parameters
        ----------
        row : int
            The row's number, from 1.

        Raises
        ------
        InputError
            If the model or a file has changed since the sweep.

        Examples
        --------
        >>> import retrofit
        >>> study = retrofit.load_study("scenarios/design_loureiro.toml")
        >>> study = study.replace(sweep={"scenario": "drive"})
        >>> swept = retrofit.sweep(study, vary={"tariff.energy": [0.3, 0.6]}, jobs=1)
        >>> swept.study(2).to_dict()["tariff"]["energy"]
        0.6
        """
        plan = self._swept.plan
        if SweepBundle(plan).fingerprint != plan.bundle.fingerprint:
            raise InputError(
                "The model or a file has changed since this sweep, so that study would not give "
                "this row. Undo the change, or sweep again."
            )
        return row_study(plan, row)

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain data."""
        return plain_data(sweep_files.sweep_document(self._swept))

    def to_html(self, *, units: str | None = None, language: str | None = None) -> str:
        """Return the text of report.html.

        Parameters
        ----------
        units : {"SI", "US"}, optional
            The units to show. By default they are the study's, or else the model's.
        language : {"en", "pt-BR"}, optional
            The language to write in. By default it is the study's.
        """
        from retrofit.report import page

        display = display_for(self._swept, units, language)
        return page.of_sweep(self._swept, self._best_row, display).html()

    def write(
        self, folder: StrPath, *, units: str | None = None, language: str | None = None
    ) -> None:
        """Write the files that the command writes with ``--out``: all of them, or none.

        Parameters
        ----------
        folder : path
            Where to write. It is made if need be.
        units : {"SI", "US"}, optional
            The units to show. By default they are the study's, or else the model's.
        language : {"en", "pt-BR"}, optional
            The language to write in. By default it is the study's.
        """
        display = display_for(self._swept, units, language)
        sweep_files.write_sweep(self._swept, Path(folder), display)


def row_study(plan: SweepPlan, row: int) -> Study:
    """Make the Study of one row, whose number is counted from 1."""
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
    """Run every row of a study's [sweep] table.

    Parameters
    ----------
    study : Study or path
        A Study, or the path of a study file.
    vary : mapping, optional
        The values or the range of each dotted key. It takes the place of [sweep.vary].
    out : path, optional
        A folder to store rows in as they come. The same call then goes on where one stopped.
    jobs : int, optional
        The number of worker processes on this machine.
    executor : str, Dask client or concurrent.futures.Executor, optional
        Workers in place of those, or a Dask scheduler's address. They are left running.
    restart : bool, default False
        Whether to discard the rows that are stored in `out`.
    report : bool, default True
        If False, only the CSV and JSON files are written in `out`, which is quicker.
    progress : callable, optional
        Called as the work goes on, with a label such as a scenario's name, and the share done.

    Examples
    --------
    >>> import retrofit
    >>> study = retrofit.load_study("scenarios/design_loureiro.toml")
    >>> study = study.replace(sweep={"scenario": "drive"})
    >>> swept = retrofit.sweep(study, vary={"tariff.energy": [0.3, 0.6]}, jobs=1)
    >>> swept.table["tariff.energy"].tolist()
    [0.3, 0.6]
    """
    given = as_study(study)
    if vary is not None:
        given = given.replace(sweep={**given._tables.get("sweep", {}), "vary": vary})
    plan = SweepPlan(given._tables, given._spec, given._origin)
    folder = None if out is None else Path(out)

    def write(swept: SweepResults, to: Path) -> None:
        sweep_files.write_sweep(swept, to, display_for(swept), report=report)

    swept = run_sweep(
        plan, folder, write, jobs=jobs, executor=executor, restart=restart, progress=progress
    )
    return Sweep(swept)
