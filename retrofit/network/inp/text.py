"""An .inp file as lines of the user's own text, read as EPANET reads them and edited in place."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby
from operator import attrgetter
from pathlib import PurePath

from retrofit.core.phrases import say
from retrofit.core.time_text import clock

MAX_ID_BYTES = 31
MARK = ";retrofit:"
NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")
# No hydraulics depend on these.
OTHER_SECTIONS = (
    *("TITLE", "REPORT", "BACKDROP", "LABELS", "TAGS", "COORDINATES", "VERTICES", "ROUGHNESS"),
    *("QUALITY", "SOURCES", "REACTIONS", "MIXING"),
)
SECTIONS = (
    *NODE_SECTIONS,
    *LINK_SECTIONS,
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES", "PATTERNS", "CURVES"),
    *("ENERGY", "TIMES", "OPTIONS", "END"),
    *OTHER_SECTIONS,
)
# Those that define nodes and links, or name them.
ORDERED = (
    *NODE_SECTIONS,
    *LINK_SECTIONS,
    *("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS", "CONTROLS", "RULES", "ENERGY"),
)
_RANKS = dict.fromkeys(NODE_SECTIONS, 1) | dict.fromkeys(LINK_SECTIONS, 2)
_RANKS |= {"": 0, "TITLE": 0, "END": 4}
# EPANET 2.0 knew a section by its first four letters, and had no leakage.
_BY_START = {name[:4]: name for name in SECTIONS if name != "LEAKAGE"}

_LINE = re.compile(r"([^\r\n]*)(\r{1,2}\n|\n|\r|\Z)")
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TOKEN = re.compile(r'"([^"]*)"?|([^ \t]+)')
_SUSPECT = re.compile(r'nan|inf|\de\+?\d{3}|:\S*:\S*:|\S{40}|"', re.I)


@dataclass(frozen=True, eq=False)
class InpLine:
    """One line of an .inp file.

    `number` is its place in the user's file, or None if it was added.
    """

    text: str
    end: str
    section: str
    number: int | None = None

    @property
    def data(self) -> str:
        """The text before any comment."""
        return self.text.partition(";")[0]

    @cached_property
    def tokens(self) -> list[str]:
        """The words of the data, without their quotes."""
        return [quoted or plain for quoted, plain in _TOKEN.findall(self.data)]

    @cached_property
    def is_suspect(self) -> bool:
        """Whether the line might be unsafe for EPANET. Most are not, and need no closer look."""
        return bool(_SUSPECT.search(self.data))

    @cached_property
    def is_header(self) -> bool:
        """Whether the line starts a section."""
        return "[" in self.text and self.text.lstrip(" \t").startswith("[")

    @property
    def is_row(self) -> bool:
        """Whether the line holds data, and is not a header."""
        return bool(self.data.strip(" \t")) and not self.is_header

    def has(self, position: int, *keywords: str) -> bool:
        """Tell whether the token at a position starts with one of these keywords, in either case.

        EPANET knows a keyword by its first letters.
        """
        tokens = self.tokens
        exists = -len(tokens) <= position < len(tokens)
        return exists and tokens[position].upper().startswith(keywords)

    def with_tokens(self, start: int, stop: int | None, words: str) -> str:
        """Return the text with tokens[start:stop] replaced, keeping its spacing and comment."""
        spans = [match.span() for match in _TOKEN.finditer(self.data)]
        chosen = spans[start:stop]
        if not chosen:
            return f"{self.text[: spans[-1][1]]} {words}{self.text[spans[-1][1] :]}"
        return self.text[: chosen[0][0]] + words + self.text[chosen[-1][1] :]


@dataclass(eq=False)
class Inp:
    """A model's text. `name` is what messages call it, and `encoding` is what EPANET gets."""

    name: str
    encoding: str
    lines: list[InpLine] = field(repr=False)
    guessed: str | None = None  # the file's code page, if nothing told it
    # The lines by section, and as one text. An edit makes a new list, which shows these are stale.
    _grouped: tuple[list[InpLine], list[tuple[str, list[InpLine]]]] = field(
        default_factory=lambda: ([], []), init=False, repr=False
    )
    _joined: tuple[list[InpLine], str] = field(
        default_factory=lambda: ([], ""), init=False, repr=False
    )

    @classmethod
    def parse(cls, text: str, name: str, encoding: str = "utf-8") -> "Inp":
        """Split a model's text into lines, each with its section and its number."""
        lines, section = [], ""
        for number, (content, end) in enumerate(_LINE.findall(text), 1):
            if content or end:
                section = _section_after(content, section)
                # EPANET does not take a lone carriage return for the end of a line.
                lines.append(InpLine(content, "\n" if end == "\r" else end, section, number))
        return cls(name, encoding, lines)

    def copy(self) -> "Inp":
        """Return a copy that can be edited without changing this one."""
        return replace(self, lines=list(self.lines))

    @property
    def text(self) -> str:
        """The whole text, with the file's own line ends."""
        if self._joined[0] is not self.lines:
            newline = self._newline
            parts = [line.text + (line.end or newline) for line in self.lines[:-1]]
            parts += [line.text + line.end for line in self.lines[-1:]]
            self._joined = self.lines, "".join(parts)
        return self._joined[1]

    def to_bytes(self) -> bytes:
        """Encode the text as EPANET is to get it."""
        return self.text.encode(self.encoding, "replace")

    @property
    def _newline(self) -> str:
        return (self.lines[0].end if self.lines else "") or "\n"

    def rows(self, *sections: str) -> list[InpLine]:
        """Return the lines of these sections that hold data."""
        if self._grouped[0] is not self.lines:
            runs = groupby(self.lines, attrgetter("section"))
            self._grouped = self.lines, [(name, list(own)) for name, own in runs]
        chosen = (own for name, own in self._grouped[1] if name in sections)
        return [x for own in chosen for x in own if x.tokens and not x.is_header]

    def row(self, section: str, name: str) -> InpLine:
        """Return the first line of a section that starts with this ID."""
        return next(line for line in self.rows(section) if line.tokens[0] == name)

    def curves(self) -> dict[str, list[InpLine]]:
        """Return the lines of each curve's points, by the curve's ID."""
        points: dict[str, list[InpLine]] = {}
        for line in self.rows("CURVES"):
            points.setdefault(line.tokens[0], []).append(line)
        return points

    def place(self, line: InpLine) -> str:
        """Name the file and the line, for an error."""
        return f"{self.name}, line {line.number}" if line.number else self.name

    def quote(self, line: InpLine) -> str:
        """Return the start of an error about this line, which names and quotes it."""
        return f'{self.place(line)}: "{" ".join(line.tokens)[:120]}".'

    def short_place(self, line: InpLine | None = None) -> str:
        """Name the file and the line for a finding, which may be shared and so names no folder."""
        file = PurePath(self.name).name if type(self.name) is str else self.name
        if line and line.number:
            return say("{file}, line {line}", file=file, line=line.number)
        return file

    def rewrite(self, changes: dict[InpLine, list[str]]) -> None:
        """Put any number of lines in the place of each given one."""

        def result() -> Iterator[InpLine]:
            for line in self.lines:
                if line in changes:
                    yield from (replace(line, text=text) for text in changes[line])
                else:
                    yield line

        if changes:
            self.lines = list(result())

    def retire(self, lines: Iterable[InpLine]) -> None:
        """Turn lines into comments, so that the user can see what a scenario took out."""
        self.rewrite({line: [f"{MARK} {line.text.strip()[:200]}"] for line in lines})

    def add(self, section: str, texts: list[str]) -> None:
        """Append lines to a section. They go after all the links, since EPANET reads in order."""
        if not texts:
            return
        body = [i for i, line in enumerate(self.lines) if line.section != "END"]
        links = max((i for i in body if self.lines[i].section in LINK_SECTIONS), default=-1)
        found = [i for i in body if i > links and self.lines[i].section == section]
        if found:
            last = max(i for i in found if self.lines[i].text.strip())
            self.insert(last + 1, texts)
        else:
            self.insert(body[-1] + 1, [f"[{section}]", *texts])

    def define(self, section: str, texts: list[str]) -> None:
        """Add nodes or links, after their own kind and before anything that could name them."""
        if not self.is_sorted:
            self.sort()
        same_kind = NODE_SECTIONS if section in NODE_SECTIONS else LINK_SECTIONS
        last = {line.section: i for i, line in enumerate(self.lines) if line.text.strip()}
        first = min(
            i
            for i, line in enumerate(self.lines)
            if line.section in same_kind and not line.is_header and line.tokens
        )
        if last.get(section, -1) >= first:
            self.insert(last[section] + 1, texts)
        else:
            self.insert(max(last.get(name, -1) for name in same_kind) + 1, [f"[{section}]", *texts])

    @property
    def is_sorted(self) -> bool:
        """Whether the nodes come first, then the links, and then all that names them."""
        ranks = [rank(x.section) for x in self.lines if x.section in ORDERED]
        return ranks == sorted(ranks)

    def sort(self) -> None:
        """Put the nodes first, then the links, then the rest, each in its own order."""
        self.lines = sorted(self.lines, key=lambda line: rank(line.section))

    def set_option(self, section: str, key: str, value: str) -> None:
        """Set a key of [OPTIONS] or [TIMES], on its own line if it has one."""
        words = key.split()
        lines = [x for x in self.rows(section) if all(x.has(i, w[:4]) for i, w in enumerate(words))]
        self.rewrite({line: [line.with_tokens(len(words), None, value)] for line in lines})
        if not lines:
            self.add(section, [f" {key} {value}"])

    def insert(self, position: int, texts: list[str]) -> None:
        """Insert lines before the one at this index."""
        section = self.lines[position - 1].section if position else ""
        added = []
        for text in texts:
            section = _section_after(text, section)
            added.append(InpLine(text, self._newline, section))
        self.lines = [*self.lines[:position], *added, *self.lines[position:]]

    def new_id(self, wanted: str, *sections: str, taken: Iterable[str] = ()) -> str:
        """Make an ID like `wanted` that EPANET accepts and that these sections do not use."""
        used = {line.tokens[0].upper() for line in self.rows(*sections)}
        used.update(name.upper() for name in taken)
        data = re.sub(r"[^\w.@~#-]", "_", wanted).encode(self.encoding, "ignore")
        stem = data[: MAX_ID_BYTES - 5].decode(self.encoding, "ignore") or "new"
        names = (f"{stem}_{n}" if n > 1 else stem for n in range(1, len(used) + 3))
        return next(name for name in names if name.upper() not in used)


