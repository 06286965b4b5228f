"""Write and read a result's views: `report`, `map`, and `pressures-N` for the map's Nth case.

The report is written for each choice of units and language. The others are large and have no
words, so they are written once, in SI units.
"""

import itertools
import json
import re
from pathlib import Path
from typing import Any

import retrofit

_DISPLAYS = tuple(itertools.product(("SI", "US"), ("en", "pt-BR")))
_NAME = re.compile(r"report|map|pressures-\d{1,4}")


def write_views(kind: str, result: Any, folder: Path) -> None:
    """Write the views of one kind of work's result into a folder."""
    views: dict[str, Any] = {"map": retrofit.map_data(result)}
    for place, case in enumerate(views["map"]["cases"] if views["map"] else ()):
        views[f"pressures-{place}"] = case.pop("pressures_m")
    offer = {"adopt": _to_adopt(kind, result)}
    for units, language in _DISPLAYS:
        report = retrofit.report_data(result, units=units, language=language)
        views[f"report.{units}.{language}"] = report | offer
    folder.mkdir(parents=True, exist_ok=True)
    for name, document in views.items():
        text = json.dumps(document, separators=(",", ":"), allow_nan=False)
        (folder / f"{name}.json").write_text(text, "utf-8")


def read_view(folder: Path, name: str, units: str, language: str) -> bytes:
    """Return a view as JSON. One that does not exist raises FileNotFoundError."""
    if not _NAME.fullmatch(name) or (units, language) not in _DISPLAYS:
        raise FileNotFoundError(name)
    stem = f"report.{units}.{language}" if name == "report" else name
    return (folder / f"{stem}.json").read_bytes()


def _to_adopt(kind: str, result: Any) -> Any:
    """Return what the study can `adopt` from a result, as the body of that call, or None."""
    if kind == "screen":
        return result.chosen and {"scenario": result.chosen["scenario"]}
    if kind == "optimise" and result.feasible and result.scenario.keys() - {"name"}:
        return {"scenario": result.scenario["name"]}
    if kind == "sweep" and (best := result.to_dict()["best"]):
        return {"scenario": result.study(best["row"]).to_dict()["scenarios"][0]["name"]}
    return {} if kind == "calibrate" else None
