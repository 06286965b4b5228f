"""The Python API. `retrofit` exports these names; the modules below this one are private."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pandas import DataFrame

from retrofit.errors import InputError, suggest
from retrofit.findings import Finding
from retrofit.network.peers import to_wntr
from retrofit.network.sources import LIBRARY, load_model
from retrofit.report import document, files, frames
from retrofit.report.staging import write_all
from retrofit.report.verdict import verdict
from retrofit.study.compare import ranked
from retrofit.study.origin import Origin
from retrofit.study.outcome import Outcome
from retrofit.study.reader import check_study, read_study
from retrofit.study.runner import Comparison, run_study
from retrofit.study.schema import FORMAT
from retrofit.study.template import starter_study

StrPath = str | os.PathLike[str]
Table = Mapping[str, Any]
Progress = Callable[[str, float], None]


class UnknownScenarioError(InputError, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


@dataclass(frozen=True, repr=False, eq=False)
class ScenarioResult:
    """The baseline or one scenario. Index it for any result key: `result["npv"]`."""

    _comparison: Comparison
    _outcome: Outcome

    def __getitem__(self, key: str) -> Any:
        return document.scenario(self._outcome)[key]

    def __repr__(self) -> str:
        return f"<ScenarioResult {self.name!r}: {self.status}>"

    @property
    def name(self) -> str:
        return self._outcome.case.name

    @property
    def status(self) -> str:
        """One of "ok", "infeasible" and "failed"."""
        return self._outcome.status

    @property
    def findings(self) -> tuple[Finding, ...]:
        return self._outcome.findings

    @property
    def pumps(self) -> DataFrame:
        """A row for each pump and hydraulic step, as in pumps.csv."""
        return frames.pumps(self._outcome)

    @property
    def pump_totals(self) -> DataFrame:
        """Hours, volume, energy and cost over the period, by pump."""
        return frames.indexed(document.pump_totals(self._outcome), "pump")

    @property
    def setpoints(self) -> DataFrame:
        """Speeds, hours at a limit and the worst miss, by controlled station."""
        return frames.indexed(document.setpoints(self._outcome), "station")

    @property
    def pressures(self) -> DataFrame:
        """The lowest and highest customers, and what each drive holds, by hour."""
        return frames.pressures(self._outcome)

    @property
    def tank_levels(self) -> DataFrame:
        """Each tank's level in m, by hour."""
        return frames.tank_levels(self._outcome)

    @property
    def cash_flow(self) -> DataFrame:
        """By year. Empty where there is no NPV."""
        return frames.indexed(document.cash_flow(self._outcome), "year")

    def to_inp(self) -> str:
        """The text of this scenario's network.inp."""
        return files.exported(self._comparison, self._outcome).inp.text

    def to_wntr(self) -> Any:
        """This scenario as a new WNTR WaterNetworkModel."""
        return to_wntr(files.exported(self._comparison, self._outcome).inp)


@dataclass(frozen=True, repr=False, eq=False)
class Results:
    """A finished study. Index it by a scenario's name or position; the baseline comes first."""

    _comparison: Comparison

    def __iter__(self) -> Iterator[ScenarioResult]:
        return (ScenarioResult(self._comparison, x) for x in self._comparison.outcomes)

    def __len__(self) -> int:
        return len(self._comparison.outcomes)

    def __contains__(self, name: object) -> bool:
        return any(result.name == name for result in self)

    def __getitem__(self, key: str | int) -> ScenarioResult:
        named = {result.name: result for result in self}
        if not isinstance(key, str):
            return list(named.values())[key]
        if key not in named:
            raise UnknownScenarioError(f'No scenario "{key}". {suggest(key, named, "scenarios")}')
        return named[key]

    def __repr__(self) -> str:
        shown = self.summary[["status", "annual_energy_kwh", "annual_cost", "annual_saving", "npv"]]
        return f"{self._comparison.title}\n{shown.round(0).to_string()}"

    @property
    def baseline(self) -> ScenarioResult:
        return self[0]

    @property
    def summary(self) -> DataFrame:
        """Every result key by scenario, in the study's order. NaN stands for null."""
        return frames.summary(self._comparison.outcomes)

    @property
    def ranking(self) -> DataFrame:
        """The summary without the baseline: feasible scenarios first, best first."""
        return self.summary.loc[[x.case.name for x in ranked(self._comparison.outcomes[1:])]]

    @property
    def findings(self) -> DataFrame:
        rows = [(x.name, f.code, f.severity, f.message) for x in self for f in x.findings]
        return DataFrame(rows, columns=["scenario", "code", "severity", "message"])

    @property
    def verdict(self) -> str:
        """Which scenario pays best, in a sentence."""
        return verdict(self._comparison)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return document.document(self._comparison)

    def write(self, folder: StrPath) -> tuple[Finding, ...]:
        """Write what `--out` does: all of it, or nothing.

        Returns a finding for each network.inp that does not reproduce its scenario closely.
        """
        return files.write_results(self._comparison, Path(folder))


