"""Read and fit pump curves for the `fit` command, in the units that they came in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError, file_error, listed, suggest
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import WATER_WEIGHT, Kind, factor
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.curve_selection import CurveSelection, Quantity, select_curves
from retrofit.equipment.pump import check_head, fit_pump
from retrofit.network.model.sources import LIBRARY
from retrofit.study.catalogue.catalogue_sheets import (
    CatalogueSheet,
    NoHeaderError,
    curve_points,
    make_sheet,
    read_catalogue_sheets,
)
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Origin
from retrofit.study.schema import fields
from retrofit.study.schema.equipment import QUANTITIES, fit_models
from retrofit.tables.grid import read_sheets, to_columns
from retrofit.tables.numbers import read_numbers

_KINDS: dict[str, Kind] = {"flow": "flow", "head": "head", "power": "power", "npsh": "head"}
_LIBRARY_UNITS = {"flow": "m3/h", "head": "m", "power": "kW", "npsh": "m"}


@dataclass(frozen=True)
class CurvePoints:
    """One pump's points. Efficiency is a fraction, and an unknown unit is missing from `units`."""

    name: str
    place: str
    points: Mapping[Quantity, Points]
    units: Mapping[str, str]
    models: Mapping[Quantity, str]
    findings: tuple[Finding, ...] = ()


@dataclass(frozen=True)
class FittedCurves:
    """One pump's points, with the models that were tried and chosen for each curve."""

    curves: CurvePoints
    fits: Mapping[Quantity, CurveSelection]
    best: dict[str, Any] | None  # the best-efficiency point; its keys are result keys
    findings: tuple[Finding, ...]


def read_curves(
    source: Any, encoding: str | None, decimal: str | None, sheet_name: str | None = None
) -> list[CurvePoints]:
    """Read the pumps of a file, a `library:` name, or a mapping of points by quantity."""
    if isinstance(source, Mapping):
        return [_points_from_mapping(source)]
    if str(source).startswith(LIBRARY):
        data_sheet = Catalogue(None, Origin(place="The catalogue")).sheet(source)
        scale = {x: factor(unit, _KINDS[x]) for x, unit in _LIBRARY_UNITS.items()}
        points = {
            x: _scale_points(y, 1 / scale["flow"], 1 / scale.get(x, 1))
            for x, y in data_sheet.points.items()
        }
        return [CurvePoints(source.removeprefix(LIBRARY), source, points, _LIBRARY_UNITS, {})]
    path, notes = Path(source), []
    try:
        sheets = read_catalogue_sheets(path, encoding, decimal, sheet_name)[0]
    except NoHeaderError:
        first, *others = read_sheets(path, encoding, sheet_name).values()
        rows, header = first.rows, ("flow", "head")
        if others or {len(cells) for _, cells in rows[1:]} != {2}:
            raise
        has_words = any(char.isalpha() and char not in "eE" for char in "".join(rows[0][1]))
        body = rows[1:] if has_words else rows
        columns = to_columns(replace(first, rows=[(0, header), *body]))
        sheets = [make_sheet(columns, path.stem, decimal)]
        message = say("{file}: its two columns are taken as flow and then head.", file=path.name)
        notes.append(Finding(Code.COLUMNS_ASSUMED, "warning", message))
    if not (
        found := [
            x for sheet in sheets if sheet.kind == "pumps" for x in _points_on_sheet(sheet, notes)
        ]
    ):
        raise file_error(path, "it holds no pump. Give columns of flow and head.")
    return found


def _scale_points(points: Points, flow: float, value: float) -> Points:
    return tuple((x * flow, y * value) for x, y in points)


def _points_from_mapping(table: Mapping[str, Any]) -> CurvePoints:
    """Read the points of a pump that is given as a mapping."""
    if "head" not in table or set(table) - {*QUANTITIES, "units", "name"}:
        raise InputError("Give `head` points; and power, efficiency, npsh, units or name, if any.")
    points = {x: fields.points(table[x]) for x in QUANTITIES if x in table}
    if max(y for _, y in points.get("efficiency", ((0, 0),))) > 2:
        points["efficiency"] = _scale_points(points["efficiency"], 1, 0.01)
    units = {x: y for x, y in table.get("units", {}).items() if x in _KINDS}
    return CurvePoints(str(table.get("name", "pump")), "The points", points, units, {})


