"""Try many candidates on shared duties at once, as arrays.

For each set of equipment, and each number of units that could run, the affinity laws give the speed
that delivers the duty at each step. One of three things then holds for a candidate:

- It holds the setpoint throughout. Its units are staged, and their power goes on to be billed.
- It surely falls short at some step, and is marked infeasible.
- It is too near a speed limit to tell, and is handed back to be simulated by itself.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from retrofit.control.batch_staging import StagingOptions
from retrofit.control.staging import stage_like_units
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.equipment.pump import PumpModel
from retrofit.search.evaluate.batch_appraisal import (
    BatchAppraisal,
    PricedRows,
    SimulatedCandidate,
    add_without_figures,
    row_status,
)
from retrofit.search.evaluate.shared_duty import SHARED, SharedDuty, StationDuty, StationEquipment
from retrofit.search.space.rows import RowResults
from retrofit.search.space.variants import Variant
from retrofit.station.duty import Duty, Steps
from retrofit.station.equipment_checks import equipment_faults
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import Operation, operate
from retrofit.study.billing.loads import PumpLoad, pump_loads
from retrofit.study.comparison.service_checks import unfit_station
from retrofit.study.sources.intakes import modelled_intake


class SharedDutyCandidate(NamedTuple):
    """One set of equipment on one shared duty, with the rows that it stands for."""

    duty: SharedDuty
    equipment: tuple[StationEquipment, ...]  # by held station
    rows: PricedRows


class _StackedDuties:
    """One station's part in several shared duties, as arrays by duty and step."""

    def __init__(self, each: Sequence[StationDuty]) -> None:
        self.hold, self.each = each[0].hold, each
        self.on, self.running = np.array([x.on for x in each]), np.array([x.running for x in each])
        series = np.array([(x.flow, x.head, x.inlet_head) for x in each])
        self.flow, self.head, self.inlet_head = series.transpose(1, 0, 2)
        self.owed_m3, self.least_share = np.array([(x.owed_m3, x.least_share) for x in each]).T

    def counts(self, at: Indices) -> Array:
        """Return the numbers of units that could run, along a new first axis."""
        if self.hold.staging.rule == "model":
            return np.asarray(np.maximum(self.running[at], 1.0)[None])
        return np.arange(1.0, len(self.hold.pumps) + 1)[:, None, None]


class _EquipmentTrial(NamedTuple):
    """One set of equipment, on those duties that it can hold."""

    candidates: list[SharedDutyCandidate]
    at: Indices  # among the stacked duties
    options: list[StagingOptions]
    holds: Mask  # which of the duties in `options` those are