class Study:
    """The tables of a study file, as dictionaries with the same keys and values.

    `network` is a path, a `library:` name, a WNTR WaterNetworkModel, an EPyT object, or a whole
    [network] table whose `file` is one of these. A Study never changes; its methods copy it.
    """

    def __init__(
        self,
        network: Any,
        *,
        name: str | None = None,
        tariff: Table | None = None,
        economics: Table | None = None,
        limits: Table | None = None,
        pumps: Table | None = None,
        motors: Table | None = None,
        stations: Table | None = None,
        scenarios: Sequence[Table] | None = None,
    ) -> None:
        tables = {
            "format": FORMAT,
            "network": network if isinstance(network, Mapping) else {"file": network},
            "name": name,
            "tariff": tariff,
            "economics": economics,
            "limits": limits,
            "pumps": pumps,
            "motors": motors,
            "stations": stations,
            "scenarios": scenarios,
        }
        self._fill(tables, Origin())

    def _fill(self, tables: Table, origin: Origin) -> "Study":
        self._tables = {key: _copied(x) for key, x in tables.items() if x is not None}
        self._origin = origin
        self._spec = check_study(self._tables, origin)
        return self

    def __repr__(self) -> str:
        return f"<Study {self._spec.name or ''!r}: {len(self._spec.scenarios)} scenarios>"

    def replace(self, **tables: Any) -> "Study":
        """A copy with whole tables replaced, or removed by None.

        A bare model as `network` keeps the rest of [network], such as the duration.
        """
        if (network := tables.get("network")) is not None:
            if not isinstance(network, Mapping):
                network = {**self._tables["network"], "file": network}
            file = network.get("file", LIBRARY)
            if _is_path(file) and file != self._tables["network"]["file"]:
                network = {**network, "file": Path(file).expanduser().absolute()}
            tables["network"] = network
        # The file's line numbers no longer describe this study.
        return Study.__new__(Study)._fill(self._tables | tables, Origin(self._origin.path))

    def with_scenario(
        self, name: str, *, stations: Table, investment: float | None = None
    ) -> "Study":
        """A copy with one more scenario."""
        scenario = {"name": name, "investment": investment, "stations": stations}
        return self.replace(scenarios=[*self._tables.get("scenarios", []), scenario])

    def run(self, *, progress: Progress | None = None) -> Results:
        """Simulate and compare. `progress` is given a scenario's name and the share done."""
        return Results(run_study(self._spec, self._origin, progress))


def load_study(path: StrPath) -> Study:
    """Read and check a study file."""
    return Study.__new__(Study)._fill(*read_study(Path(path)))


def run(study: Study | StrPath, *, progress: Progress | None = None) -> Results:
    """Run a Study, or a study file."""
    if not isinstance(study, Study | str | os.PathLike):
        raise InputError(
            f"A {type(study).__name__} is not a study. Give a study file's path or a Study; "
            "`audit` takes a model alone."
        )
    return (study if isinstance(study, Study) else load_study(study)).run(progress=progress)


def audit(
    model: Any,
    *,
    duration: str | None = None,
    unbalanced: Literal["continue"] | None = None,
    encoding: str | None = None,
    progress: Progress | None = None,
) -> Results:
    """Energy and cost of a model as it stands. The options are those of [network]."""
    network = {"file": model, "duration": duration, "unbalanced": unbalanced, "encoding": encoding}
    study = Study.__new__(Study)._fill({"format": FORMAT, "network": network}, Origin(audit=True))
    return study.run(progress=progress)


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
    write_all(path.parent, {path.name: text.encode()}, inputs=[loaded.path])
    return path


def _is_path(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and not str(source).lower().startswith(LIBRARY)


def _copied(value: Any) -> Any:
    """Tables and lists, so that the caller's later edits do not reach a Study; never a model."""
    if isinstance(value, Mapping):
        return {key: _copied(x) for key, x in value.items()}
    return [_copied(x) for x in value] if isinstance(value, list | tuple) else value
