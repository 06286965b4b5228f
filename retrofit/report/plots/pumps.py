"""Where a station's pumps work on their curves, and for how long."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError, named, suggest
from retrofit.core.phrases import amount, say
from retrofit.core.units import HOUR
from retrofit.equipment.pump import PREFERRED, PumpModel
from retrofit.network.model.topology import branch
from retrofit.report.plots.canvas import NoDataError, Plot
from retrofit.report.plots.styles import INK, scenario_colour
from retrofit.station.duty import Duty
from retrofit.station.operation import Operation
from retrofit.study.results.case_result import CaseResult


@dataclass(frozen=True)
class PlottedStation:
    """Pumps that are drawn together: a station's, or those of a model that lift side by side."""

    station: str | None
    links: tuple[str, ...] = ()  # where they are in no station

    @property
    def name(self) -> str:
        """The name by which `group_named` finds these pumps."""
        return self.links[0] if self.links else self.station or ""

    @property
    def title(self) -> str:
        """The heading of these pumps' plot."""
        if self.links:
            return named("Pump", self.links, 2 if len(self.links) < 3 else 1)
        return named("Station", [self.name])

    def operations(self, outcome: CaseResult) -> dict[str, Operation]:
        """Return these pumps' operations in one case, by pump."""
        names = self.links or outcome.units.get(self.name, ())
        return {x: outcome.operations[x] for x in names if x in outcome.operations}

    def energy_kwh(self, outcome: CaseResult) -> float:
        """Return the energy that these pumps use in one case."""
        names = self.links or outcome.units.get(self.name, ())
        return sum(outcome.pump_kwh.get(x, 0.0) for x in names)


def groups(outcomes: Iterable[CaseResult]) -> list[PlottedStation]:
    """List the groups of pumps that ever run, from the one that uses most energy."""
    cases, beside = list(outcomes), dict[tuple[int, int], list[str]]()
    first = cases[0]
    for name in first.operations:
        if first.run and first.station_of(name) is None:
            beside.setdefault(branch(first.run.network, name)[1], []).append(name)
    found = [
        *map(PlottedStation, first.units),
        *(PlottedStation(None, tuple(x)) for x in beside.values()),
    ]
    energy = {x: max(map(x.energy_kwh, cases)) for x in found}
    return sorted((x for x in found if energy[x] > 0), key=lambda x: -energy[x])


def group_named(among: list[PlottedStation], name: str | None) -> PlottedStation:
    """Find a group by its station or one of its pumps. With no name, return the first."""
    known = {x: group for group in among for x in group.links or [group.name]}
    if name is not None and name not in list(known):
        hint = suggest(str(name), known, "stations and other pumps that can be drawn")
        raise InputError(f'There is nothing to draw for "{name}". {hint}')
    return among[0] if name is None else known[name]


_BINS, _LARGEST = 30, 210.0  # along each axis; and a mark's area, in points²
_SHAPES, _DASHES = "osD^vP", ("-", "--", "-.", ":")
_REGION, _TODAY = "#E4E0F1", "#555555"


@dataclass
class _LikePumps:
    """Pumps that have the same curve, with their duties."""

    flows: Array
    heads: Array
    known: tuple[float, float] | None  # the flows of its points; None for a constant power
    best_flow: float | None
    preferred: tuple[float, float]
    pump: PumpModel | None  # None for a model's own
    duties: dict[str, Duty] = field(default_factory=dict)

    def head(self, flow: Array | float) -> Array:
        """Return the head in m at rated speed."""
        return np.asarray(np.interp(flow, self.flows, self.heads))

    def known_flows(self, right: float) -> Array:
        """Return flows across the curve's points, or up to `right` if it has none."""
        low, high = self.known or (0.0, right)
        return np.linspace(low, high, 90)

    @cached_property
    def points(self) -> Array:
        """The rows of flow, head, speed and hours. Read this only once all the duties are in."""
        each, duties = [], list(self.duties.values())
        # Units of a log that always run together share one duty.
        for x in {id(x): x for x in duties}.values():
            hours = sum(y is x for y in duties) * x.length_s / HOUR
            rows = x.flow, x.head, x.speed, hours
            kept = x.running & (x.length_s > 0) & np.all([np.isfinite(y) for y in rows], axis=0)
            each.append(np.array(rows) if kept.all() else np.compress(kept, rows, axis=1))
        return np.concatenate(each, axis=1) if each[1:] else each[0]


