"""An .inp file as lines of the user's own text, read as EPANET reads them and edited in place."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from retrofit.findings import clock
from retrofit.phrases import say

MAX_ID_BYTES = 31
MARK = ";retrofit:"
NODE_SECTIONS = ("JUNCTIONS", "RESERVOIRS", "TANKS")
LINK_SECTIONS = ("PIPES", "PUMPS", "VALVES")

_LINE = re.compile(r"([^\r\n]*)(\r\n|\n|\r|\Z)")
NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_TOKEN = re.compile(r'"([^"]*)"?|([^ \t]+)')


@dataclass(frozen=True, eq=False)
class Line:
    """One line. `number` is its place in the user's file, or None if it was added."""

    text: str
    end: str
    section: str
    number: int | None = None

    @property
    def data(self) -> str:
        return self.text.partition(";")[0]

    @cached_property
    def tokens(self) -> list[str]:
        return [quoted or plain for quoted, plain in _TOKEN.findall(self.data)]

    @property
    def is_header(self) -> bool:
        return self.text.lstrip(" \t").startswith("[")

    def has(self, position: int, *keywords: str) -> bool:
        """EPANET knows a keyword by its first letters, in either case."""
        return position < len(self.tokens) and self.tokens[position].upper().startswith(keywords)

    def with_tokens(self, start: int, stop: int | None, words: str) -> str:
        """The text with tokens[start:stop] replaced, keeping its spacing and comment."""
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
    lines: list[Line] = field(repr=False)

    @classmethod
    def parse(cls, text: str, name: str, encoding: str = "utf-8") -> "Inp":
        lines, section = [], ""
        for number, (content, end) in enumerate(_LINE.findall(text), 1):
            if content or end:
                section = _section_after(content, section)
                # EPANET does not take a lone carriage return for the end of a line.
                lines.append(Line(content, "\n" if end == "\r" else end, section, number))
        return cls(name, encoding, lines)

    def copy(self) -> "Inp":
        return replace(self, lines=list(self.lines))

    @property
    def text(self) -> str:
        newline = self._newline
        body = (line.text + (line.end or newline) for line in self.lines[:-1])
        return "".join((*body, *(line.text + line.end for line in self.lines[-1:])))

    def to_bytes(self) -> bytes:
        return self.text.encode(self.encoding, "replace")

    @property
    def _newline(self) -> str:
        return (self.lines[0].end if self.lines else "") or "\n"

    def rows(self, *sections: str) -> list[Line]:
        """The lines of these sections that hold data."""
        return [x for x in self.lines if x.section in sections and x.tokens and not x.is_header]

    def row(self, section: str, name: str) -> Line:
        return next(line for line in self.rows(section) if line.tokens[0] == name)

    def place(self, line: Line) -> str:
        return (
            say("{file}, line {line}", file=self.name, line=line.number)
            if line.number
            else self.name
        )

    def rewrite(self, changes: dict[Line, list[str]]) -> None:
        """Put any number of lines in the place of each given one."""

        def result() -> Iterator[Line]:
            for line in self.lines:
                if line in changes:
                    yield from (replace(line, text=text) for text in changes[line])
                else:
                    yield line

        self.lines = list(result())

    def retire(self, lines: Iterable[Line]) -> None:
        """Turn lines into comments, so that the user can see what a scenario took out."""
        self.rewrite({line: [f"{MARK} {line.text.strip()[:200]}"] for line in lines})

    def add(self, section: str, texts: list[str]) -> None:
        """Append to a section. EPANET reads in order, so it must come after all the links."""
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
        kin = NODE_SECTIONS if section in NODE_SECTIONS else LINK_SECTIONS
        last = {line.section: i for i, line in enumerate(self.lines) if line.text.strip()}
        first = min(
            i
            for i, line in enumerate(self.lines)
            if line.section in kin and not line.is_header and line.tokens
        )
        if last.get(section, -1) >= first:
            self.insert(last[section] + 1, texts)
        else:
            self.insert(max(last.get(name, -1) for name in kin) + 1, [f"[{section}]", *texts])

    def set_option(self, section: str, key: str, value: str) -> None:
        words = key.split()
        lines = [x for x in self.rows(section) if all(x.has(i, w[:4]) for i, w in enumerate(words))]
        self.rewrite({line: [line.with_tokens(len(words), None, value)] for line in lines})
        if not lines:
            self.add(section, [f" {key} {value}"])

    def insert(self, position: int, texts: list[str]) -> None:
        section = self.lines[position - 1].section if position else ""
        added = []
        for text in texts:
            section = _section_after(text, section)
            added.append(Line(text, self._newline, section))
        self.lines[position:position] = added

    def new_id(self, wanted: str, *sections: str, taken: Iterable[str] = ()) -> str:
        """An ID like `wanted` that EPANET accepts and these sections do not use."""
        used = {line.tokens[0].upper() for line in self.rows(*sections)}
        used.update(name.upper() for name in taken)
        data = re.sub(r"[^\w.@~#-]", "_", wanted).encode(self.encoding, "ignore")
        stem = data[: MAX_ID_BYTES - 5].decode(self.encoding, "ignore") or "new"
        names = (f"{stem}_{n}" if n > 1 else stem for n in range(1, len(used) + 3))
        return next(name for name in names if name.upper() not in used)


def _section_after(text: str, section: str) -> str:
    text = text.lstrip(" \t")
    if section == "END" or not text.startswith("["):
        return section
    return text[1:].partition("]")[0].upper()


def number(token: str) -> float:
    """A number that EPANET has accepted, which lets a letter such as ° follow it."""
    return float(match[0]) if (match := NUMBER.match(token)) else 0.0


def word(name: str) -> str:
    """An ID as one token."""
    return f'"{name}"' if " " in name or "\t" in name else name


def comment(text: str) -> str:
    """Any text as a comment that stays on one short line."""
    printable = "".join(char if char.isprintable() else " " for char in text)
    return f"{MARK} {printable[:200]}"


def control_time(seconds: int) -> str:
    """A time that EPANET, which truncates control times, reads as exactly these seconds."""
    hours = seconds // 3600 + seconds % 3600 // 60 / 60 + seconds % 60 / 3600
    return clock(seconds) if int(3600 * hours) == seconds else f"{(seconds + 0.25) / 3600:.6f}"
