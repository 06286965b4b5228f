"""Bill many candidates of one study together. Its year must be one period, of a network."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from retrofit.billing.batch_readings import batch_annualiser
from retrofit.billing.bill import AnnualTotals, MonthlyBills, bills
from retrofit.billing.metering import PeriodAnnualiser, TariffCalendar, monthly_usage, read_meter
from retrofit.billing.tariff import WINDOW_S
from retrofit.billing.time_slots import ClockedSteps, DaySlots
from retrofit.core.arrays import Array
from retrofit.core.cache import ResultCache
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.station.duty import Steps
from retrofit.study.billing.accounts import Accounts
from retrofit.study.billing.loads import PumpLoad, installed_kw, meter_load
from retrofit.study.billing.meters import Meter
from retrofit.study.results.case_result import CaseResult


@dataclass(frozen=True)
class BatchBills:
    year: AnnualTotals
    keys: dict[str, Array]  # of the period, by result key
    barred: dict[int, str]  # why a candidate may not have its new tariff


class BatchBiller:
    def __init__(
        self, accounts: Accounts, scenario: str, baseline: CaseResult, kept: ResultCache
    ) -> None:
        assert baseline.run
        self._accounts, self._meters, self._kept = accounts, accounts.meters[scenario], kept
        (self._sample,) = accounts.samples(baseline)
        self._signed = any(min(x.prices) < 0 for x in baseline.run.network.pumps.values())
        self._readings: list[dict[str, list[Array]]] = [defaultdict(list) for _ in self._meters]
        self._totals: list[Array] = []
        self._last: tuple[Steps | None, ClockedSteps] = None, self._sample
        self._slots = ResultCache(4)

    def add(self, steps: Steps, draws: Sequence[PumpLoad], many: tuple[int, ...] = ()) -> None:
        """One candidate, or `many` that share these steps."""
        if steps is not self._last[0]:
            like = self._sample
            start_s = steps.start_s + like.start_s[0]
            self._last = (
                steps,
                ClockedSteps(start_s, steps.length_s, like.first_day, like.stands_for),
            )
        sample, total = self._last[1], np.zeros((*many, len(steps.start_s)))
        for meter, found in zip(self._meters, self._readings, strict=True):
            own, tariff = [x for x in draws if x.station in meter.stations], meter.tariff
            load, slots = meter_load(meter, own, sample, many).load, self._cut(sample, meter)
            readings = read_meter(load, self._cut(load.sample, meter), tariff)
            pumps = (
                sum((x.operation.input_kw for x in own), 0 * total)
                if meter.other_loads
                else load.kw
            )
            readings["drawn"] = slots.sums(pumps) / HOUR
            total += pumps
            if not tariff.energy:
                spent = sum((x.operation.input_kw * x.prices for x in own), 0 * total)
                readings["spent"] = np.vecdot(spent, steps.length_s)[..., None, None] / HOUR
            if any(x.basis == "installed" for x in tariff.demand):
                readings["installed"] = np.full((*many, 1, 1), installed_kw(meter, own))
            for name, x in readings.items():
                found[name].append(x if many else x[None])
        alone = len(self._meters) == 1 and pumps is load.kw and tariff.window_s == WINDOW_S
        peaks = readings["peaks"] if alone else slots.peaks(total, WINDOW_S)
        self._totals.append(peaks.reshape(*(many or (1,)), -1).max(axis=1))

    def _cut(self, sample: ClockedSteps, meter: Meter) -> DaySlots:
        edges = self._accounts.schedules[meter.tariff.name].edges
        return self._slots((sample, edges.tobytes()), partial(DaySlots, sample, edges))

    def billed(self) -> BatchBills:
        """In the order that they were added."""
        found, kwh, cost, barred = (
            list[MonthlyBills](),
            list[Array](),
            list[Array](),
            dict[int, str](),
        )
        for meter, today, parts in zip(
            self._meters, self._accounts.today, self._readings, strict=True
        ):
            readings = {name: np.concatenate(x) for name, x in parts.items()}
            year = self._accounts.schedules[meter.tariff.name]
            used = monthly_usage(readings, self._folding(meter, year))
            installed = readings["installed"][:, 0] if "installed" in readings else 0.0
            found.append(own := bills(meter.tariff, used, installed))
            drawn = readings["drawn"].reshape(len(used.peak_kw), -1)
            kwh.append(drawn.sum(axis=1))
            cost.append(
                np.vecdot(drawn, own.slot_prices(TariffCalendar(meter.tariff, self._sample.days)))
            )
            cost += [readings["spent"].ravel()] if "spent" in readings else []
            for key, _, _, missed in own.limits() if meter.tariff.name != today.tariff.name else ():
                message = say(
                    'Its `{key}` closes tariff "{name}" to this load.',
                    key=key,
                    name=meter.tariff.name,
                )
                barred |= dict.fromkeys(np.flatnonzero(missed).tolist(), message)
        keys = {"energy_kwh": np.asarray(sum(kwh)), "energy_cost": np.asarray(sum(cost))}
        return BatchBills(
            AnnualTotals.of(found), keys | {"peak_kw": np.concatenate(self._totals)}, barred
        )

    def _folding(self, meter: Meter, year: TariffCalendar) -> PeriodAnnualiser:
        """It depends on a tariff's times and not on its prices, unless they are hourly."""
        tariff, sample = meter.tariff, self._sample
        times = (tuple(x.times for x in tariff.energy), tuple(x.times for x in tariff.demand))
        period = (sample.first_day, sample.start_s[0], sample.seconds, year.days.ordinal[0])
        hourly = tariff.series and year.hourly.tobytes()
        key = (times, tariff.holidays, tariff.window_s, hourly, period, self._signed)
        return self._kept(
            key, lambda: batch_annualiser(self._cut(sample, meter), year, signed=self._signed)
        )
