"""Days of the week, seasons and holidays, as a study writes them."""

import calendar
import re
from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

from retrofit.billing.calendar import (
    ANEEL,
    HOLIDAY,
    WEEKDAY_NAMES,
    Holidays,
    Spans,
    public_holidays,
)
from retrofit.core.errors import InputError
from retrofit.study.schema import forms
from retrofit.study.schema.forms import written

# Not the standard library's, which follow the locale.
_MONTHS = "january february march april may june july august september october november december"
_DAYS = " ".join(WEEKDAY_NAMES).lower()
_GROUPS = {
    "all": range(HOLIDAY + 1),
    "weekdays": range(5),
    "weekends": range(5, HOLIDAY + 1),
    "holidays": [HOLIDAY],
}
_TO = r"\s*(?:[-–]|\bto\b)\s*"


def _abbreviations(names: str) -> list[str]:
    """Return a pattern for each name, which matches any word with its first three letters."""
    return [f"{forms.any_case(name[:3])}[A-Za-z]*" for name in names.split()]


_DAY_WORDS = forms.made_of([*_GROUPS, *(x[:-1] for x in _GROUPS), "to"], *_abbreviations(_DAYS))
_DAY_WORDS |= {"examples": ["mon-sat"], "x-calendar": True}
MONTH_WORDS = forms.shared(
    "months",
    forms.made_of(["to wet dry"], "[0-9]", *_abbreviations(_MONTHS))
    | {"title": "Months", "examples": ["jun-sep"], "x-calendar": True},
)
_MONTH = forms.either(MONTH_WORDS, {"type": "integer", "minimum": 1, "maximum": 12})
_SEASON = forms.shared("season", forms.one_or_list(_MONTH))


def _each(value: Any) -> Iterator[str]:
    items = value if isinstance(value, list | tuple) else [value]
    if not items:
        raise InputError("The list is empty. Fill it, or leave the key out.")
    return (part.strip().lower() for item in items for part in str(item).split(","))


def _place(word: str, names: str) -> int | None:
    found = (i for i, name in enumerate(names.split()) if len(word) > 2 and name.startswith(word))
    return next(found, None)


@written(forms.one_or_list(forms.shared("days", forms.either(forms.one_of(*_GROUPS), _DAY_WORDS))))
def days(value: Any) -> tuple[int, ...]:
    """Read days of the week, as numbers from 0 for Monday. A holiday is 7.

    >>> days("mon-wed"), days(["sun", "holidays"])
    ((0, 1, 2), (6, 7))
    """
    found: set[int] = set()
    for text in _each(value):
        ends = [_place(word.removesuffix("s"), _DAYS) for word in re.split(_TO, text)]
        first, last = ends[0], ends[-1]
        if group := _GROUPS.get(text) or _GROUPS.get(f"{text}s"):
            found.update(group)
        elif first is None or last is None or len(ends) > 2:
            raise InputError(
                f'"{text}" is not a day. Write "all", "weekdays", "weekends", "holidays", or names '
                'such as "mon-sat".'
            )
        else:
            found.update((first + i) % 7 for i in range((last - first) % 7 + 1))
    return tuple(sorted(found))


def _date(text: str, otherwise: int) -> int | None:
    """Read "jun 15" or "15 June" as 615. A month alone takes the day `otherwise`."""
    words = sorted(re.findall(r"[a-z]+|\d{1,4}|\S", text), key=str.isdecimal)
    if len(words) == 1 and words[0].isdecimal():
        return 100 * int(words[0]) + otherwise if 1 <= int(words[0]) <= 12 else None
    if not 1 <= len(words) <= 2 or (month := _place(words[0], _MONTHS)) is None:
        return None
    if len(words) == 1:
        return 100 * (month + 1) + otherwise
    real = words[1].isdecimal() and 1 <= int(words[1]) <= calendar.monthrange(2000, month + 1)[1]
    return 100 * (month + 1) + int(words[1]) if real else None


@written(_SEASON)
def season(value: Any) -> Spans:
    """Read a season, whose ends both count, as spans of dates such as 615 for 15 June.

    >>> season("dec-apr"), season("Jun 15 - Sep 14")
    (((1201, 432),), ((615, 915),))
    """
    spans = []
    for text in _each(value):
        ends = re.split(_TO, text)
        first, last = _date(ends[0], 1), _date(ends[-1], 31)
        if first is None or last is None or len(ends) > 2 or re.fullmatch(r"0\d-\d\d", text):
            raise InputError(
                f'"{text}" is not a season. Write months, as in "jul" or "may-nov", or dates, as '
                'in "jun 15 - sep 14".'
            )
        spans.append((first, last + 1))
    return tuple(spans)


def months(value: Any) -> Sequence[int]:
    """Read a season of whole months, as their numbers from 0."""
    found = []
    for first, end in season(value):
        if first % 100 != 1 or end % 100 != 32:
            raise InputError(
                f'"{value}" has dates, but this goes by whole months, as in "may-nov".'
            )
        found += [(first // 100 - 1 + i) % 12 for i in range((end // 100 - first // 100) % 12 + 1)]
    return found


@written(_SEASON)
def month(value: Any) -> int:
    """Read one month, as its number from 0."""
    if len(found := months(value)) > 1:
        raise InputError(f'"{value}" is more than one month. Name one, as in "jul".')
    return found[0]


@written(_SEASON)
def whole_months(value: Any) -> Spans:
    """Read a season, and refuse one that starts or ends within a month."""
    months(value)
    return season(value)


@written(forms.NAMES)
def holidays(value: Any) -> Holidays:
    """Read holidays: regions, days of every year, and single dates."""
    regions, yearly, once = [], [], []
    for text in () if value in ("none", []) else _each(value):
        if re.fullmatch(r"[a-z]{2}(-\w{1,3})?", text) or text.upper() == ANEEL:
            try:
                public_holidays(text.upper(), 2025)
            except NotImplementedError:
                raise InputError(
                    f'No holidays are known for "{text.upper()}". List its dates.'
                ) from None
            regions.append(text.upper())
        elif re.search("[a-z]", text) and (found := _date(text, 0)) and found % 100:
            yearly.append(found)
        else:
            try:
                once.append(date.fromisoformat(text).toordinal())
            except ValueError:
                raise InputError(
                    f'"{text}" is not a holiday. Give a country, as in "BR" or "US-CA"; a day of '
                    'every year, as in "dec 25"; or a date, as in 2029-04-02.'
                ) from None
    return Holidays(tuple(regions), tuple(yearly), tuple(once))
