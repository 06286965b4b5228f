"""Encode documents as JSON and tables as CSV, and name their files."""

import json
import re
import unicodedata
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from retrofit.core.version import __version__

if TYPE_CHECKING:
    import pandas as pd

FORMAT = 1  # of every JSON document
REPORT, WORKBOOK = "report.html", "results.xlsx"
_DEVICE = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.I)  # Windows reserves these names.
_LONG = 5000  # rows
_QUANTITY = re.compile(r"[-+][\d.]+ ?(%|m|ft)")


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


def to_csv(frame: "pd.DataFrame") -> bytes:
    """Encode a table as CSV, without its index."""
    texts = [key for key in frame.columns if frame[key].dtype.kind == "O"]
    frame = frame.assign(**{key: frame[key].map(escape_formula) for key in texts})
    if len(frame) > _LONG:
        # Pandas formats floats slowly, and rounded ones are short enough as they are.
        frame = frame.round(dict.fromkeys(frame.select_dtypes(float), 6))
        return encode_for_excel(frame.to_csv(index=False, lineterminator="\n"))
    return encode_for_excel(frame.to_csv(index=False, float_format="%.10g", lineterminator="\n"))


def encode_for_excel(text: str) -> bytes:
    """Encode text as UTF-8, with the byte-order mark that Excel needs to show any accents."""
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def escape_formula(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky and not _QUANTITY.fullmatch(value) else value
