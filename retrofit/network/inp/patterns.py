"""Read and add a model's patterns, and tell what each pattern and curve is used for."""

from collections.abc import Iterator, Sequence
from typing import Literal

from retrofit.network.inp.text import MAX_ID_BYTES, Inp, InpLine, comment, number


def read(inp: Inp) -> dict[str, list[float]]:
    """Read each pattern's factors, by its ID."""
    found: dict[str, list[float]] = {}
    for line in inp.rows("PATTERNS"):
        found.setdefault(line.tokens[0], []).extend(map(number, line.tokens[1:]))
    return found


def add(inp: Inp, wanted: str, note: str, factors: Sequence[float]) -> str:
    """Add a pattern with an ID like `wanted`, and return the ID that it got."""
    name, words = inp.new_id(wanted, "PATTERNS"), [f"{factor:.10g}" for factor in factors]
    rows = (" ".join((f" {name}", *words[i : i + 8])) for i in range(0, len(words), 8))
    inp.add("PATTERNS", [comment(note), *rows])
    return name


Use = Literal["head", "efficiency", "volume", "loss", "opening"]
# The tokens that may name a curve or a pattern.
_NAMED_AT = {
    **dict.fromkeys(("CURVES", "PATTERNS"), slice(1)),
    **dict.fromkeys(("JUNCTIONS", "TANKS", "RESERVOIRS", "DEMANDS"), slice(2, None)),
    **dict.fromkeys(("PUMPS", "VALVES"), slice(4, None)),
    **dict.fromkeys(("ENERGY", "OPTIONS"), slice(-1, None)),
}


def curves_by_use(inp: Inp) -> Iterator[tuple[Use, str, list[InpLine]]]:
    """Yield each curve in use: its use, the pump, tank or valve that has it, and its lines."""
    points = inp.curves()
    for use, owner, name in _curve_references(inp):
        if name in points:
            yield use, owner, points[name]


def _curve_references(inp: Inp) -> Iterator[tuple[Use, str, str]]:
    for line in inp.rows("PUMPS"):
        yield from (("head", line.tokens[0], x) for x in _values_after(line, "HEAD"))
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
    """Map each pattern that sets speeds to one of the pumps that follow it."""
    return {x: line.tokens[0] for line in inp.rows("PUMPS") for x in _values_after(line, "PATT")}


def shorten_names(inp: Inp) -> None:
    """Rename each curve or pattern whose ID EPANET 2.3 would overrun, or split at a space."""
    names = {line.tokens[0] for line in inp.rows("CURVES", "PATTERNS")}
    awkward = [
        x for x in names if " " in x or len(x.encode(inp.encoding, "replace")) == MAX_ID_BYTES
    ]
    for i, name in enumerate(sorted(awkward)):
        short, changes = inp.new_id(f"{name[:20]}~{i}", "CURVES", "PATTERNS"), {}
        for line in (x for x in inp.rows(*_NAMED_AT) if name in x.tokens):
            new = line
            for at in range(len(line.tokens))[_NAMED_AT[line.section]]:
                if line.tokens[at] == name:
                    new = InpLine(new.with_tokens(at, at + 1, short), "", "")
            changes[line] = [new.text]
        inp.rewrite(changes)


def _values_after(pump: InpLine, key: str) -> list[str]:
    return [pump.tokens[i + 1] for i in range(3, len(pump.tokens) - 1, 2) if pump.has(i, key)]
