"""Which tariff and contract cost least."""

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
    """Each scenario under each candidate tariff."""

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
        return str(self._document["verdict"])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_data(self._document)

    def write(self, folder: StrPath) -> None:
        """Write what `--out` does: all of it, or nothing."""
        report.write_tariffs(self._document, self._comparison, Path(folder))


def tariffs(study: Study | StrPath, *, progress: Progress | None = None) -> Tariffs:
    """Bill today's year of each scenario under each tariff, with the contract of least cost."""
    given = as_study(study)
    comparison = run_study(given._spec, given._origin, progress, today_only=True)
    return Tariffs(comparison, report.tariffs_document(comparison, given._origin))
