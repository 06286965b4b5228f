"""Refuse the lines that would crash EPANET, or that it would read as nonsense without a word."""

import re

from retrofit.core.errors import InputError
from retrofit.network.inp.text import LINK_SECTIONS, NUMBER, Inp

# EPANET copies a faulty token into a message of 255 bytes without checking its length.
_MAX_TOKEN_BYTES = 120
_TIMED = ("TIMES", "CONTROLS", "RULES")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf(inity)?|[\d.]+e\+?0*[1-9]\d{2,})", re.I)


def check_lines(inp: Inp) -> None:
    """Raise an InputError for the first unsafe line of those that EPANET is to be given."""
    for line in inp.rows(*LINK_SECTIONS):
        if len(line.tokens) < 3:
            raise InputError(f"{inp.quote(line)} A link needs an ID and two nodes. Add them.")
        if len(line.tokens) < 5 and line.section == "VALVES":
            raise InputError(f"{inp.quote(line)} A valve needs a diameter and a type. Add them.")
    for line in inp.rows("RULES"):
        if line.has(0, "PRIO") and len(line.tokens) < 2:
            raise InputError(f"{inp.quote(line)} A priority needs a number. Add one.")
    # A tank is worked out from its curve even if none of the points could be read.
    shapes = {x for line in inp.rows("TANKS", "RESERVOIRS") for x in line.tokens[7:8]}
    for line in (x for x in inp.rows("CURVES") if x.tokens[0] in shapes) if shapes else ():
        if sum(bool(NUMBER.fullmatch(x)) for x in line.tokens[1:3]) < 2:
            fix = "Give two plain numbers, with a decimal point and no comma."
            raise InputError(f"{inp.quote(line)} This is not a depth and a volume. {fix}")
    suspects = [line for line in inp.lines if line.section != "END" and line.is_suspect]
    if not suspects:
        return
    ids = {line.tokens[0] for line in inp.lines if line.tokens}
    for line in suspects:
        if not line.section and not line.is_header:
            continue
        # EPANET counts the lines without regard to quotes, and then reads them with it.
        if line.data.lstrip().upper().startswith('"RULE' if line.section == "RULES" else '"['):
            raise InputError(f"{inp.quote(line)} Take the quotes off its first word.")
        for token in line.tokens:
            if len(token.encode(inp.encoding, "replace")) > _MAX_TOKEN_BYTES:
                fault = f"{token[:20]}… is too long for an ID or a number. Shorten it."
            elif token in ids:
                continue
            elif line.section in _TIMED and token.count(":") > 2:
                fault = f"{token} is not a time. Write hours, h:mm or h:mm:ss."
            elif _NOT_FINITE.fullmatch(token):
                fault = f"{token} is not a finite number. Put a real value there."
            else:
                continue
            raise InputError(f"{inp.quote(line)} {fault}")
