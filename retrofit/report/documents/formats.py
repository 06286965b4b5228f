"""Encode documents as JSON, and name the files of results."""

import json
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from retrofit.core.version import __version__

FORMAT = 1  # of every JSON document
REPORT, WORKBOOK = "report.html", "results.xlsx"
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.I)  # Windows reserves these names.


def versions() -> dict[str, Any]:
    """Return the keys that open a document: the versions of its format and of Retrofit."""
    return {"format": FORMAT, "retrofit": __version__}


def file_names(texts: Iterable[str], otherwise: str) -> list[str]:
    """Turn names into file names that are safe on any system, and differ in more than case."""
    names: list[str] = []
    for text in texts:
        stem = re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", text))
        stem = stem.strip("_-")[:60] or otherwise
        name = stem = f"{stem}_" if _DEVICE.fullmatch(stem) else stem
        number = 1
        while name.casefold() in map(str.casefold, names):
            number += 1
            name = f"{stem}_{number}"
        names.append(name)
    return names


def to_json(data: dict[str, Any]) -> bytes:
    """Encode a document as indented JSON."""
    return (json.dumps(data, indent=2) + "\n").encode()
