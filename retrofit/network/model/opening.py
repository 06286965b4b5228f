"""Open a model's text in EPANET, ready to solve."""

import contextlib
import functools
from collections.abc import Iterator
from dataclasses import replace

from retrofit.core.units import WATER_WEIGHT
from retrofit.network.inp.diagnose import explain
from retrofit.network.inp.patterns import shorten_names
from retrofit.network.inp.text import OTHER_SECTIONS, Inp, InpLine
from retrofit.network.inp.unsafe_lines import check_lines
from retrofit.network.model.network import Network, describe
from retrofit.network.toolkit.codes import LinkValue, NodeValue, Time
from retrofit.network.toolkit.epanet import EpanetError, EpanetProject

# Translated editions write their own words in these. HYDRAULICS would also read or write a file.
_IGNORED = {"OPTIONS": ("HYDR", "QUAL", "DIFF", "TOLER", "MAP", "VERI"), "TIMES": ("STAT",)}
_POWER_PROBE = b"""[JUNCTIONS]
J 0 20
[RESERVOIRS]
R 0
[PUMPS]
P R J POWER 10
[OPTIONS]
UNITS LPS
ACCURACY 0.00001
"""


@contextlib.contextmanager
def open_model(inp: Inp) -> Iterator[tuple[EpanetProject, Network]]:
    """Open a model, and yield its project at the start of a run, with its Network.

    If EPANET refuses the model, this raises an InputError.
    """
    inp = hydraulics_only(inp)
    with contextlib.ExitStack() as stack:
        try:
            project = EpanetProject(inp.to_bytes(), inp.encoding)
            stack.enter_context(project)
            network = _with_true_power(project, describe(project))
            # A tenth of a step under 10 s is no time, and EPANET would divide by it.
            if not project.time(Time.RULE_STEP):
                project.set_time(Time.RULE_STEP, 1)
            project.start()
        except EpanetError as error:
            raise explain(inp, error) from None
        yield project, network


def hydraulics_only(inp: Inp) -> Inp:
    """Return the lines that EPANET is to be given, after checking that they are safe for it."""
    others = set(OTHER_SECTIONS)
    lines = [
        x
        for x in inp.lines
        if x.section not in others and not (x.section in _IGNORED and is_ignored(x))
    ]
    check_lines(inp := replace(inp, lines=lines))
    shorten_names(inp)
    # After an ID in quotes EPANET reads on past the line's end, so it is given blanks there.
    inp.rewrite({x: [f"{x.data} ;{' ' * 120}"] for x in inp.lines if '"' in x.text})
    # WNTR's build of 2.2 prints part of the summary to standard output.
    inp.insert(0, ["[REPORT]", "SUMMARY NO", "[TITLE]"])
    return inp


def is_ignored(line: InpLine) -> bool:
    """Tell whether a line is a setting that no hydraulics depend on."""
    return line.has(0, *_IGNORED.get(line.section, ()))


def _with_true_power(project: EpanetProject, network: Network) -> Network:
    """Correct the constant-power pumps of a metric model, in the project and in the Network."""
    corrected = {}
    for name, pump in network.pumps.items():
        if network.metric and not pump.head_curve:
            power = project.link_value(pump.index + 1, LinkValue.POWER)
            excess = _excess_power(project.library_path)
            if power > 0:
                project.set_link_value(pump.index + 1, LinkValue.POWER, power / excess)
                corrected[name] = replace(pump, constant_kw=power / excess)
    return replace(network, pumps=network.pumps | corrected) if corrected else network


@functools.cache
def _excess_power(_library: str) -> float:
    """Measure what this build's constant-power pumps deliver per kW of rating: 1.341 in 2.3.5."""
    with EpanetProject(_POWER_PROBE) as project:
        project.start()
        project.solve()
        excess = WATER_WEIGHT * 0.020 * project.node_value(1, NodeValue.HEAD) / 10
    return 1.0 if abs(excess - 1) < 1e-3 else excess
