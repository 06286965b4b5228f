"""Read a file of prices by the hour."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from retrofit.billing.rates import HourlyPrices
from retrofit.core.arrays import Array
from retrofit.core.errors import file_error, listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import DAY, HOUR
from retrofit.study.files.columns import read_table
from retrofit.study.schema.tariff import PricesSpec
from retrofit.tables.daylight import clock_changes
from retrofit.tables.grid import TableColumn, find_column
from retrofit.tables.numbers import CURRENCY, decimal_mark, read_numbers
from retrofit.tables.time_columns import time_columns
from retrofit.tables.times import TimeColumn, read_times

_DAYS = (1, 7, 365, 366)
_UNIT = re.compile(r"(?i)([^\s\d(\[/_]{0,12}) ?(?:/ ?|\bper[ _]|_per_|_)([km])wh")
_HUNDREDTHS = re.compile(
    r"(?i:(?<![^\W_])(c|ct|cts|p|pence|(euro|eur|us)?(cents?|ct|c)|c(€|eur|\$)|centavos?|centimes?"
    r"|c[eé]ntimos?|centesimi|[øö]re|rp|rappen|snt|gr|grosz[ey]?|paisa|fils)(?![^\W_]))|¢|GB[pX]"
)
_THOUSANDTHS = re.compile(r"(?i)(?<![^\W_])mills?(?![^\W_])")
# A kWh of the usual currencies costs less than this.
_HIGHEST_USUAL_PRICE = 3.0


def read_series(spec: PricesSpec, folder: Path) -> tuple[HourlyPrices, Path | None, list[Finding]]:
    """Read a table of hourly prices. Also return its file, and findings about how it was read."""
    path, columns = read_table(spec, folder)
    unpriced = [
        x for x in columns if not _UNIT.search(x.header) and spec.column not in (x.header, x.name)
    ]
    timing = [find_column(columns, name) for name in spec.time] or time_columns(unpriced or columns)
    column = _price_column(spec, [x for x in columns if x not in timing] or columns)
    cells = (CURRENCY.sub("", _UNIT.sub("", x)).strip() for x in column.cells)
    bare = replace(column, cells=tuple(re.sub(r"^\((.*\d)\)$", r"-\1", x) for x in cells))
    decimal = spec.decimal or decimal_mark([bare], columns)
    prices, others = read_numbers(bare, decimal)
    for row in (rows[0] for rows in others.values()):
        message = f'"{column.cells[row][:40]}" is not a price. Give the number alone.'
        raise column.error(message, row)
    prices *= _per_kwh(spec, column)
    times = _times(spec, [x for x in timing if x is not column], column, decimal)
    hourly, first, notes = _by_hour(spec, column, times, prices)
    samples = (x for y in timing for x in (y.header, *y.cells[:3]))
    if any(re.search(r"(?i)(\dZ|UTC|GMT)\)?$", x) for x in samples):
        message = say(
            "{file}: its times are in UTC, and are taken as the model's clock. Convert them if "
            "that is wrong.",
            file=column.file,
        )
        notes.append(Finding(Code.PRICE_SERIES, "warning", message))
    notes += _check_for_cents(column, hourly)
    return HourlyPrices(hourly.reshape(-1, 24), first), path, notes


def _times(
    spec: PricesSpec, timing: list[TableColumn], prices: TableColumn, decimal: str
) -> TimeColumn:
    if not timing:
        if len(prices.cells) not in (24 * days for days in _DAYS):
            raise prices.error("Give a column of times, or just the hours of a day, week or year.")
        hours = np.arange(len(prices.cells), dtype=np.float64) + bool(spec.hour_ending)
        return TimeColumn(HOUR * hours, "elapsed")
    unit = spec.time_unit
    if not (unit or timing[0].unit) and re.fullmatch(r"(?i)he?|h?ora|hour.*", timing[0].name):
        unit = None if re.search(r":|\d ?-", "".join(timing[0].cells[:20])) else "h"
    return read_times(timing, decimal, unit, spec.day_first, exact=False)


def _price_column(spec: PricesSpec, columns: list[TableColumn]) -> TableColumn:
    if spec.column:
        return find_column(columns, spec.column)
    found = [x for x in columns if _UNIT.search(x.header)] or columns
    if len(found) > 1:
        headers = listed(f'"{x.header}"' for x in found)
        raise file_error(found[0].source, f"{headers} could each be the price. Set `column`.")
    return found[0]


def _per_kwh(spec: PricesSpec, column: TableColumn) -> float:
    texts = [column.header, *set(column.cells)]
    units = [match for text in texts if (match := _UNIT.search(text))]
    sizes = {x[2].lower() for x in units} | ({spec.per[0].lower()} if spec.per else set())
    if len(sizes) != 1:
        raise column.error(
            'Give it one unit: "price (EUR/MWh)" as its header, or per = "MWh" or "kWh".'
        )
    money = " ".join({column.unit or "", *(x[1] for x in units)})
    small = 0.01 if _HUNDREDTHS.search(money) else 0.001 if _THOUSANDTHS.search(money) else 1.0
    return small * (0.001 if sizes == {"m"} else 1.0)


def _check_for_cents(column: TableColumn, hourly: Array) -> Iterator[Finding]:
    usual = float(np.median(hourly))
    if usual > _HIGHEST_USUAL_PRICE and not CURRENCY.search(column.unit or ""):
        message = say(
            "{file}: a kWh costs about {price:,.3g} in it, and no currency is named. If those are "
            "cents, write c/kWh in the header.",
            file=column.file,
            price=usual,
        )
        yield Finding(Code.PRICE_SERIES, "warning", message)


def _by_hour(
    spec: PricesSpec, column: TableColumn, times: TimeColumn, prices: Array
) -> tuple[Array, int | None, list[Finding]]:
    """Return the hourly prices from a midnight, and the first day if they are a dated year's."""
    known = ~np.isnan(times.seconds + prices)
    seconds, prices = np.round(times.seconds[known]), prices[known]
    step = float(np.median(np.diff(np.unique(seconds)))) if len(set(seconds)) > 1 else np.inf
    if step > HOUR or np.ptp(seconds) > 1e8:
        raise column.error("Give a price for each hour of a day, a week or a year.")
    if spec.hour_ending is None and np.nanmin(times.seconds).round() % (24 * HOUR) == step:
        raise column.error(
            "Its first time is one step past midnight, so each may be the end of its hour. Set "
            "hour_ending = true or false."
        )
    hours = ((seconds - step * bool(spec.hour_ending)) // HOUR).astype(int)
    if times.kind != "date" and len(np.unique(seconds % DAY)) == len(seconds):
        hours %= 24  # one day, from any hour
    again = len(np.unique(np.column_stack([seconds, prices]), axis=0)) - len(np.unique(seconds))
    if again > 2 * HOUR / step:
        raise column.error(f"{again:,} times come again with another price. Keep one series.")
    first = int(hours.min()) // 24
    counts = np.bincount(hours - 24 * first)
    days = -(-len(counts) // 24)
    counts = np.pad(counts, (0, 24 * days - len(counts)))
    gaps = np.flatnonzero(counts == 0)
    lost = [
        x for x in gaps[:99] if times.kind != "date" or 1 not in clock_changes(int(x) + 24 * first)
    ]
    if days not in _DAYS or (np.diff(gaps) == 1).any() or len(lost) > days // 30:
        raise column.error(
            f"It has {np.count_nonzero(counts):,} of the {24 * days:,} hours that it spans. Give "
            "every hour of one day, one week or one year.",
            None if known.all() else int(known.argmin()),
        )
    hourly = np.bincount(hours - 24 * first, prices, len(counts)) / np.maximum(counts, 1)
    hourly[gaps] = hourly[gaps - 1]
    notes = []
    if len(gaps) or counts.max() > 1:
        message = say(
            "{file}: hours with several prices ({several:,}) take their mean, and hours with none "
            "({none}) take the one before.",
            file=column.file,
            several=np.count_nonzero(counts > 1),
            none=len(gaps),
        )
        notes.append(Finding(Code.PRICE_SERIES, "info", message))
    dated = times.kind == "date"
    if dated and days == 7:
        hourly = np.roll(hourly, 24 * date.fromordinal(first).weekday())
    return hourly, first if dated and days > 7 else None, notes
