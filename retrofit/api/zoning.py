"""A model's pressure zones."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pandas import DataFrame

from retrofit.api.results import StrPath
from retrofit.api.study import Progress, Table, as_it_stands
from retrofit.core.findings import Finding
from retrofit.core.phrases import plain_data
from retrofit.report.documents.display import display_for
from retrofit.report.files import zone_files
from retrofit.study.run.runner import Comparison


@dataclass(frozen=True, repr=False, eq=False)
class Zones:
    """The zones of a model, and what each gets over its period."""

    _comparison: Comparison

    def __repr__(self) -> str:
        shown = ["customers", "min_pressure_m", "max_pressure_m", "critical_node", "feeds"]
        return f"{self._comparison.title}\n{self.table.reindex(columns=shown).round(1).to_string()}"

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.of_zones(self._comparison)

    @property
    def table(self) -> DataFrame:
        """A row for each zone, as in zones.csv."""
        return zone_files.zones_table(self.to_dict())

    @property
    def nodes(self) -> DataFrame:
        """The `zone` of each node."""
        return zone_files.zone_of_nodes(self.to_dict())

    @property
    def findings(self) -> tuple[Finding, ...]:
        return tuple(Finding(**finding) for finding in self.to_dict()["findings"])

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_data(zone_files.zones_document(self._comparison))

    def write(
        self, folder: StrPath, *, units: str | None = None, language: str | None = None
    ) -> None:
        """Write what `--out` does, with the map: all of it, or nothing."""
        zone_files.write_zones(
            self._comparison, Path(folder), display_for(self._comparison, units, language)
        )


def zones(
    model: Any,
    *,
    limits: Table | None = None,
    duration: str | None = None,
    unbalanced: Literal["continue"] | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Zones:
    """Find a model's pressure zones and simulate it. `limits` is a study's [limits] table."""
    # Zones are described over the period, so they need no long run.
    study = as_it_stands(model, duration, unbalanced, encoding, "repeated", limits=limits)
    return Zones(study.run(progress=progress)._comparison)
