"""Fit curves, work out field tests and list catalogues, with no source of duty."""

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
from retrofit.study.catalogue.curves import FittedCurves, fit_curves, read_curves, select_pump
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Origin
from retrofit.study.schema.equipment import fit_models

_FIT_SUMMARY = ["r_squared", "worst_residual", "unphysical", "chosen"]


@dataclass(frozen=True, repr=False, eq=False)
class Fits:
    """Pump curves with the evidence for each model, as `fit` returns them.

    Its figures are in the units of the points.

    Examples
    --------
    >>> fit("library:Mark DY").best_efficiency_points["flow"].round().tolist()
    [153.0]
    """

    _fitted: tuple[FittedCurves, ...]
    _inputs: tuple[Path, ...]

    def __repr__(self) -> str:
        return self.models[_FIT_SUMMARY].to_string()

    def _repr_html_(self) -> str:
        from retrofit.api import notebook

        return notebook.frames(self.models[_FIT_SUMMARY])

    @property
    def models(self) -> DataFrame:
        """Each model's coefficients and R², and whether it was chosen, by pump and curve."""
        frame = DataFrame(fits.rows(self.to_dict(), "models")).drop(columns="residuals")
        return frame.set_index(["pump", "curve", "model"])

    @property
    def f_tests(self) -> DataFrame:
        """The F test of each model against each one with fewer parameters."""
        return DataFrame(fits.rows(self.to_dict(), "f_tests"))

    @property
    def residuals(self) -> DataFrame:
        """A row for each point and model, as in residuals.csv."""
        return fits.residuals(self.to_dict())

    @property
    def best_efficiency_points(self) -> DataFrame:
        """The flow, head, power and NPSH at each pump's best efficiency."""
        rows = ({"pump": x.curves.name, **x.best} for x in self._fitted if x.best)
        return frames.indexed_frame(rows, "pump")

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain data."""
        return plain_data(fits.fits_document(self._fitted))

    def write(self, folder: StrPath) -> None:
        """Write the files that the command writes with ``--out``: all of them, or none.

        Parameters
        ----------
        folder : path
            Where to write. It is made if need be.
        """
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
    """Fit several models to each of a pump's curves, and choose among them as a study does.

    A model with more parameters is taken only if the extra-sum-of-squares F test supports it at the
    5 % level, and if a pump could have its shape.

    Parameters
    ----------
    curves : path, str or mapping
        A file of points, a name such as "library:Mark DY", or [flow, value] points under "head" and
        any of "power", "efficiency" and "npsh".
    pump : str, optional
        The one pump to fit, in a file of several.
    model : str or mapping, default "auto"
        The model to take for head, or a model for each curve, as in a study's ``fit``.
    compare : str or sequence of str, optional
        Further models to show beside the usual ones.
    sheet : str, optional
        The sheet to read, where a workbook has several.
    decimal : {".", ","}, optional
        The decimal mark, where a number such as 1,234 has two meanings.
    encoding : str, optional
        The encoding of a text file. By default it is detected.

    Examples
    --------
    >>> fits = fit({"head": [[0, 50], [100, 46], [200, 34], [300, 14]]})
    >>> fits.models.query("chosen").index.tolist()
    [('pump', 'head', 'quadratic')]
    """
    if not isinstance(curves, str | os.PathLike | Mapping):
        raise InputError('Give a file\'s path, a `library:` name, or points as {"head": [...]}.')
    with Origin(audit=True).at(("model",)):
        models = {x: y for x, y in fit_models(model).items() if y != "auto"}
    with Origin(audit=True).at(("compare",)):
        extra = [model_name(x) for x in ([compare] if isinstance(compare, str) else compare)]
    if decimal not in (None, ",", "."):
        raise InputError('Option decimal: give "," or ".".')
    found = select_pump(read_curves(curves, encoding, decimal, sheet), pump)
    inputs = () if isinstance(curves, Mapping) else (Path(curves),)
    extra = [x for x in extra if x != "auto"]
    return Fits(tuple(fit_curves(x, models, extra) for x in found), inputs)


@dataclass(frozen=True, repr=False, eq=False)
class FieldTests:
    """What the field tests of a study's pumps and motors show, as `field_tests` returns it.

    Examples
    --------
    >>> field_tests("scenarios/overhaul.toml").motors.index.unique().tolist()
    ['installed']
    """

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
        return frames.indexed_frame(tests.rows(self.to_dict(), "pumps", "points"), "pump")

    @property
    def motors(self) -> DataFrame:
        """Each motor's speed, efficiency and power factor by load, with 95 % intervals."""
        return frames.indexed_frame(tests.rows(self.to_dict(), "motors", "curves"), "motor")

    def to_dict(self) -> dict[str, Any]:
        """Return what the command prints with ``--json``, as plain data."""
        return plain_data(tests.tests_document(self._catalogue))

    def write(self, folder: StrPath) -> None:
        """Write the files that the command writes with ``--out``: all of them, or none.

        Parameters
        ----------
        folder : path
            Where to write. It is made if need be.
        """
        tests.write_tests(self._catalogue, Path(folder), self._inputs)


def field_tests(study: Study | StrPath) -> FieldTests:
    """Work out the curves that each ``test`` of a study's pumps and motors gives.

    A motor's curves are inferred from its speed, power and power factor (Flores, 2021).

    Parameters
    ----------
    study : Study or path
        A Study, or the path of a study file. It needs no source of duty.

    Examples
    --------
    >>> len(field_tests("scenarios/overhaul.toml").pumps)
    12
    """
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
    """List the pumps and motors of a catalogue, with a row for each.

    Parameters
    ----------
    file : path, optional
        A CSV file or a workbook. By default the built-in catalogue is listed.
    sheet : str, optional
        The sheet to read, where a workbook has several.
    decimal : {".", ","}, optional
        The decimal mark, where a number such as 1,234 has two meanings.
    encoding : str, optional
        The encoding of a text file. By default it is detected.

    Examples
    --------
    >>> catalogue().loc["library:Mark DY", "kind"]
    'pump'
    """
    path = None if file is None else Path(file)
    document = listing(path, sheet=sheet, decimal=decimal, encoding=encoding)
    rows = ({"kind": kind[:-1], **x} for kind in ("pumps", "motors") for x in document[kind])
    return frames.indexed_frame(rows, "name")
