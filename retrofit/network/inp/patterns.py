"""Read and add patterns in the model's text."""

from collections.abc import Sequence

from retrofit.network.inp.text import Inp, comment, number


def read(inp: Inp) -> dict[str, list[float]]:
    found: dict[str, list[float]] = {}
    for line in inp.rows("PATTERNS"):
        found.setdefault(line.tokens[0], []).extend(map(number, line.tokens[1:]))
    return found


def add(inp: Inp, wanted: str, note: str, factors: Sequence[float]) -> str:
    """Returns the new pattern's ID."""
    name, words = inp.new_id(wanted, "PATTERNS"), [f"{factor:.10g}" for factor in factors]
    rows = (" ".join((f" {name}", *words[i : i + 8])) for i in range(0, len(words), 8))
    inp.add("PATTERNS", [comment(note), *rows])
    return name
