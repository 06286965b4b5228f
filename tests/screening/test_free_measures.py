"""Each free measure finds a saving whose size has a closed form, on a made-up network."""

import numpy as np
import pytest

import retrofit
from tests.epanet_22 import replay
from tests.made_up import (
    FLOWS,
    PUMP,
    WEIGHT,
    booster,
    head,
    hold,
    one_period,
    parallel,
    steady_model,
    tower,
)

LEVELS = "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 2.5\nLINK P1 CLOSED IF NODE T ABOVE 5.5\n"
RULES = """[RULES]
RULE 1
IF TANK T LEVEL BELOW 2.5
THEN PUMP P1 STATUS IS OPEN
RULE 2
IF TANK T LEVEL ABOVE 5.5
THEN PUMP P1 STATUS IS CLOSED
"""
UNLIKE = """[CURVES]
poor 1 50
poor 50 50
good 1 80
good 50 80
[ENERGY]
PUMP P1 EFFIC poor
PUMP P2 EFFIC good
[STATUS]
P2 CLOSED
"""
LAG = "[CONTROLS]\nLINK P2 OPEN AT CLOCKTIME 12 PM\nLINK P2 CLOSED AT CLOCKTIME 6 PM\n"
PEAK = {"energy": 0.1, "periods": [{"name": "peak", "hours": "18:00-21:00", "energy": 0.9}]}


def screen(model, kind, **tables):
    study = retrofit.Study(one_period(model), **({"tariff": {"energy": 0.1}} | tables))
    return retrofit.screen(study, measures=kind, jobs=1)


def yearly_cost(flows, heads, efficiency):
    """Of six hours a day at each flow, in L/s."""
    return 0.1 * 365 * 6 * (WEIGHT * flows * heads).sum() / 1000 / efficiency


def test_the_better_pump_leads_and_the_other_still_helps_at_the_peak(save):
    model = save(booster(parallel(2), UNLIKE + LAG))
    found = screen(model, "lead_unit")
    alone = FLOWS[[0, 1, 3]]
    expected = yearly_cost(alone, head(alone), 0.5) - yearly_cost(alone, head(alone), 0.8)
    assert found.measures["annual_saving"].tolist() == pytest.approx([expected], rel=2e-3)
    result = found.study.run()[1]
    hours = result.pump_totals["energy_kwh"]
    assert 0 < hours["P1"] < hours["P2"]


@pytest.mark.slow
def test_a_swap_is_exported_as_epanet_runs_it(save):
    study = retrofit.Study(save(booster(parallel(2), UNLIKE + LAG)))
    study = study.replace(stations={"main": {"links": ["P1", "P2"]}})
    result = study.with_scenario("new", stations={"main": {"swap": ["P1", "P2"]}}).run()["new"]
    peak_kwh = 6 * WEIGHT * FLOWS[2] / 2 * head(FLOWS[2] / 2) / 1000 / 0.5
    assert replay(save(result.to_inp())).kwh("P1") == pytest.approx(peak_kwh, rel=2e-3)


@pytest.mark.parametrize(
    "change", [{"swap": ["P1"]}, {"swap": ["P1", "P9"]}, {"swap": ["P1", "P2"], "count": 1}]
)
def test_a_swap_needs_two_of_the_stations_pumps(save, change):
    study = retrofit.Study(save(booster(parallel(2))), stations={"main": {"links": ["P1", "P2"]}})
    with pytest.raises(retrofit.InputError, match=r"main\.swap: "):
        study.with_scenario("new", stations={"main": change}).run()


def test_the_best_pump_is_left_in_the_lead(save):
    model = save(booster(parallel(2), UNLIKE.replace("P2 CLOSED", "P1 CLOSED")))
    assert screen(model, "lead_unit").stations["verdict"].tolist() == ["leave_alone"]


def test_a_fixed_order_gives_way_to_least_power(save):
    worse = PUMP | {"efficiency": [[q, x / 2] for q, x in PUMP["efficiency"]]}
    station = {"links": ["P1", "P2"], "pump": ["worse", "p"], **hold(40, staging="lead-lag")}
    tables = {"pumps": {"p": PUMP, "worse": worse}, "stations": {"main": station}}
    found = screen(save(booster(parallel(2))), "lead_unit", **tables)
    share = found.measures["annual_saving"].sum() / found.stations["annual_cost"].sum()
    assert share == pytest.approx(0.5, abs=0.03)


