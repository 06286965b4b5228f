"""Run an export in plain EPANET, as its user would, and measure how far it strays."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from retrofit.errors import RetrofitError
from retrofit.findings import span
from retrofit.network.codes import LinkValue, NodeValue
from retrofit.network.engine import hydraulics_only, opened
from retrofit.network.epanet import EpanetError, Project
from retrofit.network.inp import Inp
from retrofit.network.plan import Hold
from retrofit.network.recorder import Simulation
from retrofit.network.simulate import MOST_STEPS
from retrofit.units import DAY, HOUR

SETPOINT_M = 0.05
ENERGY = 0.01


@dataclass(frozen=True, order=True)
class Drift:
    """Smaller is better."""

    halts: bool = False
    wrong_energy: bool = False
    seconds_off: float = 0.0
    worst_m: float = 0.0
    energy: float = 0.0
    version: str = field(default="", compare=False)

    def exceeds(self, seconds: float) -> bool:
        return self.halts or self.wrong_energy or self.seconds_off > seconds

    def __str__(self) -> str:
        parts = ["halts before the end"] if self.halts else []
        if self.wrong_energy:
            parts.append(f"differs by {self.energy:+,.1%} in energy")
        if self.seconds_off:
            parts.append(
                f"misses a setpoint by up to {self.worst_m:,.2f} m for {span(self.seconds_off)}"
            )
        return f"run in EPANET {self.version}, this file {' and '.join(parts)}"


def drift(inp: Inp, run: Simulation, energy_kwh: float) -> Drift:
    end = run.network.duration_s
    time, energy, seconds_off, worst = 0, 0.0, 0.0, 0.0
    with _started(inp) as (project, version):
        pumps = [project.link_index(name) for name in run.duties]
        for _ in range(MOST_STEPS):
            try:
                project.solve()
            except EpanetError:
                break
            step = int(np.searchsorted(run.start_s, time, side="right")) - 1
            seen = [_held(project, hold) * run.network.m_per_unit for hold in run.plan.holds]
            gaps = [abs(x - held[step]) for x, held in zip(seen, run.held, strict=True)]
            gap = float(np.nanmax([0.0, *gaps]))
            kw = sum(project.link_value(pump, LinkValue.ENERGY) for pump in pumps)
            length = project.advance() if end else int(DAY)
            if length:
                energy += kw * length / HOUR
                seconds_off += length * (gap > SETPOINT_M)
                worst, time = max(worst, gap), time + length
            if not length or time >= end:
                break
    if time < end:
        return Drift(halts=True, version=version)
    error = (energy - energy_kwh) / max(energy_kwh, 1e-3)
    return Drift(False, not abs(error) <= ENERGY, seconds_off, worst, error, version)


@contextlib.contextmanager
def _started(inp: Inp) -> Iterator[tuple[Project, str]]:
    """In 2.2, unless the model needs 2.3 or this system has no 2.2."""
    with contextlib.ExitStack() as stack:
        try:
            data = hydraulics_only(inp).to_bytes()
            project = stack.enter_context(Project(data, inp.encoding, version_22=True))
            project.start()
            version = "2.2"
        except RetrofitError:
            project, version = stack.enter_context(opened(inp))[0], "2.3"
        yield project, version


def _held(project: Project, hold: Hold) -> float:
    links = [project.link_index(pump) for pump in hold.pumps]
    ends = [project.link_nodes(x) for x in links if project.link_value(x, LinkValue.FLOW) > 0]
    if not ends:
        return np.nan
    if hold.node is None:
        heads = [[project.node_value(node, NodeValue.HEAD) for node in pair] for pair in ends]
        return float(np.diff(heads).mean())
    node = project.node_index(hold.node)
    return project.node_value(node, NodeValue.HEAD) - project.node_value(node, NodeValue.ELEVATION)
