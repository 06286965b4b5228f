"""Read a CSV file or workbook of pumps or motors into the tables that a study would hold."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError, file_error, line_error, listed, place, problem_in
from retrofit.core.phrases import say
from retrofit.core.units import Kind
from retrofit.equipment.motor import MOST_SLIP
from retrofit.study.schema.measurements import FileSpec
from retrofit.tables.grid import TableColumn, read_sheets, to_columns
from retrofit.tables.numbers import (
    decimal_mark,
    read_fractions,
    read_numbers,
    read_prices,
    read_quantities,
    strip_currency,
)
from retrofit.tables.roles import column_by_role, header_test, role_of
from retrofit.tables.text import MISSING, NOT_A_NUMBER

FORMAT = 1
_SHARED = ("name", "power", "efficiency", "speed", "frequency", "source", "price", "format")
_PUMP_ROLES = ("pump", "flow", "head", "shaft_power", "npsh", "impeller", "stages", "fit", *_SHARED)
_PLATE_ROLES = ("voltage", "current", "class", "poles", "service_factor")
_MOTOR_ROLES = ("motor", "load", "power_factor", "slip", *_PLATE_ROLES, *_SHARED)
_AT_LOAD = re.compile(
    r"(\D+?)(?: at| a)?[ _(\[@]*(25|50|75|100|125|half|full) ?%?(?: load)?[)\]]?", re.I
)
_UNNAMED = re.compile(r"(sheet|planilha|plan|hoja|feuil|tabelle) ?\d*", re.I)
KINDS: dict[str, tuple[Kind, str, bool]] = {  # with the SI unit, and whether that goes unsaid
    "flow": ("flow", "m3/s", False),
    "head": ("head", "m", False),
    "npsh": ("head", "m", False),
    "power": ("power", "kW", False),
    "impeller": ("length", "m", False),
    "speed": ("rotation", "rpm", True),
    "frequency": ("frequency", "Hz", True),
    "voltage": ("voltage", "V", True),
    "current": ("current", "A", True),
}
CURVES = {  # what they vary with comes first
    "pumps": ("flow", "head", "power", "efficiency", "npsh"),
    "motors": ("load", "efficiency", "power_factor", "slip"),
}
TEXTS = ("class", "fit", "source")
# In a pump's row these describe the points, where a study's keys would ask for a change.
_RENAMED = {"stages": "catalogue_stages", "frequency": "catalogue_frequency"}


class NoHeaderError(InputError):
    """A file has no header of pumps or motors."""


@dataclass(frozen=True)
class CatalogueSheet:
    """One sheet, with its columns by role and its rows by pump or motor."""

    kind: str
    columns: dict[str, TableColumn]
    rows: dict[str, list[int]]
    decimal: str
    unused: list[str]
    by_load: dict[str, dict[float, TableColumn]]  # a motor's columns, by role and load in %

    def share(self, role: str, column: TableColumn) -> Array:
        """Read a column as fractions.

        A slip is in % if it passes 0.12, as no motor slips by 12 %.
        """
        if role != "slip":
            return read_fractions(column, self.decimal)
        values = read_numbers(column, self.decimal)[0]
        return values / 100 if np.nanmax(values, initial=0) > MOST_SLIP else values

    def values(self, role: str) -> Array:
        """Read a role's column as numbers, in the units of `KINDS` or as fractions."""
        column = self.columns[role]
        if role in CURVES["motors"]:
            return self.share(role, column)
        if role == "price":
            return read_prices(column, self.decimal)
        if role not in KINDS:
            return read_numbers(column, self.decimal)[0]
        kind, unit, implied = KINDS[role]
        stated = unit if implied and not column.unit else None
        if role == "npsh" and not column.unit:
            stated = self.columns["head"].unit
        return read_quantities(column, kind, self.decimal, stated, "")


def read_catalogue_sheets(
    path: Path, encoding: str | None = None, decimal: str | None = None, only: str | None = None
) -> tuple[list[CatalogueSheet], list[str]]:
    """Read a file's sheets of pumps or motors, and name the sheets that hold neither."""
    sheets, others = [], list[str]()
    is_header = header_test((*_PUMP_ROLES, *_MOTOR_ROLES))
    for title, table in read_sheets(path, encoding, only).items():
        if any(is_header(cells) for _, cells in table.rows[:50]):
            columns = to_columns(table, is_header)
            named = title if title and not _UNNAMED.fullmatch(title) else path.stem
            sheets.append(make_sheet(columns, named, decimal))
        else:
            others.append(say('sheet "{name}"', name=title))
    if not sheets:
        message = (
            "no header of pumps or motors was found. Name the columns as in "
            '"pump, flow (m3/h), head (m), efficiency (%)" or "motor, power (kW), load (%), '
            'efficiency (%)".'
        )
        raise NoHeaderError(f"{path}: {message}", problems=[problem_in(path, None, message)])
    return sheets, others