def _points_on_sheet(sheet: CatalogueSheet, notes: list[Finding]) -> list[CurvePoints]:
    """Read the points of each pump on a sheet."""
    values: dict[str, Array] = {}
    units = {}
    for role in (x for x in ("flow", *QUANTITIES) if x in sheet.columns):
        column = sheet.columns[role]
        values[role], in_cells = read_numbers(column, sheet.decimal)
        if role == "efficiency":
            values[role] = sheet.values(role)
        elif unit := column.unit or next(iter(in_cells), None):
            values[role], units[role] = sheet.values(role) / factor(unit, _KINDS[role]), unit
    if sheet.unused:
        message = say("{parts} is not used.", parts=listed(sheet.unused))
        notes = [*notes, Finding(Code.CATALOGUE_UNUSED, "info", message)]
    found = []
    for name, rows in sheet.rows.items():
        curves = {
            x: curve_points(sheet, values["flow"], values[x], "flow", rows)
            for x in QUANTITIES
            if x in values
        }
        place = f"{sheet.columns['flow'].source}, pump {name}"
        points = {x: tuple(y) for x, y in curves.items() if any(value for _, value in y)}
        named = (
            {sheet.columns["fit"].cells[row] for row in rows} - {""}
            if "fit" in sheet.columns
            else ()
        )
        models = fit_models(min(named)) if named else {}
        found.append(CurvePoints(name, place, points, units, models, tuple(notes)))
    return found


def select_pump(found: list[CurvePoints], name: str | None) -> list[CurvePoints]:
    """Keep only the pump of this name, or all of them if there is no name."""
    if name is not None and name not in (names := [x.name for x in found]):
        raise InputError(f'Option pump: there is no "{name}". {suggest(name, names, "pumps")}')
    return [x for x in found if name in (None, x.name)]


def fit_curves(
    curves: CurvePoints, models: Mapping[Quantity, str], extra: Sequence[str]
) -> FittedCurves:
    """Fit each curve, and choose among the models as a study would. `extra` adds models."""
    models = {**curves.models, **models}
    with Origin(place=curves.place).at(()):
        if "head" not in curves.points:
            raise InputError("It has no head points. Give some.")
        check_head(curves.points["head"])
        if "efficiency" in curves.points:
            fields.check_one_form(curves.points["efficiency"], 1)
        fits = select_curves(curves.points, models, ("three-point", *extra))
        findings = (*curves.findings, *_pump_findings(curves, models))
    best = _best_point(curves, fits)
    if best is None and fits.keys() & {"power", "efficiency"}:
        message = say(
            "There is no best-efficiency point: the points show no peak, or flow, head and power "
            "lack units."
        )
        findings += (Finding(Code.NO_BEST_POINT, "info", message),)
    return FittedCurves(curves, fits, best, findings)


def _si_factors(curves: CurvePoints) -> dict[str, float] | None:
    """Return the factors to SI, or None if a unit that energy needs is unknown."""
    if {"flow", "head", *({"power"} & curves.points.keys())} - curves.units.keys():
        return None
    return {x: factor(unit, _KINDS[x]) for x, unit in curves.units.items()}


def _pump_findings(curves: CurvePoints, models: Mapping[Quantity, str]) -> list[Finding]:
    """Fit the points as a study would, to get its findings and its errors."""
    if (scale := _si_factors(curves)) is None or not curves.points.keys() & {"power", "efficiency"}:
        return []
    si = {x: _scale_points(y, scale["flow"], scale.get(x, 1)) for x, y in curves.points.items()}
    pump = fit_pump(
        curves.name,
        si["head"],
        power=si.get("power"),
        efficiency=si.get("efficiency"),
        model=models,
    )
    return [finding for finding in pump.findings if finding.code != Code.FIT_CHOSEN]


def _best_point(
    curves: CurvePoints, fits: Mapping[Quantity, CurveSelection]
) -> dict[str, Any] | None:
    """Find the best-efficiency point from the efficiency curve, or else from the power curve."""
    fitted, scale = {x: y.chosen.curve for x, y in fits.items()}, _si_factors(curves)
    if (curve := fitted.get("efficiency") or (fitted.get("power") if scale else None)) is None:
        return None
    flows = np.linspace(curve.low, curve.high, 4001)
    efficiency = curve(flows)
    if "efficiency" not in fitted and scale:
        water = WATER_WEIGHT * flows * scale["flow"] * fitted["head"](flows) * scale["head"]
        efficiency = water / np.where(efficiency > 0, efficiency * scale["power"], np.inf)
    if (top := efficiency.max()) <= max(efficiency[0], efficiency[-1]) + 1e-9:
        return None
    flow = float(flows[efficiency.argmax()])
    others = {x: float(fitted[x](flow)) if x in fitted else None for x in ("head", "power", "npsh")}
    return {"flow": flow, **others, "efficiency": float(top)}
