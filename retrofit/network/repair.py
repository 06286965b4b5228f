"""Mend what EPANET 2.3 would misread or refuse in a file that means something clear."""

import textwrap
from pathlib import Path

from retrofit.decoding import read_text
from retrofit.errors import InputError, listed
from retrofit.findings import Finding
from retrofit.network.inp import LINK_SECTIONS, MAX_ID_BYTES, NODE_SECTIONS, NUMBER, Inp, Line, word
from retrofit.phrases import say

_MAX_TOKENS = 40
_MAX_LINE_BYTES = 1020
_NAMING = (*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES")


def read_inp(path: Path, name: str, encoding: str | None = None) -> Inp:
    """The file's text, in an encoding that EPANET can read and in which every ID fits."""
    text, own = read_text(path, encoding)
    inp = Inp.parse(text, name, "utf-8" if own.startswith("utf") else own)
    if not text.isascii():
        ids = {line.tokens[0] for line in inp.rows(*_NAMING)}
        for candidate in (inp.encoding, "cp1252", "cp1250", "cp1251"):
            try:
                if all(len(name.encode(candidate)) <= MAX_ID_BYTES for name in ids):
                    inp.encoding = candidate
                    break
            except UnicodeError:
                continue
    return inp


def repair(inp: Inp) -> list[Finding]:
    """Edit the text so that EPANET 2.2 and 2.3 both read what the user meant."""
    _mend_pasted_spaces(inp)
    if not inp.rows(*NODE_SECTIONS):
        raise InputError(
            f"{inp.name}: there is no [JUNCTIONS] data, so this is not an EPANET model. "
            "In EPANET, use File > Export > Network to make an .inp file."
        )
    findings = _split_long_lines(inp)
    _rewrite_numeric_pumps(inp)
    # A disabled control on a junction's pressure would still fire.
    inp.retire(line for line in inp.rows("CONTROLS") if line.has(-1, "DISABLED"))
    return findings


def _mend_pasted_spaces(inp: Inp) -> None:
    """Text pasted from a page has no-break spaces, after which EPANET drops a number unseen."""
    lines = [x for x in inp.lines if "\xa0" in x.text and x.section not in ("TITLE", "LABELS")]
    parts = (x.split("\xa0") for line in lines for x in line.tokens if "\xa0" in x)
    # Otherwise they may be inside IDs, where EPANET takes them for letters.
    if any(not part or NUMBER.fullmatch(part) for token in parts for part in token):
        inp.rewrite({line: [line.text.replace("\xa0", " ")] for line in lines})


def _split_long_lines(inp: Inp) -> list[Finding]:
    changes: dict[Line, list[str]] = {}
    cut = []
    for line in inp.lines:
        if len(line.text) < 2 * _MAX_TOKENS or line.section == "END":
            continue
        too_long = len(line.text.encode(inp.encoding, "replace")) > _MAX_LINE_BYTES
        pattern = line.section == "PATTERNS"
        if not too_long and not (pattern and len(line.tokens) > _MAX_TOKENS):
            continue
        notes = [";" + part for part in textwrap.wrap(line.text.partition(";")[2], 200)]
        words = [word(token) for token in line.tokens]
        if line.section == "TITLE":
            data = [line.data[:200], *(";" + part for part in textwrap.wrap(line.data[200:], 200))]
        elif pattern:
            data = [" ".join([words[0], *words[i : i + 12]]) for i in range(1, len(words), 12)]
            if len(words) > _MAX_TOKENS or len(line.data) > _MAX_LINE_BYTES:
                cut.append(say("{name} (line {line})", name=line.tokens[0], line=line.number))
        else:
            data = [" ".join(words)]
        changes[line] = notes + data
    inp.rewrite(changes)
    if not cut:
        return []
    message = say(
        "{file}: pattern {patterns} has more values on a line than EPANET reads. All of them are "
        "used here, so EPANET's own results for this file will differ; split the line.",
        file=inp.name,
        patterns=listed(cut),
    )
    return [Finding("long_line", "warning", message)]


def _rewrite_numeric_pumps(inp: Inp) -> None:
    """EPANET 1 wrote a power, `head flow`, or `shutoff head flow head flow`, with no keyword."""
    for line in inp.rows("PUMPS"):
        values = line.tokens[3:]
        if not values or not all(NUMBER.fullmatch(value) for value in values):
            continue
        if len(values) == 1:
            inp.rewrite({line: [line.with_tokens(3, None, f"POWER {values[0]}")]})
            continue
        if len(values) in (3, 4):
            raise InputError(
                f"{inp.place(line)}: pump {line.tokens[0]} has {len(values)} bare numbers, and "
                "the old syntax takes 1, 2 or 5. Use HEAD and the ID of a curve."
            )
        pairs = values if len(values) == 2 else [values[0], "0", *values[1:5]]
        curve = inp.new_id(f"{line.tokens[0]}_head", "CURVES")
        inp.rewrite({line: [line.with_tokens(3, None, f"HEAD {curve}")]})
        points = zip(pairs[1::2], pairs[::2], strict=True)
        inp.add("CURVES", [f"{curve} {flow} {head}" for flow, head in points])
