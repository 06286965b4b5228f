"""The commands. Their work is imported late, so that --help answers at once."""

import contextlib
import json
import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from retrofit.cli.output import (
    OutputOptions,
    exit_if_failed,
    files_hint,
    make_terminal,
    print_result,
    progress_bar,
    report_comparison,
    report_equipment,
)
from retrofit.core.version import __version__

Model = Annotated[str, typer.Argument(help="An EPANET .inp file, or a name like library:Net3.")]
StudyFile = Annotated[Path, typer.Argument(help="A study file, such as `init` writes.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results here.")]
Units = Annotated[
    str | None,
    typer.Option(metavar="SI|US", help="For all but JSON and CSV. Default: the model's."),
]
Language = Annotated[
    str | None, typer.Option("--language", "--lang", metavar="en|pt-BR", help="Default: en.")
]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet, of a workbook. Default: all.")]
Decimal = Annotated[str | None, typer.Option(help='The decimal mark, "," or ".".')]
Duration = Annotated[
    str | None, typer.Option(help='The period, such as "24 h". Default: the model\'s own.')
]
Unbalanced = Annotated[
    str | None, typer.Option(metavar="continue", help="Go on past unbalanced steps.")
]

app = typer.Typer(
    help="Which pump-station upgrade pays, and does the network still deliver?",
    epilog="Exit status: 0 it ran, 1 a simulation failed, 2 bad input.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"retrofit {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


@app.command("app")
def open_app(
    place: Annotated[
        Path, typer.Argument(help="The project's folder, or a study or model in it.")
    ] = Path(),
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="Default: 0, which is any free one.")
    ] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
) -> None:
    """The whole job in a browser, on this machine alone. Ctrl-C ends it."""
    from retrofit.web.serving import serve

    serve(place, port, open_browser=not no_browser)


@app.command()
def screen(
    source: Annotated[
        str, typer.Argument(help="An EPANET .inp file, a name like library:Net3, or a study.")
    ],
    price: Annotated[
        float | None, typer.Option(help="Of a kWh. Default: the study's tariff, or the model's.")
    ] = None,
    budget: Annotated[
        float | None, typer.Option(help="The most to spend, at the study's prices.")
    ] = None,
    service_pressure: Annotated[
        str | None, typer.Option(help="What customers must keep. Default: 20 m, or 30 psi.")
    ] = None,
    station: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Try measures only here. Repeatable.")
    ] = None,
    measure: Annotated[
        list[str] | None, typer.Option(metavar="KIND", help="Try only this kind. Repeatable.")
    ] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Default: the study's, or 300.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Processes. Default: the cores, up to 8.")
    ] = None,
    duration: Duration = None,
    unbalanced: Unbalanced = None,
    encoding: Encoding = None,
    year: Annotated[
        str | None,
        typer.Option(metavar="settled|repeated", help="With tanks, repeated is a quick look."),
    ] = None,
    full: Annotated[bool, typer.Option("--full", help="Print every measure and finding.")] = False,
    out: Out = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Which stations to look at, and for what. Ctrl-C gives what is finished."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.files.screening_files import SCREENED_STUDY, check_folder
    from retrofit.report.terminal.screening import show_screening

    if out is not None:
        check_folder(out, Path(source))
    options: dict[str, Any] = {"duration": duration, "unbalanced": unbalanced, "encoding": encoding}
    options |= {"year": year, "stations": station, "measures": measure, "time_limit": time_limit}
    options |= {"price": price, "budget": budget, "service_pressure": service_pressure}
    with progress_bar() as progress, _exit_on_interrupt():
        found = api.screen(source, jobs=jobs, progress=progress, **options)
    if not as_json:
        show_screening(output.console(found._result.today), found._result, full=full)
    hint = "Add --out DIR for the report, and a study with these measures."
    if out is not None:
        found.write(out, **output.options)
        hint = f"The report is {out / 'report.html'}\n"
        hint += f'To run the measures: retrofit run "{out / SCREENED_STUDY}"'
    print_result(found.to_dict(), hint, as_json)
    if found.stopped == "interrupted":
        raise typer.Exit(130)


