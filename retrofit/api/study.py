"""Build, load, save and run a study."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from retrofit.api.results import Results, StrPath
from retrofit.api.saving import plain_tables, save_study
from retrofit.core.errors import InputError
from retrofit.library import Scenario, System, Tariff
from retrofit.library.arguments import check_kind
from retrofit.library.tables import copy_tables, study_tables
from retrofit.network.model.sources import load_model
from retrofit.report.files.atomic_write import write_one
from retrofit.study.files.origin import Origin, is_path, with_files
from retrofit.study.files.reader import check_study, read_study
from retrofit.study.files.template import starter_study
from retrofit.study.run.earlier_runs import EarlierRuns
from retrofit.study.run.runner import run_study
from retrofit.study.schema.study import FORMAT

if TYPE_CHECKING:
    from retrofit.api.evaluating import ScenarioEvaluator
    from retrofit.api.screening import Screening

Table = Mapping[str, Any]
Progress = Callable[[str, float], None]


class Study:
    """A station as it is today, and the upgrades to compare with it.

    Each argument is the table of a study file that has its name, as a dictionary with the same keys
    and values. The library's objects, such as Pump and Scenario, may stand in for tables. Give one
    source of duty: `network`, `log` or `system`. A Study never changes; its methods copy it.

    Parameters
    ----------
    network : path, str, model object or mapping, optional
        An .inp file, a name such as "library:Net1", a WNTR or EPyT model, or a whole [network]
        table whose ``file`` is one of these.
    name : str, optional
        The title of the results.
    log : path, DataFrame or mapping, optional
        A station's logged flows.
    system : System or mapping, optional
        One pipeline.
    catalogues : path or sequence of paths, optional
        Files of pumps and motors.
    site : mapping, optional
        The altitude and the water's temperature.
    real_bill, loggers, scada : mapping, optional
        A real bill, logged pressures and a historian's readings, to compare with the baseline.
    tariff : Tariff or mapping, optional
        Today's tariff. By default it has the model's prices.
    tariffs : mapping, optional
        Other tariffs, by name.
    meters : mapping or str, optional
        The meters by name, or "each station". By default one meter serves all pumps.
    calendar : mapping, optional
        The year that is billed.
    economics : mapping, optional
        The discount rate and the life. Without it there is no NPV.
    uncertainty : mapping, optional
        Ranges for a tornado chart and a Monte Carlo run.
    limits : mapping, optional
        The pressures, velocities and loads that a scenario must keep to.
    checks : mapping, optional
        What every case must do in a fire, on the peak day or with a pump out.
    demand, leakage : mapping, optional
        Demand and leaks that depend on pressure.
    pumps, motors : mapping, optional
        Pumps and motors by name, each as an object or a table.
    stations : mapping, optional
        Today's stations, by name.
    scenarios : sequence of Scenario or mapping, optional
        The upgrades to compare with today.
    screen, sweep, optimise, design : mapping, optional
        What the functions with those names are to try, vary, search and size.
    verify : mapping, optional
        A meter's readings and the date of an upgrade, for `verify`. It needs no source of duty.
    report : mapping, optional
        The units and the language of reports.
    format : int, default 1
        The version of the study format that the tables are written in.

    Raises
    ------
    InputError
        If a key or a value is wrong. Files are read, and names looked up, only when it runs.

    Examples
    --------
    >>> study = Study("library:Net1", name="Town", stations={"main": {"links": ["9"]}})
    >>> study.with_scenario("slower", stations={"main": {"drive": "typical", "speed": "95 %"}})
    <Study 'Town': 1 scenario>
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
        tariff: Tariff | Table | None = None,
        tariffs: Table | None = None,
        meters: Table | str | None = None,
        calendar: Table | None = None,
        economics: Table | None = None,
        uncertainty: Table | None = None,
        limits: Table | None = None,
        checks: Table | None = None,
        demand: Table | None = None,
        leakage: Table | None = None,
        loggers: Table | Sequence[Table] | None = None,
        pumps: Table | None = None,
        motors: Table | None = None,
        stations: Table | None = None,
        scenarios: Sequence[Scenario | Table] | None = None,
        screen: Table | None = None,
        sweep: Table | None = None,
        optimise: Table | None = None,
        design: Table | None = None,
        verify: Table | None = None,
        report: Table | None = None,
        format: int = FORMAT,
        scada: Table | None = None,
    ) -> None:
        tables = {key: x for key, x in locals().items() if x is not self}
        if not isinstance(network, Mapping | None):
            tables["network"] = {"file": network}
        self._fill({"format": format} | tables, Origin())

    def _fill(self, tables: Table, origin: Origin) -> "Study":
        # Pumps and motors stay objects in `_given`, so that `replace` cannot lose their tables.
        self._given = {key: copy_tables(x) for key, x in tables.items() if x is not None}
        self._tables, self._origin = study_tables(self._given), origin
        self._spec, self._earlier = check_study(self._tables, origin), EarlierRuns()
        return self

    @classmethod
    def _of(cls, tables: Table, origin: Origin) -> "Study":
        """Make a Study from whole tables, which came from `origin`."""
        return cls.__new__(cls)._fill(tables, origin)

    @classmethod
    def from_dict(cls, tables: Table) -> "Study":
        """Make a Study from all its tables at once, as `to_dict` gives them.

        Parameters
        ----------
        tables : mapping
            The tables by name. ``format`` may be left out. Paths start from the working folder.

        Examples
        --------
        >>> Study.from_dict({"name": "Town", "network": {"file": "library:Net1"}})
        <Study 'Town': 0 scenarios>
        """
        check_kind("tables", tables, Mapping, "a dictionary of a study's tables")
        return cls._of({"format": FORMAT, **tables}, Origin())

    def to_dict(self) -> dict[str, Any]:
        """Return a copy of the study's tables, as lists, numbers and text.

        A model or a DataFrame that stands for a file stays as it is. The paths of a study that was
        loaded from a file are made absolute, so that `from_dict` finds them.

        Examples
        --------
        >>> Study("library:Net1").to_dict()
        {'format': 1, 'network': {'file': 'library:Net1'}}
        """
        return plain_tables(self._tables, self._origin)

    def save(self, path: StrPath) -> None:
        """Write a study file that gives the same results from any working folder.

        Its paths lead from its own folder to the files that the study reads. Each model or
        DataFrame in memory is written to a file beside it. If anything fails, nothing is written.

        Parameters
        ----------
        path : path
            The file to write, such as "study.toml". A file that is there is replaced, with any
            comments in it, unless it is one that the study reads.

        Examples
        --------
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Study("library:Net1", name="Town").save(f"{folder}/town.toml")
        ...     print(load_study(f"{folder}/town.toml"))
        <Study 'Town': 0 scenarios>
        """
        check_kind("path", path, str | os.PathLike, 'a path such as "study.toml"')
        save_study(self.to_dict(), Path(path).expanduser())

    def __repr__(self) -> str:
        count = len(self._spec.scenarios)
        return f"<Study {self._spec.name or ''!r}: {count} scenario{'' if count == 1 else 's'}>"

    def replace(self, **tables: Any) -> "Study":
        """Return a copy with whole tables replaced.

        Parameters
        ----------
        **tables
            Any of Study's arguments. None removes a table. A bare model as `network` keeps the rest
            of [network], and so does a path as `log`.

        Examples
        --------
        >>> Study("library:Net1").replace(tariff={"energy": 0.2}).to_dict()["tariff"]
        {'energy': 0.2}
        """
        for key, new in tables.items():
            old = self._tables.get(key)
            if key in ("network", "log") and not isinstance(new, Mapping | None):
                new = {**(old if isinstance(old, Mapping) else {}), "file": new}
            tables[key] = _from_here(key, copy_tables(new), old)
        # The file's line numbers no longer describe this study.
        copy = Study._of(self._given | tables, Origin(self._origin.path))
        same_today = tables.keys() <= {"scenarios"}
        copy._earlier = self._earlier if same_today else EarlierRuns(self._earlier.models)
        return copy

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
        tariff: str | Tariff | None = None,
        contracted: str | Table | None = None,
        capacitors: str | Table | None = None,
        installed: str | None = None,
        meters: Table | None = None,
        system: System | Table | None = None,
        tanks: Table | None = None,
        boosters: Table | None = None,
        network: Any = None,
    ) -> "Study":
        """Return a copy with one more scenario.

        The arguments are the keys of a study's [[scenarios]]. What is not given stays as it is
        today.

        Parameters
        ----------
        name : str or Scenario
            The scenario's name, or a whole Scenario, whose keys the other arguments replace.
        stations : mapping, optional
            The change in each station, by name, as a StationChange or a table.
        investment : float, mapping or sequence, optional
            What it costs: a sum, sums by name, or a list of items.
        valves, pipes : mapping, optional
            Changes to a network's valves and pipes, and new ones, by ID.
        demand_growth : str, optional
            One step today in all consumption, such as "10 %".
        grant : float or str, optional
            A sum, or a share of the investment such as "30 %".
        maintenance : float, optional
            The yearly upkeep, in place of today's.
        replacements : sequence of mapping, optional
            Items that are bought later, each with its ``year``.
        residual_value : float, optional
            What it is worth at the end of the life.
        over : str, optional
            Another scenario, to show the increment over it.
        tariff : str or Tariff, optional
            The tariff to move to, or its name in `tariffs`.
        contracted, capacitors, installed : str or mapping, optional
            A new contracted demand, capacitor bank and installed load, such as "120 kW".
        meters : mapping, optional
            Those four keys, for each meter by name.
        system : System or mapping, optional
            Changes to the pipeline.
        tanks : mapping, optional
            Changes to a network's tanks, and new tanks, by ID.
        boosters : mapping, optional
            New boosters by name, each a table with its ``pipe``, its ``pump`` and a station's keys.
        network : path, WNTR or EPyT model, or mapping, optional
            A model of the scenario's own, in place of the study's.

        Examples
        --------
        >>> change = {"stations": {"main": {"trim": "95 %"}}, "investment": 1500}
        >>> Study("library:Net1").with_scenario("trim", **change).to_dict()["scenarios"]
        [{'name': 'trim', 'stations': {'main': {'trim': '95 %'}}, 'investment': 1500}]
        """
        scenario = {key: x for key, x in locals().items() if x is not None and x is not self}
        if isinstance(name, Scenario):
            scenario = name.to_dict() | scenario | {"name": name.name}
        return self.replace(scenarios=[*self._given.get("scenarios", []), scenario])

    def run(self, *, progress: Progress | None = None) -> Results:
        """Simulate the baseline and each scenario, and compare them.

        Copies that differ only in their scenarios share a network's baseline, until a file changes.

        Parameters
        ----------
        progress : callable, optional
            Called as the work goes on, with a label such as a scenario's name, and the share done.

        Returns
        -------
        Results
            A scenario that cannot be solved has the status "failed", and raises nothing.

        Examples
        --------
        >>> station = {"main": {"pump": "library:Mark DY"}}
        >>> study = Study(system={"static_head": "50 m"}, stations=station)
        >>> round(study.run().baseline.energy_kwh)
        622
        """
        return Results(run_study(self._spec, self._origin, progress, earlier=self._earlier))

    def evaluator(self, scenario: str) -> "ScenarioEvaluator":
        """Return a function that gives a scenario's results for any values of its keys.

        It is for your own loop or optimiser, and is much quicker than `run`. The study's files are
        read now, so later edits of them do not reach it.

        Parameters
        ----------
        scenario : str
            The scenario's name, or "baseline" to start from today's stations.

        Examples
        --------
        >>> network = {"file": "library:Net1", "year": "repeated"}
        >>> study = Study(network, stations={"main": {"links": ["9"]}}, tariff={"energy": 0.12})
        >>> study = study.with_scenario("mine", stations={"main": {"drive": "typical"}})
        >>> evaluate = study.evaluator("mine")
        >>> row = evaluate({"stations.main.speed": "98 %"})
        >>> row["status"], round(row["annual_cost"])
        ('ok', 62349)
        """
        from retrofit.api.evaluating import ScenarioEvaluator
        from retrofit.search.evaluate.points import pack_scenario

        check_kind("scenario", scenario, str, "the name of a scenario")
        return ScenarioEvaluator(scenario, pack_scenario(self._tables, scenario, self._origin))

    def screen(self, **options: Any) -> "Screening":
        """Find what each station costs, and the measures that would save money there.

        Parameters
        ----------
        **options
            Those of `retrofit.screen`, such as ``price``, ``budget`` and ``time_limit``.

        Examples
        --------
        >>> study = Study({"file": "library:Net1", "year": "repeated"})
        >>> study.screen(price=0.12, measures="lead_unit").stations["verdict"].tolist()
        ['leave_alone']
        """
        from retrofit.api.screening import screen

        return screen(self, **options)


