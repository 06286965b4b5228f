"""Write a pipeline and its pumps as an EPANET model, which version 2.2 opens too."""

from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.phrases import say
from retrofit.core.time_text import clock
from retrofit.core.units import HOUR, WATER_WEIGHT
from retrofit.piping.friction import (
    LAMINAR_BELOW,
    TURBULENT_ABOVE,
    Darcy,
    friction_factor,
    velocity_head,
)
from retrofit.piping.operating_point import PumpArrangement, SteadyState
from retrofit.piping.system import Nozzle, Part, PipeSection
from retrofit.station.operation import powers

Timeline = Sequence[tuple[float, SteadyState | None]]  # from each time on; None is switched off

_EPANET_VISCOSITY = 1.1e-5 * 0.3048**2
# A flow is at most half as wrong as the friction, so this keeps it well within 1 %.
_FRICTION_ERROR = 0.012
_BORE = 0.1  # of a valve that only stands for a loss
_SPENT = 0.02  # of the head at shut-off
_THROTTLE = "THROTTLE"


def to_inp(title: str, pumps: PumpArrangement, timeline: Timeline, seconds: float) -> str:
    """Write the text of a model that runs for `seconds`, or with zero, solves the first state."""
    return _Writer(pumps, timeline).text(title, seconds)


def export_caveat(pumps: PumpArrangement, timeline: Timeline) -> str | None:
    """Say why the exported model cannot reproduce these states, or return None if it can."""
    points = {x for _, x in timeline if x and x.flow}
    for i, unit in enumerate(pumps.units):
        least = _SPENT * unit.pump.head.points[0][1]
        if any(x.flows[i] and x.heads[i] < least * x.speeds[i] ** 2 for x in points):
            return say(
                "a pump is at the end of its curve or past it, where EPANET's figures differ"
            )
        rated = {round(x.flows[i] / x.speeds[i], 9) for x in points if x.flows[i]}
        if len(rated) > 1 and min(rated) < unit.pump.head.levelled_below:
            return say(
                "EPANET takes no drooping curve, so flows left of a pump's peak are too high"
            )
    return None


