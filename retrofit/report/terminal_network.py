"""Zones, water, the energy balance and loggers, for a person at a terminal."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from rich.console import Console
from rich.text import Text

from retrofit.findings import elapsed
from retrofit.network.plan import Limits
from retrofit.report import document
from retrofit.report.console import (
    figure,
    in_use,
    metres,
    plain,
    print_findings,
    print_notes,
    print_table,
)
from retrofit.report.zoning import fed_by, zones_document
from retrofit.study.outcome import Outcome
from retrofit.study.runner import Comparison
from retrofit.study.summary import summary
from retrofit.units import HOUR

_MOST_ZONE_ROWS = 24
_JUDGED = {
    "mean_excess_pressure_m": ("Mean\nexcess m", ",.1f"),
    "junction_hours_under": ("Node-h\nunder", ",.0f"),
    "junction_hours_over": ("Node-h\nover", ",.0f"),
    "max_velocity_m_s": ("Top\nm/s", ",.2f"),
    "pipe_hours_over": ("Pipe-h\nover", ",.0f"),
}
_ENERGY = {
    "bought_kwh": "Bought",
    "sources_kwh": "From\nsources",
    "drive_loss_kwh": "Drive",
    "motor_loss_kwh": "Motor",
    "pump_loss_kwh": "Pump",
    "pipe_loss_kwh": "Pipes",
    "valve_loss_kwh": "Valves",
    "stored_kwh": "Stored",
    "leaked_kwh": "Leaked",
    "delivered_kwh": "Deliv-\nered",
    "excess_pressure_kwh": "of it\nexcess",
}


def show_zones(console: Console, comparison: Comparison) -> None:
    found = zones_document(comparison)
    served = [zone for zone in found["zones"] if zone["customers"]]
    others = len(found["zones"]) - len(served)
    note = (
        f"{len(served)} zone{'s' * (len(served) != 1)} with customers"
        + f", and {others} without" * bool(others)
    )
    console.print(Text.assemble((plain(comparison.title), "bold"), f" ({note})"))
    columns = in_use(_JUDGED, served)
    rows = [
        [
            x["zone"],
            _critical(x),
            figure(x["customers"]),
            metres(x["min_elevation_m"], x["max_elevation_m"]),
            metres(x["min_pressure_m"], x["max_pressure_m"]),
            *(figure(x[key], spec) for key, (_, spec) in columns.items()),
        ]
        for x in served
    ]
    header = ["Zone", "Critical node", "Cust-\nomers", "Elevation\nm", "Pressure\nm"]
    if rows:
        print_table(console, [*header, *(label for label, _ in columns.values())], rows, names=2)
    print_notes(console, "Fed by", ((x["zone"], fed_by(x, 4)) for x in found["zones"]))
    print_findings(console, found["findings"])


def show_network(console: Console, comparison: Comparison, outcomes: Sequence[Outcome]) -> None:
    """Each table appears only where it has something to say."""
    solved = [outcome for outcome in outcomes if outcome.bill]
    if comparison.limits != Limits():
        _service(console, solved)
    _water(console, solved)
    _energy(console, solved)
    if rows := list(document.loggers(outcomes[0])):
        cells = [
            [
                x["node"],
                figure(x["readings"]),
                figure(x["bias_m"], ",.2f"),
                figure(x["rmse_m"], ",.2f"),
            ]
            for x in rows
        ]
        print_table(console, ["Model less logger", "Readings", "Bias m", "RMSE m"], cells)


def _critical(zone: dict[str, Any]) -> str:
    if zone["min_pressure_node"] is None:
        return "-"
    return f"{zone['min_pressure_node']} at {elapsed(round(zone['min_pressure_time_h'] * HOUR))}"


def _service(console: Console, outcomes: Sequence[Outcome]) -> None:
    rows: list[dict[str, Any]] = [
        asdict(x) | {"name": y.case.name} for y in outcomes for x in y.zones if x.customers
    ]
    if (total := len(rows)) > _MOST_ZONE_ROWS:
        missed = ("junction_hours_under", "junction_hours_over", "pipe_hours_over")
        rows = [row for row in rows if any(row[key] for key in missed)][:_MOST_ZONE_ROWS]
    if columns := in_use(_JUDGED, rows):
        cells = [
            [
                x["name"] if not i or x["name"] != rows[i - 1]["name"] else "",
                x["zone"],
                _critical(x),
                figure(x["min_pressure_m"], ",.1f"),
                *(figure(x[key], spec) for key, (_, spec) in columns.items()),
            ]
            for i, x in enumerate(rows)
        ]
        header = ["By zone", "", "Lowest", "m", *(label for label, _ in columns.values())]
        print_table(console, header, cells)
        if len(rows) < total:
            console.print(
                f"Only zones that miss a limit are shown; --json and --out give all {total} rows.",
                highlight=False,
            )


def _water(console: Console, outcomes: Sequence[Outcome]) -> None:
    columns = {
        "leakage_m3": "Leaked m³\nin the period",
        "unserved_m3": "Unserved m³\nin the period",
        "annual_water_saved_m3": "Saved m³\na year",
        "annual_water_value": "Its value,\nin the saving",
    }
    rows = [summary(outcome) for outcome in outcomes]
    if columns := {
        key: x for key, x in columns.items() if any(abs(row[key] or 0) >= 0.05 for row in rows)
    }:
        cells = [[row["name"], *(figure(row[key]) for key in columns)] for row in rows]
        print_table(console, ["Water", *columns.values()], cells)


def _energy(console: Console, outcomes: Sequence[Outcome]) -> None:
    rows: list[dict[str, Any]] = [
        asdict(x.energy) | {"name": x.case.name} for x in outcomes if x.energy
    ]
    top = max((row["bought_kwh"] + row["sources_kwh"] for row in rows), default=0.0)
    spec, least = (",.0f", 0.5) if top >= 500 else (",.2f", 0.005)
    if columns := {
        k: x for k, x in _ENERGY.items() if any(abs(row[k] or 0) >= least for row in rows)
    }:
        cells = [[row["name"], *(figure(row[key], spec) for key in columns)] for row in rows]
        print_table(console, ["Energy in the\nperiod, kWh", *columns.values()], cells)
