"""Do, in a child process, all that calls EPANET. Each task takes and returns plain data."""

import contextlib
import signal
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import retrofit
from retrofit.web.refusals import Document
from retrofit.web.views import write_views
from retrofit.web.work.kinds import WORK_KINDS

Progress = Callable[[str, float], None]

_kept_study: dict[tuple[str, str], "retrofit.Study"] = {}


def check(progress: Progress, path: str, text: str) -> Document:
    """Check a draft against its model and its other files."""
    study = retrofit.StudyFile(path, text)
    return {"problems": [asdict(x) for x in study.check()], "units": study.units}


def init(progress: Progress, model: str, out: str) -> Document:
    """Write the first study of a model."""
    retrofit.init(model, out)
    return {}


def columns(progress: Progress, path: str, sheet: str | None) -> Document:
    """List a table's headers, or none if it cannot be read."""
    with contextlib.suppress(retrofit.InputError):
        return {"columns": retrofit.column_names(path, sheet=sheet)}
    return {"columns": []}


def names(progress: Progress, path: str, text: str) -> Document:
    """List the pumps and motors that are built in or in a draft's catalogues."""
    return dict(retrofit.StudyFile(path, text).equipment)


def pump(progress: Progress, path: str, text: str, asked: Document, display: Document) -> Document:
    """Fit one of a draft's pumps."""
    return retrofit.pump_data(retrofit.StudyFile(path, text), asked.get("name", ""), **display)


def station(
    progress: Progress, path: str, text: str, asked: Document, display: Document
) -> Document:
    """Run a station with another `pump`, `speed`, `trim` or `count`, and give that `change`."""
    name = asked.get("name", "")
    today = (retrofit.StudyFile(path, text).tables or {}).get("stations", {}).get(name, {})
    change: Document = {x: asked[x] for x in ("pump", "speed", "trim", "count") if x in asked}
    if change.get("count", "").isdecimal():
        change["count"] = int(change["count"])
    if "speed" in change:
        change |= {x: "none" for x in ("control", "schedule", "guards") if x in today}
        change |= {} if "drive" in today else {"drive": "typical"}
    results = _run_period(Path(path), text, progress, {name: change} if change else None)
    return retrofit.station_data(results, name, **display) | {"change": change}


def work(
    progress: Progress,
    kind: str,
    path: str,
    text: str,
    options: Document,
    out: str,
    views: str,
    display: Document,
) -> Document:
    """Do one kind of work, and write its files in `out` and its views in `views`."""

    def translated(step: str, share: float) -> None:
        progress(retrofit.translate(step, **display), share)

    result: Any
    if kind == "network":
        result = _run_period(Path(path), text, progress)
    else:
        if kind != "design":
            options["progress"] = translated
        if kind == "sweep":
            options |= {"out": out, "report": False}
        study = retrofit.load_study(path)
        if retrofit.StudyFile(path).text != text:
            raise retrofit.InputError("The study was saved again as this began. Start it again.")
        result = getattr(retrofit, kind)(study, **options)
    # The result is in hand, so a request to stop would now only lose it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    progress("Writing the results", 1.0)
    if kind != "network":
        result.write(out, **display)
    Path(views).mkdir(parents=True)
    write_views(kind, result, Path(views))
    if kind == "sweep" and (best := result.to_dict()["best"]):
        result.study(best["row"]).save(Path(views, str(WORK_KINDS[kind].written_study)))
    return {"stopped": getattr(result, "stopped", None) == "interrupted"}


def _run_period(
    path: Path, text: str, progress: Progress, stations: Document | None = None
) -> "retrofit.Results":
    """Run one period of a draft's baseline and of any change. Its own scenarios are left out."""
    study = retrofit.StudyFile(path, text)
    if study.tables is None:
        raise retrofit.InputError("The study is not valid TOML.", problems=study.check())
    tables = WORK_KINDS["network"].tables_read(study.tables)
    if isinstance(tables.get("network"), dict):
        tables["network"] = tables["network"] | {"year": "repeated"}
    with contextlib.chdir(path.parent):
        today = retrofit.Study.from_dict(tables)
        if stations is None:
            return today.run(progress=progress)
        # Copies of one study share its baseline, so a slider's move costs one simulation.
        key = str(path), repr(tables)
        today = _kept_study.get(key, today)
        _kept_study.clear()
        _kept_study[key] = today
        return today.with_scenario("trial", stations=stations).run()


TASKS: dict[str, Callable[..., Document]] = {
    "check": check,
    "columns": columns,
    "init": init,
    "names": names,
    "pump": pump,
    "station": station,
    "work": work,
}
