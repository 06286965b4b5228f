"""The year that is billed, and the days of it that each simulated period stands for."""

from datetime import date, timedelta

import numpy as np

from retrofit.billing.calendar import HOLIDAY, Days, TariffTimes, TimeWindow
from retrofit.billing.time_slots import ClockedSteps
from retrofit.core.arrays import Indices
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.measurements.log import FlowLog
from retrofit.study.billing.reader.builder import PeriodOverlaps
from retrofit.study.files.origin import Origin
from retrofit.study.results.case_result import CaseResult
from retrofit.study.schema.tariff import CalendarSpec

MAIN = say("main")
# Results must not depend on the day they are run. This year starts on a Monday, as NREL SAM's does.
_USUAL = date(2029, 1, 1)
_LONG_S = 28 * DAY


class BillingYear:
    """The first period is the study's own [network] or [log], which takes the days left over."""

    def __init__(
        self,
        spec: CalendarSpec,
        origin: Origin,
        log: FlowLog | None,
        seconds: float,
        priced: int | None,
    ) -> None:
        """`seconds` is the first period's length; `priced`, a price series's first day."""
        self.start = spec.start.date() if spec.start else None
        if spec.start and (
            spec.start.hour or spec.start.minute or not 1900 < spec.start.year < 2200
        ):
            message = "Give a date alone, from 1901 to 2199. The clock is the model's or the log's."
            raise origin.error(("calendar", "start"), message)
        if log and log.dated:
            if self.start:
                raise origin.error(
                    ("calendar", "start"), "The log has dates of its own. Remove this."
                )
            self.start = date.fromordinal(int(log.origin_s // DAY))
        self.first = date.fromordinal(priced) if priced else _USUAL
        if spec.year:
            self.first = date(spec.year, 1, 1)
        elif self.start and 1900 < self.start.year < 2200:
            self.first = _round(self.start, seconds)
        self.days = Days.year_from(self.first.toordinal())
        self.names = [MAIN, *(x.name for x in spec.periods)]
        self._period = self._share_out(spec, origin)

    def _share_out(self, spec: CalendarSpec, origin: Origin) -> Indices:
        period = np.zeros(365, np.intp)
        whens = [TimeWindow((), x.days, x.season) for x in spec.periods]
        for i, when in enumerate(whens):
            key = ("calendar", "periods", i)
            if self.names[i + 1] in self.names[: i + 1]:
                raise origin.error((*key, "name"), "This name is taken. Give it one of its own.")
            if when.days == (HOLIDAY,) or when.on(self.days).sum() in (0, 365):
                raise origin.error(
                    key, "Give the `days` of the week or the `season` that it stands for."
                )
        if whens:
            overlaps = PeriodOverlaps(
                self.names[1:], [TariffTimes((x,)) for x in whens], holidays=False
            )
            with origin.at(("calendar", "periods")):
                for i in overlaps.widest_first(range(len(whens))):
                    period[whens[i].on(self.days)] = i + 1
        return period

    def count(self, place: int) -> int:
        return int(np.count_nonzero(self._period == place))

    def sample(self, place: int, outcome: CaseResult) -> ClockedSteps:
        steps, ours = outcome.steps, self._period == place
        assert steps
        log = outcome.logged.log if outcome.logged else None
        since = log.origin_s if log else outcome.run.network.clock_start_s if outcome.run else 0.0
        if log and log.dated:
            first = int(since // DAY)
        elif self.start and not place:
            first = self.start.toordinal()
        else:
            days = self.days.ordinal[ours if ours.any() else slice(None)]
            # New Year's Day is no working day, so a short period starts a week later.
            skipped = days[0] * (steps.length_s.sum() < _LONG_S)
            mondays = days[(days % 7 == 1) & (days != skipped)]
            first = int(mondays[0] if mondays.size else days[0] + (1 - days[0]) % 7)
        return ClockedSteps(steps.start_s + since % DAY, steps.length_s, first, ours)


def _round(start: date, seconds: float) -> date:
    """The first day of a year that holds the period: 1 January, or else the first of a month."""
    end = start + timedelta(seconds=seconds - DAY)
    firsts = (start.replace(month=1, day=1), start.replace(day=1))
    return next((x for x in firsts if end < x.replace(year=x.year + 1)), start)
