"""Report a study's pump and motor tests as plain data, at a terminal and as files."""

from collections.abc import Collection, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from rich.console import Console
from rich.text import Text

from retrofit.core.arrays import Array
from retrofit.core.findings import value
from retrofit.core.units import HOUR
from retrofit.measurements import motor_test, pump_test
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import FORMAT, file_names
from retrofit.report.files.comparison_files import write_with_plots
from retrofit.report.tables.table import figure
from retrofit.report.terminal.console import figure_cells, print_findings, print_table, printable
from retrofit.study.catalogue.lookup import Catalogue

_LOADS = np.array([0.25, 0.5, 0.75, 1.0])
_POINTS = {
    "flow_m3h": ("Flow\nm³/h", ",.1f"),
    "rpm": ("Tested\nat rpm", ",.0f"),
    "head_m": ("Head\nm", ",.2f"),
    "catalogue_head_m": ("as\nnew", ",.2f"),
    "shaft_kw": ("Shaft\nkW", ",.2f"),
    "catalogue_shaft_kw": ("as\nnew", ",.2f"),
    "efficiency": ("Effi-\nciency", ".1%"),
    "efficiency_doubt": ("± from\nmotor", ".1%"),
    "catalogue_efficiency": ("as\nnew", ".1%"),
}


def tests_document(catalogue: Catalogue) -> dict[str, Any]:
    """Describe each tested pump and motor."""
    pumps = [_pump(catalogue, name) for name in catalogue.pump_tests]
    motors = [_motor(catalogue, name) for name in catalogue.motor_tests]
    names = [*(f"pump_{x['name']}" for x in pumps), *(f"motor_{x['name']}" for x in motors)]
    for row, name in zip([*pumps, *motors], file_names(names, "test"), strict=True):
        row["plot"] = f"{name}.png"
    return {"format": FORMAT, "pumps": pumps, "motors": motors}


def _records(columns: dict[str, Array]) -> list[dict[str, float | None]]:
    rows = zip(*columns.values(), strict=True)
    return [dict(zip(columns, map(value, row), strict=True)) for row in rows]


def _pump(catalogue: Catalogue, name: str) -> dict[str, Any]:
    pump, test = catalogue.pump(name), catalogue.pump_tests[name]
    found, new, unknown = test.found, pump.as_new, np.full_like(test.found.flow, np.nan)
    doubt = unknown
    if identified := catalogue.motor_tests.get(test.motor.name if test.motor else ""):
        middle, _, high = identified.result.band(0, found.load)
        doubt = found.efficiency * (high / middle - 1)
    columns = {
        "flow_m3h": found.flow * HOUR,
        "rpm": found.rpm,
        "head_m": found.head,
        "shaft_kw": found.shaft_kw,
        "efficiency": found.efficiency,
        "efficiency_doubt": doubt,
        "motor_load": found.load,
        "catalogue_head_m": new.head(found.flow) if new else unknown,
        "catalogue_shaft_kw": new.rated_shaft_kw(found.flow) if new else unknown,
        "catalogue_efficiency": new.rated_efficiency(found.flow) if new else unknown,
    }
    head, efficiency = pump_test.performance_losses(found, new) if new else (None, None)
    return {
        "name": name,
        "rated_rpm": pump.rated_rpm,
        "head_loss": head,
        "efficiency_loss": efficiency,
        "best_efficiency": pump.best_efficiency,
        "best_flow_m3h": pump.best_flow and pump.best_flow * HOUR,
        "points": _records(columns),
        "findings": list(map(asdict, pump.findings)),
    }


def _motor(catalogue: Catalogue, name: str) -> dict[str, Any]:
    motor, result = catalogue.motor(name), catalogue.motor_tests[name].result
    curves = {"load": _LOADS, "rpm": motor.rpm(_LOADS)}
    for law, key in enumerate(("efficiency", "power_factor")):
        curves |= zip((key, f"{key}_low", f"{key}_high"), result.band(law, _LOADS), strict=True)
    curves["efficiency"] = np.where(result.is_well_determined(_LOADS), curves["efficiency"], np.nan)
    fitted = motor_test.predict_readings(result.plate, result.logs, result.readings[0])
    keys = ("rpm", "input_kw", "power_factor", "fitted_kw", "fitted_power_factor", "load")
    return {
        "name": name,
        "parameters": {key: asdict(x) for key, x in result.parameters().items()},
        "curves": _records(curves),
        "points": _records(dict(zip(keys, (*result.readings, *fitted, result.loads), strict=True))),
        "findings": list(map(asdict, motor.findings)),
    }


def rows(document: dict[str, Any], kind: str, key: str) -> Iterator[dict[str, Any]]:
    """Yield one table's rows from every pump or motor, each with its name."""
    return ({kind[:-1]: x["name"], **row} for x in document[kind] for row in x[key])


def write_tests(catalogue: Catalogue, folder: Path, inputs: Collection[Path]) -> None:
    """Write all that `tests --out` writes."""
    from retrofit.report.plots.curves import motor_png, pump_test_png

    document, files = tests_document(catalogue), {}
    for row in document["pumps"]:
        name = row["name"]
        files[row["plot"]] = pump_test_png(catalogue.pump(name), catalogue.pump_tests[name].found)
    for row in document["motors"]:
        files[row["plot"]] = motor_png(row["name"], catalogue.motor_tests[row["name"]].result)
    for kind in ("pumps", "motors"):
        points = list(rows(document, kind, "points"))
        table = pd.DataFrame(points, columns=None if points else [kind[:-1]])
        files[f"tested_{kind}.csv"] = to_csv(table)
    write_with_plots(folder, "tests.json", document, files, inputs)


def show_tests(console: Console, document: dict[str, Any]) -> None:
    """Print the tables and findings of each tested motor and pump."""
    for motor in document["motors"]:
        console.print(Text(printable(f"Motor {motor['name']}"), "bold"))
        cells = [
            [key, *(figure(x[end], ".4g") for end in ("value", "low", "high"))]
            for key, x in motor["parameters"].items()
        ]
        print_table(console, ["Parameter", "Found", "95 %: from", "to"], cells)
        cells = [
            [
                f"{x['load']:.0%}",
                figure(x["rpm"]),
                *_band(x, "efficiency", ".1%"),
                *_band(x, "power_factor", ".3f"),
            ]
            for x in motor["curves"]
        ]
        print_table(console, ["Load", "rpm", "Efficiency", "95 %", "Power factor", "95 %"], cells)
        _findings(console, motor)
    for pump in document["pumps"]:
        speed = f", corrected to {pump['rated_rpm']:,.0f} rpm" if pump["rated_rpm"] else ""
        console.print(Text.assemble((printable(f"Pump {pump['name']}"), "bold"), speed))
        known = {key for point in pump["points"] for key, x in point.items() if x is not None}
        columns = {key: x for key, x in _POINTS.items() if key in known}
        cells = [figure_cells(x, columns) for x in pump["points"]]
        print_table(console, [label for label, _ in columns.values()], cells, names=0)
        _findings(console, pump)


def _band(row: dict[str, float], key: str, spec: str) -> list[str]:
    return [figure(row[key], spec), f"{row[f'{key}_low']:{spec}} to {row[f'{key}_high']:{spec}}"]


def _findings(console: Console, row: dict[str, Any]) -> None:
    print_findings(console, row["findings"])
    console.print()