@app.command()
def audit(
    model: Model,
    duration: Duration = None,
    unbalanced: Unbalanced = None,
    encoding: Encoding = None,
    year: Annotated[
        str, typer.Option(metavar="settled|repeated", help="With tanks, repeated is a quick look.")
    ] = "settled",
    loggers: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Logged pressures to compare with.")
    ] = None,
    scada: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A historian's export to compare with.")
    ] = None,
    out: Out = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Energy and cost of a model as it stands, per pump."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.terminal.commands import show_audit

    options: dict[str, Any] = {"duration": duration, "unbalanced": unbalanced, "encoding": encoding}
    options["year"] = year
    with progress_bar() as progress:
        results = api.audit(model, loggers=loggers, scada=scada, progress=progress, **options)
    report_comparison(results, show_audit, out, output)


@app.command()
def zones(
    model: Annotated[
        str, typer.Argument(help="An EPANET .inp file, a name like library:Net3, or a study.")
    ],
    preset: Annotated[str | None, typer.Option(help='Limits by name: "NBR 12218".')] = None,
    min_pressure: Annotated[str | None, typer.Option(help='A limit, such as "10 m".')] = None,
    max_pressure: Annotated[str | None, typer.Option(help='A limit, such as "50 m".')] = None,
    max_velocity: Annotated[str | None, typer.Option(help='A limit, such as "3 m/s".')] = None,
    leakage: Annotated[
        str | None, typer.Option(help='The share of the demand that leaks, such as "20 %".')
    ] = None,
    price: Annotated[
        float | None, typer.Option(help="Of a kWh. Default: the study's tariff, or the model's.")
    ] = None,
    no_proposals: Annotated[
        bool, typer.Option("--no-proposals", help="Only describe the zones, which is quicker.")
    ] = False,
    duration: Duration = None,
    unbalanced: Unbalanced = None,
    encoding: Encoding = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write tables, a map, a page and a study here."),
    ] = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Pressure zones: what feeds each, its pressures, and where a valve or booster would help."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.terminal.commands import show_zones

    limits = {
        "preset": preset,
        "min_pressure": min_pressure,
        "max_pressure": max_pressure,
        "max_velocity": max_velocity,
    }
    options: dict[str, Any] = {"duration": duration, "unbalanced": unbalanced, "encoding": encoding}
    options |= {"leakage": leakage, "price": price, "propose": not no_proposals}
    with progress_bar() as progress:
        found = api.zones(model, limits=limits, progress=progress, **options)
    if not as_json:
        show_zones(output.console(found._comparison), found._comparison, found._proposed)
    if out is not None:
        found.write(out, **output.options)
    document = found.to_dict()
    hint = "Add --out DIR for the map." if out is None else f"The tables and the map are in {out}"
    if document.get("proposals"):
        hint = (
            "Add --out DIR for the map, and for a study of the proposals."
            if out is None
            else f"{hint}\nTo compare the proposals in full: retrofit run {out / 'study.toml'}"
        )
    print_result(document, f"\n{hint}", as_json)
    if document["status"] == "failed":
        print(f"The run failed: {found.findings[0].message}", file=sys.stderr)
        raise typer.Exit(1)


@app.command()
def init(
    model: Model,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the study, or its own .toml path.")
    ] = Path(),
    encoding: Encoding = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace that study.")] = False,
    as_json: Json = False,
) -> None:
    """Write a commented study for a model, which runs as written."""
    from retrofit import api
    from retrofit.study.files.reader import read_study

    path = api.init(model, out, encoding=encoding, overwrite=overwrite)
    stations = {name: x["links"] for name, x in read_study(path)[0].get("stations", {}).items()}
    if as_json:
        print(json.dumps({"format": 1, "study": str(path), "stations": stations}, indent=2))
        return
    print(f"Wrote {path}, with {len(stations)} {'station' if len(stations) == 1 else 'stations'}.")
    for name, links in stations.items():
        print(f"  {name}: {', '.join(links)}")
    print(f'Fill in its commented tariff and scenarios, then: retrofit run "{path}"')