def make_sheet(columns: list[TableColumn], unnamed: str, decimal: str | None) -> CatalogueSheet:
    """Work out a sheet's kind, its columns' roles and its rows. `unnamed` is the default name."""
    kind = "pumps" if column_by_role(columns, ("flow", "head")) else "motors"
    by_load = _columns_by_load(columns) if kind == "motors" else {}
    columns = [x for x in columns if not any(x in own.values() for own in by_load.values())]
    roles = column_by_role(columns, _PUMP_ROLES if kind == "pumps" else _MOTOR_ROLES)
    if "shaft_power" in roles:
        roles["power"] = roles.pop("shaft_power")
    for role in ("flow", "head") if kind == "pumps" else ():
        if role not in roles:
            headers = listed((f'"{x.header}"' for x in columns), 12)
            raise file_error(columns[0].source, f"none of {headers} is the {role}. Rename one.")
        for row, cell in enumerate(roles[role].cells):
            if cell.lower() in NOT_A_NUMBER:
                raise roles[role].error(f"{cell} is not a number. Correct it, or empty it.", row)
    if (version := roles.get("format")) and set(version.cells) - {"", str(FORMAT)}:
        raise version.error(f"This version reads format {FORMAT} only. Upgrade Retrofit.")
    names = roles.get(kind[:-1]) or roles.get("name")
    unused: list[str] = [
        say('column "{name}"', name=x.header)
        for x in columns
        if x not in roles.values() and any(x.cells)
    ]
    roles = {x: y for x, y in roles.items() if x not in ("pump", "motor", "name", "format")}
    if not (roles or by_load):
        raise file_error(columns[0].source, "it gives names and no figures. Add their columns.")
    rows: dict[str, list[int]] = {}
    name = None if names else unnamed
    for row, cell in enumerate(names.cells if names else [""] * len(columns[0].cells)):
        # A name that stands once holds for the rows below it, as in a merged cell.
        if (name := cell or name) is None:
            assert names
            raise names.error("The first row has no name. Give it one.", row)
        rows.setdefault(name, []).append(row)
    if "impeller" in roles:
        rows = dict(_split_by_impeller(rows, roles["impeller"]))
    for role in by_load.keys() & roles.keys():
        by_load[role].setdefault(100.0, roles.pop(role))
    figures = [column for role, column in roles.items() if role not in (*TEXTS, "price")]
    figures += [column for own in by_load.values() for column in own.values()]
    decimal = decimal or decimal_mark(
        [*figures, *map(strip_currency, filter(None, [roles.get("price")]))],
        [x for x in columns if x is not names],
    )
    return CatalogueSheet(kind, roles, rows, decimal, unused, by_load)


def _columns_by_load(columns: list[TableColumn]) -> dict[str, dict[float, TableColumn]]:
    """Find the columns that hold a motor's figure at one load, such as "efficiency 75 %"."""
    found: dict[str, dict[float, TableColumn]] = {}
    for column in columns:
        match = _AT_LOAD.fullmatch(column.header.replace("(%)", "").strip())
        if match and (role := role_of(match[1], CURVES["motors"][1:])):
            load = {"half": "50", "full": "100"}.get(match[2].lower(), match[2])
            found.setdefault(role, {})[float(load)] = column
    return found


def _split_by_impeller(
    pumps: dict[str, list[int]], column: TableColumn
) -> Iterator[tuple[str, list[int]]]:
    """Split a pump that has several impellers into one pump for each, named with its size."""
    for name, rows in pumps.items():
        sizes: dict[str, list[int]] = {}
        size = next(filter(None, (column.cells[row] for row in rows)), "")
        for row in rows:
            size = column.cells[row] or size
            sizes.setdefault(size, []).append(row)
        for size, own in sizes.items():
            shown = f"{float(size):g}" if re.fullmatch(r"\d+e-\d+", size) else size
            yield f"{name} {shown} {column.unit or ''}".strip() if len(sizes) > 1 else name, own


