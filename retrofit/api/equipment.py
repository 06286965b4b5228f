"""Pumps and motors on their own: fits, field tests and catalogues."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pandas import DataFrame

from retrofit.api.results import StrPath
from retrofit.api.study import Study, as_study
from retrofit.core.errors import InputError
from retrofit.core.phrases import plain_data
from retrofit.equipment.curve_fits import model_name
from retrofit.report.commands import field_tests as tests
from retrofit.report.commands import fits
from retrofit.report.commands.catalogue import listing
from retrofit.report.documents import frames
from retrofit.study.catalogue.curves import FittedCurves, chosen, fit_curves, read_curves
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Origin
from retrofit.study.schema.equipment import fit_models


@dataclass(frozen=True, repr=False, eq=False)
class Fits:
    """Pump curves with the evidence for each model, in the units of their points."""

    _fitted: tuple[FittedCurves, ...]
    _inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return self.models[["r_squared", "worst_residual", "unphysical", "chosen"]].to_string()

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.frames(self.models[["r_squared", "worst_residual", "unphysical", "chosen"]])

    @property
    def models(self) -> DataFrame:
        """Coefficients, R² and the choice, by pump, curve and model."""
        frame = DataFrame(fits.rows(self.to_dict(), "models")).drop(columns="residuals")
        return frame.set_index(["pump", "curve", "model"])

    @property
    def f_tests(self) -> DataFrame:
        return DataFrame(fits.rows(self.to_dict(), "f_tests"))

    @property
    def residuals(self) -> DataFrame:
        """A row for each point and model, as in residuals.csv."""
        return fits.residuals(self.to_dict())

    @property
    def best_efficiency_points(self) -> DataFrame:
        return frames.indexed(
            ({"pump": x.curves.name, **x.best} for x in self._fitted if x.best), "pump"
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_data(fits.fits_document(self._fitted))

    def write(self, folder: StrPath) -> None:
        """Write what `--out` does, with the plots: all of it, or nothing."""
        fits.write_fits(self._fitted, Path(folder), self._inputs)


def fit(
    curves: StrPath | Mapping[str, Any],
    *,
    pump: str | None = None,
    model: str | Mapping[str, str] = "auto",
    compare: str | Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Fits:
    """Fit the pumps of a file, a `library:` pump, or points such as {"head": [[0, 50], ...]}.

    `model` is a study's `fit`. Models in `compare` are tried beside the usual ones.
    """
    if not isinstance(curves, str | os.PathLike | Mapping):
        raise InputError('Give a file\'s path, a `library:` name, or points as {"head": [...]}.')
    with Origin(audit=True).at(("model",)):
        models = {x: y for x, y in fit_models(model).items() if y != "auto"}
    with Origin(audit=True).at(("compare",)):
        extra = [model_name(x) for x in ([compare] if isinstance(compare, str) else compare)]
    if decimal not in (None, ",", "."):
        raise InputError('Option decimal: give "," or ".".')
    found = chosen(read_curves(curves, encoding, decimal, sheet), pump)
    inputs = () if isinstance(curves, Mapping) else (Path(curves),)
    extra = [x for x in extra if x != "auto"]
    return Fits(tuple(fit_curves(x, models, extra) for x in found), inputs)


@dataclass(frozen=True, repr=False, eq=False)
class FieldTests:
    """What the tests in a study show."""

    _catalogue: Catalogue
    _inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return "\n\n".join(x.round(4).to_string() for x in (self.motors, self.pumps) if len(x))

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.frames(self.motors, self.pumps)

    @property
    def pumps(self) -> DataFrame:
        """Each reading at rated speed, beside the catalogue."""
        return frames.indexed(tests.rows(self.to_dict(), "pumps", "points"), "pump")

    @property
    def motors(self) -> DataFrame:
        """Speed, efficiency and power factor by load, with 95 % intervals."""
        return frames.indexed(tests.rows(self.to_dict(), "motors", "curves"), "motor")

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return plain_data(tests.tests_document(self._catalogue))

    def write(self, folder: StrPath) -> None:
        """Write what `--out` does, with the plots: all of it, or nothing."""
        tests.write_tests(self._catalogue, Path(folder), self._inputs)


def field_tests(study: Study | StrPath) -> FieldTests:
    """Work out each `test` of a study's pumps and motors. It needs no network or log."""
    study = as_study(study)
    found = Catalogue(study._spec, origin := study._origin)
    if not (found.pump_tests or found.motor_tests):
        raise origin.error(
            (), 'No pump or motor has a `test`. Add one, as in test = "readings.csv".'
        )
    return FieldTests(found, tuple(x for x in (origin.path, *found.paths) if x))


def catalogue(
    file: StrPath | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> DataFrame:
    """The pumps and motors of a catalogue file, or else of the built-in one."""
    document = listing(
        None if file is None else Path(file), sheet=sheet, decimal=decimal, encoding=encoding
    )
    rows = ({"kind": kind[:-1], **x} for kind in ("pumps", "motors") for x in document[kind])
    return frames.indexed(rows, "name")
