"""Find the operating point of a station on one pipeline, and size its parts."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from pandas import DataFrame

from retrofit.api.results import StrPath
from retrofit.api.study import Study, as_study
from retrofit.core.findings import Finding
from retrofit.core.phrases import plain_data
from retrofit.report.documents import design_document, frames
from retrofit.report.documents.display import display_for
from retrofit.report.files import design_files
from retrofit.report.verdicts.design import design_verdict
from retrofit.study.design import designer


@dataclass(frozen=True, repr=False, eq=False)
class Design:
    """The operating point and the sizes of a station on one pipeline, as `design` returns them.

    Index it for any key that ``retrofit design --json`` prints.

    Examples
    --------
    >>> import retrofit
    >>> designed = retrofit.design("scenarios/design_loureiro.toml")
    >>> round(designed["flow_m3h"]), designed.ways.index.tolist()
    (140, ['speed', 'trim', 'throttle'])
    """

    _designed: designer.DesignResult

    @cached_property
    def _data(self) -> dict[str, Any]:
        return self.to_dict()

    def __getitem__(self, key: str) -> Any:
        return self._data[key]

    def __repr__(self) -> str:
        return f"{self._designed.title}\n{self.verdict}"

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.of_design(self._designed)

    @property
    def verdict(self) -> str:
        """The operating point, and the cheapest way to any design point, in words."""
        return str(design_verdict(self._data))

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The findings about the study and its baseline. Each scenario's are in `to_dict`."""
        return tuple(Finding(**x) for x in self["findings"])

    @property
    def scenarios(self) -> DataFrame:
        """The operating point of the baseline and of each scenario."""
        return _figures(self["scenarios"], "name")

    @property
    def pumps(self) -> DataFrame:
        """Each of today's pumps at its point, with its NPSH and the motor that it calls for."""
        return _figures(self["pumps"], "pump")

    @property
    def pipes(self) -> DataFrame:
        """The velocity, friction and loss in each of today's pipes."""
        return _figures(self["pipes"], "pipe")

    @property
    def ways(self) -> DataFrame:
        """The three ways to reach the design point: by speed, by trim and by throttling."""
        return _figures((self["design_point"] or {}).get("ways", []), "way")

    @property
    def diameters(self) -> DataFrame:
        """The head, motor and costs for each size of the delivery pipe."""
        return _figures((self["sizing"] or {}).get("diameters", []), "diameter_mm")

    def to_inp(self, name: str = "baseline") -> str:
        """Return one operating point as the text of an EPANET model.

        Parameters
        ----------
        name : str, default "baseline"
            A scenario's name, or "speed", "trim" or "throttle".

        Examples
        --------
        >>> import retrofit
        >>> designed = retrofit.design("scenarios/design_loureiro.toml")
        >>> "[PUMPS]" in designed.to_inp("speed")
        True
        """
        return design_files.design_model(self._designed, name)

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain data."""
        return plain_data(design_document.document(self._designed))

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

        return page.of_design(self._designed, display_for(self._designed, units, language)).html()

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
        display = display_for(self._designed, units, language)
        design_files.write_design(self._designed, Path(folder), display)


def design(study: Study | StrPath) -> Design:
    """Work out the operating point of a study's [system], and size what its [design] asks for.

    Parameters
    ----------
    study : Study or path
        A Study, or the path of a study file.

    Examples
    --------
    >>> station = {"main": {"pump": "library:Mark DY"}}
    >>> study = Study(system={"static_head": "50 m"}, stations=station)
    >>> round(design(study)["flow_m3h"])
    154
    """
    own = as_study(study)
    return Design(designer.design(own._spec, own._origin))


def _figures(rows: list[dict[str, Any]], key: str) -> DataFrame:
    """Make a table of the rows' single values, indexed by `key`."""
    singles = ({name: x for name, x in row.items() if not isinstance(x, list)} for row in rows)
    return frames.indexed_frame(singles, key)
