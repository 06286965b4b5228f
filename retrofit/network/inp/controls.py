"""Read and edit what switches a link: its initial status, controls and rules."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from typing import Literal

from retrofit.network.inp.text import NUMBER, Inp, InpLine, number, word

_LINK_WORDS = ("LINK", "PIPE", "PUMP", "VALVE")
# Which token names the link, and which its new status or setting.
_LINK = {"CONTROLS": 1, "RULES": 2}
_VALUE = {"STATUS": 1, "CONTROLS": 2, "RULES": 5}


@dataclass
class Rule:
    """The lines of one rule: all of them, and those of its premises, THEN and ELSE parts."""

    lines: list[InpLine] = field(default_factory=list)
    premises: list[InpLine] = field(default_factory=list)
    then: list[InpLine] = field(default_factory=list)
    otherwise: list[InpLine] = field(default_factory=list)

    @property
    def actions(self) -> list[InpLine]:
        """The lines of the THEN and ELSE parts."""
        return self.then + self.otherwise

    @property
    def priority(self) -> float:
        """The rule's PRIORITY, which is 0 if it gives none."""
        return next((number(x.tokens[1]) for x in self.lines if x.has(0, "PRIO")), 0.0)

    def tests(self, links: Collection[str]) -> list[InpLine]:
        """Return the premises that look at one of these links."""
        return [x for x in self.premises if x.has(1, *_LINK_WORDS) and x.tokens[2] in links]


def rules(inp: Inp) -> list[Rule]:
    """Read the rules of a model that EPANET has accepted."""
    found: list[Rule] = []
    part: list[InpLine] = []
    for line in inp.rows("RULES"):
        keyword = line.tokens[0].upper()
        if keyword.startswith("RULE"):
            found.append(Rule())
        rule = found[-1]
        rule.lines.append(line)
        if keyword.startswith("IF"):
            part = rule.premises
        elif keyword.startswith("THEN"):
            part = rule.then
        elif keyword.startswith("ELSE"):
            part = rule.otherwise
        if keyword.startswith(("IF", "THEN", "ELSE", "AND", "OR")):
            part.append(line)
    return found


def link_of(line: InpLine) -> str:
    """Return the link that a control, or a rule's clause, names."""
    return line.tokens[_LINK[line.section]]


def with_link(line: InpLine, link: str) -> str:
    """Return the text of a control or a clause, with another link in it."""
    return line.with_tokens(_LINK[line.section], _LINK[line.section] + 1, word(link))


def value_of(line: InpLine) -> str:
    """Return the status or setting that a [STATUS] line, a control or an action gives its link."""
    return line.tokens[_VALUE[line.section]]


def is_timer(line: InpLine) -> bool:
    """Tell whether a line is a simple control that acts at a time."""
    return line.section == "CONTROLS" and line.has(4, "TIME", "CLOCKTIME")


def closes(line: InpLine) -> bool:
    """Tell whether a [STATUS] line, a control or an action shuts its link."""
    value = value_of(line)
    return value.upper().startswith("CLOSED") or bool(NUMBER.match(value) and not number(value))


def commands(inp: Inp, links: Collection[str]) -> list[InpLine]:
    """Find every control and rule action that acts on one of these links."""
    lines = inp.rows("CONTROLS") + [line for rule in rules(inp) for line in rule.actions]
    return [line for line in lines if link_of(line) in links]


def switched_links(inp: Inp, links: Collection[str]) -> set[str]:
    """Find those of these links that a control or a rule acts on."""
    return {link_of(line) for line in commands(inp, links)}


def switched_by_time(inp: Inp) -> dict[str, Literal["only", "also", ""]]:
    """Tell, for each switched link, whether elapsed time alone, in part or never switches it."""
    timed: dict[str, set[bool]] = {}
    for line in inp.rows("CONTROLS"):
        timed.setdefault(link_of(line), set()).add(line.has(4, "TIME"))
    for rule in rules(inp):
        tests = {x.has(1, "SYST") and x.has(2, "TIME") for x in rule.premises}
        for line in rule.actions:
            timed.setdefault(link_of(line), set()).update(tests)
    return {link: "only" if all(x) else "also" if any(x) else "" for link, x in timed.items()}