def rank(section: str) -> int:
    """Return a section's place in the order that EPANET needs: nodes, links, then the rest."""
    return _RANKS.get(section, 3)


def _section_after(text: str, section: str) -> str:
    text = text.lstrip(" \t")
    if section == "END" or not text.startswith("["):
        return section
    name = text[1:].partition(";")[0].partition("]")[0].strip().upper()
    return name if name in SECTIONS else _BY_START.get(name[:4], name or "?")


def number(token: str) -> float:
    """Read a number that EPANET has accepted, which lets a letter such as ° follow it."""
    return float(match[0]) if (match := NUMBER.match(token)) else 0.0


def hours(value: str, unit: str = "") -> float | None:
    """Read a time in hours as EPANET does, or return None where EPANET would refuse it.

    >>> hours("1:30"), hours("90", "min"), hours("12", "AM"), hours("6", "pm"), hours("1", "h")
    (1.5, 1.5, 0.0, 18.0, None)
    """
    parts, unit = [x for x in value.split(":") if x], unit.upper()
    if not 0 < len(parts) < 4 or not all(map(NUMBER.match, parts)):
        return None
    total = sum(number(part) / 60**i for i, part in enumerate(parts))
    if unit.startswith(("AM", "PM")):
        return None if total >= 13 else total - 12 * (total >= 12) + 12 * (unit[0] == "P")
    size = {"": 1.0, "SEC": 1 / 3600, "MIN": 1 / 60, "HOU": 1.0, "DAY": 24.0}.get(unit[:3])
    return total * size if size and (len(parts) == 1 or not unit) else None


