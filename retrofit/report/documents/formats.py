"""JSON and CSV as bytes."""

import json
import re
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

REPORT, WORKBOOK = "report.html", "results.xlsx"
_LONG = 5000  # rows
_QUANTITY = re.compile(r"[-+][\d.]+ ?(%|m|ft)")


def to_json(data: dict[str, Any]) -> bytes:
    return (json.dumps(data, indent=2) + "\n").encode()


def to_csv(frame: "pd.DataFrame") -> bytes:
    texts = [key for key in frame.columns if frame[key].dtype.kind == "O"]
    frame = frame.assign(**{key: frame[key].map(escape_formula) for key in texts})
    if len(frame) > _LONG:
        # Pandas formats floats slowly, and rounded ones are short enough as they are.
        text = frame.round(dict.fromkeys(frame.select_dtypes(float), 6)).to_csv(
            index=False, lineterminator="\n"
        )
    else:
        text = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    return encode_for_excel(text)


def encode_for_excel(text: str) -> bytes:
    # Without the mark, Excel shows accents as rubbish.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def escape_formula(value: Any) -> Any:
    """A spreadsheet would run a name that starts like a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky and not _QUANTITY.fullmatch(value) else value