def load_study(path: StrPath) -> Study:
    """Read and check a study file.

    Parameters
    ----------
    path : path
        The TOML file. Paths in it start from its folder.

    Examples
    --------
    >>> load_study("scenarios/santa_fe_log.toml")
    <Study 'Santa Fé, from its logger': 3 scenarios>
    """
    return Study._of(*read_study(Path(path)))


def run(study: Study | StrPath, *, progress: Progress | None = None) -> Results:
    """Simulate a study's baseline and scenarios, and compare them.

    Parameters
    ----------
    study : Study or path
        A Study, or the path of a study file.
    progress : callable, optional
        Called as the work goes on, with a label such as a scenario's name, and the share done.

    Examples
    --------
    >>> run("scenarios/design_loureiro.toml").recommended
    'trimmed impeller'
    """
    return as_study(study).run(progress=progress)


def as_study(study: Study | StrPath) -> Study:
    """Return a Study as it is, or load the one at a path."""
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
    scada: StrPath | Table | None = None,
    progress: Progress | None = None,
) -> Results:
    """Work out the energy and cost of a model as it stands, with no study.

    Parameters
    ----------
    model : path, str or model object
        An .inp file, a name such as "library:Net1", or a WNTR or EPyT model.
    duration : str, optional
        The period to simulate, such as "72 h". By default it is the model's own.
    unbalanced : {"continue"}, optional
        Go on where the model's UNBALANCED STOP would halt the run.
    encoding : str, optional
        The encoding of the model's file. By default it is detected.
    year : {"settled", "repeated"}, default "settled"
        Whether a year with tanks comes from a long run, or from the period repeated.
    loggers : path, mapping or sequence of mapping, optional
        A file of logged pressures to compare the model with, or a study's [loggers].
    scada : path or mapping, optional
        A historian's export to compare the model with, or a study's [scada].
    progress : callable, optional
        Called as the work goes on, with a label such as a scenario's name, and the share done.

    Returns
    -------
    Results
        They hold only the baseline.

    Examples
    --------
    >>> round(audit("library:Net1", year="repeated").baseline.energy_kwh)
    1333
    """
    table = {"file": loggers} if isinstance(loggers, str | os.PathLike) else loggers
    scada = {"file": scada} if isinstance(scada, str | os.PathLike) else scada
    study = model_only_study(
        model, duration, unbalanced, encoding, year, loggers=table, scada=scada
    )
    return study.run(progress=progress)