class SharedDutyBatch:
    """Candidates whose duties have the same steps and units, and so can be stacked."""

    def __init__(self, variant: Variant, candidates: Sequence[SharedDutyCandidate]) -> None:
        self._source, self._candidates = variant.runner.source, candidates
        self._duties = {x: i for i, x in enumerate(dict.fromkeys(x.duty for x in candidates))}
        first = candidates[0].duty.outcome
        assert first.run
        self._steps: Steps = first.run
        self._network = first.run.network
        self._stations = [
            _StackedDuties(x) for x in zip(*(x.station_duties for x in self._duties), strict=True)
        ]
        held = {x.hold.station for x in self._stations}
        others = [x for x in first.operations if first.station_of(x) not in held]
        each = (pump_loads(x.outcome, others) for x in self._duties)
        self._others = [_stacked(x) for x in zip(*each, strict=True)]
        self._prices = first.prices

    def evaluate(self, appraisal: BatchAppraisal, rows: RowResults) -> list[PricedRows]:
        """Add the candidates to `appraisal` or `rows`, and return those to be simulated."""
        groups: dict[tuple[StationEquipment, ...], list[SharedDutyCandidate]] = {}
        for candidate in self._candidates:
            groups.setdefault(candidate.equipment, []).append(candidate)
        undecided: list[PricedRows] = []
        trials = [x for y in groups.values() if (x := self._try(y, rows, undecided)).candidates]
        picks = [self._stage(trials, i) for i in range(len(self._stations))] if trials else []
        for trial, *picked in zip(trials, *picks, strict=True):
            self._add(trial, picked, appraisal)
        return undecided

    def _try(
        self, candidates: list[SharedDutyCandidate], rows: RowResults, undecided: list[PricedRows]
    ) -> _EquipmentTrial:
        """Try one set of equipment. What it cannot hold goes to `rows` or to `undecided`."""
        at = np.array([self._duties[x.duty] for x in candidates])
        holds, unsure = np.ones(len(at), bool), np.zeros(len(at), bool)
        short, options = dict[int, Finding](), list[StagingOptions]()
        for duties, equipment in zip(self._stations, candidates[0].equipment, strict=True):
            on, gravity = duties.on[at], self._network.specific_gravity
            found = equipment.candidate.options(
                duties.flow[at], duties.head[at], duties.counts(at), gravity
            )
            options.append(found)
            holding = found.holds.any(axis=0)
            holds &= (~on | holding & ~found.doubtful.any(axis=0)).all(axis=1)
            if (lacking := on & ~holding).any():
                # Too much at one step may fill a tank, and so change what later steps ask.
                unsure |= (lacking & found.within_reach).any(axis=1)
                surely = on & found.surely_short(duties.least_share[at, None])
                places = np.flatnonzero(surely @ self._steps.length_s).tolist()
                short |= {i: duties.each[at[i]].shortfall for i in places}
        for i in np.flatnonzero(~holds).tolist():
            if i in short and not unsure[i]:
                status = row_status("infeasible", [short[i]], SHARED)
                add_without_figures(rows, candidates[i].rows, status)
            else:
                undecided.append(candidates[i].rows)
        return _EquipmentTrial(list(compress(candidates, holds)), at[holds], options, holds)

    def _stage(self, trials: list[_EquipmentTrial], station: int) -> list[Indices | None]:
        """Stage a station's units for each trial. None means that there is no choice."""
        duties = self._stations[station]
        if len(trials[0].options[station].speed) == 1:
            return [None] * len(trials)
        staging = duties.hold.staging
        each = [[y[:, x.holds] for y in x.options[station].costs(staging)] for x in trials]
        costs, roomy = (np.concatenate(x, axis=1) for x in zip(*each, strict=True))
        on = duties.on[np.concatenate([x.at for x in trials])]
        counts = stage_like_units(costs, roomy, on, self._steps.start_s, staging)
        return [*np.split(np.maximum(counts - 1, 0), np.cumsum([len(x.at) for x in trials])[:-1])]

    def _add(
        self, trial: _EquipmentTrial, picks: list[Indices | None], appraisal: BatchAppraisal
    ) -> None:
        """Work out the power and the faults of one trial's candidates, and pass them on."""
        loads, faults = [_load_at(x, trial.at) for x in self._others], dict[int, list[Finding]]()
        each = zip(self._stations, trial.candidates[0].equipment, trial.options, picks, strict=True)
        for duties, equipment, options, pick in each:
            count, lead = self._operate(duties, equipment, options, trial, pick)
            loads += self._loads(duties, trial.at, count, lead)
            for finding, found in self._faults(duties.hold.station, lead):
                for i in np.flatnonzero(found).tolist():
                    faults.setdefault(i, []).append(finding)
        results = []
        for i, (duty, _, rows) in enumerate(trial.candidates):
            outcome, verdict = duty.outcome, duty.verdict
            if own := faults.get(i):
                limited = any(x.code == Code.NPSH_MARGIN for x in own)
                status = "infeasible" if limited else outcome.status
                verdict = row_status(status, [*outcome.findings, *own], SHARED)
            results.append(SimulatedCandidate(rows, verdict, duty.comparable, duty.figures))
        appraisal.add(self._steps, loads, results)

    def _operate(
        self,
        duties: _StackedDuties,
        equipment: StationEquipment,
        options: StagingOptions,
        trial: _EquipmentTrial,
        pick: Indices | None,
    ) -> tuple[Array, Operation]:
        """Return how many units run at each step, and what each of them does."""
        at, on, steps = trial.at, duties.on[trial.at], self._steps
        flow, speed = (x[:, trial.holds] for x in (options.flow, options.speed))
        if pick is not None:
            flow, speed = (np.take_along_axis(x, pick[None], 0) for x in (flow, speed))
        count, never = np.rint(duties.flow[at] / flow[0]) * on, np.zeros_like(on)
        series = (flow[0] * on, duties.head[at], speed[0] * on, on, never, never)
        rest = self._network.specific_gravity, duties.inlet_head[at]
        duty = Duty(steps.start_s, steps.length_s, *series, *rest)
        unit, intake = equipment.candidate.unit, None
        if isinstance(unit.pump, PumpModel) and unit.pump.npsh:
            intake = modelled_intake(
                equipment.suction, self._source.site, self._network, duties.hold.pumps[0], duty
            )
        return count, operate(unit, duty, intake)

    def _loads(
        self, duties: _StackedDuties, at: Indices, count: Array, lead: Operation
    ) -> Iterator[PumpLoad]:
        """Yield each unit's load on its meter. All the units that run do what `lead` does."""
        owed_m3 = owed_kwh = duties.owed_m3[at]
        if owed_m3.any():
            kwh = np.vecdot(lead.input_kw / HOUR, self._steps.length_s)
            owed_kwh = owed_m3 * kwh / np.vecdot(lead.duty.flow, self._steps.length_s)
        for i, name in enumerate(duties.hold.pumps):
            operation, prices = lead.during(count > i) if i else lead, self._prices[name]
            yield PumpLoad(name, duties.hold.station, False, operation, owed_kwh, owed_m3, prices)

    def _faults(self, station: str, lead: Operation) -> Iterator[tuple[Finding, Mask]]:
        """Yield each limit that the equipment could break, and on which duties it does."""
        readings = InstrumentReadings(lead)
        if (least := self._source.limits.fitness.min_npsh_margin) is not None and lead.intake:
            message = say(
                "Station {name}: the NPSH margin is under the limit of {least:g head}.",
                name=station,
                least=least,
            )
            too_low = lead.duty.lasts(readings.npsh_margin < least)
            yield Finding(Code.NPSH_MARGIN, "error", message), too_low
        for fault, found in equipment_faults(readings, self._source.limits.fitness):
            yield unfit_station(station, fault), found


def _stacked(each: Sequence[PumpLoad]) -> PumpLoad:
    """Stack one pump's loads in several duties."""
    return _with_series(each[0], [np.array(x) for x in zip(*map(_series, each), strict=True)])


def _load_at(load: PumpLoad, at: Indices) -> PumpLoad:
    return _with_series(load, [x[at] for x in _series(load)])


def _series(load: PumpLoad) -> tuple[Any, ...]:
    """Return all that a meter reads of a pump."""
    x = load.operation
    powers = x.shaft_kw, x.motor_kw, x.input_kw
    return x.duty.flow, x.duty.running, *powers, load.owed_kwh, load.owed_m3


def _with_series(load: PumpLoad, series: list[Any]) -> PumpLoad:
    flow, running, *powers, kwh, m3 = series
    duty = replace(load.operation.duty, flow=flow, running=running)
    operation = Operation(load.operation.unit, duty, *powers)
    return load._replace(operation=operation, owed_kwh=kwh, owed_m3=m3)