def curve_points(
    sheet: CatalogueSheet, x: Array, y: Array, by: str, rows: list[int]
) -> list[tuple[float, float]]:
    """Collect the sorted points of one curve from these rows, skipping those with no value."""
    points: dict[float, float] = {}
    for row in rows:
        if math.isnan(value := y.item(row)):
            continue
        column, at = sheet.columns[by], x.item(row)
        if not at >= 0:
            raise column.error(f"This row needs a {by} that is not below zero.", row)
        if value < 0:
            raise line_error(
                column.source, column.lines[row], "this row has a value below zero. Correct it."
            )
        if points.setdefault(at, value) != value:
            message = f"Two rows have this {by}, with different values. Correct one, or name each."
            raise column.error(message, row)
    return sorted(points.items())


@dataclass(frozen=True)
class CatalogueEntry:
    """One pump or motor of a catalogue, as a study's table that is not yet checked."""

    kind: str  # "pumps" or "motors"
    name: str
    table: dict[str, Any]
    row: tuple[str, int] | None = None  # its file and first line, unless it is built in

    @property
    def place(self) -> str:
        """Where the entry is, in the words of an error message."""
        return place(*self.row) if self.row else "The built-in catalogue"


def read_catalogue(path: Path, spec: FileSpec) -> tuple[list[CatalogueEntry], list[str]]:
    """Read a catalogue's entries, and list the columns and sheets that were not used."""
    sheets, unused = read_catalogue_sheets(path, spec.encoding, spec.decimal, spec.sheet)
    found = [entry for sheet in sheets for entry in _entries(sheet)]
    return found, list(dict.fromkeys([*(x for sheet in sheets for x in sheet.unused), *unused]))


def _entries(sheet: CatalogueSheet) -> Iterator[CatalogueEntry]:
    values = {
        role: sheet.values(role) * _scale(role) for role in sheet.columns if role not in TEXTS
    }
    by_load = {
        role: {load: sheet.share(role, column) * _scale(role) for load, column in own.items()}
        for role, own in sheet.by_load.items()
    }
    by, *curves = CURVES[sheet.kind]
    for name, rows in sheet.rows.items():
        table: dict[str, Any] = {}
        for role, column in sheet.columns.items():
            if role in curves:
                table[role] = _curve(sheet, values, by, role, rows)
            elif role != by:
                key = _RENAMED.get(role, role) if sheet.kind == "pumps" else role
                table[key] = _shared_value(role, column, values.get(role), rows, name)
        for role, own in by_load.items():
            points = [(load, float(x[row])) for load, x in own.items() for row in rows]
            table[role] = [point for point in points if not np.isnan(point[1])] or None
        if sheet.kind == "pumps":
            table["units"] = {"flow": "m3/s", "head": "m", "power": "kW"}
        first = [*sheet.columns.values(), *(x for y in sheet.by_load.values() for x in y.values())][
            0
        ]
        start = first.source, first.lines[rows[0]]
        yield CatalogueEntry(
            sheet.kind, name, {x: y for x, y in table.items() if y is not None}, start
        )


def _scale(role: str) -> float:
    """Return the factor from a fraction to the percent in which a study gives this role."""
    return 100.0 if role in ("efficiency", "slip", "load") else 1.0


def _curve(
    sheet: CatalogueSheet, values: dict[str, Array], by: str, role: str, rows: list[int]
) -> Any:
    """Return a curve's points in a study's units, or the one value of a motor that has no loads."""
    own = values[role]
    if by == "flow":
        return curve_points(sheet, values[by], own, by, rows) or None
    if by in values and not np.isnan(values[by][rows]).all():
        points = curve_points(sheet, values[by], own, by, rows)
        if len(points) != 1 or points[0][0] != 100:
            return points or None
    value = _shared_value(role, sheet.columns[role], own, rows, "this motor")
    return value if value is None or role == "power_factor" else f"{value} %"


def _shared_value(
    role: str, column: TableColumn, values: Array | None, rows: list[int], name: str
) -> Any:
    """Return the value that all of a pump's or motor's rows share. One row is enough to give it."""
    filled = [row for row in rows if column.cells[row].lower() not in MISSING]
    if role == "price" and values is not None:
        filled = [row for row in filled if not np.isnan(values[row])]
    seen = [column.cells[row] if values is None else values.item(row) for row in filled]
    if differs := [row for row, value in zip(filled, seen, strict=True) if value != seen[0]]:
        raise column.error(
            f"It differs between the rows of {name}. Give each its own name.", differs[0]
        )
    if not seen or values is None:
        return next(iter(seen), None)
    if role in KINDS:
        return f"{seen[0]} {KINDS[role][1]}"
    return int(seen[0]) if float(seen[0]).is_integer() else seen[0]