def model_only_study(
    model: Any,
    duration: str | None,
    unbalanced: str | None,
    encoding: str | None,
    year: str,
    **tables: Any,
) -> Study:
    """Make the study of a model alone, whose errors name options and not keys."""
    network = {"file": model, "duration": duration, "unbalanced": unbalanced, "encoding": encoding}
    tables |= {"format": FORMAT, "network": network | {"year": year}}
    return Study._of(tables, Origin(audit=True))


def init(
    model: StrPath, out: StrPath = ".", *, encoding: str | None = None, overwrite: bool = False
) -> Path:
    """Write a commented study for a model, and return its path.

    Parameters
    ----------
    model : path or str
        An .inp file, or a name such as "library:Net1".
    out : path, default "."
        A folder, or the study's own path if it ends in .toml.
    encoding : str, optional
        The encoding of the model's file. By default it is detected.
    overwrite : bool, default False
        Whether to replace a study that is there.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     print(init("library:Net1", folder).name)
    Net1.toml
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
    """Tie each path that is new in Python to the working folder, not to the study file's."""
    known: set[str] = set()
    with_files(key, old, lambda x: known.add(str(x)))

    def placed(file: Any) -> Any:
        is_new = is_path(file) and str(file) not in known
        return Path(file).expanduser().absolute() if is_new else file

    return with_files(key, new, placed)