class _Writer:
    """Builds the model's text. EPANET has one formula, so a pipe under another becomes a valve."""

    def __init__(self, pumps: PumpArrangement, timeline: Timeline) -> None:
        self._pumps, self._timeline, system = pumps, timeline, pumps.system
        self._points = [x for _, x in timeline if x and x.flow]
        self._flows: dict[Part, list[float]] = {}
        for point in self._points:
            for _, part, flow in system.part_flows(point.flow, point.flows):
                self._flows.setdefault(part, []).append(flow)
        self._parts = [x for _, x, _ in system.part_flows(0.0, [0.0] * len(pumps.units))]
        formulas = Counter(filter(None, map(self._formula_of, self._parts)))
        self._formula = max(formulas, key=formulas.__getitem__, default="H-W")
        self._lines: dict[str, list[str]] = {}
        self._axis = system.lift or 0.0
        self._top = sum(x.pump.head.runout for x in pumps.units)

    def _formula_of(self, part: Part) -> str | None:
        """Name the EPANET formula that gives this part's loss, if there is one."""
        if not isinstance(part, PipeSection) or not part.length + part.equivalent_length:
            return None
        if not isinstance(law := part.law, Darcy):
            return "H-W" if law.formula == "hazen-williams" else None
        if law.factor:
            return None
        from fluids.friction import Swamee_Jain_1976

        relative = law.roughness / part.diameter
        for re in map(part.reynolds, self._flows.get(part, ())):
            if LAMINAR_BELOW < re < TURBULENT_ABOVE:
                return None
            if re > LAMINAR_BELOW:
                colebrook = float(friction_factor(re, relative))
                if abs(Swamee_Jain_1976(re, relative) / colebrook - 1) > _FRICTION_ERROR:
                    return None
        return "D-W"

    def _add(self, section: str, *fields: object, note: str = "") -> None:
        line = "  ".join(f"{x:.9g}" if isinstance(x, float) else str(x) for x in fields)
        self._lines.setdefault(section, []).append(f" {line}  ; {note}" if note else f" {line}")

    def _add_junction(self, x: float, y: float) -> str:
        name = f"J{len(self._lines.get('JUNCTIONS', ())) + 1}"
        self._add("JUNCTIONS", name, self._axis, 0)
        self._add("COORDINATES", name, x, y)
        return name

    def _add_curve(self, name: str, flows: Iterable[float], values: Iterable[float]) -> str:
        for flow, value in zip(flows, values, strict=True):
            self._add("CURVES", name, float(flow) * HOUR, float(value))
        return name

    def _add_link(self, name: str, start: str, end: str, part: Part | int | None) -> None:
        """Add a link. `part` is a piece of pipework, a pump's index, or None for the throttle."""
        if part is None:
            self._add("VALVES", name, start, end, _BORE * 1000, "TCV", 0, 0)
        elif isinstance(part, int):
            self._add_pump(name, start, end, part)
        elif isinstance(part, Nozzle):
            k = part.coefficient**-2
            self._add("VALVES", name, start, end, part.diameter * 1000, "TCV", k, 0, note="nozzle")
        elif isinstance(part, PipeSection) and self._formula_of(part) == self._formula:
            law, more = part.law, part.equivalent_length
            wall = max(law.roughness, 1e-9) * 1000 if isinstance(law, Darcy) else law.c
            sizes = part.length + more, part.diameter * 1000, float(wall), part.k
            note = f"{part.length:g} m, and {more:g} m for fittings" if more else ""
            self._add("PIPES", name, start, end, *sizes, "Open", note=note)
        else:
            used = [x for x in self._flows.get(part, ()) if x] or [self._top]
            flows = np.union1d(np.linspace(0, 2, 41), np.round(np.divide(used, max(used)), 6))
            curve = self._add_curve(f"LOSS_{name}", flows * max(used), part.loss(flows * max(used)))
            bore, note = _BORE, "the system's K*Q^n"
            if isinstance(part, PipeSection):
                bore, note = part.diameter, f"{part.length:g} m of pipe, by {part.law.formula}"
            self._add("VALVES", name, start, end, bore * 1000, "GPV", curve, 0, note=note)

    def _add_pump(self, name: str, start: str, end: str, place: int) -> None:
        """Add a pump, with an efficiency curve that gives its input power in each state."""
        unit = self._pumps.units[place]
        states = np.array([(x.flows[place], x.heads[place], x.speeds[place]) for x in self._points])
        flow, head, speed = states[states[:, 0] > 0].T if states.size else np.zeros((3, 0))
        flows, heads = np.array(unit.pump.head.points).T
        if flow.size and (flow / speed).max() < unit.pump.head.levelled_below:
            flows, heads = _lower_level_part(flows, heads, flow / speed, head / speed**2)
        self._add("PUMPS", name, start, end, "HEAD", self._add_curve(f"HEAD_{name}", flows, heads))
        # The states themselves, and beyond them the curve at their mean speed.
        grid, mean = np.linspace(0.05, 0.95, 19) * flows[-1], speed.mean() if speed.size else 1.0
        if flow.size:
            grid = grid[(grid < 0.99 * min(flow / speed)) | (grid > 1.01 * max(flow / speed))]
        flow, head = np.append(flow, grid * mean), np.append(head, unit.pump.head(grid) * mean**2)
        speed = np.append(speed, np.full(len(grid), mean))
        input_kw = powers(unit.pump_set, flow, head, speed, 1.0)[2]
        overall = WATER_WEIGHT * flow * np.abs(head) / input_kw
        # EPANET will apply its own correction for speed.
        shares = np.clip(1 - (1 - overall) * speed**0.1, 0.01, 1)
        _, distinct = np.unique(np.round(flow / speed / flows[-1], 6), return_index=True)
        curve = self._add_curve(
            f"EFFICIENCY_{name}", (flow / speed)[distinct], 100 * shares[distinct]
        )
        self._add("ENERGY", "Pump", name, "Efficiency", curve)

    def _add_chain(
        self, links: Sequence[tuple[str, Part | int | None]], ends: tuple[str, str], x: int, y: int
    ) -> None:
        """Add links in series between two nodes, drawn from (x, y) to the right."""
        nodes = [ends[0], *(self._add_junction(x + i, y) for i in range(1, len(links))), ends[1]]
        for (name, part), start, end in zip(links, nodes, nodes[1:], strict=False):
            self._add_link(name, start, end, part)

    def _add_layout(self) -> None:
        """Add all the nodes and links, from the source to the delivery."""
        system = self._pumps.system
        rows = [
            [
                *_name_links(f"P{i + 1}S", system.branch(i).suction),
                (f"P{i + 1}", i),
                *_name_links(f"P{i + 1}D", system.branch(i).delivery),
            ]
            for i in self._pumps.all_pumps
        ]
        rows = [[x for row in rows for x in row]] if system.series else rows
        before, after = _name_links("S", system.suction), _name_links("D", system.delivery)
        # EPANET needs a junction, which an open throttle also provides.
        if not after or any(x.throttle_head for x in self._points):
            after.insert(0, (_THROTTLE, None))
        right = len(before) + max(map(len, rows))
        inlet = self._add_junction(len(before), 0) if before else "SOURCE"
        outlet = self._add_junction(right, 0)
        self._add_chain(before, ("SOURCE", inlet), 0, 0)
        for y, row in enumerate(rows):
            self._add_chain(row, (inlet, outlet), len(before), y)
        self._add_chain(after, (outlet, "DELIVERY"), right, 0)
        self._add("RESERVOIRS", "SOURCE", system.suction_pressure)
        self._add("RESERVOIRS", "DELIVERY", system.static_head + system.delivery_pressure)
        self._add("COORDINATES", "SOURCE", 0, 0)
        self._add("COORDINATES", "DELIVERY", right + len(after), 0)

    def _add_controls(self) -> None:
        """Add the statuses and timed controls that follow the timeline."""
        last: dict[str, float] = {}
        for time, point in self._timeline:
            speeds = [0.0] * len(self._pumps.units)
            if point:
                # One that churns is closed, or EPANET may run water back through its level curve.
                each = zip(point.speeds, point.flows, strict=True)
                speeds = [speed if flow or not point.flow else 0.0 for speed, flow in each]
            settings = {f"P{i + 1}": speed for i, speed in enumerate(speeds)}
            if point and point.flow and any(x.throttle_head for x in self._points):
                settings[_THROTTLE] = point.throttle_head / float(velocity_head(point.flow, _BORE))
            for name, setting in (x for x in settings.items() if last.get(x[0]) != x[1]):
                value = "Closed" if not setting and name != _THROTTLE else float(setting)
                if time:
                    self._add("CONTROLS", "LINK", name, value, "AT TIME", clock(round(time)))
                else:
                    self._add("STATUS", name, value)
            last |= settings

    def text(self, title: str, seconds: float) -> str:
        """Build the model and return its text."""
        self._add("TITLE", "Retrofit:", "".join(x if x.isprintable() else " " for x in title[:60]))
        self._add_layout()
        self._add_controls()
        self._add("TIMES", "Duration", clock(round(seconds)))
        options: dict[str, object] = {"Units": "CMH", "Headloss": self._formula, "Accuracy": 1e-5}
        # With every pump off there is no flow to measure convergence by.
        options["Unbalanced"] = "Continue 10"
        # Near shut-off, EPANET's early checks would close a pump that then stays closed.
        options["Maxcheck"] = 1
        if pipe := next((x for x in self._parts if isinstance(x, PipeSection)), None):
            options["Viscosity"] = pipe.viscosity / _EPANET_VISCOSITY
        for option in options.items():
            self._add("OPTIONS", *option)
        order = "TITLE JUNCTIONS RESERVOIRS PIPES PUMPS VALVES CURVES STATUS CONTROLS ENERGY TIMES"
        sections = (x for x in (*order.split(), "OPTIONS", "COORDINATES") if x in self._lines)
        return "".join("\n".join([f"[{x}]", *self._lines[x], "\n"]) for x in sections) + "[END]\n"


def _name_links(prefix: str, parts: Iterable[Part]) -> list[tuple[str, Part | int | None]]:
    return [(f"{prefix}{i}", part) for i, part in enumerate(parts, 1)]


def _lower_level_part(flows: Array, heads: Array, at: Array, head: Array) -> tuple[Array, Array]:
    """Lower a curve's level part to pass through the highest flow, as EPANET takes no droop."""
    flow, level = at.max(), head[at.argmax()]
    return flows, np.minimum(heads, level * (1 + 1e-4 * (flow - flows) / flows[-1]))
