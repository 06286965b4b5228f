"""What an open model holds, in SI units. Indices count from 0."""

from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar, cast

import numpy as np

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.units import DAY
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.head_curve import constant_power, epanet_head_table
from retrofit.equipment.model_pump import ModelEfficiency
from retrofit.network.toolkit.codes import (
    Friction,
    LinkKind,
    LinkValue,
    NodeKind,
    NodeValue,
    Option,
    Time,
)
from retrofit.network.toolkit.epanet import EpanetProject

T = TypeVar("T")

# Starts the ID of what a relay adds to the simulated text.
STAND_IN = "~relay~"

_FOOT = 0.3048
# CFS, GPM, MGD, IMGD, AFD, then LPS, LPM, MLD, CMH, CMD, CMS. EPANET solves in ft³/s with
# these rounded factors, so going through them gives the very flows that it found.
_PER_CFS = (1, 448.831, 0.64632, 0.5382, 1.9837, 28.317, 1699.0, 2.4466, 101.94, 2446.6, 0.028317)
_FIRST_METRIC = 5
_PSI_PER_M = 0.4333 / _FOOT
_KW_PER_HP = 0.7457


@dataclass(frozen=True)
class ModelPump:
    """A pump as the model defines it. Flows are in m³/s and heads in m."""

    index: int
    head_curve: Points  # empty for a constant-power pump
    efficiency: ModelEfficiency
    initial_speed: float  # zero if it starts closed
    speed_pattern: tuple[float, ...]
    prices: tuple[float, ...]  # per kWh, by pattern period
    constant_kw: float

    @cached_property
    def table(self) -> tuple[Array, Array]:
        """The flows and heads at rated speed, close enough together to interpolate."""
        if self.head_curve:
            return epanet_head_table(self.head_curve)
        return constant_power(self.constant_kw)


@dataclass(frozen=True, eq=False)
class Network:
    """The options, nodes, links and pumps of a model. Arrays go by node or by link."""

    metric: bool
    m_per_unit: float
    m3s_per_unit: float
    m_per_pressure_unit: float
    specific_gravity: float
    friction: Friction
    demand_multiplier: float
    pressure_driven: bool
    leaky: bool  # it has emitters, or leaking pipes
    emitters_take_in: bool  # as EPANET has them do below zero pressure, unless the model forbids it
    stops_if_unbalanced: bool
    accuracy: float
    demand_price: float
    duration_s: int
    hydraulic_step_s: int
    pattern_step_s: int
    pattern_start_s: int
    clock_start_s: int
    node_ids: tuple[str, ...]
    node_kinds: Indices
    elevations: Array
    tank_limits: Array  # lowest and highest level, a row for each tank
    tank_shapes: dict[int, Points]  # level and volume, by node
    customers: Indices  # junctions with demand
    inflows: Indices  # junctions with negative demand
    emitters: Indices
    link_ids: tuple[str, ...]
    link_kinds: Indices
    link_ends: Indices  # from and to, a row for each link
    link_lengths: Array
    link_diameters: Array
    link_settings: Array  # at the start, in the model's units; NaN for a valve fixed open or shut
    link_starts_open: Mask
    pumps: dict[str, ModelPump]

    @cached_property
    def nodes(self) -> dict[str, int]:
        """The index of each node, by its ID."""
        return {name: i for i, name in enumerate(self.node_ids)}

    @cached_property
    def links(self) -> dict[str, int]:
        """The index of each link, by its ID."""
        return {name: i for i, name in enumerate(self.link_ids)}

    @cached_property
    def tanks(self) -> Indices:
        """The indices of the nodes that are tanks."""
        return np.flatnonzero(self.node_kinds == NodeKind.TANK)

    @cached_property
    def reservoirs(self) -> Indices:
        """The model's own reservoirs, without any that a relay has added."""
        own = [not name.startswith(STAND_IN) for name in self.node_ids]
        return np.flatnonzero((self.node_kinds == NodeKind.RESERVOIR) & own)

    def ids(self, nodes: Indices) -> tuple[str, ...]:
        """Return the IDs of these nodes."""
        return tuple([self.node_ids[i] for i in nodes.tolist()])

    @cached_property
    def customer_ids(self) -> tuple[str, ...]:
        """The IDs of the junctions with demand."""
        return self.ids(self.customers)

    @cached_property
    def tank_ids(self) -> tuple[str, ...]:
        """The IDs of the tanks."""
        return self.ids(self.tanks)

    @cached_property
    def reservoir_ids(self) -> tuple[str, ...]:
        """The IDs of the model's own reservoirs."""
        return self.ids(self.reservoirs)

    @cached_property
    def pipes(self) -> Indices:
        """The indices of the links that are pipes, with or without a check valve."""
        return np.flatnonzero(self.link_kinds < LinkKind.PUMP)

    @cached_property
    def _cache(self) -> dict[Hashable, Any]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """Leave the cache out of a pickle, since what it holds may not pickle."""
        return {name: x for name, x in vars(self).items() if name != "_cache"}

    def cached(self, make: Callable[..., T], *args: Hashable) -> T:
        """Return `make(self, *args)`, which is worked out only once.

        It must not use what `with_numbers` changes.
        """
        if (key := (make, *args)) not in self._cache:
            self._cache[key] = make(self, *args)
        return cast(T, self._cache[key])

    def with_numbers(self, **changes: Any) -> "Network":
        """Return a copy with other curves, diameters or settings, and the same cache."""
        changed = object.__new__(Network)
        vars(changed).update(vars(self), **changes, _cache=self._cache)
        return changed

    @property
    def m_per_diameter_unit(self) -> float:
        """The metres in the model's unit of diameter, which is mm or inches."""
        return _diameter_unit(self.metric)

    @property
    def m_per_emitter_unit(self) -> float:
        """The metres in an emitter's unit, which is m or psi whatever the pressure unit."""
        return 1.0 if self.metric else 1 / (_PSI_PER_M * self.specific_gravity)

    def clock_s(self, time_s: int) -> int:
        """Convert a time since the start to seconds after midnight."""
        return (time_s + self.clock_start_s) % int(DAY)

    def ends(self, link: str) -> tuple[int, int]:
        """Return the indices of a link's start and end nodes."""
        start, end = self.link_ends[self.links[link]]
        return int(start), int(end)

    def prices(self, pumps: Collection[str], times_s: Array) -> dict[str, Array]:
        """Return the model's price of each pump's kWh. It follows patterns, not the clock."""
        periods = (times_s.astype(int) + self.pattern_start_s) // self.pattern_step_s
        tables = {name: self.pumps[name].prices for name in pumps}
        found = {x: np.array(x).take(periods, mode="wrap") for x in set(tables.values())}
        return {name: found[x] for name, x in tables.items()}


