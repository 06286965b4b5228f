"""A pump's curves, at any speed and trim."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array, Mask
from retrofit.core.errors import InputError, suggest
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.units import HOUR
from retrofit.library.arguments import (
    argument_error,
    check_kind,
    checked_array,
    checked_fractions,
    checked_number,
    shaped_like_input,
)
from retrofit.library.tables import (
    ObjectOrigin,
    StudyInput,
    copy_tables,
    percent,
    same_table,
    study_tables,
)
from retrofit.network.model.sources import LIBRARY
from retrofit.station.operation import water_kw
from retrofit.study.catalogue.lookup import Catalogue, built_in_entries
from retrofit.study.files.origin import is_path, with_files
from retrofit.study.files.reader import check_table
from retrofit.study.schema.study import FORMAT, StudySpec

FASTEST = 1.5  # of rated speed, as in a study


class Pump(StudyInput):
    """A centrifugal pump, with curves fitted to its catalogue points as a study fits them.

    Most pumps are made by `from_points` or `from_library`. A Pump never changes.

    Parameters
    ----------
    table : mapping
        A study's ``[pumps.NAME]`` table. It allows other units, NPSH, stages and generic pumps.
    name : str, optional
        What a study's results call this pump.

    Examples
    --------
    >>> generic = Pump({"duty": {"flow": "50 L/s", "head": "40 m"}, "speed": "2950 rpm"})
    >>> print(generic.head_m(180).round(1))
    40.0
    """

    _section = "pumps"

    def __init__(self, table: Mapping[str, Any], name: str | None = None) -> None:
        check_kind("table", table, Mapping, "a [pumps] table, or use Pump.from_points")
        check_kind("name", name, str | None, "text")
        self._name, key = name, name or "pump"
        self._table = with_files(None, copy_tables(table), _absolute)
        origin = ObjectOrigin(place=f"Pump {name}" if name else "The pump")
        tables = study_tables({"format": FORMAT, "pumps": {key: self._table}})
        # A pump with head points alone still has a head curve. Its power is never given out.
        spec = check_table(StudySpec, tables, origin)
        catalogue = Catalogue(spec, origin, efficiency_if_none="by size")
        self._sheet, self._model = catalogue.sheet(key), catalogue.pump(key)

    @classmethod
    def from_points(
        cls,
        flow_m3h: ArrayLike,
        head_m: ArrayLike,
        *,
        efficiency: ArrayLike | None = None,
        shaft_kw: ArrayLike | None = None,
        impeller_mm: float | None = None,
        fit: str | Mapping[str, str] = "auto",
        name: str | None = None,
    ) -> "Pump":
        """Fit a pump to points that were read off its catalogue page, at rated speed.

        Parameters
        ----------
        flow_m3h : array_like
            The flow at each point, in m³/h. Three or more points fix a curve's shape.
        head_m : array_like
            The head at each flow, in m.
        efficiency : float or array_like, optional
            The pump's efficiency at each flow, as a fraction. One value stands for all flows,
            which understates the power at low flow, and so flatters throttling.
        shaft_kw : array_like, optional
            The shaft power at each flow, in kW. It is used in preference to `efficiency`. With
            neither, the pump gives head but no power.
        impeller_mm : float, optional
            The diameter that the points are for. `trimmed` needs it.
        fit : str or mapping, default "auto"
            The model for head, such as "quadratic", "power-law" or "spline", or a model for each
            of "head", "power" and "efficiency". "auto" takes the plainest that the points support.
        name : str, optional
            What a study's results call this pump.

        Examples
        --------
        >>> Pump.from_points([0, 100, 200], [50, 46, 34], efficiency=[0, 0.7, 0.75])
        <Pump: 50 m at 0 m³/h to 34 m at 200 m³/h, best efficiency 75.0%>
        """
        flows = np.atleast_1d(checked_array("flow_m3h", flow_m3h, 0))
        if flows.ndim > 1 or not 0 < len(set(flows.tolist())) == len(flows):
            raise argument_error("flow_m3h", "must be one list of flows, with none given twice.")

        def points(argument: str, values: Array) -> list[list[float]]:
            if np.atleast_1d(values).shape != flows.shape:
                fix = f"Give a list with one for each of the {len(flows)} flows."
                raise argument_error(argument, f"has {values.size} values. {fix}")
            return [[x, y] for x, y in zip(flows.tolist(), values.ravel().tolist(), strict=True)]

        table: dict[str, Any] = {"units": {"flow": "m3/h", "head": "m", "power": "kW"}}
        table["head"] = points("head_m", checked_array("head_m", head_m, 0))
        if shaft_kw is not None:
            table["power"] = points("shaft_kw", checked_array("shaft_kw", shaft_kw))
        if efficiency is not None:
            shares = checked_fractions("efficiency", efficiency)
            table["efficiency"] = (
                points("efficiency", (100 * shares).round(10))
                if shares.ndim
                else percent(float(shares))
            )
        if impeller_mm is not None:
            table["impeller"] = f"{checked_number('impeller_mm', impeller_mm, 5, 10_000):.12g} mm"
        return cls(table if fit == "auto" else table | {"fit": fit}, name)

    @classmethod
    def from_library(cls, name: str) -> "Pump":
        """Take a pump from the built-in catalogue, which `retrofit.catalogue()` lists.

        Parameters
        ----------
        name : str
            The pump's name, with or without "library:" before it.

        Examples
        --------
        >>> Pump.from_library("Mark DY").impeller_mm
        179.0
        """
        check_kind("name", name, str, 'a name such as "Mark DY"')
        short = name.removeprefix(LIBRARY)
        known = [x.name.removeprefix(LIBRARY) for x in built_in_entries() if x.kind == "pumps"]
        if short not in known:
            hint = suggest(short, known, "built-in pumps")
            raise argument_error("name", f'"{name}" is not a built-in pump. {hint}')
        return cls({"like": LIBRARY + short}, short)

    def __repr__(self) -> str:
        ends = dict.fromkeys(self._sheet.points["head"][i] for i in (0, -1))
        span = " to ".join(f"{head:.4g} m at {flow * HOUR:.4g} m³/h" for flow, head in ends)
        best = f", best efficiency {self._model.best_efficiency:.1%}" if self._has_power else ""
        return f"<Pump {self.name!r}: {span}{best}>" if self.name else f"<Pump: {span}{best}>"

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Pump)
            and self.name == other.name
            and same_table(self._table, other._table)
        )

    def __hash__(self) -> int:
        return hash(self.name)

    def __reduce__(self) -> tuple[Any, ...]:
        # The fitted curves hold functions that cannot be pickled, so they are fitted again.
        return type(self), (self._table, self.name)

    @property
    def name(self) -> str | None:
        """What a study's results call this pump, if it was given a name."""
        return self._name

    @property
    def impeller_mm(self) -> float | None:
        """The impeller's diameter after any trim, if it is known."""
        return self._sheet.impeller and round(self._sheet.impeller * 1000, 9)

    @property
    def flow_range_m3h(self) -> tuple[float, float]:
        """The flows at rated speed that the points cover. Beyond them, curves are extrapolated."""
        low, high = self._model.flow_range
        return round(low * HOUR, 9), round(high * HOUR, 9)

    @property
    def best_flow_m3h(self) -> float | None:
        """The flow of best efficiency at rated speed, or None if the points show no peak."""
        return self._model.best_flow and self._model.best_flow * HOUR

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Which models were fitted to the points, and anything in the points to doubt."""
        return tuple(x for x in self._model.findings if x.code != Code.EFFICIENCY_ESTIMATED)

    def head_m(self, flow_m3h: ArrayLike, speed: ArrayLike = 1.0) -> Array:
        """Return the head in m, by the affinity laws: H = s²·H₀(Q / s).

        Parameters
        ----------
        flow_m3h : float or array_like
            The flow, in m³/h, from zero up to where the head is zero.
        speed : float or array_like, default 1.0
            The speed s, as a fraction of rated speed. Zero is a pump that is switched off.

        Examples
        --------
        >>> pump = Pump.from_points([0, 100, 200], [50, 46, 34])
        >>> pump.head_m([0, 50, 100], speed=0.5).round(2).tolist()
        [12.5, 11.5, 8.5]
        """
        flow, turning, on = self._checked_duty(flow_m3h, speed)
        return shaped_like_input(on * turning**2 * self._model.head.with_droop(flow / turning))

    def shaft_kw(self, flow_m3h: ArrayLike, speed: ArrayLike = 1.0) -> Array:
        """Return the shaft power in kW, for cold water: P = s³·P₀(Q / s)·η₀ / η.

        Efficiency falls with speed, as η = 1 − (1 − η₀)·s^−0.1 (Sarbu and Borza, 1998).

        Parameters
        ----------
        flow_m3h : float or array_like
            The flow, in m³/h, from zero up to where the head is zero.
        speed : float or array_like, default 1.0
            The speed s, as a fraction of rated speed. Zero is a pump that is switched off.

        Examples
        --------
        >>> pump = Pump.from_points([0, 100, 200], [50, 46, 34], shaft_kw=[10, 18, 24])
        >>> print(pump.shaft_kw(100).round(2), pump.shaft_kw(80, speed=0.8).round(2))
        18.0 9.31
        """
        self._need_power()
        flow, turning, on = self._checked_duty(flow_m3h, speed)
        return shaped_like_input(on * self._model.shaft_kw(flow, turning))

    def efficiency(self, flow_m3h: ArrayLike, speed: ArrayLike = 1.0) -> Array:
        """Return the power given to the water over the shaft power: η = ρ·g·Q·H / P.

        Parameters
        ----------
        flow_m3h : float or array_like
            The flow, in m³/h, from zero up to where the head is zero.
        speed : float or array_like, default 1.0
            The speed, as a fraction of rated speed. Zero is a pump that is switched off.

        Examples
        --------
        >>> pump = Pump.from_points([0, 100, 200], [50, 46, 34], efficiency=[0, 0.7, 0.75])
        >>> pump.efficiency([100, 50], speed=[1, 0.5]).round(3).tolist()
        [0.7, 0.678]
        """
        shaft = np.maximum(self.shaft_kw(flow_m3h, speed), 1e-12)
        water = water_kw(np.asarray(flow_m3h) / HOUR, self.head_m(flow_m3h, speed), 1.0)
        return shaped_like_input(water / shaft)

    def trimmed(
        self, diameter_mm: float, *, trim_rule: Literal["karassik", "stepanoff"] = "karassik"
    ) -> "Pump":
        """Return this pump with its impeller cut to a smaller diameter.

        With d the ratio of the diameters, flow goes as d, head as d² and power as d³.

        Parameters
        ----------
        diameter_mm : float
            The diameter after the cut.
        trim_rule : {"karassik", "stepanoff"}, default "karassik"
            Karassik's rule takes d as it is, down to 80 % of the catalogue's impeller.
            Stepanoff's takes a somewhat smaller d, down to 71 %.

        Examples
        --------
        >>> pump = Pump.from_points([0, 100, 200], [50, 46, 34], impeller_mm=200)
        >>> pump.trimmed(180)
        <Pump: 40.5 m at 0 m³/h to 27.54 m at 180 m³/h>
        """
        diameter = checked_number("diameter_mm", diameter_mm)
        if self.impeller_mm is None:
            fix = "Give `impeller_mm` to from_points, or `impeller` in the pump's table."
            raise argument_error("diameter_mm", f"needs the full diameter to compare with. {fix}")
        if diameter > self.impeller_mm + 1e-6:
            fix = f"A trim only makes the {self.impeller_mm:g} mm impeller smaller."
            raise argument_error("diameter_mm", f"is {diameter:g}. {fix}")
        cut = {"trim": f"{diameter:.12g} mm", "trim_rule": trim_rule}
        return type(self)(self._table | cut, self.name)

    def to_dict(self) -> dict[str, Any]:
        """Return the pump as a study's ``[pumps.NAME]`` table.

        Examples
        --------
        >>> Pump.from_library("Mark DY").to_dict()
        {'like': 'library:Mark DY'}
        """
        return dict(copy_tables(self._table))

    @property
    def _has_power(self) -> bool:
        return bool(self._sheet.points.keys() & {"power", "efficiency"})

    def _need_power(self) -> None:
        if not self._has_power:
            fix = "Give `efficiency` or `shaft_kw` to from_points."
            raise InputError(f"{self!r} has only head points, so its power is not known. {fix}")

    def _checked_duty(self, flow_m3h: ArrayLike, speed: ArrayLike) -> tuple[Array, Array, Mask]:
        """Return flows in m³/s, speeds with 1 in place of zero, and where the pump is on."""
        flows = checked_array("flow_m3h", flow_m3h, 0)
        speeds = checked_fractions("speed", speed, 0, FASTEST)
        try:
            flows, speeds = np.broadcast_arrays(flows, speeds)
        except ValueError:
            shapes = f"has the shape {speeds.shape}, and flow_m3h has {flows.shape}."
            raise argument_error("speed", f"{shapes} Give one, or one for each flow.") from None
        most = self._model.head.runout * HOUR * speeds
        if (beyond := flows > most * (1 + 1e-6)).any():
            flow, limit, share = (x[beyond][0] for x in (flows, most, speeds))
            why = f"At {share:.0%} speed the head falls to zero at {limit:.4g} m³/h."
            raise argument_error("flow_m3h", f"has {flow:g}, which is beyond the curve. {why}")
        return flows / HOUR, np.where(speeds > 0, speeds, 1.0), speeds > 0


def _absolute(file: Any) -> Any:
    """Tie a test's file to the working folder, since a study may have another."""
    return Path(file).expanduser().absolute() if is_path(file) else file
