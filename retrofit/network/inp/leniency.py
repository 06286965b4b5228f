"""Faults that EPANET 2.0 or 2.2 lets pass and 2.3 does not. Those that matter get a finding."""

from collections.abc import Iterator
from itertools import pairwise

from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.network.inp.text import LINK_SECTIONS, NUMBER, Inp
from retrofit.network.inp.uses import curves_by_use


def forgive(inp: Inp) -> list[Finding]:
    _smooth_pipes(inp)
    return [Finding("model_text", "warning", x) for x in (*_lost_links(inp), *_unsorted(inp))]


def _smooth_pipes(inp: Inp) -> None:
    formulas = [x for x in inp.rows("OPTIONS") if x.has(0, "HEADL")]
    if formulas and formulas[-1].has(1, "D-W"):
        given = (x for x in inp.rows("PIPES") if x.tokens[5:] and NUMBER.fullmatch(x.tokens[5]))
        inp.rewrite({x: [x.with_tokens(5, 6, "1e-9")] for x in given if not float(x.tokens[5])})


def _lost_links(inp: Inp) -> Iterator[str]:
    links = {line.tokens[0] for line in inp.rows(*LINK_SECTIONS)}
    folded = {name.casefold() for name in links}
    stated = (x for x in inp.rows("STATUS") if len(x.tokens) == 2)
    # One that differs only in case is a slip, and is refused with the right name.
    lost = [x for x in stated if x.tokens[0].casefold() not in folded]
    inp.retire(lost)
    for line in lost[:5]:
        yield say(
            "{place}: there is no link {name}, so its status is ignored, as EPANET 2.0 does. "
            "Correct the ID, or delete the line.",
            place=inp.spot(line),
            name=line.tokens[0],
        )


def _unsorted(inp: Inp) -> Iterator[str]:
    uses = {(points[0].tokens[0], use) for use, _, points in curves_by_use(inp)}
    for name, points in inp.curves().items():
        if not all(len(x.tokens) > 2 and all(map(NUMBER.fullmatch, x.tokens[1:3])) for x in points):
            continue
        pairs = {(float(x.tokens[1]), float(x.tokens[2])): x.text for x in points}
        if all(float(a.tokens[1]) < float(b.tokens[1]) for a, b in pairwise(points)):
            continue
        if all(name != used for used, _ in uses):
            inp.retire(points)
        elif (name, "head") not in uses and len(dict(iter(pairs))) == len(pairs):
            inp.rewrite({x: [] for x in points} | {points[0]: [pairs[x] for x in sorted(pairs)]})
            yield say(
                "{place}: the points of curve {name} are out of order, and are sorted here. "
                "EPANET 2.2 misreads them as they stand. Check them for a slip.",
                place=inp.spot(points[0]),
                name=name,
            )
