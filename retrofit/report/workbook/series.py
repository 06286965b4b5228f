"""Write pumps, pressures and tanks through time, as finely as can be done quickly."""

from collections.abc import Callable, Iterator, Sequence
from datetime import date
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from retrofit.core.arrays import Array
from retrofit.core.cache import cache_of_arrays
from retrofit.core.phrases import say
from retrofit.core.time_text import span
from retrofit.core.units import DAY, HOUR
from retrofit.report.documents import step_tables
from retrofit.report.workbook.book import Workbook
from retrofit.report.workbook.field import CENTS, Field
from retrofit.report.workbook.labels import FIELDS
from retrofit.report.workbook.tables import Column, add_table
from retrofit.station.duty import Steps
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import Operation
from retrofit.study.results.case_result import CaseResult

_ROUND_S = (*(HOUR * x for x in (0.25, 1, 2, 3, 6, 12)), *(DAY * x for x in (1, 7, 30, 365)))


def interval_for(runs: Sequence[tuple[Steps, int]], most: int) -> float | None:
    """Choose the shortest round interval, in seconds, that keeps a sheet within `most` cells.

    Each run comes with its count of cells for one step. Return None if every step fits.
    """
    if sum(len(x.start_s) * cells for x, cells in runs) <= most:
        return None
    spans = [(x.start_s[-1] + x.length_s[-1] - x.start_s[0], cells) for x, cells in runs]
    fitting = (x for x in _ROUND_S if sum(np.ceil(y / x) * cells for y, cells in spans) <= most)
    return next(fitting, _ROUND_S[-1])


class Intervals:
    """A run's steps, grouped into intervals of `every_s` seconds. A step that spans two is split.

    The intervals fall on the clock, which reads `clock_s` at time 0.
    """

    def __init__(self, steps: Steps, every_s: float | None, clock_s: float = 0.0) -> None:
        lasting = np.flatnonzero(steps.length_s > 0)
        start = cuts = steps.start_s[lasting].astype(float)
        # Steps overlap in an hour that a clock repeats, and still count in full.
        end = np.minimum(start + steps.length_s[lasting], np.append(start[1:], np.inf))
        pace = steps.length_s[lasting] / np.maximum(end - start, 1e-9)
        edges = start
        if every_s:
            edges = np.arange(start[0] - (start[0] + clock_s) % every_s, end[-1], every_s)
            cuts = np.union1d(start, edges[1:])
        own = np.searchsorted(start, cuts, "right") - 1
        length = (np.minimum(np.append(cuts[1:], np.inf), end[own]) - cuts) * pace[own]
        kept = length > 0  # a log may have gaps
        self._step, self._length, cuts = lasting[own[kept]], length[kept], cuts[kept]
        self._first = np.flatnonzero(np.diff(np.searchsorted(edges, cuts, "right"), prepend=-1))
        self._is_uncut = np.array_equal(self._step, np.arange(len(steps.start_s)))
        self.start_s: Array = cuts[self._first]
        self.length_s: Array = np.add.reduceat(self._length, self._first)

    def mean(self, values: Array) -> Array:
        """Average a series in each interval, over the time for which it has a value."""
        pieces = values if self._is_uncut else values.take(self._step)
        return step_tables.means(self._first, self._length, pieces)

    def lowest_steps(self, values: Array) -> NDArray[np.intp]:
        """Return the step at which each interval has its lowest value."""
        sizes = np.diff(self._first, append=len(self._step))
        order = np.lexsort((values[self._step], np.repeat(self._first, sizes)))
        return np.asarray(self._step[order[self._first]])


# Some rows of a sheet: each column's Field and values, by a key that tells it from the others.
Block = dict[str, tuple[Field, NDArray[Any]]]

_PUMP_CELLS, _OTHER_CELLS = 60_000, 20_000  # XlsxWriter takes about a second for 100,000
_MOST_TANKS = 200
_EXCEL_EPOCH, _FIRST_DATE = date(1899, 12, 30).toordinal(), date(1900, 3, 1).toordinal()


