"""Report fitted curves and the evidence for each as plain data, at a terminal and as files."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from rich.console import Console
from rich.text import Text

from retrofit.equipment.curve_fits import Curve, PowerLaw
from retrofit.equipment.curve_selection import SIGNIFICANT, CurveCandidate, CurveSelection
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import FORMAT, file_names
from retrofit.report.files.comparison_files import write_with_plots
from retrofit.report.tables.table import figure
from retrofit.report.terminal.console import print_findings, print_notes, print_table, printable
from retrofit.study.catalogue.curves import FittedCurves


def fits_document(fitted: Sequence[FittedCurves]) -> dict[str, Any]:
    """Describe each pump's curves, with every model that was tried."""
    plots = file_names((f"fit_{x.curves.name}" for x in fitted), "fit")
    pumps = [
        {
            "name": x.curves.name,
            "units": {**x.curves.units, "efficiency": "fraction"},
            "curves": {quantity: _curve(evidence) for quantity, evidence in x.fits.items()},
            "best_efficiency_point": x.best,
            "findings": [asdict(finding) for finding in x.findings],
            "plot": f"{plot}.png",
        }
        for x, plot in zip(fitted, plots, strict=True)
    ]
    return {"format": FORMAT, "pumps": pumps}


def _curve(evidence: CurveSelection) -> dict[str, Any]:
    return {
        "chosen": evidence.chosen.curve.model,
        "reason": evidence.reason,
        "points": [list(point) for point in evidence.points],
        "models": [_model(x) for x in evidence.candidates],
        "f_tests": [
            asdict(x) | {"degrees": list(x.degrees), "significant": x.p < SIGNIFICANT}
            for x in evidence.tests()
        ],
    }


def _model(x: CurveCandidate) -> dict[str, Any]:
    coefficients, equation = _equation(x.curve)
    return {
        "model": x.curve.model,
        "parameters": x.parameters,
        "coefficients": coefficients,
        "equation": equation,
        "r_squared": x.r_squared,
        "sum_of_squares": x.squares,
        "worst_residual": float(np.abs(x.residuals).max()),
        "unphysical": x.fault,
        "residuals": x.residuals.tolist(),
    }


def _equation(curve: Curve) -> tuple[list[float] | None, str | None]:
    """Return a curve's coefficients and its equation.

    A polynomial's go from the constant up, and a power law's are the A, B and C of A − B·Q^C.
    """
    if isinstance(law := curve.function, PowerLaw):
        a, b, c = law.shutoff, law.shutoff / law.runout**law.exponent, law.exponent
        return [float(a), float(b), float(c)], f"{a:.6g} - {b:.6g} Q^{c:.6g}"
    if not isinstance(curve.function, Polynomial):
        return None, None
    terms = np.asarray(curve.function.convert().coef, float).tolist()
    parts = (f"{x:+.6g}{' Q' * (i > 0)}{f'^{i}' * (i > 1)}" for i, x in enumerate(terms) if x)
    return terms, " ".join(f"{x[0]} {x[1:]}" for x in parts).removeprefix("+ ")


def rows(document: dict[str, Any], key: str) -> Iterator[dict[str, Any]]:
    """Yield the rows of each curve's `models` or `f_tests`, with the pump and the curve."""
    for pump in document["pumps"]:
        for quantity, curve in pump["curves"].items():
            for row in curve[key]:
                chosen = {"chosen": row["model"] == curve["chosen"]} if "model" in row else {}
                yield {"pump": pump["name"], "curve": quantity, **row, **chosen}


def residuals(document: dict[str, Any]) -> pd.DataFrame:
    """Tabulate each model's residual at each catalogue point."""
    table = [
        (pump["name"], quantity, model["model"], flow, seen, seen - residual, residual)
        for pump in document["pumps"]
        for quantity, curve in pump["curves"].items()
        for model in curve["models"]
        for (flow, seen), residual in zip(curve["points"], model["residuals"], strict=True)
    ]
    columns = ["pump", "curve", "model", "flow", "value", "fitted", "residual"]
    return pd.DataFrame(table, columns=columns)


def write_fits(fitted: Sequence[FittedCurves], folder: Path, inputs: Collection[Path]) -> None:
    """Write all that `fit --out` writes."""
    from retrofit.report.plots.curves import fit_png

    document = fits_document(fitted)
    files = {row["plot"]: fit_png(x) for row, x in zip(document["pumps"], fitted, strict=True)}
    files["residuals.csv"] = to_csv(residuals(document))
    write_with_plots(folder, "fit.json", document, files, inputs)


def show_fits(console: Console, document: dict[str, Any]) -> None:
    """Print the models that were tried for each curve, and why one was chosen."""
    for i, pump in enumerate(document["pumps"]):
        units = pump["units"]
        flow = f" (Q in {units['flow']})" if "flow" in units else ""
        console.print(
            Text.assemble("\n" * bool(i), (printable(pump["name"]), "bold"), printable(flow))
        )
        notes = []
        for quantity, curve in pump["curves"].items():
            title = {"npsh": "NPSH"}.get(quantity, quantity.title())
            header = [title + f", {units.get(quantity)}" * (quantity in units), "Shape", "R²"]
            header += ["Sum of\nsquares", "Worst\nresidual", "F test against", "F", "p"]
            print_table(console, header, [_model_cells(curve, x) for x in curve["models"]], names=2)
            equation = next(x["equation"] for x in curve["models"] if x["model"] == curve["chosen"])
            written = f" = {equation}" if equation else ""
            notes.append((quantity, f"{curve['chosen'].capitalize()}{written}: {curve['reason']}."))
        if best := pump["best_efficiency_point"]:
            at = (
                f"{x} {best[x]:,.4g} {units.get(x, '')}".strip()
                for x in ("flow", "head", "power")
                if best[x]
            )
            notes.append(("best", f"Efficiency is {best['efficiency']:.1%} at {', '.join(at)}."))
        print_notes(console, "Chosen (*)", notes)
        print_findings(console, pump["findings"])


def _model_cells(curve: dict[str, Any], model: dict[str, Any]) -> list[str]:
    """Return a model's cells, with its hardest F test: that against the best simpler model."""
    squares = {x["model"]: x["sum_of_squares"] for x in curve["models"]}
    tests = (x for x in curve["f_tests"] if x["richer"] == model["model"])
    test: dict[str, Any] = min(tests, key=lambda x: squares[x["simpler"]], default={})
    return [
        model["model"] + " *" * (model["model"] == curve["chosen"]),
        model["unphysical"] or "sound",
        figure(model["r_squared"], ".5f"),
        figure(round(model["sum_of_squares"], 14), ".3g"),
        figure(round(model["worst_residual"], 9), ".3g"),
        test.get("simpler", "-").replace("through zero", "via 0"),
        figure(test.get("f"), ".3g"),
        figure(test.get("p"), ".2g"),
    ]