def time_of(line: InpLine) -> tuple[int, float | None]:
    """Find the time that ends a line. Return the position of its first token, and its hours."""
    *_, value, unit = "", *line.tokens
    if NUMBER.match(unit.lstrip(":")):
        return len(line.tokens) - 1, hours(unit)
    return len(line.tokens) - 2, hours(value, unit)


def word(name: str) -> str:
    """Write an ID as one token, in quotes if it has a space."""
    return f'"{name}"' if " " in name or "\t" in name else name


def comment(text: str) -> str:
    """Write any text as a comment that stays on one short line."""
    printable = "".join(char if char.isprintable() else " " for char in text)
    return f"{MARK} {printable[:200]}"


def control_time(seconds: int) -> str:
    """Write a time that EPANET, which truncates control times, reads as exactly these seconds."""
    hours = seconds // 3600 + seconds % 3600 // 60 / 60 + seconds % 60 / 3600
    return clock(seconds) if int(3600 * hours) == seconds else f"{(seconds + 0.25) / 3600:.6f}"


def keywords(line: InpLine, keys: tuple[str, ...]) -> list[str]:
    """Return the pairs of keyword and value on a pump's line that start with one of `keys`."""
    pairs = range(3, len(line.tokens) - 1, 2)
    return [f"{line.tokens[i]} {word(line.tokens[i + 1])}" for i in pairs if line.has(i, *keys)]