def add_series(book: Workbook, outcomes: Sequence[CaseResult]) -> None:
    """Add the sheets of pumps, pressures, logged stations and tanks through time."""
    solved = [x for x in outcomes if x.bill and x.steps]
    modelled, logged = [x for x in solved if x.run], [x for x in solved if x.log_duty]
    every = _interval(solved, lambda x: 11 * len(x.operations), _PUMP_CELLS)
    note = say("Speed, head and efficiency are those of the time in which a pump runs.")
    blocks = [y for x in solved for y in _pumps(x, every)]
    notes = _rows_note(every, "pumps.csv"), note * bool(every)
    _add(book, say("Pump series"), blocks, *notes, fixed=2)

    every = _interval(modelled, lambda x: 7 + 2 * len(x.run.held if x.run else ()), _OTHER_CELLS)
    note = say("The lowest and highest pressures are the extremes of each interval.")
    blocks = [_pressures(x, every) for x in modelled if _has_pressures(x)]
    notes = _rows_note(every, "pressures.csv"), note * bool(every)
    _add(book, say("Pressure series"), blocks, *notes)

    every = _interval(logged, lambda _: 10, _OTHER_CELLS)
    blocks = [_station(x, every) for x in logged]
    _add(book, say("Station series"), blocks, _rows_note(every, "pressures.csv"))
    _add_tanks(book, [x for x in modelled if _tanks(x)])


def _interval(
    outcomes: Sequence[CaseResult], cells: Callable[[CaseResult], int], most: int
) -> float | None:
    return interval_for([(x.steps, cells(x)) for x in outcomes if x.steps], most)


def _rows_note(every_s: float | None, file: str) -> str:
    if every_s is None:
        return say("Each row is one step, and holds for its duration.")
    return say(
        "There are too many steps to list, so each row is a mean over {time}. Each scenario's "
        "{file} has more detail.",
        time=span(every_s),
        file=file,
    )


def _add(book: Workbook, name: str, blocks: Sequence[Block], *notes: str, fixed: int = 1) -> None:
    columns: list[Column] = []
    for key, field in {key: x for block in blocks for key, (x, _) in block.items()}.items():
        cells: list[Any] = []
        for block in blocks:
            cells += block[key][1].tolist() if key in block else [None] * len(block["time_h"][1])
        columns.append((field, cells))
    add_table(book, name, columns, *notes, fixed=fixed)


def _block(rows: int, **columns: Any) -> Block:
    """Give each column its Field. A column that is given as text repeats it in every row."""
    return {
        key: (FIELDS[key], x if isinstance(x, np.ndarray) else np.array([x] * rows, object))
        for key, x in columns.items()
    }


def _intervals(outcome: CaseResult, every_s: float | None) -> Intervals:
    assert outcome.steps
    clock_s = outcome.log_duty.log.origin_s if outcome.log_duty else 0.0
    return _grouped(outcome.steps.start_s, outcome.steps.length_s, every_s, clock_s)


@cache_of_arrays
def _grouped(start_s: Array, length_s: Array, every_s: float | None, clock_s: float) -> Intervals:
    return Intervals(Steps(start_s, length_s), every_s, clock_s)


def _time_columns(outcome: CaseResult, steps: Intervals, **names: str | None) -> Block:
    times, log = {}, outcome.log_duty.log if outcome.log_duty else None
    if log and log.dated and log.origin_s >= _FIRST_DATE * DAY:
        times["time"] = (log.origin_s - _EXCEL_EPOCH * DAY + steps.start_s) / DAY
    times |= {"time_h": steps.start_s / HOUR, "duration_h": steps.length_s / HOUR}
    return _block(len(steps.start_s), scenario=outcome.case.name, **names, **times)


