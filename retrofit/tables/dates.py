"""A day's date, as people and spreadsheets write it."""

import re
import unicodedata
from datetime import date

NUMERIC = re.compile(r"(\d{1,4})([-/.])\s?(\d{1,2})\2\s?(\d{1,4})[,.]?", re.ASCII)
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)", re.ASCII)
# English, Portuguese, Spanish, German, French and Italian. Python's own follow the locale.
_MONTHS = (
    "january janeiro enero januar janvier gennaio",
    "february fevereiro febrero februar fevrier febbraio",
    "march marco marzo marz mrz mars",
    "april abril avril aprile",
    "may maio mayo mai maggio",
    "june junho junio juni juin giugno",
    "july julho julio juli juillet luglio",
    "august agosto aout",
    "september setembro septiembre septembre settembre",
    "october outubro octubre oktober octobre ottobre",
    "november novembro noviembre novembre",
    "december dezembro diciembre dezember decembre dicembre",
)


def unmistakable(text: str) -> date | None:
    """One with its month's name, or written as 20260331.

    >>> unmistakable("Tue, March 31st 2026"), unmistakable("2/abr/26")
    (datetime.date(2026, 3, 31), datetime.date(2026, 4, 2))
    """
    if match := _COMPACT.fullmatch(text):
        return real(*map(int, match.groups()))
    if len(text) > 50 or not re.search(r"[^\W\d]{3}", text):
        return None
    plain = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode()
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bde\b", " ", plain)
    words, figures = re.findall("[a-z]+", plain), re.findall(r"\d+", plain)
    # Any words before the month's are the weekday.
    if not 0 < len(words) < 4 or len(words[-1]) < 3 or len(figures) != 2:
        return None
    months = [i for i, names in enumerate(_MONTHS, 1) if f" {words[-1]}" in f" {names}"]
    day, year = figures[::-1] if len(figures[0]) == 4 else figures
    return real(full_year(year), months[0], int(day)) if len(months) == 1 else None


def numeric(match: re.Match[str], day_first: bool) -> date | None:
    first, second, last = (int(match[i]) for i in (1, 3, 4))
    if len(match[1]) == 4:
        return real(first, second, last)
    day, month = (first, second) if day_first else (second, first)
    return real(full_year(match[4]), month, day)


def full_year(text: str) -> int:
    return int(text) + (0 if len(text) > 2 else 2000 if int(text) < 70 else 1900)


def real(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day) if 1899 <= year <= 2200 else None
    except (ValueError, OverflowError):
        return None
