"""Pipes, a system curve, and the point at which pumps run on it."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError
from retrofit.core.findings import Finding, worst_first
from retrofit.core.units import DAY, HOUR
from retrofit.library.arguments import (
    argument_error,
    check_kind,
    checked_array,
    checked_fraction,
    checked_number,
    shaped_like_input,
    short_repr,
    store,
)
from retrofit.library.pump_sets import PumpSet
from retrofit.library.pumps import FASTEST, Pump
from retrofit.library.tables import StudyInput
from retrofit.piping.checks import check_point
from retrofit.piping.operating_point import PipelinePump, PumpArrangement, SteadyState
from retrofit.piping.system import Pipework
from retrofit.station.checks import check_operations
from retrofit.station.duty import Duty
from retrofit.station.operation import Operation, PumpUnit, operate
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_table
from retrofit.study.schema.system import SystemSpec
from retrofit.study.sources.intakes import CELSIUS
from retrofit.study.sources.pipeline.systems import SystemBuilder


@dataclass(frozen=True, repr=False)
class Pipe(StudyInput):
    """A full, round pipe with its fittings. Give `hazen_williams` or `roughness_mm`.

    Parameters
    ----------
    length_m : float
        The length, in m.
    diameter_mm : float
        The bore, in mm.
    hazen_williams : float, optional
        The Hazen-Williams C, from 20 to 170.
    roughness_mm : float, optional
        The wall's roughness, in mm, for the Darcy-Weisbach formula.
    k : float, default 0
        The sum of the loss coefficients of its fittings.

    Examples
    --------
    >>> Pipe(322, 250, hazen_williams=100)
    Pipe(length_m=322.0, diameter_mm=250.0, hazen_williams=100.0)
    """

    length_m: float
    diameter_mm: float
    _: KW_ONLY
    hazen_williams: float | None = None
    roughness_mm: float | None = None
    k: float = 0.0

    __repr__ = short_repr

    def __post_init__(self) -> None:
        if (self.hazen_williams is None) == (self.roughness_mm is None):
            example = "as in hazen_williams=130 or roughness_mm=0.05"
            raise InputError(f"A Pipe takes exactly one figure for its friction, {example}.")
        store(self, length_m=checked_number("length_m", self.length_m, 0, 1e6))
        store(self, diameter_mm=checked_number("diameter_mm", self.diameter_mm, 1, 10_000))
        store(self, k=checked_number("k", self.k, 0, 1e8))
        if (c := self.hazen_williams) is not None:
            store(self, hazen_williams=checked_number("hazen_williams", c, 20, 170))
        if (roughness := self.roughness_mm) is not None:
            roughest = min(self.diameter_mm / 10, 100)
            store(self, roughness_mm=checked_number("roughness_mm", roughness, 0, roughest))

    def head_loss_m(self, flow_m3h: ArrayLike) -> Array:
        """Return the head lost to friction and fittings, in m, for water at 20 °C.

        By Hazen-Williams, with EPANET's constants, h = 10.667·L·(Q / C)^1.852 / D^4.871, in m and
        m³/s. By Darcy-Weisbach, h = f·(L / D)·v² / 2g, with Colebrook's f. Fittings add k·v² / 2g.

        Parameters
        ----------
        flow_m3h : float or array_like
            The flow, in m³/h.

        Examples
        --------
        >>> print(Pipe(322, 250, hazen_williams=100).head_loss_m(144).round(2))
        1.5
        """
        return System(0, [self]).head_m(flow_m3h)

    def to_dict(self) -> dict[str, Any]:
        """Return the pipe as one of the ``pipes`` of a study's ``[system]``.

        Examples
        --------
        >>> Pipe(322, 250, roughness_mm=0.05).to_dict()
        {'length': '322 m', 'diameter': '250 mm', 'roughness': '0.05 mm'}
        """
        table: dict[str, Any] = {
            "length": f"{self.length_m:.12g} m",
            "diameter": f"{self.diameter_mm:.12g} mm",
        }
        if self.roughness_mm is None:
            table["hazen_williams"] = self.hazen_williams
        else:
            table["roughness"] = f"{self.roughness_mm:.12g} mm"
        return table | ({"k": round(self.k, 12)} if self.k else {})


@dataclass(frozen=True)
class OperatingPoint:
    """Where pumps run on a system, as `System.operating_point` returns it.

    Attributes
    ----------
    flow_m3h, head_m : float
        The flow and the head of all the pumps together.
    shaft_kw, efficiency : float or None
        Their shaft power, and the water's power over that. None if a pump has only head points.
    input_kw : float or None
        The power at the meter. None unless each pump was given as a PumpSet.
    pump_flows_m3h, pump_heads_m : tuple of float
        Each pump's own flow and head, in the order given.
    findings : tuple of Finding
        Anything to doubt, such as a point beyond the catalogue's or an overloaded motor.

    Examples
    --------
    >>> pump = Pump.from_points([0, 100, 200], [50, 46, 34])
    >>> System(34).operating_point([pump, pump])
    <OperatingPoint: 400 m³/h at 34 m>
    """

    flow_m3h: float
    head_m: float
    shaft_kw: float | None
    efficiency: float | None
    input_kw: float | None
    pump_flows_m3h: tuple[float, ...]
    pump_heads_m: tuple[float, ...]
    findings: tuple[Finding, ...]

    def __repr__(self) -> str:
        text = f"{self.flow_m3h:.5g} m³/h at {self.head_m:.4g} m"
        if self.shaft_kw is not None:
            text += f", {self.shaft_kw:.4g} kW at the shaft ({self.efficiency:.1%} efficient)"
        if self.input_kw is not None:
            text += f", {self.input_kw:.4g} kW at the meter"
        if doubts := dict.fromkeys(str(x.code) for x in self.findings if x.severity != "info"):
            text += f"; see its findings: {', '.join(doubts)}"
        return f"<OperatingPoint: {text}>"


@dataclass(frozen=True, repr=False)
class System(StudyInput):
    """One pipeline between two water levels.

    Parameters
    ----------
    static_head_m : float
        The rise from the water that is drawn to the level that is filled, in m.
    pipes : Pipe or sequence of Pipe, optional
        The pipes, in series, that carry the whole flow.
    arrangement : {"parallel", "series"}, optional
        How several pumps are joined. Without it they are in parallel, or in a scenario they stay as
        they are today.

    Examples
    --------
    >>> main = System(38, [Pipe(1100, 200, hazen_williams=140)])
    >>> round(main.operating_point(Pump.from_library("Mark DY")).flow_m3h)
    163
    """

    static_head_m: float
    pipes: Sequence[Pipe] = ()
    _: KW_ONLY
    arrangement: Literal["parallel", "series"] | None = None

    __repr__ = short_repr

    def __post_init__(self) -> None:
        store(self, static_head_m=checked_number("static_head_m", self.static_head_m, -1000, 5000))
        store(self, pipes=_one_or_more("pipes", self.pipes, Pipe, "a Pipe"))
        if self.arrangement not in ("parallel", "series", None):
            fix = 'Give "parallel" or "series".'
            raise argument_error("arrangement", f"is {self.arrangement!r}. {fix}")

    def head_m(self, flow_m3h: ArrayLike) -> Array:
        """Return the head that a flow needs, in m: the static head plus the loss in each pipe.

        Parameters
        ----------
        flow_m3h : float or array_like
            The flow, in m³/h.

        Examples
        --------
        >>> System(20, [Pipe(322, 250, hazen_williams=100)]).head_m([0, 144]).round(2).tolist()
        [20.0, 21.5]
        """
        return shaped_like_input(self._pipework.head(checked_array("flow_m3h", flow_m3h, 0) / HOUR))

    def operating_point(
        self, pumps: Pump | PumpSet | Sequence[Pump | PumpSet], speed: float = 1.0
    ) -> OperatingPoint:
        """Find where the pumps' curve crosses the system's.

        Pumps in parallel add their flows at one head, and pumps in series add their heads at one
        flow. If a drooping curve crosses twice, the highest stable crossing is taken.

        Parameters
        ----------
        pumps : Pump, PumpSet, or a sequence of them
            The pumps that run.
        speed : float, default 1.0
            Their speed, as a fraction of rated speed. If only some have a drive, the others stay
            at rated speed.

        Raises
        ------
        InputError
            If the curves do not cross while the pumps give head.

        Examples
        --------
        >>> pump = Pump.from_points([0, 100, 200], [50, 46, 34], shaft_kw=[10, 18, 24])
        >>> point = System(46).operating_point(pump)
        >>> round(point.flow_m3h, 1), round(point.shaft_kw, 1)
        (100.0, 18.0)
        """
        given = _one_or_more("pumps", pumps, Pump | PumpSet, "a Pump or a PumpSet")
        if not given:
            raise argument_error("pumps", "is empty. Give at least one Pump or PumpSet.")
        speed = checked_fraction("speed", speed, 0.1, FASTEST)
        station = PumpArrangement(_on_pipeline(given, speed), self._pipework)
        state = station.unthrottled_state(station.all_pumps, speed)
        findings = list(check_point(station, state))
        if not state.flow:
            raise InputError(str(findings[0].message))
        if min(state.heads) < -1e-6:
            raise InputError(
                "The flow is beyond the end of a pump's curve, where it gives no head. Check the "
                "static head and the pipes, or choose pumps of more flow."
            )
        operations = {str(i + 1): _operation(station, state, i) for i in station.all_pumps}
        findings += check_operations(operations, None)
        each = [x.pump if isinstance(x, PumpSet) else x for x in given]
        findings += (x for pump in each for x in pump.findings if x.severity != "info")
        water, shaft, meter = (
            sum(getattr(x, power).item() for x in operations.values())
            for power in ("water_kw", "shaft_kw", "input_kw")
        )
        has_power = all(pump._has_power for pump in each)
        return OperatingPoint(
            flow_m3h=state.flow * HOUR,
            head_m=state.head,
            shaft_kw=shaft if has_power else None,
            efficiency=water / shaft if has_power else None,
            input_kw=meter if all(isinstance(x, PumpSet) for x in given) else None,
            pump_flows_m3h=tuple(x * HOUR for x in state.flows),
            pump_heads_m=state.heads,
            findings=worst_first(findings),
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the system as a study's ``[system]`` table, to which other keys may be added.

        Examples
        --------
        >>> System(20).to_dict() | {"hours": "8 h"}
        {'static_head': '20 m', 'pipes': [], 'hours': '8 h'}
        """
        pipes = [pipe.to_dict() for pipe in self.pipes]
        table = {"static_head": f"{self.static_head_m:.12g} m", "pipes": pipes}
        return table | ({"arrangement": self.arrangement} if self.arrangement else {})

    @cached_property
    def _pipework(self) -> Pipework:
        return build_pipework(self.to_dict(), CELSIUS)


