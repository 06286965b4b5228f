"""Calibrate a model: balance its areas, fit its values, and judge it on days that were held out."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from retrofit.calibration import values as named
from retrofit.calibration.areas import DemandArea, find_areas
from retrofit.calibration.balance import AreaBalance, balance_areas, demand_by_slot, since_first_day
from retrofit.calibration.doubts import doubts, levels_beyond_limits
from retrofit.calibration.faults import find_shut_pipe, sort_gauges
from retrofit.calibration.fit import LeastSquaresFit
from retrofit.calibration.model_text import calibrated_text
from retrofit.calibration.parameters import (
    CURVE_SHAPE,
    EFFICIENCY_SD,
    FAULTY_GAUGE_SD,
    OF_THE_MODEL,
    SOUND_GAUGE_SD,
    choose_parameters,
    duty_ranges,
)
from retrofit.calibration.results import FittedValue, ModelFit, TagFit, UntoldValue
from retrofit.calibration.trial import TrialModel
from retrofit.calibration.triggers import find_triggers
from retrofit.core.arrays import Array, Indices, Mask
from retrofit.core.errors import InputError
from retrofit.core.phrases import say
from retrofit.measurements.scada.grid import ScadaGrid
from retrofit.network.inp import controls
from retrofit.network.model.sources import Model
from retrofit.study.replay.replay import ScadaReplay, SolvedStates, open_replay
from retrofit.study.replay.solver import States

_HELD_OUT_EVERY = 4  # days, which goes round the days of the week
_FEWEST_STATES = 12
_LINK_SOLVES = 100_000  # in one pass over the fitted states, which sets how many they are
_MOST_JUDGED = 2000  # states
_MOST_SHUT = 2
_MOST_WEIGHINGS, _SETTLED = 8, 0.85  # the share of its last scatter that each tag then keeps
_ROUGHLY = 20.0  # the gain in the sum of squares at which the first pass stops
# The share of a value's first deviation that stays, since no model is quite the network.
_MODEL_ERROR = {"head": 0.08, "roughness": 0.08, "efficiency": 0.04, "demand": 0.02}
_FIRMLY = 10.0  # how much closer than its deviation a demand is held to its balance
_PLAUSIBLE_DEMAND = (0.1, 10.0)  # times the model's; beyond it a meter's unit or sign is wrong


def fit_model(
    model: Model,
    grid: ScadaGrid,
    progress: Callable[[str, float], None] | None = None,
    weekday: int = 0,
) -> ModelFit:
    """Fit a model to its readings. The model starts on `weekday`, which is 0 for Monday."""
    switched = controls.switched_links(model.inp, model.network.links)
    switched |= {x for tag in grid.of_kind("status") for x in tag.elements}
    area_of, areas = find_areas(model.network, grid, switched)
    with open_replay(model, grid, area_of) as replay:
        times, progress = since_first_day(grid, weekday), progress or (lambda *_: None)
        return _Calibrator(model, replay, area_of, areas, times, progress).run()


def held_out(days: Indices, readable: Mask) -> Mask:
    """Mark every fourth day that has readings, or the last of three. Fewer are all fitted."""
    read = np.unique(days[readable])
    if len(read) < _HELD_OUT_EVERY:
        return np.isin(days, read[2:])
    return np.isin(days, read[_HELD_OUT_EVERY - 2 :: _HELD_OUT_EVERY])


class _Calibrator:
    """The steps of one calibration, and what they share."""

    def __init__(
        self,
        model: Model,
        replay: ScadaReplay,
        area_of: Indices,
        areas: list[DemandArea],
        times: Indices,
        progress: Callable[[str, float], None],
    ) -> None:
        self.model, self.replay, self.area_of, self.areas = model, replay, area_of, areas
        self._progress, self._ticks = progress, itertools.count()
        readable = np.asarray(np.isfinite(replay.observed).any(axis=1))
        if readable.sum() < _FEWEST_STATES:
            raise InputError(
                f"Only {readable.sum()} times have a flow, pressure, power or level to fit, "
                "with all the levels and speeds. Export a longer period, or leave out a level or "
                "speed tag that is mostly empty."
            )
        self.fitted_times = ~held_out(replay.grid.days, readable)
        self.used, self.held = readable & self.fitted_times, readable & ~self.fitted_times
        self.times = times
        self.balanced: dict[int, float] = {}  # the deviation of each demand that a balance gives
        self.implausible: dict[str, float] = {}

    def run(self) -> ModelFit:
        replay = self.replay
        judged = np.flatnonzero(self.held if self.held.any() else self.used)[-_MOST_JUDGED:]
        self._progress(say("water balance"), 0.0)
        solved = replay.solve(replay.states)
        before = replay.modelled(replay.states, solved)[judged]
        self.balances = self._balance(replay.states.demand_factors, solved)
        ran = {link for link, speeds in solved.speeds.items() if speeds[self.used].any()}
        parameters = choose_parameters(replay, self.areas, ran)
        self.fit = fit = LeastSquaresFit(TrialModel(replay, parameters), self._tick)
        self.rows = self._sample(solved)
        self._hold_demands()
        self._first_pass()
        self._refit()
        for _ in range(_MOST_SHUT):
            if not find_shut_pipe(fit, self._refit, self._tick):
                break
        faulty = sort_gauges(fit, self._refit)
        fit.run()
        deviations = self._deviations()
        estimates = named.Estimates(fit.values.copy(), deviations, fit.leave_alone(deviations))
        fit.run()
        return self._result(estimates, faulty, judged, before)

    def _first_pass(self) -> None:
        """Fit roughly, with every gauge taken as sound so that no offset leads the pumps astray.

        On a shared meter two worn pumps can look like one new one, so worn pumps are tried too.
        """
        fit, tried = self.fit, []
        kinds = np.array([x.kind for x in fit.trial.parameters])
        shared = any(x.kind == "head" and len(x.members) > 1 for x in fit.trial.parameters)
        fit.sd[kinds == "offset"] = SOUND_GAUGE_SD
        fit.free = ~np.isin(kinds, list(CURVE_SHAPE))
        for wear in (1.5, 0.0) if shared else (0.0,):
            fit.values = fit.centre - wear * fit.sd * np.isin(kinds, ["head", "efficiency"])
            for _ in range(2 if shared else 1):
                self._infer_links()
                self._use_readings()
                fit.run(_ROUGHLY)
            self._use_readings()
            tried.append((float(np.log(fit.noise).sum()), fit.values))
        fit.values = min(tried, key=lambda x: x[0])[1]
        self._infer_links()
        self._free_shapes()
        fit.sd[kinds == "offset"] = FAULTY_GAUGE_SD

    def _free_shapes(self) -> None:
        """Find the flows at which the worn pumps run, and let their curves change shape there."""
        fit, trial = self.fit, self.fit.trial
        states = self._states(swings=True).part(self.rows)
        trial.ranges = ranges = duty_ranges(trial.solve(fit.values, states))
        for i, x in enumerate(trial.parameters):
            if x.kind in CURVE_SHAPE:
                spans = [ranges[link].span for link in x.members if link in ranges]
                fit.free[i] = max(spans, default=0) > CURVE_SHAPE[x.kind][1]

    def _infer_links(self) -> None:
        trial, values, states = self.fit.trial, self.fit.values, self._states(swings=False)
        trial.apply(values)
        factors = trial.adjusted(values, states).demand_factors
        self.replay.infer_links(factors, trial.efficiencies(values))

    def _tick(self) -> None:
        # The number of passes is not known beforehand, so the share only nears 1.
        passes = next(self._ticks) / (10 * len(self.fit.values) + 150)
        self._progress(say("fitting"), passes / (passes + 0.5))

    def _states(self, *, swings: bool) -> States:
        """Return all the states, with each area's fitted pattern, or its demand at each time."""
        columns = [
            x.pattern(self.model.network, self.times) * (x.swings if swings else 1)
            for x in self.balances
        ]
        return replace(self.replay.states, demand_factors=np.array(columns).T)

    def _sample(self, solved: SolvedStates) -> Indices:
        """Choose the states to fit: some from all the fitted days, and some for each pump."""
        random = np.random.default_rng(0)
        count = int(np.clip(_LINK_SOLVES / len(self.model.network.link_ids), 80, 600))
        chosen = random.permutation(np.flatnonzero(self.used))[:count]
        for speeds in solved.speeds.values():
            lacking = max(count // 10 - int((speeds[chosen] > 0).sum()), 0)
            more = random.permutation(np.flatnonzero(self.used & (speeds > 0)))[:lacking]
            chosen = np.union1d(chosen, more)
        return np.sort(chosen)

    def _balance(self, factors: Array, solved: SolvedStates) -> list[AreaBalance]:
        found = balance_areas(
            self.replay, self.areas, factors, solved, self.times, self.fitted_times
        )
        low, high = _PLAUSIBLE_DEMAND
        for i, x in enumerate(found):
            if x.total is not None and not low < x.total < high:
                self.implausible[self.areas[i].name] = x.total
                found[i] = AreaBalance(np.ones_like(x.shape), None, np.ones_like(x.swings))
        return found

    def _rebalance(self) -> None:
        """Find the unlogged states and the balances again, with the values fitted so far."""
        trial, values = self.fit.trial, self.fit.values
        factors = trial.adjusted(values, self._states(swings=False)).demand_factors
        self._infer_links()
        self.balances = self._balance(factors, trial.solve(values, self._states(swings=False)))
        self._hold_demands()
        self._use_readings()

    def _hold_demands(self) -> None:
        """Hold each metered area's demand to its balance, in place of the model's demand.

        It is held far more firmly than it is known, since the balance has all the logged times.
        """
        for i, parameter in enumerate(self.fit.trial.parameters):
            if parameter.kind == "demand":
                balance = self.balances[parameter.members[0]]
                if balance.total and balance.total_sd < parameter.sd:
                    self.fit.centre[i] = self.fit.values[i] = np.log(balance.total)
                    self.fit.sd[i], self.balanced[i] = balance.total_sd / _FIRMLY, balance.total_sd

    def _deviations(self) -> Array:
        """Return each value's standard deviation, with the doubt of the balances in it."""
        fit, places, own = self.fit, list(self.balanced), list(self.balanced.values())
        fit.sd[places] = own
        deviations = np.maximum(fit.deviations(), fit.deviations_by_period())
        deviations[places] = own
        fit.sd[places] /= _FIRMLY
        errors = [_MODEL_ERROR.get(x.kind, 0) * x.sd for x in fit.trial.parameters]
        return np.asarray(np.hypot(deviations, errors))

    def _use_readings(self) -> None:
        usual, metered = (self._states(swings=x).part(self.rows) for x in (False, True))
        self.fit.use(usual, metered, self._observed(self.rows))

    def _observed(self, rows: Indices) -> Array:
        trial, values = self.fit.trial, self.fit.values
        trial.apply(values)
        states = trial.adjusted(values, self._states(swings=False).part(rows))
        return np.where(self.replay.throttled(states), np.nan, self.replay.observed[rows])

    def _refit(self) -> None:
        """Balance, weigh and fit in turn, since a poor model spoils the patterns and weights."""
        fit = self.fit
        self._rebalance()
        for _ in range(_MOST_WEIGHINGS):
            before = fit.noise
            fit.run()
            self._rebalance()
            if (fit.noise > _SETTLED * before).all():
                break

    def _result(
        self, estimates: named.Estimates, faulty: list[int], judged: Indices, before: Array
    ) -> ModelFit:
        fit, replay, network = self.fit, self.replay, self.model.network
        trial, days, deviations = fit.trial, replay.grid.days, estimates.deviations
        # The written model has no instruments in it, so only a faulty gauge's offset stays.
        sound = [
            x.kind in ("gain", "offset", "drift") and i not in faulty
            for i, x in enumerate(trial.parameters)
        ]
        after, metered = (
            trial.readings(np.where(sound, 0, fit.values), self._states(swings=x).part(judged))
            for x in (False, True)
        )
        columns = zip(
            replay.tags, self._observed(judged).T, before.T, after.T, metered.T, strict=True
        )
        tags = [TagFit(tag, replay.grid.times[judged], *rest) for tag, *rest in columns]
        solved = trial.solve(fit.values, fit.states)
        triggers = find_triggers(replay, self.model.inp, replay.logged.complete)
        demands = demand_by_slot(replay, len(self.areas))
        values = [
            *named.of_parameters(fit, estimates, self.areas, duty_ranges(solved)),
            *named.of_patterns(fit, self.areas, self.balances, demands),
            *named.of_triggers(triggers),
            *named.of_offsets(fit, estimates, faulty),
        ]
        is_changed = bool(trial.shut) or any(x.is_reshaped for x in self.balances)
        is_changed |= bool(fit.values[[x.kind in OF_THE_MODEL for x in trial.parameters]].any())
        result = ModelFit(
            inp=calibrated_text(
                self.model.inp, trial, fit.values, self.area_of, self.balances, triggers
            ),
            values=tuple(x for x in values if isinstance(x, FittedValue)),
            untold=tuple(x for x in values if isinstance(x, UntoldValue)),
            shut_pipes=tuple(network.link_ids[i] for i in trial.shut),
            tags=tuple(x for x in tags if x.compared.any()),
            fitted_days=len(np.unique(days[self.used])),
            held_out_days=len(np.unique(days[self.held])),
            energy_sd=_weighted(self._efficiency_deviations(deviations, solved), EFFICIENCY_SD),
            demand_sd=_weighted(self._demand_deviations(deviations, demands.mean(axis=0)), 0.0),
            is_changed=is_changed,
            solves=replay.solver.solves,
        )
        found = *levels_beyond_limits(replay), *doubts(result, triggers, self.implausible)
        return replace(result, findings=found)

    def _efficiency_deviations(
        self, deviations: Array, solved: SolvedStates
    ) -> Iterator[tuple[float, float]]:
        """Yield the deviation of each pump's efficiency, with the work that the pump does."""
        for link in solved.speeds:
            inlet, outlet = self.model.network.link_ends[link].tolist()
            work = np.nansum(
                solved.flows[link] * np.abs(solved.heads[outlet] - solved.heads[inlet])
            )
            yield self.fit.trial.value(deviations, "efficiency", link), max(float(work), 0.0)

    def _demand_deviations(
        self, deviations: Array, demands: Array
    ) -> Iterator[tuple[float, float]]:
        for area, demand in enumerate(demands.tolist()):
            yield self.fit.trial.value(deviations, "demand", area), demand


def _weighted(pairs: Iterator[tuple[float, float]], otherwise: float) -> float:
    """Return a weighted mean of deviations, which is their sum's if they all err the same way."""
    deviations, weights = np.array([(0.0, 0.0), *pairs]).T
    return float(deviations @ weights / weights.sum()) if weights.any() else otherwise