def by_id(values: Array, ids: Sequence[str], wanted: Sequence[str], missing: float) -> Array:
    """Rearrange values that go by `ids` to go by the `wanted` IDs of another network.

    >>> by_id(np.array([1.0, 2.0]), ("A", "B"), ("B", "C"), 0.0).tolist()
    [2.0, 0.0]
    """
    if ids is wanted or ids == wanted:
        return values
    known = dict(zip(ids, values.tolist(), strict=True))
    return np.array([known.get(name, missing) for name in wanted], float)


def describe(project: EpanetProject) -> Network:
    """Read a Network from an open project."""
    units = project.flow_units()
    metre = 1.0 if units >= _FIRST_METRIC else _FOOT
    flow = _FOOT**3 / _PER_CFS[units]
    node_kinds = np.array(project.node_kinds(), dtype=np.intp)
    link_kinds, link_ids = np.array(project.link_kinds(), dtype=np.intp), project.link_ids()
    demands = list(project.base_demands())
    tanks = (np.flatnonzero(node_kinds == NodeKind.TANK) + 1).tolist()
    limits = [
        [project.node_value(i, code) for code in (NodeValue.MIN_LEVEL, NodeValue.MAX_LEVEL)]
        for i in tanks
    ]
    leaks = (project.all_links(x) for x in (LinkValue.LEAK_AREA, LinkValue.LEAK_EXPANSION))
    gravity = project.option(Option.SPECIFIC_GRAVITY)
    psi = _PSI_PER_M * gravity
    per_m = (psi, 6.895 * psi, 1.0, 0.068948 * psi, 1 / _FOOT)  # psi, kPa, m, bar, ft
    return Network(
        metric=units >= _FIRST_METRIC,
        m_per_unit=metre,
        m3s_per_unit=flow,
        m_per_pressure_unit=1 / per_m[int(project.option(Option.PRESSURE_UNITS))],
        specific_gravity=gravity,
        friction=Friction(int(project.option(Option.FRICTION))),
        demand_multiplier=project.option(Option.DEMAND_MULTIPLIER),
        pressure_driven=project.pressure_driven(),
        leaky=any(x.any() for x in (project.all_nodes(NodeValue.EMITTER), *leaks)),
        emitters_take_in=bool(project.option(Option.EMITTER_BACKFLOW)),
        stops_if_unbalanced=project.option(Option.UNBALANCED) < 0,
        accuracy=project.option(Option.ACCURACY),
        demand_price=project.option(Option.DEMAND_CHARGE),
        duration_s=project.time(Time.DURATION),
        hydraulic_step_s=project.time(Time.HYDRAULIC_STEP),
        pattern_step_s=project.time(Time.PATTERN_STEP),
        pattern_start_s=project.time(Time.PATTERN_START),
        clock_start_s=project.time(Time.CLOCK_START),
        node_ids=project.node_ids(),
        node_kinds=node_kinds,
        elevations=project.all_nodes(NodeValue.ELEVATION) * metre,
        tank_limits=np.array(limits).reshape(-1, 2) * metre,
        tank_shapes={i - 1: _tank_shape(project, i, metre) for i in tanks},
        customers=np.array(sorted({node - 1 for node, x in demands if x > 0}), np.intp),
        inflows=np.array(sorted({node - 1 for node, x in demands if x < 0}), np.intp),
        emitters=np.flatnonzero(project.all_nodes(NodeValue.EMITTER)),
        link_ids=link_ids,
        link_kinds=link_kinds,
        link_ends=np.array(project.link_ends(), np.intp).reshape(-1, 2) - 1,
        link_lengths=project.all_links(LinkValue.LENGTH) * metre,
        **link_numbers(project, link_kinds, metre == 1),
        link_starts_open=project.all_links(LinkValue.INITIAL_STATUS) > 0,
        pumps={
            link_ids[i]: _read_pump(project, i, flow, metre)
            for i in np.flatnonzero(link_kinds == LinkKind.PUMP).tolist()
        },
    )