@app.command()
def run(
    study: StudyFile,
    full: Annotated[bool, typer.Option("--full", help="Print every table and finding.")] = False,
    bills: Annotated[
        bool, typer.Option("--bills", help="Print those, and the twelve itemised bills.")
    ] = False,
    out: Out = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Simulate the baseline and each scenario, and compare them."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.terminal.commands import show_run

    with progress_bar() as progress:
        results = api.run(study, progress=progress)
    report_comparison(results, partial(show_run, full=full, bills=bills), out, output)


@app.command()
def sweep(
    study: StudyFile,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes. Default: 1.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    restart: Annotated[bool, typer.Option("--restart", help="Run stored rows again.")] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Write no report, workbook or plots.")
    ] = False,
    row: Annotated[
        int | None, typer.Option(metavar="N", help="Run just this row, in full, into DIR/row_N.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Default: the study's name, with _sweep.")
    ] = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Every combination in [sweep]. The same command goes on where one stopped."""
    output = OutputOptions(units, language, as_json)
    from retrofit.search.workers import supervisor

    folder = out or Path(f"{study.stem}_sweep")
    if row is not None:
        _run_one_row(study, row, folder, output)
        return
    supervisor.check_jobs(jobs)
    supervisor.warm_up(0 if scheduler else min(jobs or 1, os.cpu_count() or 1))

    from retrofit.report.files.sweep_files import sweep_document, write_sweep
    from retrofit.report.terminal.commands import show_sweep
    from retrofit.search.space.plan import read_plan
    from retrofit.search.sweep.driver import run_sweep

    plan, options = read_plan(study), dict[str, Any](jobs=jobs, executor=scheduler, restart=restart)

    def write(swept: Any, to: Path) -> None:
        write_sweep(swept, to, output.display(swept), report=not no_report)

    try:
        with progress_bar() as progress:
            swept = run_sweep(plan, folder, write, progress=progress, **options)
    except KeyboardInterrupt:
        again = "Leave out --restart to go on" if restart else "The same command goes on"
        message = f"Stopped. {again} from the rows that are stored in {folder}."
        if (folder / "sweep.csv").exists():
            message += " The sweep.csv there is an earlier sweep's."
        print(message, file=sys.stderr)
        raise typer.Exit(130) from None
    document = sweep_document(swept)
    if not as_json:
        show_sweep(output.console(swept), swept)
    hint = f"\nThe rows are in {folder / 'sweep.csv'}. Add --row N to run one in full."
    if not no_report:
        hint += f"\nThe report is {folder / 'report.html'}"
    print_result(document, hint, as_json)
    if document["failed"] or document["baseline"]["status"] == "failed":
        failed = f"{document['failed']:,} of the rows failed: see their `reason` in sweep.csv."
        print(failed if document["failed"] else "The baseline failed.", file=sys.stderr)
        raise typer.Exit(1)


@contextlib.contextmanager
def _exit_on_interrupt() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped, with no confirmed answer to give.", file=sys.stderr)
        raise typer.Exit(130) from None


def _run_one_row(study: Path, row: int, swept: Path, output: OutputOptions) -> None:
    from retrofit.api.sweeping import row_study
    from retrofit.report.files.atomic_write import write_all
    from retrofit.report.files.sweep_files import row_files
    from retrofit.report.terminal.commands import show_comparison
    from retrofit.search.space.plan import read_plan
    from retrofit.search.sweep.store import plan_to_resume

    plan, folder = plan_to_resume(read_plan(study), swept), swept / f"row_{row}"
    with progress_bar() as progress:
        results = row_study(plan, row).run(progress=progress)
    write_all(
        folder, row_files(plan, plan.row_index(row), folder), inputs=results._comparison.inputs
    )
    report_comparison(results, show_comparison, folder, output)


@app.command()
@app.command("optimize", hidden=True)
def optimise(
    study: StudyFile,
    time_limit: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Default: the study's, or 60.")
    ] = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="Stop after so many, and so repeatably.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="Default: the study's, or 0.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", help="Worker processes. Default: 1.")
    ] = None,
    out: Out = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Search for equipment, setpoints or schedules. Ctrl-C gives the best so far."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.files.optimiser_files import STUDY
    from retrofit.report.terminal.commands import show_answer

    with progress_bar() as progress, _exit_on_interrupt():
        found = api.optimise(
            study,
            time_limit=time_limit,
            evaluations=evaluations,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    report_comparison(found, lambda console, _: show_answer(console, found._answer), out, output)
    if out is not None and found.feasible and not as_json:
        print(f'To run the answer again: retrofit run "{out / STUDY}"')
    if found.stopped == "interrupted":
        raise typer.Exit(130)


@app.command()
def design(
    study: StudyFile,
    out: Out = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """The operating point and sizing of a station on one pipeline, with no network."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.documents.design_document import document
    from retrofit.report.terminal.commands import show_design

    found = api.design(study)
    if not as_json:
        show_design(output.console(found._designed), document(found._designed))
    if out is not None:
        found.write(out, **output.options)
    print_result(found.to_dict(), files_hint(out, "figures and plots"), as_json)


@app.command()
def verify(
    study: StudyFile,
    out: Out = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """What an upgrade has saved, by the meter's readings in [verify]."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.commands.verification import show_verification

    with progress_bar() as progress:
        found = api.verify(study, progress=progress)
    if not as_json:
        show_verification(output.console(found._result), found._result)
    hint = "\nAdd --out DIR for the report and the plot."
    if out is not None:
        found.write(out, **output.options)
        hint = files_hint(out, "figures and the plot")
    print_result(found.to_dict(), hint, as_json)


@app.command()
def tariffs(
    study: StudyFile,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write the table here.")] = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Each scenario under each tariff, with the contracted demand of least cost."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.commands.tariffs import show_tariffs

    with progress_bar() as progress:
        found = api.tariffs(study, progress=progress)
    if not as_json:
        show_tariffs(output.console(found._comparison), found._document)
    if out is not None:
        found.write(out)
    if as_json:
        print(json.dumps(found.to_dict(), indent=2))
    elif out is not None:
        print(f"\nThe table is in {out}")
    exit_if_failed(api.Results(found._comparison))


@app.command()
def fit(
    curve: Annotated[
        str, typer.Argument(help="A CSV file or workbook of points, or library:NAME.")
    ],
    pump: Annotated[str | None, typer.Option(help="Just this one, of a file with many.")] = None,
    model: Annotated[
        list[str] | None,
        typer.Option(
            metavar="[CURVE=]MODEL",
            help='Use this, for head or as efficiency=cubic. Default: "auto".',
        ),
    ] = None,
    compare: Annotated[
        list[str] | None, typer.Option(metavar="MODEL", help='Also try this, such as "degree 5".')
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Fit a pump's curves, and compare the models."""
    from retrofit import api
    from retrofit.report.commands.fits import show_fits

    models = {curve or "head": name for curve, _, name in (x.rpartition("=") for x in model or ())}
    fits = api.fit(
        curve,
        pump=pump,
        model=models,
        compare=compare or (),
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
    )
    report_equipment(fits, lambda: show_fits(make_terminal(), fits.to_dict()), out, as_json)


@app.command("tests")
def field_tests(study: StudyFile, out: Out = None, as_json: Json = False) -> None:
    """The field tests in a study: pumps as found, and motors' curves from their readings."""
    from retrofit import api
    from retrofit.report.commands.field_tests import show_tests

    found = api.field_tests(study)
    report_equipment(found, lambda: show_tests(make_terminal(), found.to_dict()), out, as_json)


@app.command()
def calibrate(
    study: Annotated[Path, typer.Argument(help="A study file with a [scada] table.")],
    out: Out = None,
    units: Units = None,
    language: Language = None,
    as_json: Json = False,
) -> None:
    """Fit the model's pumps, demands, roughness and trigger levels to SCADA readings."""
    output = OutputOptions(units, language, as_json)
    from retrofit import api
    from retrofit.report.commands.calibration import show_calibration
    from retrofit.report.commands.station_curves import show_station
    from retrofit.report.files.screening_files import check_folder

    if out is not None:
        check_folder(out, study)
    with progress_bar() as progress:
        found = api.calibrate(study, progress=progress)
    if isinstance(found, api.StationCurves):
        if not as_json:
            show_station(output.console(found._result), found._result)
        hint = "\nAdd --out DIR for a study with these pumps, and the report."
        if out is not None:
            found.write(out, **output.options)
            hint = files_hint(out, "pumps, in study.toml,")
        print_result(found.to_dict(), hint, as_json)
        return
    if not as_json:
        show_calibration(output.console(found._result), found._result)
    hint = "Add --out DIR for calibrated.inp, a study that uses it, and the report."
    if out is not None:
        found.write(out, **output.options)
        hint = f'The results are in {out}\nTo use the model: retrofit run "{out / "study.toml"}"'
    print_result(found.to_dict(), hint, as_json)


@app.command()
def schema() -> None:
    """Print the JSON Schema of a study file, for an editor."""
    from importlib import resources

    print((resources.files("retrofit") / "study.schema.json").read_text("utf-8"), end="")


@app.command()
def catalogue(
    file: Annotated[
        Path | None, typer.Argument(help="A CSV file or workbook. Default: the built-in one.")
    ] = None,
    sheet: Sheet = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    as_json: Json = False,
) -> None:
    """List and check the pumps and motors of a catalogue."""
    from retrofit.report.commands.catalogue import listing, show_listing

    document = listing(file, sheet=sheet, decimal=decimal, encoding=encoding)
    if as_json:
        print(json.dumps(document, indent=2))
    else:
        show_listing(make_terminal(), document)
