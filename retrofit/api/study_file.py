"""Read a study file as it is written, and list its faults without running it."""

import contextlib
import json
import re
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import Any

from retrofit.api.results import StrPath
from retrofit.core import size_limits
from retrofit.core.cache import ResultCache
from retrofit.core.decoding import read_text
from retrofit.core.errors import InputError, Problem
from retrofit.network.model.sources import resolve
from retrofit.search.space.plan import SweepPlan
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.checks.runner import CheckRunner
from retrofit.study.files.origin import Origin, named_files
from retrofit.study.files.reader import check_study, check_table, check_thousands_marks, parse_study
from retrofit.study.run.study_reader import open_year, read_settings
from retrofit.study.schema.study import FORMAT, StudySpec
from retrofit.tables.blocks import open_table

_MOST_PROBLEMS = 50
_KEPT_RESULTS = 16
# Nothing else in a study rests on these, so the rest can be checked without one that is at fault.
_SEPARATE_TABLES = (
    "checks",
    "design",
    "limits",
    "loggers",
    "optimise",
    "real_bill",
    "report",
    "screen",
    "sweep",
    "uncertainty",
    "verify",
)
_last_files = ResultCache(1)


class StudyFile:
    """A study file as it is written, whether or not it is valid. It serves editors and checkers.

    Parameters
    ----------
    path : path
        The TOML file. Paths in it start from its folder.
    text : str, optional
        A text to take in place of the file's, such as an edit that is not saved yet.

    Attributes
    ----------
    text : str
        The text, with plain line ends.
    encoding : str
        Python's name for the file's encoding.

    Raises
    ------
    InputError
        If the file cannot be read as text.

    Examples
    --------
    >>> text = 'format = 1\\nnetwork.file = "library:Net1"\\nstations.main.links = ["90"]'
    >>> [(x.line, x.key) for x in StudyFile("town.toml", text).check()]
    [(3, 'stations.main.links')]
    """

    def __init__(self, path: StrPath, text: str | None = None) -> None:
        self._path, self.encoding = Path(path), "utf-8"
        if text is None:
            text, self.encoding = read_text(self._path, most=size_limits.STUDY_BYTES)
        self.text = re.sub(r"\r\n?", "\n", text)
        self._origin = Origin(self._path, self.text)

    @cached_property
    def _tables(self) -> dict[str, Any] | None:
        try:
            return parse_study(self._path, self.text)
        except InputError:
            return None

    @property
    def tables(self) -> dict[str, Any] | None:
        """The tables as they are written, or None if the text is not TOML."""
        return self._tables

    @property
    def files(self) -> dict[tuple[str | int, ...], Path]:
        """Each path that the study names, by its key, such as ``("catalogues", 0)``."""
        return {key: resolve(x, self._path.parent) for key, x in named_files(self.tables)}

    @property
    def units(self) -> str | None:
        """The units of its reports, "SI" or "US", or None if its source of duty has a fault."""
        tables = self.tables or {}
        own = ("format", "network", "report") if "network" in tables else tables
        with contextlib.suppress(InputError):
            return self._read({x: tables[x] for x in own if x in tables})
        return None

    @property
    def equipment(self) -> dict[str, list[str]]:
        """The names of the "pumps" and the "motors" that are built in or in its catalogues."""
        catalogue = Catalogue(None, self._origin)
        tables = {"format": FORMAT, "catalogues": (self.tables or {}).get("catalogues", [])}
        with contextlib.suppress(InputError):
            catalogue = Catalogue(check_table(StudySpec, tables, self._origin), self._origin)
        return {"pumps": [*catalogue.pumps.listed], "motors": [*catalogue.motors.listed]}

    def check(self, *, read_files: bool = True) -> list[Problem]:
        """List the faults that would stop a run, as many as can be told apart.

        Parameters
        ----------
        read_files : bool, default True
            Whether to open the model and the other files, and look up each name in them. They are
            kept open for the next check. If False, only the keys, values and units are checked.
        """
        problems: list[Problem] = []
        tables: dict[str, Any] = {}
        try:
            tables = parse_study(self._path, self.text)
            check_thousands_marks(self._path, self.text)
        except InputError as error:
            if self.tables is None:
                return error.problems
            problems += error.problems
        while len(problems) < _MOST_PROBLEMS:
            try:
                check_study(tables, self._origin, _MOST_PROBLEMS)
                if read_files:
                    self._read(tables)
                break
            except InputError as error:
                problems += [x for x in error.problems if x not in problems]
                if not (rest := _without_faults(tables, error.problems)):
                    break
                tables = rest
        return problems

    def _read(self, tables: dict[str, Any]) -> str:
        """Read the tables as a run does before it simulates, and return the reports' units."""
        origin, spec = self._origin, check_study(tables, self._origin)
        catalogue, is_metric = Catalogue(spec, origin), True
        # A design alone may leave out the pump or the bore, which a run would need.
        if spec.network or spec.log or (spec.system and (spec.scenarios or not spec.design)):
            versions = (self._path.absolute(), *map(_version_of, self.files.values()))
            cache = _last_files(versions, lambda: ResultCache(_KEPT_RESULTS))
            runner = open_year(spec, origin, catalogue, cache)
            read_settings(spec, origin, runner)
            CheckRunner(spec.checks, origin, runner.source)
            is_metric = runner.source.metric
        # Readings can take minutes to read, so they are only looked for.
        for key, path in self.files.items():
            is_reading = key[0] in {"scada", "verify"} & tables.keys() and "*" not in path.name
            if is_reading and not _version_of(path):
                raise origin.error(key, f"There is no file {path}. Check the path.")
        if spec.sweep:
            SweepPlan(tables, spec, origin)
        return spec.report.units or ("SI" if is_metric else "US")


def _version_of(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns


def _without_faults(tables: dict[str, Any], problems: list[Problem]) -> dict[str, Any] | None:
    """Leave out the parts that are at fault, or return None if the rest depends on one of them."""
    rest = dict(tables)
    for problem in problems:
        table, number = re.findall(r"^(\w*)(?:\[(\d+)\])?", problem.key or "")[0]
        if table == "scenarios" and number:
            place, scenarios = int(number) - 1, list(rest[table])
            # Its name stays, since a sweep or another scenario may refer to it.
            if not isinstance(scenarios[place], dict) or "name" not in scenarios[place]:
                return None
            scenarios[place] = {"name": scenarios[place]["name"]}
            rest[table] = scenarios
            rest.pop("sweep", None)
        elif table in _SEPARATE_TABLES:
            rest.pop(table, None)
            if table == "limits":
                rest.pop("checks", None)
        else:
            return None
    return None if rest == tables else rest


def column_names(file: StrPath, *, sheet: str | None = None) -> list[str]:
    """List the headers of a table, by which a study can name its columns.

    Parameters
    ----------
    file : path
        A text file or a workbook.
    sheet : str, optional
        The sheet to read, where a workbook has several.

    Examples
    --------
    >>> column_names("scenarios/santa_fe_log.csv")[0]
    'Data/Hora'
    """
    return [x.header for x in open_table(Path(file), None, sheet, None).sample]


def schema() -> dict[str, Any]:
    """Return the JSON Schema of a study file, with each key's meaning, unit and default.

    Examples
    --------
    >>> "tariff" in schema()["properties"]
    True
    """
    return dict(json.loads((resources.files("retrofit") / "study.schema.json").read_bytes()))
