"""Mend what EPANET 2.3 would misread or refuse in a file that means something clear."""

import re
import textwrap
from pathlib import Path

from retrofit.core import decoding
from retrofit.core.decoding import read_text
from retrofit.core.errors import InputError, listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.network.inp.dialects import mend_tolerated_faults, respell
from retrofit.network.inp.text import (
    LINK_SECTIONS,
    MAX_ID_BYTES,
    NODE_SECTIONS,
    NUMBER,
    ORDERED,
    OTHER_SECTIONS,
    Inp,
    InpLine,
    rank,
    word,
)

# The tokens that may name a node or a link.
_NAMING: dict[str, tuple[int, ...]] = dict.fromkeys(LINK_SECTIONS, (1, 2))
_NAMING |= dict.fromkeys(("DEMANDS", "EMITTERS", "LEAKAGE", "STATUS"), (0,))
_NAMING |= {"CONTROLS": (1, 5), "RULES": (2,), "ENERGY": (1,)}


def put_in_order(inp: Inp) -> None:
    """Move whole sections so that nodes and links come before their names are used.

    EPANET reads a file once, from the top. A file that it would accept is left as it is.
    """
    if not inp.is_sorted and _names_too_soon(inp):
        inp.sort()


def _names_too_soon(inp: Inp) -> bool:
    rows = inp.rows(*ORDERED)
    to_come = {(rank(x.section), x.tokens[0]) for x in rows if rank(x.section) < 3}
    for line in rows:
        own = rank(line.section)
        names = (line.tokens[at] for at in _NAMING.get(line.section, ()) if at < len(line.tokens))
        if any((kind, name) in to_come for name in names for kind in range(1, own)):
            return True
        to_come.discard((own, line.tokens[0]))
    return False


_MAX_TOKENS = 40
_MAX_LINE_BYTES = 1020
NAMING = (*NODE_SECTIONS, *LINK_SECTIONS, "PATTERNS", "CURVES")
_ODD_SPACE = re.compile("[\xa0\v\f\u2000-\u200b\u3000]")
_ODD_MINUS = re.compile(rf"(?<!\S)[−–](?=(?:{NUMBER.pattern})(?!\S))")


def read_inp(path: Path, name: str, encoding: str | None = None) -> Inp:
    """Read a file's text, with an encoding that EPANET can read and in which every ID fits."""
    return parse_inp(*read_text(path, encoding), name, encoding)


def parse_inp(text: str, own: str, name: str, encoding: str | None) -> Inp:
    """Do as `read_inp` does, with a text that was read in its `own` encoding."""
    inp = Inp.parse(text, name, "utf-8" if own.startswith("utf") else own)
    inp.guessed = None if encoding or own.startswith("utf") else own
    if not text.isascii():
        ids = {line.tokens[0] for line in inp.rows(*NAMING)}
        for candidate in (inp.encoding, *decoding.PAGES):
            try:
                if all(len(name.encode(candidate)) <= MAX_ID_BYTES for name in ids):
                    inp.encoding = candidate
                    break
            except UnicodeError:
                continue
    return inp


def repair(inp: Inp) -> list[Finding]:
    """Edit the text so that EPANET 2.2 and 2.3 both read what the user meant."""
    _mend_pasted_text(inp)
    if not inp.rows(*NODE_SECTIONS):
        raise InputError(
            f"{inp.name}: there is no [JUNCTIONS] data, so this is not an EPANET model. "
            "In EPANET, use File > Export > Network to make an .inp file. Its section names and "
            "keywords must be the English ones."
        )
    findings = [*_loose_headers(inp), *_split_long_lines(inp)]
    put_in_order(inp)
    respell(inp)
    return [*findings, *mend_tolerated_faults(inp)]


def _mend_pasted_text(inp: Inp) -> None:
    """Replace no-break spaces and typeset minus signs.

    EPANET drops what follows the first, and reads the second as zero.
    """
    odd = (
        x for x in inp.lines if not (x.text.isascii() and x.text.replace("\t", "").isprintable())
    )
    lines = [x for x in odd if x.section not in ("TITLE", "LABELS", "END")]
    tokens = (_ODD_SPACE.split(x) for line in lines for x in line.tokens if _ODD_SPACE.search(x))
    # Otherwise the spaces may be inside IDs, where EPANET takes them for letters.
    ids = {line.tokens[0] for line in inp.rows(*NAMING)} if lines else set()
    spaced = any(not x or x in ids or NUMBER.fullmatch(x) for token in tokens for x in token)
    changes = {}
    for line in lines:
        data = _ODD_MINUS.sub("-", _ODD_SPACE.sub(" ", line.data) if spaced else line.data)
        if data != line.data:
            changes[line] = [data + line.text[len(line.data) :]]
    inp.rewrite(changes)
    if any(InpLine(text, "", "").is_header for (text,) in changes.values()):
        inp.lines = Inp.parse(inp.text, inp.name).lines


def _loose_headers(inp: Inp) -> list[Finding]:
    findings = []
    for line in (x for x in inp.lines if x.is_header and x.section not in ("END", *OTHER_SECTIONS)):
        written = line.data.partition("]")[0].strip(" \t[")
        if not line.section.startswith(written.upper()):
            message = say(
                "{place}: [{written}] is read as [{section}], as EPANET 2.0 reads it. If it is "
                "something else, delete it.",
                place=inp.short_place(line),
                written=written[:40],
                section=line.section,
            )
            findings.append(Finding(Code.MODEL_TEXT, "warning", message))
    return findings


def _split_long_lines(inp: Inp) -> list[Finding]:
    changes: dict[InpLine, list[str]] = {}
    cut = []
    for line in inp.lines:
        if len(line.text) < 2 * _MAX_TOKENS or line.section == "END":
            continue
        too_long = len(line.text.encode(inp.encoding, "replace")) > _MAX_LINE_BYTES
        pattern = line.section == "PATTERNS" and not line.is_header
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
        "{file}: pattern {patterns} has a longer line than EPANET reads. All its values are "
        "used here, so EPANET's own results for this file will differ; split the line.",
        file=inp.short_place(),
        patterns=listed(cut),
    )
    return [Finding(Code.LONG_LINE, "warning", message)]
