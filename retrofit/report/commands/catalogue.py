"""List the pumps and motors of a catalogue. Each is built as in a study, and so is checked."""

from dataclasses import asdict
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from rich.console import Console

from retrofit.core.errors import InputError
from retrofit.core.findings import value
from retrofit.core.units import HOUR
from retrofit.equipment.part_load import efficiency_at
from retrofit.network.model.sources import LIBRARY
from retrofit.report.documents.formats import FORMAT
from retrofit.report.terminal.console import figure_cells, print_notes, print_table
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_table
from retrofit.study.schema.measurements import FileSpec

_FULL = np.array(1.0)
_COLUMNS = {
    "pumps": {
        "rpm": ("rpm", ",.0f"),
        "best_flow_m3h": ("Best flow\nm³/h", ",.1f"),
        "best_head_m": ("Head\nthere, m", ",.1f"),
        "best_efficiency": ("Best\nefficiency", ".1%"),
    },
    "motors": {
        "rpm": ("rpm", ",.0f"),
        "power_kw": ("kW", ",.4g"),
        "efficiency": ("Efficiency", ".1%"),
        "power_factor": ("Power\nfactor", ".2f"),
    },
}


def listing(path: Path | None, **keys: str | None) -> dict[str, Any]:
    """Describe each pump and motor in a catalogue file, or with no path the built-in ones.

    One that a study would refuse gives its `error`, and no figures. `keys` are the other keys of a
    study's `[[catalogues]]` table.
    """
    origin, tables = Origin(audit=True), [{"file": path, **keys}] if path else []
    files = [check_table(FileSpec, x, origin, ("catalogues", 0)) for x in tables]
    catalogue = Catalogue(SimpleNamespace(catalogues=files, pumps={}, motors={}), origin)
    document: dict[str, Any] = {"format": FORMAT}
    for shelf, figures in ((catalogue.pumps, _pump), (catalogue.motors, _motor)):
        document[shelf.kind] = []
        for name in (x for x in shelf.listed if x.startswith(LIBRARY) == (path is None)):
            row: dict[str, Any] = {"name": name, **dict.fromkeys(_COLUMNS[shelf.kind])}
            row |= {"source": shelf.listed[name].table.get("source"), "error": None}
            try:
                row |= zip(_COLUMNS[shelf.kind], figures(catalogue, name), strict=True)
            except InputError as error:
                row["error"] = str(error)
            document[shelf.kind].append(row)
    return document | {"findings": [asdict(finding) for finding in catalogue.findings]}


def _pump(catalogue: Catalogue, name: str) -> tuple[float | None, ...]:
    pump = catalogue.pump(name)
    flow, head = pump.duty_point
    peak = (flow * HOUR, head) if pump.best_flow else (None, None)
    return pump.rated_rpm, *peak, pump.best_efficiency


def _motor(catalogue: Catalogue, name: str) -> tuple[float | None, ...]:
    """Return a motor's speed, rating, efficiency and power factor at full load."""
    motor = catalogue.motor(name)
    rpm, factor = (value(float(x(_FULL))) for x in (motor.rpm, motor.power_factor_at))
    return rpm, motor.rated_kw, float(efficiency_at(motor.efficiency, _FULL)), factor


def show_listing(console: Console, document: dict[str, Any]) -> None:
    """Print the tables of pumps and motors, and any faults in them."""
    for kind, columns in _COLUMNS.items():
        cells = [[x["name"], x["source"] or "", *figure_cells(x, columns)] for x in document[kind]]
        if cells:
            header = [kind.title(), "Source", *(label for label, _ in columns.values())]
            print_table(console, header, cells, names=2)
    faulty = (x for kind in _COLUMNS for x in document[kind] if x["error"])
    errors = [
        ("info", f"{x['name']} has no published power. Give one in a pump that is `like` it.")
        if x["name"].startswith(LIBRARY)
        else ("error", x["error"])
        for x in faulty
    ]
    notes = [(x["severity"], x["message"]) for x in document["findings"]]
    print_notes(console, "Findings", [*errors, *notes])
