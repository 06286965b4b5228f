"""Days, seasons and hours. A day is its ordinal, and a time of day is seconds after midnight."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.errors import listed
from retrofit.core.phrases import joined, say
from retrofit.core.time_text import elapsed

Spans = tuple[tuple[int, int], ...]

MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
WEEKDAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
HOLIDAY = 7
ANEEL = "ANEEL"

_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True, eq=False)
class Days:
    """A run of days, with the month, the date and the day of the week of each."""

    ordinal: Indices
    month: Indices  # from 0
    date: Indices  # 615 is 15 June
    kind: Indices  # from 0 on Monday, or HOLIDAY

    @classmethod
    def of(cls, ordinal: Indices) -> "Days":
        """Describe the days that have these ordinals."""
        days = (ordinal - _EPOCH).astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        month = months.astype(np.intp) % 12
        day = (days - months).astype(np.intp)
        return cls(ordinal, month, 100 * month + day + 101, (ordinal - 1) % 7)

    @classmethod
    @functools.lru_cache(maxsize=4)
    def year_from(cls, first: int) -> "Days":
        """Return the 365 days from this one on. 29 February is left out."""
        days = cls.of(first + np.arange(366))
        return cls.of(days.ordinal[days.date != 229][:365])

    def with_holidays(self, holidays: "Holidays") -> "Days":
        """Return these days with the holidays marked as such."""
        if holidays == Holidays():
            return self
        first, last = (date.fromordinal(int(x)).year for x in self.ordinal[[0, -1]])
        off = np.isin(self.ordinal, holidays.between(first, last))
        off |= np.isin(self.date, holidays.yearly)
        return replace(self, kind=np.where(off, HOLIDAY, self.kind))

    @functools.cached_property
    def in_each_month(self) -> Array:
        """The number of these days in each of the twelve months."""
        return self.by_month(np.ones(len(self.date)))

    def by_month(self, daily: Array) -> Array:
        """Add up a value for each day into one for each of the twelve months."""
        return np.bincount(self.month, daily, 12).astype(float)


@dataclass(frozen=True)
class Holidays:
    """The days that a tariff treats as holidays."""

    regions: tuple[str, ...] = ()  # such as "BR" and "US-CA", or ANEEL
    yearly: tuple[int, ...] = ()  # as in Days.date
    once: tuple[int, ...] = ()  # ordinals

    def between(self, first_year: int, last_year: int) -> list[int]:
        """List the ordinals of the single dates, and of the regions' holidays in these years."""
        years = range(first_year, last_year + 1)
        public = (x for region in self.regions for y in years for x in public_holidays(region, y))
        return [*self.once, *(day.toordinal() for day in public)]


@functools.cache
def public_holidays(region: str, year: int) -> frozenset[date]:
    """Return a region's holidays. Raise NotImplementedError if `holidays` lacks the region."""
    import holidays
    from dateutil.easter import easter

    if region == ANEEL:
        # Shrove Tuesday and Corpus Christi have no peak, though they are not national holidays.
        return public_holidays("BR", year) | {easter(year) + timedelta(x) for x in (-47, 60)}
    country, _, part = region.partition("-")
    return frozenset(holidays.country_holidays(country, subdiv=part or None, years=year))


def in_spans(values: Indices | Array, spans: Spans) -> Mask:
    """Tell which values lie in any span, or return all true if there are no spans.

    A span runs from its start to just before its end, round the clock or the year if need be.
    """
    found = np.full(np.shape(values), not spans)
    for start, end in spans:
        after, before = values >= start, values < end
        found |= after & before if start < end else after | before
    return found


@dataclass(frozen=True)
class TimeWindow:
    """Some hours on some days of the week, within a season.

    Each hour goes by the day that it falls on, even in a span that began the day before.
    """

    hours: Spans = ()
    days: tuple[int, ...] = tuple(range(HOLIDAY + 1))
    season: Spans = ()  # as in Days.date

    def on(self, days: Days) -> Mask:
        """Tell which of these days the window is open on."""
        is_open: Mask = np.array([kind in self.days for kind in range(HOLIDAY + 1)])
        return is_open[days.kind] & in_spans(days.date, self.season)


@dataclass(frozen=True)
class TariffTimes:
    """The times in any window of `when`, except for those in `unless`."""

    when: tuple[TimeWindow, ...] = (TimeWindow(),)
    unless: tuple["TariffTimes", ...] = ()

    def cells(self, days: Days, clock: Array) -> Mask:
        """Tell when these times apply, with a row for each day and a column for each time."""
        found = np.zeros((len(days.date), len(clock)), bool)
        for when in self.when:
            found |= np.outer(when.on(days), in_spans(clock, when.hours))
        for other in self.unless:
            found &= ~other.cells(days, clock)
        return found

    @functools.cached_property
    def season_shares(self) -> Array:
        """The share of each month's days that lie in the seasons of these times."""
        year = Days.year_from(_EPOCH)
        within = np.any([in_spans(year.date, x.season) for x in self.when], axis=0)
        return year.by_month(within) / year.by_month(np.ones(365))

    @property
    def parts(self) -> tuple[TimeWindow, ...]:
        """Every window that these times name, including those that they leave out."""
        return (*self.when, *(when for other in self.unless for when in other.parts))

    def added_to(self, price: str) -> str:
        """Follow the text of a price with these times, unless it always applies."""
        parts = ((hours_text(x.hours), days_text(x.days, x.season)) for x in self.when)
        texts = (joined(" ", filter(None, x)) for x in parts)
        if times := listed(dict.fromkeys(filter(None, texts)), 4):
            return price + ", " + times
        return price + ", " + say("at other times") if self.unless else price


def edges_of(spans: Iterable[Spans]) -> Array:
    """Return the times that cut a day into slots: every hour, and the ends of these spans."""
    cuts = [edge for each in spans for span in each for edge in span]
    return np.array(sorted({*range(0, 86_401, 3600), *cuts}), float)


def clock_hours(edges: Array) -> Indices:
    """Return the hour of the clock that each slot between these edges lies in."""
    return (edges[:-1] // 3600).astype(np.intp)


def hours_text(spans: Spans) -> str:
    """Write spans of the clock for people, as in "18:00–21:00"."""
    return listed(f"{elapsed(a)}–{elapsed(b)}" for a, b in spans)


_DAYS = (
    *(say("Mon"), say("Tue"), say("Wed"), say("Thu"), say("Fri"), say("Sat"), say("Sun")),
    say("holidays"),
)
_WEEKDAYS = (0, 1, 2, 3, 4)


def days_text(days: tuple[int, ...], season: Spans) -> str:
    """Write days and a season for people. Every day of the year needs no words."""
    parts = []
    if tuple(sorted(days)) == _WEEKDAYS:
        parts.append(say("on weekdays"))
    elif set(days) != set(TimeWindow.days):
        parts.append(say("on {days}", days=listed((_DAYS[x] for x in sorted(days)), 8)))
    return joined(" ", [*parts, say("in its season")] if season else parts)