def _group_by_curve(group: PlottedStation, outcome: CaseResult) -> list[_LikePumps]:
    """Group a station's pumps that run in one case by their curve."""
    found: dict[bytes, _LikePumps] = {}
    for i, (name, operation) in enumerate(group.operations(outcome).items()):
        pump = operation.unit.pump
        if isinstance(pump, PumpModel):
            table = pump.head_table()
            if (day := outcome.pipeline_duty) and day.follows_droop:
                table = day.train.units[i].table(drooping=True)
            kind = _LikePumps(*table, pump.flow_range, pump.best_flow, pump.preferred, pump)
        elif outcome.run:
            own = outcome.run.network.pumps[name]
            flows = [x for x, _ in own.head_curve]
            # EPANET makes a whole curve of one point.
            known = (0.0, 2 * flows[0]) if len(flows) == 1 else flows and (flows[0], flows[-1])
            kind = _LikePumps(*own.table, known or None, pump.best_flow, PREFERRED, None)
        else:
            continue
        same = np.concatenate([kind.flows, kind.heads, [kind.best_flow or 0]]).tobytes()
        found.setdefault(same, kind).duties[name] = operation.duty
    return [x for x in found.values() if x.points.size]


def _axis_limits(kinds: Sequence[_LikePumps]) -> tuple[float, float, float]:
    """Return the last flow of the axes, and their lowest and highest head."""
    right = low = top = 0.0
    for kind in kinds:
        flow, head, speed, hours = kind.points
        # EPANET's wild results of a second or two must not set the scale.
        lasting = hours >= min(5 / HOUR, hours.max())
        if not lasting.all():
            flow, head, speed = flow[lasting], head[lasting], speed[lasting]
        fastest = max(1.0, speed.max())
        end = min(kind.known[1], float(np.interp(0, -kind.heads, kind.flows))) if kind.known else 0
        right = max(right, 1.05 * end * fastest, flow.max() * (1.12 if kind.known else 1.6))
        peak = kind.heads.max() * fastest**2 if kind.known else 1.5 * head.max()
        low, top = min(low, 1.1 * head.min()), max(top, 1.12 * peak, 1.12 * head.max())
    return right or 1.0, low, top or 1.0


def _bin_points(kind: _LikePumps, right: float, span: float) -> Array:
    """Gather operating points into cells.

    Return rows of each cell's mean flow, mean head and hours.
    """
    flow, head, _, hours = kind.points
    cells = np.floor(flow / right * _BINS) + 1e4 * np.floor(head / span * _BINS)
    cell = np.unique(cells).searchsorted(cells)
    total = np.bincount(cell, hours)
    found = np.array([*(np.bincount(cell, x * hours) / total for x in (flow, head)), total])
    return np.asarray(found[:, np.argsort(-total, kind="stable")])


def pump_curves(
    plot: Plot,
    group: PlottedStation,
    place: int,
    outcome: CaseResult,
    beside: Sequence[CaseResult] = (),
) -> None:
    """Plot a station's curves and operating points, on the scales of the cases `beside` it."""
    if not (kinds := _group_by_curve(group, outcome)):
        raise NoDataError("No pump with a known curve runs here. Name the station's `pump`.")
    everyone = [*kinds, *(x for other in beside for x in _group_by_curve(group, other))]
    right, low, top = _axis_limits(everyone)
    binned = [_bin_points(x, right, top - low) for x in everyone]
    most = max(float(x[2, 0]) for x in binned)
    to_x, to_y, colour = plot.flow, plot.display.factor("head"), scenario_colour(place)
    for i, kind in enumerate(kinds):
        shape = _SHAPES[i % len(_SHAPES)]
        line = _draw_speed_curves(plot, kind, right, top, _DASHES[i % len(_DASHES)])
        if len(kinds) > 1:
            line = Line2D([], [], color=INK, lw=1.2, ls=line.get_linestyle(), marker=shape)
            line.set(markerfacecolor=colour, markeredgewidth=0)
        if kind.pump:
            count = f"{len(kind.duties)} × " if len(kind.duties) > 1 else ""
            plot.key(line, count + plot.pump(kind.pump))
        else:
            plot.key(line, plot.localise(named("pump", kind.duties, 2), 42))
        flow, head, hours = binned[i]
        marks = plot.axes.scatter(
            to_x * flow, to_y * head, _LARGEST * hours / most, colour, marker=shape, zorder=3
        )
        marks.set(alpha=0.65, edgecolor=colour, linewidth=0.6)
    if best := [(x.best_flow, float(x.head(x.best_flow))) for x in kinds if x.best_flow]:
        stars = plot.axes.plot(*(np.array(best) * (to_x, to_y)).T, "*", markersize=10, zorder=4)
        stars[0].set(markerfacecolor="white", markeredgecolor=INK, markeredgewidth=0.8)
        plot.key(stars, say("best efficiency"))
        plot.key(Patch(color=_REGION), say("preferred region"))
    first = _round_down(most)
    for hours in (first, _round_down(first / 4)):
        size = math.sqrt(_LARGEST * hours / most)
        mark = Line2D([], [], color=colour, alpha=0.65, ls="", marker="o", markersize=size, mew=0.6)
        plot.key(mark, amount(hours, ",g") + " h")
    plot.spacing = 0.7
    plot.label("x", say("Flow of one pump"), "flow", ticks=5)
    plot.label("y", say("Head"), "head")
    plot.axes.set(xlim=(0, to_x * right), ylim=(to_y * low, to_y * top))