def _pumps(outcome: CaseResult, every_s: float | None) -> Iterator[Block]:
    steps, made = _intervals(outcome, every_s), WeakKeyDictionary[Operation, Block]()
    for name, operation in outcome.operations.items():
        if operation not in made:
            made[operation] = _pump_means(operation, steps)
        yield _time_columns(outcome, steps, pump=name) | made[operation]


def _pump_means(operation: Operation, steps: Intervals) -> Block:
    duty, machine = operation.duty, InstrumentReadings(operation)
    on = np.where(duty.running, 1.0, np.nan)
    series: dict[str, Any] = {
        "running": duty.running * 1.0,
        "speed": machine.speed * on,
        "flow_m3h": duty.flow * HOUR,
        "head_m": duty.head * on,
        "pump_efficiency": machine.pump_efficiency * on,
        "input_kw": operation.input_kw,
    }
    means = {key: steps.mean(x) for key, x in series.items()}
    return _block(0, **means, energy_kwh=means["input_kw"] * steps.length_s / HOUR)


def _has_pressures(outcome: CaseResult) -> bool:
    return bool(outcome.run and (outcome.run.network.customers.size or outcome.run.held))


def _pressures(outcome: CaseResult, every_s: float | None) -> Block:
    steps, table = _intervals(outcome, every_s), step_tables.pressures(outcome)
    block = _time_columns(outcome, steps)
    for end, sign in (("min", 1), ("max", -1)):
        worst = steps.lowest_steps(sign * table[f"{end}_pressure_m"])
        keys = (f"{end}_pressure_m", f"{end}_node")
        block |= {x: (FIELDS[x], table[x][worst]) for x in keys}
    return block | _setpoints(outcome, steps)


def _station(outcome: CaseResult, every_s: float | None) -> Block:
    steps, table = _intervals(outcome, every_s), step_tables.pressures(outcome)
    keys = [x for x in table if x in FIELDS and x not in ("time_h", "duration_h", "time")]
    means = {x: steps.mean(table[x]) for x in keys}
    return _time_columns(outcome, steps) | _block(0, **means) | _setpoints(outcome, steps)


def _setpoints(outcome: CaseResult, steps: Intervals) -> Block:
    assert outcome.steps
    block: Block = {}
    for held in outcome.steps.held:
        hold, what = held.hold, held.hold.quantity.label
        for label, values in (
            (say("{station}: {what} setpoint", station=hold.station, what=what), held.setpoint),
            (say("{station}: {what} held", station=hold.station, what=what), held.value),
        ):
            field = Field(label, measure=hold.quantity.measure, form=CENTS)
            block[label] = field, steps.mean(values) * hold.quantity.reported_in[1]
    return block


def _tanks(outcome: CaseResult) -> list[str]:
    assert outcome.run
    return [outcome.run.network.node_ids[i] for i in outcome.run.network.tanks]


def _add_tanks(book: Workbook, outcomes: Sequence[CaseResult]) -> None:
    every = _interval(outcomes, lambda x: 2 + min(len(_tanks(x)), _MOST_TANKS), _OTHER_CELLS)
    notes, blocks = [say("Levels above each tank's floor.")], []
    if every:
        notes.append(say("They are shown every {time}.", time=span(every)))
    if any(len(_tanks(x)) > _MOST_TANKS for x in outcomes):
        notes.append(say("Only the first {count} tanks are shown.", count=_MOST_TANKS))
    for outcome in outcomes:
        assert outcome.run
        times = start = outcome.run.start_s
        if every:
            times = np.append(np.arange(start[0], start[-1], every), start[-1])
        block = _block(len(times), scenario=outcome.case.name, time_h=times / HOUR)
        for tank in _tanks(outcome)[:_MOST_TANKS]:
            levels = np.interp(times, start, outcome.run.node_pressures[tank])
            block[f"tank {tank}"] = Field(tank, measure="head", form=CENTS), levels
        blocks.append(block)
    _add(book, say("Tank series"), blocks, *notes, fixed=2)
