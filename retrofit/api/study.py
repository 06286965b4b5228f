"""Build, load and run a study."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

from retrofit.api.results import Results, StrPath
from retrofit.api.saving import plain_tables, save_study
from retrofit.core.errors import InputError
from retrofit.library import Scenario, System
from retrofit.library.arguments import check_kind
from retrofit.library.tables import StudyInput, copy_tables, study_tables
from retrofit.network.model.sources import load_model
from retrofit.report.files.atomic_write import write_one
from retrofit.study.files.origin import Origin, is_path, with_files
from retrofit.study.files.reader import check_study, read_study
from retrofit.study.files.template import starter_study
from retrofit.study.run.runner import run_study
from retrofit.study.schema.study import FORMAT

Table = Mapping[str, Any]
Progress = Callable[[str, float], None]


class Study:
    """The tables of a study file, as dictionaries with the same keys and values.

    `network` is a path, a `library:` name, a WNTR WaterNetworkModel, an EPyT object, or a whole
    [network] table whose `file` is one of these. Or else the duty is a `log` or a `system`.
    A Study never changes; its methods copy it.
    """

    def __init__(
        self,
        network: Any = None,
        *,
        name: str | None = None,
        log: StrPath | Table | None = None,
        system: System | Table | None = None,
        catalogues: StrPath | Sequence[StrPath] | None = None,
        site: Table | None = None,
        real_bill: Table | None = None,
        tariff: StudyInput | Table | None = None,
        tariffs: Table | None = None,
        meters: Table | str | None = None,
        calendar: Table | None = None,
        economics: Table | None = None,
        uncertainty: Table | None = None,
        limits: Table | None = None,
        demand: Table | None = None,
        leakage: Table | None = None,
        loggers: Table | Sequence[Table] | None = None,
        pumps: Table | None = None,
        motors: Table | None = None,
        stations: Table | None = None,
        scenarios: Sequence[Scenario | Table] | None = None,
        sweep: Table | None = None,
        optimise: Table | None = None,
        design: Table | None = None,
        report: Table | None = None,
    ) -> None:
        tables = {
            "format": FORMAT,
            "network": network if isinstance(network, Mapping | None) else {"file": network},
            "name": name,
            "log": log,
            "system": system,
            "catalogues": catalogues,
            "site": site,
            "real_bill": real_bill,
            "tariff": tariff,
            "tariffs": tariffs,
            "meters": meters,
            "calendar": calendar,
            "economics": economics,
            "uncertainty": uncertainty,
            "limits": limits,
            "demand": demand,
            "leakage": leakage,
            "loggers": loggers,
            "pumps": pumps,
            "motors": motors,
            "stations": stations,
            "scenarios": scenarios,
            "sweep": sweep,
            "optimise": optimise,
            "design": design,
            "report": report,
        }
        self._fill(tables, Origin())

    def _fill(self, tables: Table, origin: Origin) -> "Study":
        # Pumps and motors stay objects in `_given`, so that `replace` cannot lose their tables.
        self._given = {key: copy_tables(x) for key, x in tables.items() if x is not None}
        self._tables, self._origin = study_tables(self._given), origin
        self._spec = check_study(self._tables, origin)
        return self

    @classmethod
    def _of(cls, tables: Table, origin: Origin) -> "Study":
        return cls.__new__(cls)._fill(tables, origin)

    @classmethod
    def from_dict(cls, tables: Table) -> "Study":
        check_kind("tables", tables, Mapping, "a dictionary of a study's tables")
        return cls._of({"format": FORMAT, **tables}, Origin())

    def to_dict(self) -> dict[str, Any]:
        return plain_tables(self._tables, self._origin)

    def save(self, path: StrPath) -> None:
        check_kind("path", path, str | os.PathLike, 'a path such as "study.toml"')
        save_study(self.to_dict(), Path(path).expanduser())

    def __repr__(self) -> str:
        return f"<Study {self._spec.name or ''!r}: {len(self._spec.scenarios)} scenarios>"

    def replace(self, **tables: Any) -> "Study":
        """A copy with whole tables replaced, or removed by None.

        A bare model as `network` keeps the rest of [network], and so does a path as `log`.
        """
        for key, new in tables.items():
            old = self._tables.get(key)
            if key in ("network", "log") and not isinstance(new, Mapping | None):
                new = {**(old if isinstance(old, Mapping) else {}), "file": new}
            tables[key] = _from_here(key, copy_tables(new), old)
        # The file's line numbers no longer describe this study.
        return Study._of(self._given | tables, Origin(self._origin.path))

    def with_scenario(
        self,
        name: str | Scenario,
        *,
        stations: Table | None = None,
        investment: float | Table | Sequence[Table] | None = None,
        valves: Table | None = None,
        pipes: Table | None = None,
        demand_growth: str | None = None,
        grant: float | str | None = None,
        maintenance: float | None = None,
        replacements: Sequence[Table] | None = None,
        residual_value: float | None = None,
        over: str | None = None,
        tariff: str | StudyInput | None = None,
        contracted: str | Table | None = None,
        capacitors: str | Table | None = None,
        installed: str | None = None,
        meters: Table | None = None,
        system: System | Table | None = None,
    ) -> "Study":
        """A copy with one more scenario."""
        scenario = {key: x for key, x in locals().items() if x is not None and x is not self}
        if isinstance(name, Scenario):
            scenario = name.to_dict() | scenario | {"name": name.name}
        return self.replace(scenarios=[*self._given.get("scenarios", []), scenario])

    def run(self, *, progress: Progress | None = None) -> Results:
        """Simulate and compare. `progress` is given a scenario's name and the share done."""
        return Results(run_study(self._spec, self._origin, progress))


