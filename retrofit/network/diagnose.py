"""Turn EPANET's report on a refused model into the user's own line, the cause and the fix."""

import re
from itertools import pairwise

from retrofit.errors import InputError, suggest
from retrofit.network.epanet import EpanetError
from retrofit.network.inp import LINK_SECTIONS, NODE_SECTIONS, Inp, Line

_ERROR = re.compile(r"Error (\d+): *(.*)")
_SHOWN = 5
_UNDEFINED = {
    203: ("nodes", NODE_SECTIONS),
    204: ("links", LINK_SECTIONS),
    205: ("patterns", ("PATTERNS",)),
    206: ("curves", ("CURVES",)),
    216: ("pumps", ("PUMPS",)),
}
# Found after reading, these end with an ID and echo no line.
_ABOUT_AN_ID = {
    225: (("TANKS",), "Put the initial level between the lowest and the highest."),
    226: (("PUMPS",), "Add HEAD and a curve's ID, or POWER and a value."),
    227: (("PUMPS",), "Give it a curve whose head falls as flow rises."),
    228: (("TANKS",), "Its volume must rise with depth."),
    230: (("CURVES",), "List its points in rising order of the first value."),
    234: (NODE_SECTIONS, "Connect it with a link, or delete it."),
}
_FIXES = {
    201: "Check the line against that section's format in the EPANET manual.",
    202: "Put a valid number there.",
    215: "Give each node, and each link, an ID of its own.",
    223: "A model needs a junction and a reservoir or tank.",
    224: "Add a reservoir or a tank.",
    252: "An ID has at most 31 bytes, and no spaces or semicolons.",
    299: "Correct the section's name, or delete the section.",
}


def explain(inp: Inp, error: EpanetError) -> InputError:
    """The first few faults in the report."""
    faults = []
    for text, echo in pairwise([*error.report.splitlines(), ""]):
        if (match := _ERROR.search(text)) and int(match[1]) not in (110, 200, 233):
            faults.append((int(match[1]), " ".join(match[2].split()).rstrip(":."), echo))
    faults = list(dict.fromkeys(faults))
    if not faults:
        code = int(match[1]) if (match := _ERROR.search(str(error))) else 0
        fix = _FIXES.get(code, "Check the model in EPANET.")
        return InputError(f"{inp.name}: EPANET refuses this model ({error}). {fix}")
    lines = [_describe(inp, *fault) for fault in faults[:_SHOWN]]
    if len(faults) > _SHOWN:
        lines.append(f"There are {len(faults) - _SHOWN} more faults, which may follow from these.")
    return InputError("\n".join(lines))


def _describe(inp: Inp, code: int, cause: str, echo: str) -> str:
    if code in _ABOUT_AN_ID:
        sections, fix = _ABOUT_AN_ID[code]
        for line in inp.rows(*sections):
            if cause.endswith(" " + line.tokens[0]):
                rising = _rising_curve(inp, line) if code == 227 else None
                return rising or f"{inp.place(line)}: {cause}. {fix}"
    fix = _FIXES.get(code, "Correct that line.")
    wanted = Line(echo, "", "").tokens
    same = [x for x in inp.lines if wanted and x.tokens == wanted]
    same = [x for x in same if f"[{x.section}]" in cause] or same
    if not same:
        return f"{inp.name}: {cause}. {fix}"
    line = same[-1] if code == 215 else same[0]
    named = re.search(r"(\S+) in \[", cause)
    if commas := [token for token in line.tokens if re.fullmatch(r"-?[\d.]*\d,\d+", token)]:
        fix = f"{commas[0]} has a comma: EPANET needs a decimal point, and no thousands marks."
    elif code in _UNDEFINED and named:
        what, sections = _UNDEFINED[code]
        known = dict.fromkeys(row.tokens[0] for row in inp.rows(*sections))
        fix = "Define it above this line." if named[1] in known else suggest(named[1], known, what)
    return f'{inp.place(line)}: {cause}: "{" ".join(line.tokens)[:120]}". {fix}'


def _rising_curve(inp: Inp, pump: Line) -> str | None:
    keys = [i for i in range(3, len(pump.tokens) - 1, 2) if pump.has(i, "HEAD")]
    curve = pump.tokens[keys[-1] + 1] if keys else None
    points = [line for line in inp.rows("CURVES") if line.tokens[0] == curve]
    for number, (before, point) in enumerate(pairwise(points), 2):
        try:
            rises = float(point.tokens[2]) >= float(before.tokens[2])
        except ValueError:
            return None
        if rises:
            return (
                f"{inp.place(point)}: curve {curve} of pump {pump.tokens[0]} does not fall at "
                f"point {number} (flow {point.tokens[1]}, head {point.tokens[2]}, after "
                f"{before.tokens[2]}). EPANET needs head to fall as flow rises: correct or "
                "delete that point."
            )
    return None