def build_pipework(table: Mapping[str, Any], celsius: float) -> Pipework:
    """Check a `[system]` table that stands outside any study, and build its pipework."""
    origin = Origin(place="The system")
    spec = check_table(SystemSpec, table, origin)
    return SystemBuilder(origin, spec, celsius).build(len(spec.branches) or 1)


def _one_or_more(name: str, given: Any, kind: Any, wanted: str) -> tuple[Any, ...]:
    items = tuple(given) if isinstance(given, list | tuple) else (given,)
    for item in items:
        check_kind(name, item, kind, f"{wanted}, or a list of them")
    return items


def _on_pipeline(pumps: Sequence[Pump | PumpSet], speed: float) -> list[PipelinePump]:
    """Say of each pump whether `speed` is its own: all are, unless only some have a drive."""
    driven = [x for x in pumps if isinstance(x, PumpSet) and x.drive]
    for pump_set in driven:
        pump_set._check_speeds(np.array([speed]))
    return [
        PipelinePump(x._unit, x.pump._model, not driven or x in driven)
        if isinstance(x, PumpSet)
        else PipelinePump(PumpUnit(x._model), x._model, not driven)
        for x in pumps
    ]


def _operation(station: PumpArrangement, state: SteadyState, place: int) -> Operation:
    """Run one pump at its point for a day, which is the form that a study's checks take."""
    flow, head, speed = np.array([state.flows, state.heads, state.speeds])[:, [place]]
    day = np.zeros(1), np.full(1, DAY)
    duty = Duty(*day, flow, head, speed, running=flow > 0, blocked=flow <= 0, past_curve=head < 0)
    return operate(station.units[place].pump_set, duty)
