"""A pipeline as the duty of `run`. The default pump gives 100 m³/h on the default main."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from tests.epanet_22 import replay
from tests.made_up import MOTORS
from tests.piping.helpers import codes, main, pump, shaft_kw, study

DRIVE = {"drive": {"efficiency": "100 %"}, "motor": "lossless"}
PEAK = {"energy": 0.1, "periods": [{"name": "peak", "hours": "18:00-21:00", "energy": 1.0}]}
FLOWS = [["90 m3/h", "6 h"], ["50 m3/h", "10 h"]]


def held(hold, setpoint):
    return {**DRIVE, "control": {"hold": hold, "setpoint": setpoint}}


def following_kw(flow):
    return shaft_kw(flow, math.sqrt((30 + 0.003 * flow**2) / 60))


def test_with_no_duty_it_runs_all_day():
    (only,) = study(tariff={"energy": 0.1, "demand": 10}).run()
    kw = shaft_kw(100)
    keys = ("hours", "volume_m3", "energy_kwh", "peak_kw", "annual_cost")
    assert [only[x] for x in keys] == pytest.approx([24, 2400, 24 * kw, kw, 996 * kw], rel=1e-4)
    assert "duty_assumed" in codes(only)


@pytest.mark.parametrize(
    "duty",
    [
        {"hours": "6 h"},
        {"hours": "25 %"},
        {"hours": "2190 h/year"},
        {"hours": ["23:00-3:00", "12:00-14:00"]},
        {"daily_volume": "600000 L"},
    ],
)
def test_ways_to_say_six_hours(duty):
    (only,) = study(main(**duty)).run()
    assert only["annual_energy_kwh"] == pytest.approx(2190 * shaft_kw(100), rel=1e-4)


@pytest.mark.parametrize(
    ("change", "kw"),
    [
        (held("flow", "60 m3/h"), following_kw(60)),
        (held("head", "33.6 m"), following_kw(60)),
        (held("pressure", "31.6 m"), following_kw(60)),
        ({**DRIVE, "speed": math.sqrt(40.8 / 60)}, following_kw(60)),
        ({"throttle": {"flow": "60 m3/h"}}, shaft_kw(60)),
        ({"throttle": {"pressure": "31.6 m"}}, shaft_kw(60)),
        ({"throttle": {"loss_coefficient": 83.624, "diameter": "100 mm"}}, shaft_kw(60)),
    ],
)
def test_a_slower_scenario_lifts_the_same_water_for_longer(change, kw):
    economics = {"discount_rate": "10 %", "life": "2 years"}
    system = main(hours="12 h", suction_lift="2 m")
    _, result = study(system, None, change, tariff={"energy": 0.1}, economics=economics).run()
    saving = 36.5 * (12 * shaft_kw(100) - 20 * kw)
    assert (result.status, result["volume_m3"]) == ("ok", pytest.approx(1200, rel=1e-4))
    assert result["energy_kwh"] == pytest.approx(20 * kw, rel=2e-4)
    assert result["npv"] == pytest.approx(-1000 + saving / 1.1 + saving / 1.21, abs=3)


def test_less_water_is_no_saving():
    results = study(main(hours="20 h"), None, held("flow", "60 m3/h"), tariff={"energy": 0.1}).run()
    result = results["s1"]
    assert (result.status, result["volume_m3"]) == ("infeasible", pytest.approx(24 * 60))
    assert result["annual_volume_m3"] == pytest.approx(365 * 2000, rel=1e-4)
    assert result["annual_energy_kwh"] == pytest.approx(
        365 * 2000 / 60 * following_kw(60), rel=2e-4
    )
    assert "No scenario is feasible" in results.verdict


@pytest.mark.parametrize("today", [True, False])
def test_nothing_delivered_is_not_compared(today):
    pumps = ["weak", "p"] if today else ["p", "weak"]
    built = study(
        main(hours="8 h"),
        {"pump": pumps[0]},
        {"pump": pumps[1]},
        pumps={"weak": pump(25)},
        tariff={"energy": 0.1},
    )
    results = built.run()
    assert "no_operating_point" in codes(results[not today])
    assert (results["s1"]["annual_saving"], results["s1"].status) == (None, "infeasible")


def test_hours_follow_the_clock_and_run_on_from_their_end():
    changes = ({"throttle": {"flow": "80 m3/h"}}, {"stop_hours": "18:00-21:00"})
    today, slower, stopped = study(main(hours="11:00-19:00"), None, *changes, tariff=PEAK).run()
    assert today["energy_cost"] == pytest.approx(shaft_kw(100) * (0.7 + 1), rel=1e-4)
    assert slower["energy_cost"] == pytest.approx(shaft_kw(80) * (0.7 + 3), rel=1e-4)
    assert stopped["energy_cost"] == pytest.approx(shaft_kw(100) * 0.8, rel=1e-4)
    assert "duty_assumed" not in codes(today)
    assert "duty_assumed" in codes(study(main(hours="8 h"), tariff=PEAK).run().baseline)


def test_a_setpoint_by_time_of_day():
    change = held("flow", {"0:00": "90 m3/h", "6:00": "50 m3/h"})
    _, result = study(main(daily_volume="1040 m3"), None, change).run()
    assert result["energy_kwh"] == pytest.approx(
        6 * following_kw(90) + 10 * following_kw(50), rel=2e-4
    )


def test_a_table_of_flows_is_throttled_or_followed():
    today, driven, constant = study(main(flows=FLOWS), None, DRIVE, held("head", "40 m")).run()
    at_40 = [shaft_kw(x, math.sqrt((40 + 0.002 * x**2) / 60)) for x in (90, 50)]
    for result, (high, low) in (
        (today, map(shaft_kw, (90, 50))),
        (driven, map(following_kw, (90, 50))),
        (constant, at_40),
    ):
        assert result.status == "ok"
        assert result["energy_kwh"] == pytest.approx(6 * high + 10 * low, rel=2e-4)


def test_a_table_runs_the_fewest_pumps_and_tells_of_a_flow_out_of_reach():
    (both,) = study(main(flows=[["130 m3/h", "4 h"], ["70 m3/h", "8 h"]]), {"count": 2}).run()
    assert both["energy_kwh"] == pytest.approx(8 * shaft_kw(65) + 8 * shaft_kw(70), rel=2e-4)
    (short,) = study(main(flows=[["130 m3/h", "4 h"], ["70 m3/h", "8 h"]])).run()
    assert (short.status, short["volume_m3"]) == ("infeasible", pytest.approx(960, rel=1e-4))


def test_a_short_spell_of_a_flow_out_of_reach_is_not_overlooked():
    (only,) = study(main(flows=[["110 m3/h", "20 min"], ["70 m3/h", "23 h"]])).run()
    assert only.status == "infeasible"


def test_a_wider_main_growth_and_seasons():
    summer = {"name": "dry", "season": "jan", "demand_factor": 2}
    built = study(main(hours="10 h"), calendar={"periods": [summer]}, tariff={"energy": 0.1})
    wider = {"curve": {"k": 0.0005, "flow_unit": "m3/h"}}
    today, result = built.with_scenario("wider", system=wider, demand_growth="10 %").run()
    flow = math.sqrt(30 / 0.0025)
    assert today["annual_energy_kwh"] == pytest.approx(3960 * shaft_kw(100), rel=1e-4)
    assert result["annual_energy_kwh"] == pytest.approx(
        3960 * 110 / flow * shaft_kw(flow), rel=1e-4
    )


def test_growth_outruns_the_day():
    economics = {"discount_rate": "8 %", "life": "10 years", "demand_growth": "5 %"}
    (only,) = study(main(hours="20 h"), tariff={"energy": 0.1}, economics=economics).run()
    assert only["outgrown_in_year"] == math.ceil(math.log(24 / 20) / math.log(1.05))


def test_limits():
    pipe = {"length": "1 m", "diameter": "100 mm", "friction_factor": 0.005}
    limits = {"max_velocity": "3 m/s", "max_pressure": "35 m"}
    (only,) = study(main(pipes=pipe, suction_lift="2 m"), limits=limits).run()
    assert codes(only) >= {"velocity_high", "pressure_high"}
    assert only.status == "infeasible"


@given(st.floats(0.5, 24), st.integers(1, 3))
def test_a_scenario_that_changes_nothing_saves_nothing(hours, count):
    _, result = study(main(hours=f"{hours} h"), {"count": count}, {}, tariff=PEAK).run()
    assert (result.status, result["annual_saving"]) == ("ok", 0)


@pytest.mark.parametrize(
    "duty", [{"hours": "22:00-8:30"}, {"flows": [["130 m3/h", "4 h"], *FLOWS]}]
)
def test_epanet_repeats_the_day(duty):
    pipe = {"length": "150 m", "diameter": "125 mm", "hazen_williams": 120}
    system = {"static_head": "30 m", "pipes": pipe, **duty}
    change = DRIVE if "flows" in duty else held("flow", "90 m3/h")
    motors = MOTORS | {"m": {"power": "22 kW", "class": "IE3", "speed": "1470 rpm"}}
    pumps = {"p": pump(speed="1450 rpm")}
    for result in study(
        system, {"count": 2, "motor": "m"}, change, motors=motors, pumps=pumps
    ).run():
        run = replay(result.to_inp())
        volume = sum(np.dot(x, run.length) for x in run.flow.values()) / 3600
        assert (volume, run.kwh()) == pytest.approx(
            (result["volume_m3"], result["energy_kwh"]), rel=0.002
        )
        assert result.to_wntr().num_pumps == 2


def test_a_sweep_varies_the_system_of_the_whole_study():
    built = study(main(hours="8 h"), None, {}, tariff={"energy": 0.1}, sweep={"scenario": "s1"})
    table = retrofit.sweep(built, vary={"system.static_head": ["30 m", "12 m"]}).table
    flows = [100, math.sqrt(48 / 0.003)]
    assert table["energy_kwh"].tolist() == pytest.approx([8 * shaft_kw(x) for x in flows], rel=1e-4)
    assert table["annual_saving"].tolist() == [0, 0]
    table = retrofit.sweep(built, vary={"scenario.system.static_head": ["30 m", "12 m"]}).table
    assert table["energy_kwh"].tolist() == pytest.approx(
        [800 / x * shaft_kw(x) for x in flows], rel=1e-4
    )


def test_a_drive_that_follows_the_flows_can_match_the_mains():
    motors = {"m": {"power": "30 kW", "class": "IE3", "speed": "1770 rpm"}}
    built = study(
        main(flows=[["102 m3/h", "9 h"]]),
        {"motor": "m"},
        DRIVE | {"motor": "m"},
        pumps={"p": pump(speed="1750 rpm")},
        motors=motors,
    )
    assert [x.status for x in built.run()] == ["ok", "ok"]
