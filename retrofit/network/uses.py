"""What each curve and pattern of an accepted model is for, which only its users' lines tell."""

from collections.abc import Iterator
from typing import Literal

from retrofit.network.inp import Inp, Line

Use = Literal["head", "efficiency", "volume", "loss", "opening"]


def curves_by_use(inp: Inp) -> Iterator[tuple[Use, str, list[Line]]]:
    """With the pump, tank or valve that has it, and the lines of its points."""
    points: dict[str, list[Line]] = {}
    for line in inp.rows("CURVES"):
        points.setdefault(line.tokens[0], []).append(line)
    for use, owner, name in _users(inp):
        if name in points:
            yield use, owner, points[name]


def _users(inp: Inp) -> Iterator[tuple[Use, str, str]]:
    for line in inp.rows("PUMPS"):
        yield from (("head", line.tokens[0], x) for x in _after(line, "HEAD"))
    for line in inp.rows("ENERGY"):
        if line.has(0, "PUMP") and line.has(-2, "EFFI"):
            yield "efficiency", line.tokens[1], line.tokens[-1]
    for line in inp.rows("TANKS", "RESERVOIRS"):
        yield from (("volume", line.tokens[0], x) for x in line.tokens[7:8])
    for line in inp.rows("VALVES"):
        if line.has(4, "GPV"):
            yield from (("loss", line.tokens[0], x) for x in line.tokens[5:6])
        elif line.has(4, "PCV"):
            yield from (("opening", line.tokens[0], x) for x in line.tokens[7:8])


def speed_patterns(inp: Inp) -> dict[str, str]:
    """A pump of each pattern that sets speeds."""
    return {x: line.tokens[0] for line in inp.rows("PUMPS") for x in _after(line, "PATT")}


def _after(pump: Line, key: str) -> list[str]:
    return [pump.tokens[i + 1] for i in range(3, len(pump.tokens) - 1, 2) if pump.has(i, key)]
