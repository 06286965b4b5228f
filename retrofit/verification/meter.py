"""Read a meter's file into spans of time, each with its energy and what drove it."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.errors import InputError
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import DAY, HOUR, Kind
from retrofit.measurements.amounts import mean_rates
from retrofit.measurements.log_faults import blank_error_codes
from retrofit.study.files.columns import Measurements
from retrofit.study.files.logged_values import check_marks
from retrofit.study.schema.verify import MeterColumnSpec, VerifySpec
from retrofit.tables.grid import TableColumn, find_column
from retrofit.tables.numbers import is_unit, read_numbers, read_quantities
from retrofit.tables.roles import columns_by_role
from retrofit.verification.meter_times import RowTimes, read_row_times

# The kinds of unit that a column may have: an amount, or a rate and the seconds that it is per.
_KINDS: dict[str, tuple[Kind, Kind, float]] = {
    "energy": ("energy", "power", HOUR),
    "volume": ("volume", "flow", 1.0),
}


@dataclass(frozen=True, eq=False)
class MeterSpans:
    """Spans of time in order, each with the amounts that were measured in it.

    Amounts add up when spans are joined. `lifted` is volume × head in m⁴, and each of `drivers`
    is its column's value × days. `cost` is that of the energy, and `price_days` is the mean price
    of a kWh × days.
    """

    start_s: Array
    days: Array
    kwh: Array
    m3: Array | None
    lifted: Array | None
    drivers: dict[str, Array]
    cost: Array | None = None
    price_days: Array | None = None

    def __len__(self) -> int:
        return len(self.days)

    @property
    def end_s(self) -> Array:
        """The time at which each span ends, if it has no gap."""
        return self.start_s + self.days * DAY

    def part(self, rows: Mask) -> "MeterSpans":
        """Return some of the spans."""
        return self._joined(np.flatnonzero(rows), np.arange(np.count_nonzero(rows)))

    def by_day(self) -> "MeterSpans":
        """Join the spans that start on the same day."""
        groups = np.unique(self.start_s // DAY, return_inverse=True)[1]
        return self._joined(np.arange(len(self)), groups)

    def _joined(self, rows: Indices, groups: Indices) -> "MeterSpans":
        def added(values: Array) -> Array:
            return np.asarray(np.bincount(groups, values[rows]), float)

        optional = {x: getattr(self, x) for x in ("m3", "lifted", "cost", "price_days")}
        return MeterSpans(
            start_s=self.start_s[rows][np.unique(groups, return_index=True)[1]],
            days=added(self.days),
            kwh=added(self.kwh),
            drivers={name: added(x) for name, x in self.drivers.items()},
            **{name: None if x is None else added(x) for name, x in optional.items()},
        )


def read_meter(spec: VerifySpec, folder: Path) -> tuple[MeterSpans, list[Finding], Path | None]:
    """Read the rows that have every reading, and return them with findings and the file's path."""
    file = Measurements(spec, folder)
    reader = _MeterColumns(file, read_row_times(file, spec))
    kwh = reader.amounts("energy", spec.energy)
    m3 = None if spec.volume.column == "none" else reader.amounts("volume", spec.volume)
    head = None if m3 is None else reader.head()
    drivers = {name: reader.driver(name) for name in spec.drivers}

    times = reader.times
    start_s, length_s = times.start_s, times.length_s
    if len(reader.totals) == (1 if m3 is None else 2) and head is None and not drivers:
        # Totalisers go on counting through a gap in the log.
        start_s, length_s = times.time_s, times.to_next_s
    days = length_s / DAY

    def over_spans(role: str, values: Array) -> Array:
        if role in reader.totals:
            values = _rises(values, times, start_s, length_s)
        elif role in reader.rates:
            values = values * length_s / _KINDS[role][2]
        kept = blank_error_codes(role, np.where(values < 0, np.nan, values) / days) * days
        return _without_stalls(kept) if role in reader.totals else kept

    kwh, m3 = over_spans("energy", kwh), None if m3 is None else over_spans("volume", m3)
    lifted = None if m3 is None or head is None else np.where(m3 == 0, 0.0, m3 * head)
    drivers = {name: x * days for name, x in drivers.items()}
    needed = [x for x in (days, kwh, m3, lifted, *drivers.values()) if x is not None]
    spans = MeterSpans(start_s, days, kwh, m3, lifted, drivers)
    return spans.part(np.isfinite(needed).all(axis=0) & (days > 0)), reader.findings, file.path