def link_numbers(project: EpanetProject, kinds: Indices, metric: bool) -> dict[str, Any]:
    """Read the fields of a Network that hold the links' diameters and settings."""
    fixed = (kinds > LinkKind.PUMP) & (project.all_links(LinkValue.INITIAL_STATUS) < 2)
    return {
        "link_diameters": project.all_links(LinkValue.DIAMETER) * _diameter_unit(metric),
        "link_settings": np.where(fixed, np.nan, project.all_links(LinkValue.INITIAL_SETTING)),
    }


def _diameter_unit(metric: bool) -> float:
    return 0.001 if metric else _FOOT / 12


def _tank_shape(project: EpanetProject, tank: int, metre: float) -> Points:
    top = project.node_value(tank, NodeValue.MAX_LEVEL)
    area = np.pi / 4 * project.node_value(tank, NodeValue.TANK_DIAMETER) ** 2
    points = project.curve(int(project.node_value(tank, NodeValue.VOLUME_CURVE)))
    return tuple((x * metre, y * metre**3) for x, y in points or [[0, 0], [top, area * top]])


def _read_pump(project: EpanetProject, index: int, flow: float, metre: float) -> ModelPump:
    def value(code: LinkValue) -> float:
        return project.link_value(index + 1, code)

    def curve(code: LinkValue, scale: float) -> Points:
        return tuple((x * flow, y * scale) for x, y in project.curve(int(value(code))))

    price = value(LinkValue.PRICE) or project.option(Option.PRICE)
    pattern = int(value(LinkValue.PRICE_PATTERN) or project.option(Option.PRICE_PATTERN))
    efficiency = curve(LinkValue.EFFICIENCY_CURVE, 0.01) or project.option(Option.EFFICIENCY) / 100
    return ModelPump(
        index=index,
        head_curve=curve(LinkValue.HEAD_CURVE, metre),
        efficiency=ModelEfficiency(efficiency),
        initial_speed=value(LinkValue.INITIAL_SETTING) if value(LinkValue.INITIAL_STATUS) else 0.0,
        speed_pattern=project.pattern(int(value(LinkValue.PATTERN))),
        prices=tuple(price * factor for factor in project.pattern(pattern) or (1.0,)),
        constant_kw=value(LinkValue.POWER) * (1.0 if metre == 1 else _KW_PER_HP),
    )
