"""Refuse the numbers that EPANET would take without a word, and misread or run wild on."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from retrofit.core import size_limits
from retrofit.core.errors import InputError
from retrofit.core.units import HOUR, YEAR
from retrofit.network.inp.patterns import curves_by_use, speed_patterns
from retrofit.network.inp.text import NUMBER, Inp, InpLine, number, time_of
from retrofit.network.model.network import Network
from retrofit.network.model.opening import is_ignored

_LARGEST = 1e15
# The tokens that are numbers, unless they are keywords or the ID of a curve or a pattern.
_NUMBERS = {
    "JUNCTIONS": slice(1, 3),
    "RESERVOIRS": slice(1, 7),
    "TANKS": slice(1, 7),
    "PIPES": slice(3, 7),
    "PUMPS": slice(4, None, 2),
    "VALVES": slice(3, 7),
    "PATTERNS": slice(1, None),
    "CURVES": slice(1, 3),
    "DEMANDS": slice(1, 2),
    "EMITTERS": slice(1, 2),
    "LEAKAGE": slice(1, 3),
    "CONTROLS": slice(2, 8, 5),
    **dict.fromkeys(("STATUS", "RULES", "ENERGY", "TIMES", "OPTIONS"), slice(-1, None)),
}


def check_values(inp: Inp) -> None:
    """Raise an InputError for the first such number in a model that EPANET has opened."""
    for faults in (_misread_numbers, _bad_times, _bad_trials, _negative_settings, _bad_curves):
        for line, fault in faults(inp):
            raise InputError(f"{inp.quote(line)} {fault}")


def _misread_numbers(inp: Inp) -> Iterator[tuple[InpLine, str]]:
    """Find numbers of which EPANET reads only a part, as it stops at a character beyond ASCII."""
    names = {line.tokens[0] for line in inp.rows("PATTERNS", "CURVES")}
    for line in inp.rows(*_NUMBERS):
        named = line.section in ("RULES", "OPTIONS") and line.has(0, "RULE", "PATT")
        for token in () if named or is_ignored(line) else line.tokens[_NUMBERS[line.section]]:
            plain = token.isascii() and len(token) < 16 and token.replace(".", "").isdigit()
            if plain or token in names:
                continue
            rest = token[match.end() :] if (match := NUMBER.match(token)) else token
            dropped = not rest.isascii() and (not match or any(map(str.isnumeric, rest)))
            if (dropped and not rest[0].isascii()) or (match and rest[:1] in ("x", "X")):
                yield line, f"{token} is not a plain number. Retype it, with no thousands marks."
            elif abs(number(token)) > _LARGEST:
                yield line, f"{token} is far too large. Put a real value there."


def _bad_times(inp: Inp) -> Iterator[tuple[InpLine, str]]:
    for line in (x for x in inp.rows("TIMES") if not is_ignored(x)):
        at, hours = time_of(line)
        if NUMBER.fullmatch(line.tokens[max(at - 1, 0)]):
            yield line, "EPANET would read only the last number. Write the time as h:mm."
        if (hours or 0) < 0 or line.tokens[at].startswith("-"):
            yield line, "This is a negative time. Give zero or more."
        years = size_limits.DURATION_YEARS
        if (hours or 0) * HOUR > years * YEAR * (1 if line.has(0, "DURA") else 6):
            yield line, f"The limit is {years} years. Shorten it; a bare number is in hours."


def _bad_trials(inp: Inp) -> Iterator[tuple[InpLine, str]]:
    for line in inp.rows("OPTIONS"):
        if line.has(0, "TRIAL", "UNBA") and max(map(number, line.tokens)) > size_limits.TRIALS:
            yield line, f"The limit is {size_limits.TRIALS:,} trials. Some hundreds are enough."
        if line.has(0, "TRIAL") and line.tokens[1:] and number(line.tokens[1]) < 1:
            yield line, "EPANET needs at least one trial. The usual number is 40."


def _negative_settings(inp: Inp) -> Iterator[tuple[InpLine, str]]:
    for line in inp.rows("VALVES"):
        if line.has(4, "TCV", "PCV") and line.has(5, "-") and number(line.tokens[5]):
            yield line, "This valve's setting cannot be negative. Give zero or more."
    speeds = speed_patterns(inp)
    for line in inp.rows("PATTERNS"):
        if line.tokens[0] in speeds and min(map(number, line.tokens[1:])) < 0:
            yield line, f"It gives pump {speeds[line.tokens[0]]} a negative speed. Use 0 for off."


def _bad_curves(inp: Inp) -> Iterator[tuple[InpLine, str]]:
    for use, owner, points in curves_by_use(inp):
        values = _column(points, 2)
        for line, x, y in zip(points, _column(points, 1), values, strict=True):
            # A head curve may run on below zero.
            if x < 0 or (y < 0 and (use != "head" or line is points[0])):
                yield line, f"The {use} curve of {owner} cannot have a negative value. Correct it."
        for line, (before, after) in zip(points[1:], pairwise(values), strict=True):
            if use == "volume" and after <= before:
                yield line, f"The volume of {owner} must rise with its depth. Correct this point."
        if len(points) == 1 and use in ("volume", "loss"):
            yield points[0], f"The {use} curve of {owner} needs two points or more. Add one."


def _column(points: Sequence[InpLine], at: int) -> list[float]:
    return [number(line.tokens[at]) for line in points]


def check_size(inp: Inp, network: Network, rule_step_s: int) -> None:
    """Refuse at once a run that would be stopped only after hours."""
    rule_step_s = rule_step_s if inp.rows("RULES") else 0
    checks = (
        ("steps", network.hydraulic_step_s, size_limits.STEPS, ("HYDR", "REPO", "PATT")),
        ("checks of the rules", rule_step_s, size_limits.RULE_CHECKS, ("RULE",)),
    )
    for what, step_s, most, keys in checks:
        if step_s and (count := network.duration_s // step_s) >= most:
            lines = (x for x in inp.rows("TIMES") if x.has(0, *keys) and x.has(1, "TIME"))
            line = next((x for x in lines if round((time_of(x)[1] or 0) * HOUR) == step_s), None)
            raise InputError(
                f"{inp.quote(line) if line else inp.name + ':'} At {step_s} s each, "
                f"{network.duration_s / HOUR:,g} h take {count:,} {what}, and the limit is "
                f"{most:,}. Lengthen the time step, or set a shorter duration in [network] "
                "(--duration in audit)."
            )
