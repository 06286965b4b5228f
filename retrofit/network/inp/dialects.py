"""Respell what only some versions of EPANET read or let pass, so that 2.2 and 2.3 both read it."""

import re
from collections.abc import Iterator
from itertools import pairwise

from retrofit.core.errors import InputError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.network.inp.patterns import curves_by_use
from retrofit.network.inp.text import LINK_SECTIONS, NUMBER, SECTIONS, Inp, InpLine

# EPANET 2.0 knew these by their first four letters.
_IN_FULL = ("DEMAND", "DRAINTIME", "FILLTIME", "POWER", "PRESSURE", "SETTING", "SYSTEM")


def respell(inp: Inp) -> None:
    """Rewrite old headers, abbreviations, pump lines, rules and options in today's syntax."""
    _respell_headers(inp)
    _spell_out_keywords(inp)
    _respell_numeric_pumps(inp)
    _respell_rules(inp)
    _respell_options(inp)
    # A disabled control on a junction's pressure would still fire.
    inp.retire(line for line in inp.rows("CONTROLS") if line.has(-1, "DISABLED"))
    # A valve is active unless it is told otherwise.
    inp.retire(x for x in inp.rows("STATUS") if len(x.tokens) == 2 and x.has(1, "ACTIVE"))


def _respell_headers(inp: Inp) -> None:
    filled = {line.section for line in inp.lines if line.section not in SECTIONS and line.is_row}
    changes, empty = {}, []
    for line in (x for x in inp.lines if x.is_header):
        if line.section not in SECTIONS and line.section not in filled:
            empty.append(line)
        elif line.section in SECTIONS and not line.has(0, f"[{line.section}]"):
            changes[line] = [f"[{line.section}]" + line.text[len(line.data.rstrip()) :]]
        if line.section == "END":
            break
    inp.rewrite(changes)
    inp.retire(empty)


def _spell_out_keywords(inp: Inp) -> None:
    changes = {}
    for line in inp.rows("OPTIONS", "PUMPS", "RULES"):
        places = {"OPTIONS": (0,), "PUMPS": range(3, len(line.tokens), 2)}.get(line.section)
        if places is None:
            places = () if line.has(0, "RULE") else (1, 2 if line.has(1, "SYST") else 3)
        new = line
        for at in places:
            for word in (x for x in _IN_FULL if line.has(at, x[:4]) and not line.has(at, x)):
                new = InpLine(new.with_tokens(at, at + 1, word), "", "")
                changes[line] = [new.text]
    inp.rewrite(changes)


def _respell_numeric_pumps(inp: Inp) -> None:
    """Rewrite the pump lines of EPANET 1, which have numbers and no keyword.

    Those gave a power, `head flow`, or `shutoff head flow head flow`.

    A sixth number, the highest flow, never had any effect.
    """
    for line in inp.rows("PUMPS"):
        values = line.tokens[3:]
        if not values or not all(NUMBER.fullmatch(value) for value in values):
            continue
        if len(values) == 1:
            inp.rewrite({line: [line.with_tokens(3, None, f"POWER {values[0]}")]})
            continue
        if len(values) in (3, 4):
            raise InputError(
                f"{inp.quote(line)} Pump {line.tokens[0]} has {len(values)} bare numbers, and "
                "the old syntax takes 1, 2 or 5. Use HEAD and the ID of a curve."
            )
        pairs = values if len(values) == 2 else [values[0], "0", *values[1:5]]
        heads, flows = ([float(x) for x in pairs[i::2]] for i in (0, 1))
        rising = sorted(set(flows)) == flows and flows[-1] > 0
        if not (rising and sorted(set(heads), reverse=True) == heads and heads[0] > 0):
            raise InputError(
                f"{inp.quote(line)} In the old syntax, pump {line.tokens[0]} needs `head flow`, "
                "or `shutoff head flow head flow` with heads that fall as flows rise. Correct it."
            )
        curve = inp.new_id(f"{line.tokens[0]}_head", "CURVES")
        inp.rewrite({line: [line.with_tokens(3, None, f"HEAD {curve}")]})
        points = zip(pairs[1::2], pairs[::2], strict=True)
        inp.add("CURVES", [f"{curve} {flow} {head}" for flow, head in points])


def _respell_rules(inp: Inp) -> None:
    """Give each rule a name of one word, as 2.3 needs, and take out those that are DISABLED."""
    changes, rule, disabled = {}, list[InpLine](), []
    for line in inp.rows("RULES"):
        rule = [line] if line.has(0, "RULE") else [*rule, line]
        if line.has(0, "DISABLED") or rule[0] in disabled:
            disabled += rule
        elif line.has(0, "RULE") and {"IF", "THEN"} <= set(map(str.upper, line.tokens[2:])):
            # WNTR reads a rule that is all on one line.
            changes[line] = re.split(r"(?i)\s(?=(?:IF|AND|OR|THEN|ELSE|PRIORITY)\s)", line.data)
        elif line.has(0, "RULE") and len(line.tokens) != 2:
            name = inp.new_id("_".join(line.tokens[1:]) or f"line_{line.number}")
            changes[line] = [line.with_tokens(1, None, name)]
    inp.retire(disabled)
    inp.rewrite(changes)


def _respell_options(inp: Inp) -> None:
    drafts = (x for x in inp.rows("OPTIONS") if x.has(0, "EMIT") and x.has(1, "BACK"))
    inp.rewrite({line: [line.with_tokens(0, 2, "BACKFLOW ALLOWED")] for line in drafts})
    if not any("MULT" in x.text.upper() for x in inp.lines if x.section == "DEMANDS"):
        return
    # Before 2.3, the multiplier could also stand among the demands. The last of either holds.
    nodes = {line.tokens[0] for line in inp.rows("JUNCTIONS")}
    old = [x for x in inp.rows("DEMANDS") if x.has(0, "MULT") and x.tokens[0] not in nodes]
    old = [x for x in old if len(x.tokens) > 1 and NUMBER.fullmatch(x.tokens[1])]
    stated = [x for x in inp.rows("OPTIONS") if x.has(0, "DEMA") and x.has(1, "MULT")]
    if old and (old[-1].number or 0) > max((x.number or 0 for x in stated), default=0):
        inp.set_option("OPTIONS", "DEMAND MULTIPLIER", old[-1].tokens[1])
    inp.retire(old)


def mend_tolerated_faults(inp: Inp) -> list[Finding]:
    """Mend the faults that EPANET 2.0 or 2.2 lets pass and 2.3 does not.

    Return a finding for each that matters.
    """
    _replace_zero_roughness(inp)
    return [
        Finding(Code.MODEL_TEXT, "warning", x)
        for x in (*_drop_unknown_statuses(inp), *_sort_curves(inp))
    ]


def _replace_zero_roughness(inp: Inp) -> None:
    formulas = [x for x in inp.rows("OPTIONS") if x.has(0, "HEADL")]
    if formulas and formulas[-1].has(1, "D-W"):
        given = (x for x in inp.rows("PIPES") if x.tokens[5:] and NUMBER.fullmatch(x.tokens[5]))
        inp.rewrite({x: [x.with_tokens(5, 6, "1e-9")] for x in given if not float(x.tokens[5])})


def _drop_unknown_statuses(inp: Inp) -> Iterator[str]:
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
            place=inp.short_place(line),
            name=line.tokens[0],
        )


def _sort_curves(inp: Inp) -> Iterator[str]:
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
                place=inp.short_place(points[0]),
                name=name,
            )
