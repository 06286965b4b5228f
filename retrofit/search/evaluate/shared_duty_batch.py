"""Try many candidates on shared duties, as arrays."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from retrofit.control.batch_staging import StagingOptions
from retrofit.control.staging import staged
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.equipment.pump import PumpModel
from retrofit.search.evaluate.batch_appraisal import (
    BatchAppraisal,
    Priced,
    SimulatedCandidate,
    add_without_figures,
    verdict_of,
)
from retrofit.search.evaluate.shared_duty import SHARED, SharedDuty, StationDuty, StationEquipment
from retrofit.search.space.rows import RowResults
from retrofit.search.space.variants import Variant
from retrofit.station.duty import Duty, Steps
from retrofit.station.equipment_checks import unfitness
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import Operation, operate
from retrofit.study.billing.loads import PumpLoad, pump_loads
from retrofit.study.comparison.service_checks import unfit_station
from retrofit.study.sources.intakes import modelled_intake


class SharedDutyCandidate(NamedTuple):
    duty: SharedDuty
    kits: tuple[StationEquipment, ...]  # by held station
    rows: Priced


class _StackedDuties:
    """What one station is asked in each of several duties."""

    def __init__(self, each: Sequence[StationDuty]) -> None:
        self.hold, self.each = each[0].hold, each
        self.on, self.running = np.array([x.on for x in each]), np.array([x.running for x in each])
        series = np.array([(x.flow, x.head, x.inlet_head) for x in each])
        self.flow, self.head, self.inlet_head = series.transpose(1, 0, 2)
        self.owed_m3, self.least_share = np.array([(x.owed_m3, x.least_share) for x in each]).T

    def counts(self, at: Indices) -> Array:
        """The numbers of units that could run, along a first axis."""
        if self.hold.staging.rule == "model":
            return np.asarray(np.maximum(self.running[at], 1.0)[None])
        return np.arange(1.0, len(self.hold.pumps) + 1)[:, None, None]


class _EquipmentTrial(NamedTuple):
    """One set of kits on the duties that it holds."""

    entries: list[SharedDutyCandidate]
    at: Indices  # among the stacked duties
    options: list[StagingOptions]
    kept: Mask  # of the options' duties


class SharedDutyBatch:
    """Candidates on duties of one kind."""

    def __init__(self, variant: Variant, entries: Sequence[SharedDutyCandidate]) -> None:
        self._source, self._entries = variant.runner.source, entries
        self._duties = {x: i for i, x in enumerate(dict.fromkeys(x.duty for x in entries))}
        first = entries[0].duty.outcome
        assert first.run
        self._steps: Steps = first.run
        self._network = first.run.network
        self._asked = [
            _StackedDuties(x) for x in zip(*(x.station_duties for x in self._duties), strict=True)
        ]
        held = {x.hold.station for x in self._asked}
        others = [x for x in first.operations if first.station_of(x) not in held]
        each = (pump_loads(x.outcome, others) for x in self._duties)
        self._others = [_stacked(x) for x in zip(*each, strict=True)]
        self._prices = first.prices

    def settle(self, tally: BatchAppraisal, rows: RowResults) -> list[Priced]:
        """Returns the candidates that only a simulation of their own can judge."""
        by_kits: dict[tuple[StationEquipment, ...], list[SharedDutyCandidate]] = {}
        for entry in self._entries:
            by_kits.setdefault(entry.kits, []).append(entry)
        left: list[Priced] = []
        tried = [x for y in by_kits.values() if (x := self._tried(y, rows, left)).entries]
        picks = [self._picked(tried, i) for i in range(len(self._asked))] if tried else []
        for own, *picked in zip(tried, *picks, strict=True):
            self._add(own, picked, tally)
        return left

    def _tried(
        self, entries: list[SharedDutyCandidate], rows: RowResults, left: list[Priced]
    ) -> _EquipmentTrial:
        at = np.array([self._duties[x.duty] for x in entries])
        holds, unsure = np.ones(len(at), bool), np.zeros(len(at), bool)
        short, options = dict[int, Finding](), list[StagingOptions]()
        for station_duties, kit in zip(self._asked, entries[0].kits, strict=True):
            on, gravity = station_duties.on[at], self._network.specific_gravity
            found = kit.candidate.options(
                station_duties.flow[at], station_duties.head[at], station_duties.counts(at), gravity
            )
            options.append(found)
            holding = found.holds.any(axis=0)
            holds &= (~on | holding & ~found.doubtful.any(axis=0)).all(axis=1)
            if (lacking := on & ~holding).any():
                # Too much at one step may fill a tank, and so change what later steps ask.
                unsure |= (lacking & found.within_reach).any(axis=1)
                surely = on & found.surely_short(station_duties.least_share[at, None])
                places = np.flatnonzero(surely @ self._steps.length_s).tolist()
                short |= {i: station_duties.each[at[i]].shortfall for i in places}
        for i in np.flatnonzero(~holds).tolist():
            if i in short and not unsure[i]:
                add_without_figures(
                    rows, entries[i].rows, verdict_of("infeasible", [short[i]], SHARED)
                )
            else:
                left.append(entries[i].rows)
        return _EquipmentTrial(
            [x for x, y in zip(entries, holds, strict=True) if y], at[holds], options, holds
        )

    def _picked(self, tried: list[_EquipmentTrial], station: int) -> list[Indices | None]:
        """For each set of kits, which of its options runs at each step. None if there is one."""
        station_duties = self._asked[station]
        if len(tried[0].options[station].speed) == 1:
            return [None] * len(tried)
        staging = station_duties.hold.staging
        each = [[y[:, x.kept] for y in x.options[station].costs(staging)] for x in tried]
        costs, roomy = (np.concatenate(x, axis=1) for x in zip(*each, strict=True))
        on = station_duties.on[np.concatenate([x.at for x in tried])]
        counts = staged(costs, roomy, on, self._steps.start_s, staging)
        return [*np.split(np.maximum(counts - 1, 0), np.cumsum([len(x.at) for x in tried])[:-1])]

    def _add(
        self, tried: _EquipmentTrial, picks: list[Indices | None], tally: BatchAppraisal
    ) -> None:
        draws, faults = [_taken(x, tried.at) for x in self._others], dict[int, list[Finding]]()
        for station_duties, kit, options, pick in zip(
            self._asked, tried.entries[0].kits, tried.options, picks, strict=True
        ):
            count, lead = self._operated(station_duties, kit, options, tried, pick)
            draws += self._draws(station_duties, tried.at, count, lead)
            for finding, found in self._faults(station_duties.hold.station, lead):
                for i in np.flatnonzero(found).tolist():
                    faults.setdefault(i, []).append(finding)
        ran = []
        for i, (duty, _, rows) in enumerate(tried.entries):
            outcome, verdict = duty.outcome, duty.verdict
            if own := faults.get(i):
                limited = any(x.code == Code.NPSH_MARGIN for x in own)
                verdict = verdict_of(
                    "infeasible" if limited else outcome.status, [*outcome.findings, *own], SHARED
                )
            ran.append(SimulatedCandidate(rows, verdict, duty.comparable, duty.figures))
        tally.add(self._steps, draws, ran)

    def _operated(
        self,
        station_duties: _StackedDuties,
        kit: StationEquipment,
        options: StagingOptions,
        tried: _EquipmentTrial,
        pick: Indices | None,
    ) -> tuple[Array, Operation]:
        """How many units run, and what each of them does."""
        at, on, steps = tried.at, station_duties.on[tried.at], self._steps
        flow, speed = (x[:, tried.kept] for x in (options.flow, options.speed))
        if pick is not None:
            flow, speed = (np.take_along_axis(x, pick[None], 0) for x in (flow, speed))
        count, never = np.rint(station_duties.flow[at] / flow[0]) * on, np.zeros_like(on)
        series = (flow[0] * on, station_duties.head[at], speed[0] * on, on, never, never)
        rest = self._network.specific_gravity, station_duties.inlet_head[at]
        duty = Duty(steps.start_s, steps.length_s, *series, *rest)
        unit, intake = kit.candidate.unit, None
        if isinstance(unit.pump, PumpModel) and unit.pump.npsh:
            intake = modelled_intake(
                kit.suction, self._source.site, self._network, station_duties.hold.pumps[0], duty
            )
        return count, operate(unit, duty, intake)

    def _draws(
        self, station_duties: _StackedDuties, at: Indices, count: Array, lead: Operation
    ) -> Iterator[PumpLoad]:
        owed_m3 = owed_kwh = station_duties.owed_m3[at]
        if owed_m3.any():
            kwh, m3 = (
                np.vecdot(x, self._steps.length_s) for x in (lead.input_kw / HOUR, lead.duty.flow)
            )
            owed_kwh = owed_m3 * kwh / m3
        for i, name in enumerate(station_duties.hold.pumps):
            own = lead.during(count > i) if i else lead
            yield PumpLoad(
                name, station_duties.hold.station, False, own, owed_kwh, owed_m3, self._prices[name]
            )

    def _faults(self, station: str, lead: Operation) -> Iterator[tuple[Finding, Mask]]:
        machine = InstrumentReadings(lead)
        if (least := self._source.limits.fitness.min_npsh_margin) is not None and lead.intake:
            message = say(
                "Station {name}: the NPSH margin is under the limit of {least:g head}.",
                name=station,
                least=least,
            )
            yield (
                Finding(Code.NPSH_MARGIN, "error", message),
                lead.duty.lasts(machine.npsh_margin < least),
            )
        for fault, found in unfitness(machine, self._source.limits.fitness):
            yield unfit_station(station, fault), found


def _stacked(each: Sequence[PumpLoad]) -> PumpLoad:
    """One pump in several duties."""
    return _with_series(each[0], [np.array(x) for x in zip(*map(_series, each), strict=True)])


def _taken(draw: PumpLoad, at: Indices) -> PumpLoad:
    return _with_series(draw, [x[at] for x in _series(draw)])


def _series(draw: PumpLoad) -> tuple[Any, ...]:
    """All that a meter reads of it."""
    x = draw.operation
    powers = x.shaft_kw, x.motor_kw, x.input_kw
    return x.duty.flow, x.duty.running, *powers, draw.owed_kwh, draw.owed_m3


def _with_series(draw: PumpLoad, series: list[Any]) -> PumpLoad:
    flow, running, *powers, kwh, m3 = series
    duty = replace(draw.operation.duty, flow=flow, running=running)
    return draw._replace(
        operation=Operation(draw.operation.unit, duty, *powers), owed_kwh=kwh, owed_m3=m3
    )
