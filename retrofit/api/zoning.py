"""Find a model's pressure zones."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pandas import DataFrame

from retrofit.api.results import StrPath
from retrofit.api.study import Progress, Table, model_only_study
from retrofit.core.findings import Finding
from retrofit.core.phrases import plain_data
from retrofit.report.documents.display import display_for
from retrofit.report.files import zone_files
from retrofit.study.run.runner import Comparison


@dataclass(frozen=True, repr=False, eq=False)
class Zones:
    """A model's pressure zones and what each gets over the period, as `zones` returns them.

    Examples
    --------
    >>> zones("library:Net1").table["customers"].tolist()
    [8]
    """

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
        """What there is to doubt or to know about the model and its zones."""
        return tuple(Finding(**finding) for finding in self.to_dict()["findings"])

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain data."""
        return plain_data(zone_files.zones_document(self._comparison))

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
        display = display_for(self._comparison, units, language)
        zone_files.write_zones(self._comparison, Path(folder), display)


def zones(
    model: Any,
    *,
    limits: Table | None = None,
    duration: str | None = None,
    unbalanced: Literal["continue"] | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Zones:
    """Find a model's pressure zones, and simulate it to see what each one gets.

    Parameters
    ----------
    model : path, str or model object
        An .inp file, a name such as "library:Net1", or a WNTR or EPyT model.
    limits : mapping, optional
        A study's [limits] table, to check each zone against.
    duration : str, optional
        The period to simulate, such as "72 h". By default it is the model's own.
    unbalanced : {"continue"}, optional
        Go on where the model's UNBALANCED STOP would halt the run.
    encoding : str, optional
        The encoding of the model's file. By default it is detected.
    progress : callable, optional
        Called as the work goes on, with a label such as a scenario's name, and the share done.

    Examples
    --------
    >>> zones("library:Net1", limits={"min_pressure": "20 m"}).table["critical_node"].iloc[-1]
    '32'
    """
    # Zones are described over the period, so they need no long run.
    study = model_only_study(model, duration, unbalanced, encoding, "repeated", limits=limits)
    return Zones(study.run(progress=progress)._comparison)
