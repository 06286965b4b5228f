"""The search for a guarded schedule, on a made-up tower. EPANET 2.2 replays its answers."""

import random
import re
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import retrofit
from retrofit.search.guards import moves
from retrofit.search.guards.plans import GuardedPump
from tests.epanet_22 import replay
from tests.made_up import parallel, tower

LEVELS = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 2.5\nLINK P1 CLOSED IF NODE T ABOVE 5.5\n"
RULES = """[RULES]
RULE start
IF TANK T LEVEL BELOW 2.5
THEN PUMP P1 STATUS IS OPEN
RULE stop
IF TANK T LEVEL ABOVE 5.5
THEN PUMP P1 STATUS IS CLOSED
[TIMES]
START CLOCKTIME 7 AM
"""
PEAK = {"energy": 0.1, "periods": [{"name": "peak", "hours": "18:00-21:00", "energy": 0.9}]}


class Weeks(NamedTuple):
    hour: np.ndarray
    kw: np.ndarray
    level: np.ndarray
    most_starts: int

    @property
    def peak_kw(self):
        return self.kw[(self.hour >= 18) & (self.hour < 21)].max()


def four_weeks(result, clock=0):
    run = replay(re.sub(r"(?im)^\s*duration.*$", "DURATION 672:00", result.to_inp()), ["T"])
    start, kw = np.array(run.start), np.array(run.kw["P1"])
    starts = np.bincount(start[1:] // 86_400, (kw[1:] > 0) & (kw[:-1] == 0))
    return Weeks((start / 3600 + clock) % 24, kw, np.array(run.pressure["T"]), starts.max())


def search(model, tariff=PEAK, station=None, evaluations=8, seed=0, **keys):
    stations = {"main": {"links": ["P1"], **(station or {})}}
    asked = {"schedule": {"guard_levels": True, **keys}}
    study = retrofit.Study(model, stations=stations, tariff=tariff, optimise=asked)
    return retrofit.optimise(study, evaluations=evaluations, seed=seed, jobs=1)


def answer(found):
    return found.to_dict()["optimise"]["scenario"]


@pytest.mark.slow
@pytest.mark.parametrize(("controls", "clock"), [(LEVELS, 0), (RULES, 7)], ids=["levels", "rules"])
def test_all_pumping_leaves_the_peak_for_four_weeks(save, controls, clock):
    """The three hours draw under 2 m of this tank, so every kWh can be had at 0.1."""
    found = search(save(tower(extra=controls, diameter=14)))
    ours, weeks = found["optimised"], four_weeks(found["optimised"], clock)
    assert ours["annual_cost"] == pytest.approx(0.1 * ours["annual_energy_kwh"], rel=1e-3)
    assert weeks.peak_kw == 0 < four_weeks(found.baseline, clock).peak_kw
    assert 0.15 * 6 < weeks.level.min() < weeks.level.max() < 6
    assert weeks.most_starts <= 4


@pytest.mark.slow
def test_a_demand_charge_is_avoided_within_the_stated_rules(save):
    tariff = {"energy": 0.1, "periods": [PEAK["periods"][0] | {"energy": 0.1, "demand": 30}]}
    model, stops = save(tower(extra=LEVELS, diameter=18)), {"stop_hours": "3:00-4:00"}
    found = search(model, tariff, stops, evaluations=16, reserve="50 %", max_starts=2)
    weeks = four_weeks(found["optimised"])
    assert found.feasible
    assert found["optimised"]["annual_demand_cost"] == 0 < found.baseline["annual_demand_cost"]
    assert weeks.level[1:].min() > 3
    assert weeks.most_starts <= 2
    assert not weeks.kw[(weeks.hour >= 3) & (weeks.hour < 4)].any()


@pytest.mark.slow
def test_a_seed_repeats_the_search_and_only_its_speeds_are_used(save):
    model = {"file": save(tower(extra=LEVELS, diameter=14)), "year": "repeated"}
    keys = {"station": {"drive": "typical"}, "speeds": ["90 %", "95 %"], "evaluations": 24}
    first, again = (answer(search(model, **keys)) for _ in range(2))
    assert first == again
    speeds = set(first["stations"]["main"]["schedule"]["P1"].values())
    assert speeds & {"90 %", "95 %"} == speeds - {"off"} != set()


@pytest.mark.slow
def test_a_station_that_fills_no_tank_keeps_its_controls(save):
    hill = "[JUNCTIONS]\nHill 50 2\n[Pumps]\nB Town Hill HEAD old\n"
    model = save(tower(parallel(1), LEVELS + hill, diameter=14))
    stations = {"main": {"links": ["P1"]}, "hill": {"links": ["B"]}}
    asked = {"schedule": {"guard_levels": True}}
    study = retrofit.Study(model, stations=stations, tariff=PEAK, optimise=asked)
    assert list(answer(retrofit.optimise(study, evaluations=8, jobs=1))["stations"]) == ["main"]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    depth=st.floats(0.06, 30),
    today=st.lists(st.tuples(st.floats(-0.2, 1.2), st.floats(0, 0.5)), min_size=1, max_size=3),
    reserve=st.floats(0, 0.95),
    seed=st.integers(0, 1000),
)
def test_every_plan_has_levels_that_a_guard_accepts(depth, today, reserve, seed):
    bottom, draws = 0.333, random.Random(seed)
    pumps = [
        GuardedPump(
            f"P{i}",
            "main",
            "T",
            bottom,
            bottom + depth,
            (bottom + start * depth, bottom + (start + band) * depth),
            reserve_level=bottom + reserve * depth,
        )
        for i, (start, band) in enumerate(today)
    ]
    plans = moves.guessed_plans(pumps, [True, False, False, True])
    plans += [moves.todays_plan(plans[0]), moves.random_guess(plans[0], draws)]
    for _ in range(20):
        plans.append(moves.changed_plan(plans[-1], draws))
    plans.append(moves.with_wider_bands(plans[-1], ["P0"]))
    for own in (x for plan in plans for x in plan):
        assert bottom - 1e-6 <= own.low[0] < own.low[1] <= own.high[1] <= bottom + depth + 1e-6
        assert own.low[0] <= own.high[0] < own.high[1]
        assert any(own.speeds)