def load_study(path: StrPath) -> Study:
    """Read and check a study file."""
    return Study._of(*read_study(Path(path)))


def run(study: Study | StrPath, *, progress: Progress | None = None) -> Results:
    """Run a Study, or a study file."""
    return as_study(study).run(progress=progress)


def as_study(study: Study | StrPath) -> Study:
    if not isinstance(study, Study | str | os.PathLike):
        raise InputError(
            f"A {type(study).__name__} is not a study. Give a study file's path or a Study; "
            "`audit` takes a model alone."
        )
    return study if isinstance(study, Study) else load_study(study)


def audit(
    model: Any,
    *,
    duration: str | None = None,
    unbalanced: Literal["continue"] | None = None,
    encoding: str | None = None,
    year: Literal["settled", "repeated"] = "settled",
    loggers: StrPath | Table | Sequence[Table] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Energy and cost of a model as it stands.

    `loggers` is a file of logged pressures, or [loggers]. The other options are those of [network].
    """
    table = {"file": loggers} if isinstance(loggers, str | os.PathLike) else loggers
    study = as_it_stands(model, duration, unbalanced, encoding, year, loggers=table)
    return study.run(progress=progress)


def as_it_stands(
    model: Any,
    duration: str | None,
    unbalanced: str | None,
    encoding: str | None,
    year: str,
    **tables: Any,
) -> Study:
    network = {"file": model, "duration": duration, "unbalanced": unbalanced, "encoding": encoding}
    tables |= {"format": FORMAT, "network": network | {"year": year}}
    return Study._of(tables, Origin(audit=True))


def init(
    model: StrPath, out: StrPath = ".", *, encoding: str | None = None, overwrite: bool = False
) -> Path:
    """Write a commented study for a model, and return its path.

    `out` is a folder, or the study's own path if it ends in .toml.
    """
    loaded, path = load_model(model, encoding=encoding), Path(out)
    if loaded.path is None:
        raise InputError("A study file needs a model on disk. Save it, or build a Study in Python.")
    if path.suffix.lower() != ".toml":
        path /= f"{loaded.path.stem}.toml"
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists already. Choose another place, or use --overwrite.")
    text = starter_study(loaded, loaded.path, path.parent, encoding)
    write_one(path, text.encode(), inputs=[loaded.path])
    return path


def _from_here(key: str, new: Any, old: Any) -> Any:
    """A path that is new in Python starts from the working folder, not from the study file's."""
    known: set[str] = set()
    with_files(key, old, lambda x: known.add(str(x)))

    def placed(file: Any) -> Any:
        return (
            Path(file).expanduser().absolute() if is_path(file) and str(file) not in known else file
        )

    return with_files(key, new, placed)