def statuses(inp: Inp, links: Collection[str]) -> list[InpLine]:
    """Find the [STATUS] lines that name one of these links alone, and not a range of IDs."""
    return [x for x in inp.rows("STATUS") if len(x.tokens) == 2 and x.tokens[0] in links]


def set_status(inp: Inp, link: str, state: str) -> None:
    """Replace a link's initial status or setting."""
    inp.retire(statuses(inp, [link]))
    inp.add("STATUS", [f" {word(link)} {state}"])


def share_commands(inp: Inp, leader: str, follower: str) -> None:
    """Make whatever switches `leader` switch `follower` too."""
    changes = {}
    for line in commands(inp, [leader]):
        copy = with_link(line, follower)
        if line.section == "RULES":
            copy = InpLine(copy, "", "RULES").with_tokens(0, 1, "AND")
        changes[line] = [line.text, copy]
    inp.rewrite(changes)


def can_drop_commands(inp: Inp, links: Collection[str]) -> bool:
    """Tell whether every rule would still do the same to other links once these are gone."""
    for rule in rules(inp):
        remaining = [line for line in rule.actions if link_of(line) not in links]
        if remaining and (rule.tests(links) or remaining[0] not in rule.then):
            return False
    return True


def drop_commands(inp: Inp, links: Collection[str]) -> None:
    """Take out what acts on these links, and any rule that is left with nothing to do."""
    dropped = commands(inp, links)
    changes = {}
    for rule in rules(inp):
        if all(line in dropped for line in rule.actions):
            dropped += rule.lines
        for keyword, part in (("THEN", rule.then), ("ELSE", rule.otherwise)):
            remaining = [line for line in part if line not in dropped]
            if remaining and remaining[0] is not part[0]:
                changes[remaining[0]] = [remaining[0].with_tokens(0, 1, keyword)]
    inp.rewrite(changes)
    inp.retire(dropped)


def with_setting(line: InpLine, setting: float) -> str:
    """Return the text of a control or an action that gives its link this speed or setting."""
    if line.section == "RULES":
        return line.with_tokens(3, None, f"SETTING IS {setting:.10g}")
    at = _VALUE[line.section]
    return line.with_tokens(at, at + 1, f"{setting:.10g}")


def with_status(line: InpLine, is_open: bool) -> str:
    """Return the text of a control or an action that opens or closes its link."""
    at = _VALUE[line.section]
    return line.with_tokens(at, at + 1, "OPEN" if is_open else "CLOSED")


def trigger(line: InpLine) -> tuple[str, bool, str] | None:
    """Return the node, the side (True for below) and the level that a simple control waits for."""
    if line.section != "CONTROLS" or is_timer(line):
        return None
    level = f"{number(line.tokens[7]):.15g}"  # 5.0 is 5
    return line.tokens[5], line.has(6, "BELOW"), level


def keep_open(inp: Inp, link: str) -> bool:
    """Turn each command that closes a pipe or valve into one that opens it.

    Return whether any did.
    """
    closing = [x for x in commands(inp, [link]) if x.has(_VALUE[x.section], "CLOSED")]
    changes = {line: [with_status(line, True)] for line in closing}
    inp.rewrite(changes)
    return bool(changes)


def interlocked_links(inp: Inp, links: Collection[str]) -> set[str]:
    """Find these links, and all that the same level, pressure or rule switches along with them."""
    groups = list(_switched_together(inp))
    found = set(links)
    while more := {name for group in groups if group & found for name in group} - found:
        found |= more
    return found


def sensor_switched_links(inp: Inp) -> set[str]:
    """Find the links that a level, a pressure or a rule switches."""
    return {link for group in _switched_together(inp) for link in group}


def _switched_together(inp: Inp) -> Iterator[set[str]]:
    triggers: dict[tuple[str, bool, str], set[str]] = {}
    for line in inp.rows("CONTROLS"):
        if key := trigger(line):
            triggers.setdefault(key, set()).add(link_of(line))
    yield from triggers.values()
    for rule in rules(inp):
        yield {link_of(line) for line in rule.actions}
