"""Whatever a sweep reuses, each row is what a run of that scenario alone gives."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import retrofit
from retrofit.network.toolkit import library
from tests.made_up import (
    ECONOMICS,
    FLOWS,
    PUMP,
    ROOT,
    booster,
    friction,
    hold,
    log_text,
    parallel,
    scaled_pump,
    shaft_kw,
    tower,
    with_demands,
)
from tests.search.helpers import PUMPS, SETPOINT, assert_as_run, held, study_of

THREE = ("P1", "P2", "P3")
EVERY_PUMP = {"stations.main.pump": list(PUMPS)}
PEAK = {"name": "peak", "hours": "17:40-20:40", "days": "weekdays", "energy": 0.5, "demand": 20}
TARIFFS = [
    {},
    {"energy": 0.1, "demand": 5, "periods": [PEAK], "holidays": "US", "window": "30 min"},
    {
        "preset": "blue",
        "energy": 0.3,
        "demand": 12,
        "peak": {"hours": "18:00-21:00", "energy": 0.5, "demand": 40},
    },
    {
        "energy": [{"up_to": "200 kWh/kW", "price": 0.2}, {"price": 0.08}],
        "demand": {"jun-sep": 16, "oct-may": 11},
        "ratchet": {"share": "75 %"},
        "minimum": {"per_month": 500, "per_year": 7500},
        "fixed": 20,
        "surcharges": {"fuel": {"jul": 0.02}},
        "taxes": [{"name": "tax", "rate": "18 %", "on": "gross"}],
    },
    {
        "energy": 0.1,
        "demand": 9,
        "demand_on": "installed",
        "reactive": {"limit": 0.96, "demand": 3},
    },
    {"energy": 0.1, "demand": 9, "demand_on": "contracted", "contracted": "8 kW"},
]
MOTORS = {
    "m": {"power": "22 kW", "efficiency": [[50, 90], [100, 93]], "power_factor": 0.84},
    "weak": {"power": "5 kW", "efficiency": "88 %"},
}
PIPE = {"length": "500 m", "diameter": "200 mm", "hazen_williams": 120}
demands = st.lists(st.floats(4, 45), min_size=6, max_size=12)


def methods(sweep):
    return set(sweep.table["method"])


def test_a_shared_duty_gives_the_closed_form(save):
    sizes, setpoints = (0.8, 1.0, 1.6), (10, 25, 38)
    change = held() | {"motor": "lossless"}
    study = study_of(save(booster()), change, pumps={str(x): scaled_pump(x) for x in sizes} | PUMPS)
    vary = {"stations.main.pump": [*map(str, sizes)], SETPOINT: [f"{x} m" for x in setpoints]}
    table = retrofit.sweep(study, vary=vary).table
    kwh = np.array(
        [6 * shaft_kw(FLOWS, 15 + x + friction(FLOWS), y).sum() for y in sizes for x in setpoints]
    )
    assert set(table["method"]) == {"shared duty"}
    assert list(table["status"]) == ["ok" if x < np.inf else "infeasible" for x in kwh]
    assert 2 < np.isinf(kwh).sum() < 7
    expected = np.where(kwh < np.inf, kwh, np.nan)
    assert table["energy_kwh"].to_numpy() == pytest.approx(expected, rel=1e-3, nan_ok=True)
    saving = table["annual_saving"].to_numpy()
    assert table["npv"].to_numpy() == pytest.approx(
        saving * (1 - 1.1**-10) / 0.1 - 1000, nan_ok=True
    )


@pytest.mark.slow
@settings(max_examples=10)
@given(
    flows=demands,
    step=st.sampled_from(["0:10", "1:00", "2:00"]),
    setpoint=st.floats(8, 36),
    count=st.integers(1, 3),
    control=st.sampled_from(
        [
            {},
            {"staging": "lead-lag"},
            {"staging": "model"},
            {"node": "critical"},
            {"deadband": "8 %"},
            {"min_run": "3 h"},
        ]
    ),
    leakage=st.sampled_from([None, {"share": "15 %", "value": 0.3}]),
    min_speed=st.sampled_from(["30 %", "75 %"]),
)
@example(  # EPANET's first solve after this fall in demand is rough, and misleads the controller.
    flows=[4.0] * 5 + [31.0],
    step="0:10",
    setpoint=8.0,
    count=2,
    control={"staging": "model"},
    leakage={"share": "15 %", "value": 0.3},
    min_speed="30 %",
)
def test_candidates_on_a_shared_duty_are_as_if_simulated(
    save, flows, step, setpoint, count, control, leakage, min_speed
):
    text = with_demands(booster(parallel(3)), flows, step).replace(
        "DURATION 24:00", "DURATION 12:00"
    )
    change = held(setpoint, drive={"efficiency": "typical", "min_speed": min_speed}, **control)
    study = study_of(
        save(text),
        change | {"count": count},
        THREE,
        leakage=leakage,
        limits={"min_pressure": "12 m"},
    )
    assert_as_run(retrofit.sweep(study, vary=EVERY_PUMP))


@pytest.mark.slow
@settings(max_examples=10)
@given(
    flows=demands,
    tariff=st.sampled_from(TARIFFS),
    duration=st.sampled_from(["0 h", "10 h", "24 h", "31 h", "7 days", "22 days"]),
    meter=st.sampled_from(
        [{}, {"other_loads": [{"power": "2 kW", "hours": "8:10-17:00"}]}, {"capacitors": "2 kvar"}]
    ),
    change=st.sampled_from([held(15) | {"count": 2}, {"pump": "new", "speed": "95 %"}]),
)
def test_bills_of_many_are_those_of_each(save, flows, tariff, duration, meter, change):
    extra = "[ENERGY]\nGLOBAL PRICE 0.1\nGLOBAL PATTERN day\nDEMAND CHARGE 3\n"
    extra += "[TIMES]\nSTART CLOCKTIME 5:30"
    text = with_demands(booster(parallel(2), extra), flows, "2:00")
    study = study_of(
        {"file": save(text), "duration": duration},
        change,
        THREE[:2],
        {"motor": "m"},
        motors=MOTORS,
        tariff=tariff,
        meters={"one": meter},
        economics=ECONOMICS | {"energy_escalation": "2 %", "emissions": "0.4 kg/kWh"},
    )
    assert_as_run(retrofit.sweep(study, vary={"stations.main.pump": ["new", "large"]}))


KNOBS = {
    "stations.main.speed": ["90 %", "104 %"],
    "stations.main.pump": ["new", "large"],
    "stations.main.count": [1, 3],
    "stations.main.stop_hours": ["2:00-4:30", "18:00-20:00"],
    "stations.main.triggers": [{"tank": "T", "start": f"{x} m", "stop": "6 m"} for x in (1, 2.5)],
    "stations.main.throttle.flow": ["22 L/s", "30 L/s"],
    "pipes.Main.diameter": ["150 mm", "250 mm"],
    "pipes.Riser.hazen_williams": [90, 140],
    "valves.V.setting": ["12 m", "15 m"],
    "demand_growth": ["-20 %", "15 %"],
    "pumps.new.trim": ["92 %", "100 %"],
    "tariff.energy": [0.1, 0.2],
    "investment": [10, 5000],
}
SWITCHING = [
    "[CONTROLS]\nLINK P1 CLOSED IF NODE T ABOVE 5\nLINK P1 OPEN IF NODE T BELOW 2\n"
    "LINK P2 CLOSED AT TIME 5",
    "[RULES]\nRULE 1\nIF TANK T LEVEL ABOVE 4\nTHEN PUMP P1 STATUS IS CLOSED\n"
    "ELSE PUMP P1 STATUS IS OPEN",
    "[PATTERNS]\nruns 1 0 1 1",
    "[OPTIONS]\nDEMAND MODEL PDA\nREQUIRED PRESSURE 22\n[EMITTERS]\nTown 0.3",
    "[LEAKAGE]\nMain 30 0.5",
]


def small_tower(extra):
    pumps = parallel(2).replace("HEAD old", "HEAD old PATTERN runs", "runs" in extra)
    behind = "[JUNCTIONS]\nLow 20 2\n[VALVES]\nV Town Low 100 PRV 14\n[PIPES]\n"
    return (
        tower(pumps, extra, diameter=8).replace("[PIPES]\n", behind).replace("200 120", "200 120 4")
    )


@pytest.mark.slow
@settings(max_examples=10)
@given(
    keys=st.lists(st.sampled_from(list(KNOBS)), min_size=2, max_size=3, unique=True),
    extra=st.sampled_from(SWITCHING),
)
def test_an_open_engine_gives_what_a_new_one_does(save, keys, extra):
    study = study_of(
        save(small_tower(extra)),
        {"pump": "new"},
        THREE[:2],
        limits={"min_pressure": "13 m", "max_velocity": "2.5 m/s"},
    )
    sweep = retrofit.sweep(study, vary={key: KNOBS[key] for key in keys})
    assert methods(sweep) == {"simulated"}
    assert_as_run(sweep, exact=1e-4)


@pytest.mark.parametrize("extra", SWITCHING[:3])
@pytest.mark.parametrize("units", ["LPS", "GPM"])
def test_every_number_reaches_the_open_engine(save, extra, units):
    text = small_tower(extra).replace("UNITS LPS", f"UNITS {units}")
    if units == "GPM":
        text = (
            text.replace("old 25 45", "old 60 45")
            .replace("200 120", "4 120")
            .replace("Low 100", "Low 4")
        )
    keys = [x for x in KNOBS if x.startswith(("stations.main.speed", "pipes", "valves", "demand"))]
    values = {x: KNOBS[x][:1] for x in keys} | {"valves.V.setting": ["2 m", "3 m"]}
    assert_as_run(retrofit.sweep(study_of(save(text), links=THREE[:2]), vary=values), exact=1e-4)


@pytest.mark.parametrize("extra", SWITCHING)
def test_rows_are_the_same_to_the_bit_in_any_order_or_alone(save, extra):
    study = study_of(save(small_tower(extra)), {"pump": "new"}, THREE[:2])
    keys = ["stations.main.speed", "stations.main.pump", "pipes.Main.diameter", "demand_growth"]

    def rows(values):
        table = retrofit.sweep(study, vary={x: values(KNOBS[x]) for x in keys}).table
        return table.drop(columns=["name", "pareto"]).reset_index(drop=True)

    forward = rows(list)
    assert forward.equals(rows(lambda x: x[::-1])[::-1].reset_index(drop=True))
    assert forward[-1:].reset_index(drop=True).equals(rows(lambda x: x[-1:]))


@pytest.mark.slow
def test_shared_rows_are_the_same_to_the_bit_with_any_workers_or_company(save):
    study = study_of(save(booster(parallel(3))), held() | {"count": 3}, THREE, tariff=TARIFFS[1])
    vary = EVERY_PUMP | {SETPOINT: {"from": "10 m", "to": "43 m", "steps": 67}}
    one, two = (retrofit.sweep(study, vary=vary, jobs=x).table for x in (1, 2))
    alone = retrofit.sweep(study, vary={"stations.main.pump": ["small"], SETPOINT: ["12 m"]}).table
    assert one.equals(two)
    assert (
        one.drop(columns=["name", "pareto"])
        .loc[72]
        .equals(alone.drop(columns=["name", "pareto"]).loc[1])
    )


BRANCHED = (
    booster("P1 Sump A HEAD old\nP2 Sump B HEAD old")
    .replace("[JUNCTIONS]\n", "[JUNCTIONS]\nA 10 0\nB 10 0\n")
    .replace("[PIPES]\n", "[PIPES]\nPA A Out 30 80 120\nPB B Out 30 80 120\n")
)
WATCHED = booster(
    parallel(2),
    "[RULES]\nRULE 1\nIF PUMP P1 FLOW ABOVE 15\nTHEN PIPE Twin STATUS IS OPEN\n"
    "ELSE PIPE Twin STATUS IS CLOSED",
).replace("[PIPES]\n", "[PIPES]\nTwin Out Town 500 200 120\n")
UNSHARED = {
    "lossy branches": (BRANCHED, held(15)),
    "a rule on a unit's flow": (WATCHED, held(15)),
    "at its lowest speed": (booster(parallel(2)), held(5, drive={"min_speed": "90 %"})),
    "one drive of two": (booster(parallel(2)), held(20, drive={"links": ["P1"]})),
    "unlike motors": (booster(parallel(2)), held(20) | {"motor": ["m", "weak"]}),
    "beside a tank": (tower(parallel(2)), held(21)),
    "filling a tank to a level": (tower(parallel(2)), held(4, kind="level", node="T")),
    "in series": (
        booster("P1 Sump Mid HEAD old\nP2 Mid Out HEAD old").replace(
            "[JUNCTIONS]\n", "[JUNCTIONS]\nMid 10 0\n"
        ),
        held(40),
    ),
    "wearing": (
        booster(parallel(2)),
        held(20) | {"wear": {"head": "5 %", "efficiency": "8 %", "hours": "30000 h"}},
    ),
}


@pytest.mark.parametrize("case", UNSHARED)
def test_a_duty_is_not_shared_where_the_pump_shows(save, case):
    text, change = UNSHARED[case]
    study = study_of(save(text), change, THREE[:2], motors=MOTORS)
    sweep = retrofit.sweep(study, vary={"stations.main.pump": ["new", "large"]})
    assert methods(sweep) == {"simulated"}
    assert_as_run(sweep, exact=1e-4)


@pytest.mark.parametrize(
    ("text", "change"),
    [
        (BRANCHED, held(15) | {"count": 1}),
        (tower(parallel(2)), hold("19 L/s", "flow") | {"count": 1}),
        (booster(parallel(2)), hold([["5 L/s", "30 m"], ["25 L/s", "42 m"]], "head")),
        (booster(parallel(2)), held({"6:00": "25 m", "21:30": "12 m"}) | {"standby": "P2"}),
    ],
)
def test_a_duty_is_shared_where_it_does_not(save, text, change):
    sweep = retrofit.sweep(study_of(save(text), change, THREE[:2]), vary=EVERY_PUMP)
    assert methods(sweep) == {"shared duty"}
    assert_as_run(sweep)


def test_sharing_can_be_turned_off(save):
    study = study_of(save(booster()), held(20)).replace(sweep={"share_duty": False})
    sweep = retrofit.sweep(study, vary=EVERY_PUMP)
    assert methods(sweep) == {"simulated"}
    assert list(sweep.table["status"]) == ["ok", "infeasible", "ok"]
    assert_as_run(sweep)


def test_each_candidate_has_its_own_motor_and_suction(save):
    pumps = PUMPS | {"thirsty": PUMP | {"npsh": [[10, 9], [20, 13], [30, 19]]}}
    change = held(20) | {"suction": {"head": "0 m"}}
    for limits in ({}, {"min_npsh_margin": "0.5 m"}):
        study = study_of(save(booster()), change, pumps=pumps, motors=MOTORS, limits=limits)
        sweep = retrofit.sweep(
            study,
            vary={"stations.main.pump": ["new", "thirsty"], "stations.main.motor": ["m", "weak"]},
        )
        assert list(sweep.table["recommendable"]) == [True, False, False, False]
        assert "overloaded" in sweep.table["reason"][2]
        assert ("NPSH" if limits else "cavitates") in sweep.table["reason"][3]
        assert methods(sweep) == {"shared duty"}
        assert_as_run(sweep)


def test_a_second_station_is_not_mistaken_for_part_of_the_duty(save):
    text = booster("P1 Sump Out HEAD old\nB Town Hill HEAD old").replace(
        "[JUNCTIONS]\n", "[JUNCTIONS]\nHill 50 8 day\n"
    )
    stations = {"main": {"links": ["P1"]}, "hill": {"links": ["B"]}}
    vary = {
        "stations.main.pump": ["new", "large"],
        "stations.hill.pump": ["small", "new"],
        "pumps.small.trim": ["92 %", "100 %"],
    }
    for upper in ({}, hold(25, node="Hill")):
        scenario = {"stations": {"main": held(12), "hill": upper}}
        sweep = retrofit.sweep(
            study_of(save(text), scenario=scenario, stations=stations, meters="each station"),
            vary=vary,
        )
        assert methods(sweep) == {"shared duty"}
        assert_as_run(sweep)


def test_todays_own_setpoint_saves_exactly_nothing(save):
    sweep = retrofit.sweep(
        study_of(save(booster()), today=held(25)), vary={SETPOINT: ["20 m", "25 m"]}
    )
    assert sweep.table["annual_saving"][1] > 0 == sweep.table["annual_saving"][2]


@pytest.mark.parametrize(
    "tables",
    [
        {"economics": ECONOMICS | {"demand_growth": "3 %", "simulate_every": "5 years"}},
        {"uncertainty": {"draws": 200}},
        {"calendar": {"periods": [{"name": "summer", "season": "dec-feb", "demand_factor": 1.2}]}},
        {"economics": None},
        {"tariff": None},
    ],
)
def test_later_years_draws_and_seasons_are_all_in_a_row(save, tables):
    change = {"pump": "new", "speed": "92 %"}
    assert_as_run(
        retrofit.sweep(
            study_of(save(booster()), change, **tables),
            vary={"stations.main.pump": ["new", "large"], "investment": [0, 900]},
        )
    )


@pytest.mark.slow
def test_keys_of_the_study_move_the_baseline_too(save):
    other = save(booster().replace("Town 25 20", "Town 22 15"))
    vary = {
        "network.file": [save(booster()), other],
        "limits.min_pressure": ["10 m", "22 m"],
        "study.stations.main.pump": ["new", "large"],
        "leakage.share": ["10 %", "20 %"],
    }
    assert_as_run(retrofit.sweep(study_of(other, held(20) | {"pump": "large"}), vary=vary))


def test_a_log_is_swept_too(save):
    log = save(log_text([10, 16, 24, 20] * 6), ".csv")
    study = retrofit.Study(
        log=log,
        pumps=PUMPS,
        tariff={"energy": 0.1},
        economics=ECONOMICS,
        stations={"main": {"pump": "new"}},
    )
    study = study.with_scenario("new", investment=100, stations={"main": hold(30, "head")})
    sweep = retrofit.sweep(study, vary=EVERY_PUMP | {SETPOINT: ["30 m", "40 m"]})
    assert methods(sweep) == {"log"}
    assert_as_run(sweep)


def test_a_pipeline_is_swept_too():
    study = retrofit.Study(
        system={"static_head": "30 m", "pipes": [PIPE]},
        pumps=PUMPS,
        tariff={"energy": 0.1},
        economics=ECONOMICS,
        stations={"main": {"pump": "new"}},
    )
    sweep = retrofit.sweep(study, vary={"stations.main.pump": ["new", "large"]})
    assert methods(sweep) == {"pipeline"}
    assert_as_run(sweep)


@pytest.mark.slow
@pytest.mark.parametrize("build", [library.fast_build, library.plus_build, library.fallback_build])
def test_a_public_network_on_each_build(build, monkeypatch):
    if not build():
        pytest.skip("This build of EPANET has no wheel here.")
    monkeypatch.setenv(library.VARIABLE, str(build()[0]))
    study = study_of({"file": "library:Net3", "duration": "24 h"}, links=["335"], tariff=TARIFFS[1])
    vary = {"stations.main.speed": ["85 %", "110 %"], "pipes.329.diameter": ["24 in", "36 in"]}
    assert_as_run(retrofit.sweep(study, vary=vary), exact=1e-4)


@pytest.mark.slow
def test_the_shipped_study():
    sweep = retrofit.sweep(ROOT / "scenarios/santa_fe_sweep.toml")
    assert not sweep.findings
    assert_as_run(sweep, [*sweep.pareto.index, *sweep.table.index[::25]])