def test_one_pump_in_place_of_two(save):
    found = screen(save(booster(parallel(2))), "fewer_units")
    expected = yearly_cost(FLOWS, head(FLOWS / 2) - head(FLOWS), 0.75)
    assert found.measures["annual_saving"].tolist() == pytest.approx([expected], rel=2e-3)


def test_no_pump_is_dropped_that_the_service_pressure_needs(save):
    limits = {"service_pressure": "35 m"}  # One pump gives the town 29 m at the peak.
    found = screen(save(booster(parallel(2))), "fewer_units", limits=limits)
    [tried] = found.to_dict()["stations"][0]["tried"]
    assert found.measures.empty
    assert tried["outcome"] == "fails"
    assert "Town" in tried["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("switching", [LEVELS, RULES], ids=["controls", "rules"])
def test_all_pumping_leaves_the_peak(save, switching):
    study = retrofit.Study(save(tower(extra=switching, diameter=14)), tariff=PEAK)
    found = retrofit.screen(study, measures="peak_hours", jobs=1)
    result = found.study.run()["main: peak hours"]
    assert result.annual_cost == pytest.approx(0.1 * result.annual_energy_kwh, rel=0.01)
    assert found.chosen["annual_saving"] == pytest.approx(result.annual_saving, rel=1e-9)


def test_a_timed_tariff_is_offered_with_the_stop_that_makes_it_pay(save):
    """Power is a fifth cheaper on it, but nine times today's price for three hours."""
    tariffs = {"timed": PEAK | {"energy": 0.08}}
    model = save(tower(extra=LEVELS, diameter=16).replace("2.5", "5").replace("42 3", "42 5.2"))
    found = screen(model, ["peak_hours", "tariff"], tariffs=tariffs)
    assert found.chosen["measures"] == ["main: peak hours"]
    result = found.study.run()["main: peak hours"]
    assert result.annual_cost == pytest.approx(0.08 * result.annual_energy_kwh, rel=0.01)


def test_a_tank_that_cannot_carry_the_peak_is_not_drained(save):
    tariff = PEAK | {"periods": [{"name": "peak", "hours": "12:00-18:00", "energy": 0.9}]}
    found = screen(save(tower(extra=LEVELS, diameter=11)), "peak_hours", tariff=tariff)
    # The six hours draw 518 m³, which is 5.5 m of this tank's 6 m.
    assert found.measures["description"].str.contains("only if it runs low").all()
    assert len(found.measures) == 1


@pytest.mark.slow
def test_a_lower_stop_level_saves_its_share_of_the_lift(save):
    """A tall tank whose floor is 25 m above the sump, with a steady demand and no friction."""

    def mean_energy(stop):
        lift = 25 + np.linspace(6, stop, 100)
        flow = np.sqrt((60 - lift) / 0.024)
        pumped = flow / (flow - 20)  # for each cm that the level rises
        return np.average(lift / np.interp(flow, [20, 40], [76, 74]), weights=pumped)

    curve = "[CURVES]\ne 20 76\ne 40 74\n[ENERGY]\nPUMP P1 EFFIC e\n"
    text = tower(extra=LEVELS.replace("2.5", "6").replace("5.5", "18") + curve)
    text = text.replace("T 42 3 0 6 12", "T 35 12 0 20 8").replace("200 120", "600 120")
    text = text.replace("20 day", "20")
    study = retrofit.Study(save(text), tariff={"energy": 0.1})
    found = retrofit.screen(study, measures="trigger_levels", jobs=1)
    [scenario] = found.study.to_dict()["scenarios"]
    levels = scenario["stations"]["main"]["triggers"]
    assert levels["start"] == ["6.00 m"]
    expected = 1 - mean_energy(float(levels["stop"][0].split()[0])) / mean_energy(18)
    share = found.chosen["annual_saving"] / found.stations["annual_cost"].sum()
    assert share == pytest.approx(expected, rel=0.05)


def test_the_contract_and_the_tariff(save):
    tariff = {"energy": 0.1, "demand": 10, "contracted": "200 kW"}
    tariffs = {"cheap": {"energy": 0.08, "demand": 10}, "dear": {"energy": 0.2}}
    found = screen(save(steady_model(100)), ["contract", "tariff"], tariff=tariff, tariffs=tariffs)
    savings = dict(zip(found.measures["kind"], found.measures["annual_saving"], strict=True))
    expected = {"tariff": 12_000 + 0.02 * 876_000, "contract": 12_000}
    assert savings == pytest.approx(expected, rel=0.01)
    assert found.chosen["measures"] == ["main: tariff"]
