"""What a cell's text is, wherever it came from."""

import re
import unicodedata

Row = tuple[int, tuple[str, ...]]  # the line's number, and its cells

NOT_A_NUMBER = {"nan", "-nan", "#div/0!", "#value!", "#num!", "#ref!", "#valor!", "#núm!", "#name?"}
MISSING = {"", "-", "--", "—", "–", "na", "n/a", "#n/a", "#n/d", "n/d", "null", "none", "nat"}
MISSING |= NOT_A_NUMBER

_RAISED = re.compile(r"(?<=\d)(?=[⁰¹²³⁴-⁹₀-₉])")


def is_filled(cells: tuple[str, ...]) -> bool:
    """Not empty, and not a rule or a fence that is drawn round a table."""
    return bool("".join(cells).strip("-—=_`"))


def normal(text: str) -> str:
    """With plain spaces and digits. A footnote's mark must not join the number before it.

    >>> normal("m³/h"), normal("78¹")
    ('m3/h', '78^1')
    """
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", _RAISED.sub("^", text))
    return text.replace("\u200b", "").replace("’", "'")  # noqa: RUF001