def _rises(totals: Array, times: RowTimes, start_s: Array, length_s: Array) -> Array:
    """Return a running total's rise over each span, or NaN where a gap in the log hides it."""
    ends_at_reading = np.median(times.time_s - start_s) > 0
    rises, apart = np.diff(totals, append=np.nan), times.to_next_s
    if ends_at_reading:
        rises, apart = np.roll(rises, 1), np.roll(apart, 1)
    return np.where(np.isclose(apart, length_s), rises, np.nan)


def _without_stalls(rises: Array) -> Array:
    """Blank the zero rises before an unknown one, since a frozen total catches up in a jump."""
    moves = np.append(np.flatnonzero(rises != 0), len(rises) - 1)
    next_move = moves[np.searchsorted(moves, np.arange(len(rises)))]
    stalled = np.isnan(rises[next_move]) & (next_move < len(rises) - 1)
    return np.where(stalled, np.nan, rises)


class _MeterColumns:
    """Reads a meter's columns in the order of time, and notes how it took each."""

    def __init__(self, file: Measurements, times: RowTimes) -> None:
        self._file, self.times = file, times
        self.findings = list(times.findings)
        self.totals: set[str] = set()
        self.rates: set[str] = set()

    def amounts(self, role: str, spec: MeterColumnSpec) -> Array:
        """Read the energy or the volume, and note if it is a rate or a running total."""
        file, (amount, rate, _) = self._file, _KINDS[role]
        column = file.columns.get(role)
        if column is None:
            by_unit = [x for x in file.all if x.unit and is_unit(x.unit, amount)]
            alike = columns_by_role(file.all, [rate]).get(rate) or by_unit
            if len(alike) != 1:
                raise file.missing(role)
            column = alike[0]
        last_word = re.split("[ _]", column.header)[-1]
        unit = spec.unit or column.unit
        if unit is None and (is_unit(last_word, amount) or is_unit(last_word, rate)):
            unit = last_word
        kind = rate if unit and not is_unit(unit, amount) and is_unit(unit, rate) else amount
        values = read_quantities(column, kind, file.decimal, unit, f"{role}.unit", True)
        values = self._in_order(column, values)
        if kind == rate:
            self.rates.add(role)
            taken = say("a rate that holds for the row's time")
        elif self._is_total(column, values, role) if spec.total is None else spec.total:
            self.totals.add(role)
            taken = say("a running total")
        else:
            taken = say("each row's own amount")
        self._note(column, role, taken)
        return values

    def head(self) -> Array | None:
        """Read the head in m, if the file has it."""
        if "head" not in self._file:
            return None
        column = self._file.columns["head"]
        values = self._in_order(column, self._file.read("head", words=True))
        self._note(column, "head", say("the mean for the row's time"))
        return blank_error_codes("head", values)

    def driver(self, name: str) -> Array:
        """Read another column's plain numbers."""
        column = find_column(self._file.all, name)
        return self._in_order(column, read_numbers(column, self._file.decimal, True)[0])

    def _in_order(self, column: TableColumn, values: Array) -> Array:
        if np.isnan(values[self.times.rows]).all():
            raise column.error("It has no reading. Name another column.")
        self.findings += check_marks(column, values, Code.METER_GAPS)
        return values[self.times.rows]

    @staticmethod
    def _is_total(column: TableColumn, values: Array, role: str) -> bool:
        try:
            return mean_rates(np.arange(len(values), dtype=float) * DAY, values, None)[1]
        except InputError as error:
            raise column.error(f"{error} Set `{role}.total` to true or false.") from None

    def _note(self, column: TableColumn, role: str, taken: str) -> None:
        message = say(
            '{file}, column "{header}" gives the `{role}`, as {taken}.',
            file=column.file,
            header=column.header,
            role=role,
            taken=taken,
        )
        self.findings.append(Finding(Code.METER_COLUMNS, "info", message))