def moved_points(plot: Plot, group: PlottedStation, today: CaseResult, changed: CaseResult) -> None:
    """Plot a changed station as `pump_curves` does, over today's curves and operating points."""
    pump_curves(plot, group, 1, changed, [today])
    axes, to_x, to_y = plot.axes, plot.flow, plot.display.factor("head")
    right, span = axes.get_xlim()[1] / to_x, np.ptp(axes.get_ylim()) / to_y
    for kind in _group_by_curve(group, today):
        flows = kind.known_flows(right)
        axes.plot(to_x * flows, to_y * kind.head(flows), color=_TODAY, lw=1.2, ls=":")
        flow, head, _ = _bin_points(kind, right, span)
        marks = axes.plot(to_x * flow, to_y * head, "x", color=_TODAY, markersize=6, zorder=4)
        plot.key(marks, say("today"))
    for kind in _group_by_curve(group, changed):
        speeds = kind.points[2]
        if np.ptp(speeds) < 1e-6 and abs((speed := speeds[0]) - 1) > 1e-6:
            flows = kind.known_flows(right)
            curve = to_x * flows * speed, to_y * kind.head(flows) * speed**2
            plot.key(axes.plot(*curve, color=scenario_colour(1), lw=2), amount(speed, ".0%"))


def _round_down(value: float) -> float:
    power = 10.0 ** math.floor(math.log10(value * 1.0001))
    return max(x * power for x in (1, 2, 5) if x * power <= value * 1.0001)


def _draw_speed_curves(
    plot: Plot, kind: _LikePumps, right: float, top: float, dashes: str
) -> Line2D:
    """Draw the rated curve, faint beyond its points, and one for each tenth of speed in use."""
    axes, to_x, to_y = plot.axes, plot.flow, plot.display.factor("head")
    speeds = kind.points[2]
    tenths = range(
        max(math.floor(10 * min(speeds.min(), 1) + 0.01), 2),
        math.ceil(10 * max(speeds.max(), 1) - 0.01) + 1,
    )
    first = 0.0 if kind.known else float(np.interp(-top, -kind.heads, kind.flows))
    for ratio in (x / 10 for x in tenths):
        flows = np.linspace(first, right / ratio, 90)
        heads = np.where(flows <= kind.flows[-1], kind.head(flows), np.nan)
        axes.plot(to_x * flows * ratio, to_y * heads * ratio**2, color="#999999", lw=0.6, ls=dashes)
        if len(tenths) > 1:
            at = to_x * first * ratio, to_y * min(heads[0] * ratio**2, 0.95 * top)
            plot.write(amount(ratio, ".0%"), at, (3, 2), fontsize=7.5, color="#555555")
    low, high = kind.known or (first, right)
    flows = np.linspace(low, high, 90)
    (line,) = axes.plot(to_x * flows, to_y * kind.head(flows), color=INK, lw=1.2, ls=dashes)
    if kind.best_flow:
        arc = kind.best_flow * np.linspace(*kind.preferred, 20)
        rated, slowest = np.array([arc, kind.head(arc)]), tenths[0] / 10
        if len(tenths) == 1:
            axes.plot(
                to_x * arc, to_y * rated[1], color=_REGION, lw=11, solid_capstyle="butt", zorder=0.4
            )
        else:
            down = np.linspace(tenths[-1] / 10, slowest, 12) ** [[1], [2]]
            edges = (
                rated * down[:, :1],
                rated[:, -1:] * down,
                rated[:, ::-1] * down[:, -1:],
                rated[:, :1] * down[:, ::-1],
            )
            flow, head = np.concatenate(edges, axis=1)
            axes.fill(to_x * flow, to_y * head, color=_REGION, lw=0, zorder=0.4)
    return line
