"""Bill many candidates of one study together. Its year must be one period, of a network."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from retrofit.billing.batch_readings import batch_annualiser
from retrofit.billing.bill import AnnualTotals, MonthlyBills, bills
from retrofit.billing.metering import PeriodAnnualiser, TariffCalendar, monthly_usage, read_meter
from retrofit.billing.tariff import WINDOW_S
from retrofit.billing.time_slots import ClockedSteps, DaySlots
from retrofit.billing.usage import PEAK_KW, Register
from retrofit.core.arrays import Array
from retrofit.core.cache import ResultCache
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.station.duty import Steps
from retrofit.study.billing.accounts import Accounts
from retrofit.study.billing.loads import PumpLoad, installed_kw, meter_load
from retrofit.study.billing.meter_checks import unlike_halves
from retrofit.study.billing.meters import Meter
from retrofit.study.results.case_result import CaseResult


@dataclass(frozen=True)
class BatchBills:
    """The bills of many candidates. Each array has one value for each candidate."""

    year: AnnualTotals
    keys: dict[str, Array]  # of the period, by result key
    barred: dict[int, str]  # why a candidate may not have its new tariff


@dataclass(frozen=True)
class _MeterRecord:
    """What one meter has read so far. The first axis of each array is the candidate."""

    meter: Meter
    registers: dict[Register, list[Array]] = field(default_factory=lambda: defaultdict(list))
    pump_kwh: list[Array] = field(default_factory=list)  # by day and slot
    own_cost: list[Array] = field(default_factory=list)  # of the period, at the model's prices
    installed_kw: list[Array] = field(default_factory=list)


class BatchBiller:
    """Reads the meters of each candidate that is added, and then bills them all at once."""

    def __init__(
        self, accounts: Accounts, scenario: str, baseline: CaseResult, cache: ResultCache
    ) -> None:
        assert baseline.run
        self._accounts, self._cache = accounts, cache
        (self._sample,) = accounts.samples(baseline)
        self._signed = any(min(x.prices) < 0 for x in baseline.run.network.pumps.values())
        self._records = [_MeterRecord(x) for x in accounts.meters[scenario]]
        self._calendars = [TariffCalendar(x.meter.tariff, self._sample.days) for x in self._records]
        self._peak_kw: list[Array] = []
        self._last: tuple[Steps | None, ClockedSteps] = None, self._sample
        self._slots: dict[bytes, DaySlots] = {}  # of those last steps, by the edges of the slots

    def add(self, steps: Steps, draws: Sequence[PumpLoad], many: tuple[int, ...] = ()) -> None:
        """Read the meters of one candidate, or of `many` that share these steps."""
        if steps is not self._last[0]:
            start_s = steps.start_s + self._sample.start_s[0]
            self._last = steps, replace(self._sample, start_s=start_s, length_s=steps.length_s)
            self._slots = {}
        sample, total = self._last[1], np.zeros((*many, len(steps.start_s)))
        count = many[0] if many else 1
        for record in self._records:
            meter, tariff = record.meter, record.meter.tariff
            own = [x for x in draws if x.station in meter.stations]
            load, slots = meter_load(meter, own, sample, many).load, self._cut(sample, meter)
            readings = read_meter(load, self._cut(load.sample, meter), tariff)
            for register, x in readings.items():
                record.registers[register].append(x if many else x[None])
            pump_kw = load.kw
            if meter.other_loads:
                pump_kw = sum((x.operation.input_kw for x in own), 0 * total)
            total += pump_kw
            record.pump_kwh.append(slots.sums(pump_kw).reshape(count, -1) / HOUR)
            if not tariff.energy:
                cost = sum((x.operation.input_kw * x.prices for x in own), 0 * total)
                record.own_cost.append(np.vecdot(cost, steps.length_s).reshape(count) / HOUR)
            if tariff.bills_installed_kw:
                record.installed_kw.append(np.full((count, 1), installed_kw(meter, own)))
        is_same = len(self._records) == 1 and pump_kw is load.kw and tariff.window_s == WINDOW_S
        is_same &= not tariff.fixed_windows
        peaks = readings[PEAK_KW] if is_same else slots.peaks(total, WINDOW_S)
        self._peak_kw.append(peaks.reshape(count, -1).max(axis=1))

    def _cut(self, sample: ClockedSteps, meter: Meter) -> DaySlots:
        edges = self._accounts.calendars[meter.tariff.name].edges
        slots = self._slots.get(edges.tobytes())
        if slots is None or slots.sample is not sample:
            slots = self._slots[edges.tobytes()] = DaySlots(sample, edges)
        return slots

    def billed(self) -> BatchBills:
        """Bill the candidates, in the order that they were added, and begin a new batch."""
        meters, kwh, costs = [], [], []
        barred: dict[int, str] = {}
        each = zip(self._records, self._accounts.today, self._calendars, strict=True)
        for record, today, calendar in each:
            meters.append(year := self._bills(record))
            drawn, name = np.concatenate(record.pump_kwh), year.tariff.name
            kwh.append(drawn.sum(axis=1))
            prices = year.slot_prices(calendar)
            costs.append(np.vecdot(drawn, prices))
            if record.own_cost:
                costs.append(np.concatenate(record.own_cost))
            for key, _, _, missed in year.limits() if name != today.tariff.name else ():
                why = say('Its `{key}` closes tariff "{name}" to this load.', key=key, name=name)
                barred |= dict.fromkeys(np.flatnonzero(missed).tolist(), why)
            if year.tariff.lacks != today.tariff.lacks:
                barred |= dict.fromkeys(range(len(drawn)), unlike_halves(year.tariff, today.tariff))
        keys = {"energy_kwh": np.asarray(sum(kwh)), "energy_cost": np.asarray(sum(costs))}
        keys["peak_kw"] = np.concatenate(self._peak_kw)
        self._records, self._peak_kw = [_MeterRecord(x.meter) for x in self._records], []
        return BatchBills(AnnualTotals.of(meters), keys, barred)

    def _bills(self, record: _MeterRecord) -> MonthlyBills:
        readings = {x: np.concatenate(parts) for x, parts in record.registers.items()}
        usage = monthly_usage(readings, self._annualisers[record.meter.name])
        if record.installed_kw:
            usage = replace(usage, installed_kw=np.concatenate(record.installed_kw))
        return bills(record.meter.tariff, usage)

    @cached_property
    def _annualisers(self) -> dict[str, PeriodAnnualiser]:
        return {x.meter.name: self._annualiser(x.meter) for x in self._records}

    def _annualiser(self, meter: Meter) -> PeriodAnnualiser:
        """Build or reuse one. It depends on a tariff's times, and on its prices only if hourly."""
        tariff, sample = meter.tariff, self._sample
        year = self._accounts.calendars[tariff.name]
        times = (tuple(x.times for x in tariff.energy), tuple(x.times for x in tariff.demand))
        period = (sample.first_day, sample.start_s[0], sample.seconds, year.days.ordinal[0])
        hourly = tariff.series and year.hourly.tobytes()
        signed = self._signed or any(x.keeps == "total" and x.is_signed for x in tariff.registers)
        key = (times, tariff.timed_totals, tariff.holidays, tariff.window_s, hourly, period, signed)
        return self._cache(
            key, lambda: batch_annualiser(self._cut(sample, meter), year, signed=signed)
        )
