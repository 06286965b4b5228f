"""Find the tariff and the contract that cost least."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pandas import DataFrame

from retrofit.api.results import StrPath
from retrofit.api.study import Progress, Study, as_study
from retrofit.core.phrases import plain_data
from retrofit.report.commands import tariffs as report
from retrofit.study.run.runner import Comparison, run_study


@dataclass(frozen=True, repr=False, eq=False)
class Tariffs:
    """Each scenario's yearly bill under each candidate tariff, as `tariffs` returns it.

    Examples
    --------
    >>> import retrofit
    >>> study = retrofit.load_study("scenarios/design_loureiro.toml")
    >>> compared = retrofit.tariffs(study.replace(tariffs={"cheap": {"energy": 0.05}}))
    >>> compared.table.query("best")["tariff"].unique().tolist()
    ['cheap']
    """

    _comparison: Comparison
    _document: dict[str, Any]

    def __repr__(self) -> str:
        shown = self.table.reindex(columns=["scenario", "meter", "tariff", "annual_cost", "best"])
        return f"{self._comparison.title}\n{shown.round(0).to_string(index=False)}"

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.of_tariffs(self._comparison, self._document)

    @property
    def table(self) -> DataFrame:
        """A row for each scenario, meter and tariff, as in tariffs.csv."""
        return report.table(self.to_dict())

    @property
    def verdict(self) -> str:
        """Which tariff costs least, in words."""
        return str(self._document["verdict"])

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain data."""
        return plain_data(self._document)

    def write(self, folder: StrPath) -> None:
        """Write the files that the command writes with ``--out``: all of them, or none.

        Parameters
        ----------
        folder : path
            Where to write. It is made if need be.
        """
        report.write_tariffs(self._document, self._comparison, Path(folder))


def tariffs(study: Study | StrPath, *, progress: Progress | None = None) -> Tariffs:
    """Bill today's year of each scenario under each tariff, with the contract of least cost.

    Parameters
    ----------
    study : Study or path
        A Study, or the path of a study file.
    progress : callable, optional
        Called as the work goes on, with a label such as a scenario's name, and the share done.

    Examples
    --------
    >>> len(tariffs("scenarios/design_loureiro.toml").table)
    4
    """
    given = as_study(study)
    comparison = run_study(given._spec, given._origin, progress, today_only=True)
    return Tariffs(comparison, report.tariffs_document(comparison, given._origin))
