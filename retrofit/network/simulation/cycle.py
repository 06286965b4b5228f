"""The stretch of a model's time that a long run repeats."""

import math

from retrofit.core.units import DAY
from retrofit.network.inp import controls, patterns
from retrofit.network.inp.text import Inp, Line
from retrofit.network.model.network import Network

_NAMING_PATTERNS = ("JUNCTIONS", "DEMANDS", "RESERVOIRS", "PUMPS", "OPTIONS")
_MOST_DAYS = 365


def cycle_days(inp: Inp, network: Network) -> int:
    """Find the fewest whole days that, when repeated, are the model's period repeated.

    A period that is no whole number of days runs on to the next, so that the clock stays in step
    with the demands. A model with no duration takes the length of its longest pattern. A period
    that only repeats its patterns is cut down to them, so that every such duration has one result.
    """
    days = math.ceil(network.duration_s / DAY) or min(pattern_days(inp, network), _MOST_DAYS)
    if any(controls.switched_by_time(inp).values()):
        return days
    lengths = _pattern_lengths_s(inp, network, *_NAMING_PATTERNS, "ENERGY")
    common = math.lcm(int(DAY), *lengths) // int(DAY)
    return common if days % common == 0 else days


def pattern_days(inp: Inp, network: Network) -> int:
    """Count the days, rounded up, of the longest pattern that the hydraulics follow."""
    return math.ceil(max(_pattern_lengths_s(inp, network, *_NAMING_PATTERNS), default=1) / DAY)


def _pattern_lengths_s(inp: Inp, network: Network, *sections: str) -> list[int]:
    # EPANET's default demand pattern is the one named 1.
    named = {"1"}.union(*map(_last_words, inp.rows(*sections)))
    varying = (x for name, x in patterns.read(inp).items() if name in named and len(set(x)) > 1)
    return [len(x) * network.pattern_step_s for x in varying]


def _last_words(line: Line) -> list[str]:
    """The words of a line among which a pattern's name can stand."""
    return line.tokens[4:] if line.section == "PUMPS" else line.tokens[1:][-1:]
