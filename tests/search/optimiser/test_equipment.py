"""Equipment, against every combination written out by hand and run as a study."""

import itertools

import pytest

import retrofit
from retrofit import InputError
from tests.made_up import (
    ECONOMICS,
    PUMP,
    ROOT,
    booster,
    codes,
    log_text,
    one_period,
    parallel,
    scaled_pump,
    tower,
)

SIZES = {"half": (0.5, 1500), "whole": (1.0, 2600), "large": (1.7, 3900)}
PUMPS = {name: scaled_pump(size) | {"price": price} for name, (size, price) in SIZES.items()}
MOTORS = {
    f"m{kw}": {"power": f"{kw} kW", "efficiency": f"{share} %", "price": 90 * kw}
    for kw, share in ((7.5, 90), (15, 92), (30, 93))
}
SETPOINTS = ["36 m", "39 m", "42 m"]
CHOICES = {
    "pumps": list(SIZES),
    "counts": [1, 2],
    "trims": ["100 %", "92 %"],
    "motors": list(MOTORS),
    "setpoints": SETPOINTS,
}
PRICES = {"drive": {"fixed": 500, "per_kw": 60}, "trim": 100, "installation": 700}
TABLES = {
    "tariff": {"energy": 0.15, "demand": 4},
    "economics": ECONOMICS,
    "limits": {"min_pressure": "20 m", "max_motor_load": "100 %"},
    "pumps": PUMPS,
    "motors": MOTORS,
    "stations": {"main": {"links": ["P1", "P2"]}},
}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("booster") / "booster.inp"
    path.write_text(booster(parallel(2)))
    return path


def search(model, choices=CHOICES, tables=None, **asked):
    asked = {"equipment": {"main": choices}, "prices": PRICES} | asked
    return retrofit.optimise(retrofit.Study(model, **(TABLES | (tables or {})), optimise=asked))


def written_out(pump, count, trim, motor, setpoint, standby=0):
    each = PUMPS[pump]["price"] + MOTORS[motor]["price"] + 100 * (trim != "100 %")
    station = {"pump": f"{pump} {trim}", "count": count, "motor": motor}
    if setpoint:
        each += 500 + 60 * float(motor[1:])
        station |= {"drive": "typical", "control": {"hold": "pressure", "setpoint": setpoint}}
    return {"investment": (count + standby) * each + 700, "stations": {"main": station}}


def run_all(model, combinations, **scenario):
    trimmed = {f"{x} {y}": {"like": x, "trim": y} for x in SIZES for y in CHOICES["trims"]}
    scenarios = [{"name": repr(x), **written_out(*x), **scenario} for x in combinations]
    tables = TABLES | {"pumps": PUMPS | trimmed}
    results = retrofit.Study(model, scenarios=scenarios, **tables).run()
    pairs = zip(combinations, list(results)[1:], strict=True)
    return {x: y for x, y in pairs if y.status == "ok" and "equipment_unfit" not in codes(y)}


@pytest.fixture(scope="module")
def sound(model):
    lists = [CHOICES[x] for x in ("pumps", "counts", "trims", "motors")]
    return run_all(model, list(itertools.product(*lists, [None, *SETPOINTS])))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("asked", "key", "best"),
    [
        ({}, "npv", max),
        ({"goal": "life_cycle_cost"}, "life_cycle_cost", min),
        ({"goal": "annual_cost"}, "annual_cost", min),
        ({"budget": 5000}, "npv", max),
    ],
)
def test_the_choice_is_that_of_an_exhaustive_search(model, sound, asked, key, best):
    allowed = [x for x in sound.values() if x["investment"] <= asked.get("budget", 1e9)]
    assert 1 < len(allowed) < 144
    found = search(model, **asked)
    assert (found.optimal, len(found.candidates)) == (True, 144)
    assert found["optimised"][key] == pytest.approx(best(x[key] for x in allowed), rel=1e-4)
    assert found.candidates["limit"].isna().sum() == len(allowed)


@pytest.mark.slow
def test_the_front_is_what_nothing_beats(model, sound):
    points = {(x["investment"], round(x["annual_saving"], -1)) for x in sound.values()}
    best = [x for x in points if not any(y != x and y[0] <= x[0] and y[1] >= x[1] for y in points)]
    found = search(model)
    assert list(found.front["investment"]) == sorted(x for x, _ in best)
    assert found.shortlist["npv"].is_monotonic_decreasing
    reasons = {x["limit"]: x["candidates"] for x in found.to_dict()["optimise"]["ruled_out"]}
    assert sum(reasons.values()) == 144 - len(sound)
    assert {"motor_load", "min_pressure"} <= set(reasons)


@pytest.mark.slow
def test_growth_and_a_unit_out_are_survived(model, sound):
    grown = run_all(model, list(sound), demand_growth="30 %")
    lone = run_all(model, [(x[0], 1, *x[2:]) for x in grown if x[1] == 2], demand_growth="30 %")
    firm = [sound[x]["npv"] for x in grown if x[1] == 2 and (x[0], 1, *x[2:]) in lone]
    for x in grown:
        spare = written_out(*x, standby=1)["investment"] - sound[x]["investment"]
        firm.append(sound[x]["npv"] - spare)
    found = search(model, demand_growth="30 %", firm_capacity=True)
    assert found["optimised"]["npv"] == pytest.approx(max(firm), rel=1e-4)
    assert max(firm) < max(x["npv"] for x in sound.values())
    assert {"firm_capacity", "demand_growth"} <= set(found.candidates["limit"])


@pytest.mark.slow
def test_workers_change_nothing(model):
    study = retrofit.Study(
        model, **TABLES, optimise={"equipment": {"main": CHOICES}, "prices": PRICES}
    )
    assert retrofit.optimise(study, jobs=2).candidates.equals(retrofit.optimise(study).candidates)


def test_a_search_that_is_cut_short_is_not_called_optimal(model):
    found = search(model, evaluations=20)
    assert (found.optimal, found.stopped, found.feasible) == (False, "evaluations", True)
    assert len(found.candidates) == 20
    assert "optimal" not in found.verdict


@pytest.mark.slow
def test_the_budget_is_named_when_it_binds(model, sound):
    found = search(model, budget=2000)
    assert (found.feasible, found["optimised"].status) == (False, "infeasible")
    assert found.to_dict()["optimise"]["binding"][0]["limit"] == "budget"
    assert found["optimised"]["investment"] == min(x["investment"] for x in sound.values())
    with pytest.raises(retrofit.RetrofitError, match="no answer"):
        found.study.run()


@pytest.mark.parametrize(
    ("limits", "binds"),
    [
        ({"operating_region": ["95 %", "105 %"]}, "operating_region"),
        ({"max_pressure": "15 m"}, "max_pressure"),
        ({"min_pressure": "70 m"}, "min_pressure"),
    ],
)
def test_a_limit_that_nothing_meets_is_named(model, limits, binds):
    found = search(model, tables={"limits": limits})
    assert found.to_dict()["optimise"]["binding"][0]["limit"] == binds
    assert binds in found.verdict


def test_a_pump_that_needs_too_much_npsh_falls_out(model):
    needs = {"whole": 9.5, "large": 3}
    pumps = {x: PUMPS[x] | {"npsh": [[5, y], [60, y]]} for x, y in needs.items()}
    stations = {"main": {"links": ["P1", "P2"], "suction": {"head": "0 m"}}}
    tables = {"pumps": pumps, "stations": stations, "limits": {"min_npsh_margin": "1 m"}}
    found = search(model, {"counts": 1, "motors": "m30", "pumps": list(needs)}, tables)
    assert found.scenario["stations"]["main"]["pump"] == "large"
    assert list(found.candidates["limit"].dropna()) == ["npsh_margin"]


def test_prices_come_from_a_catalogue_or_a_curve(model, save):
    rows = [f"A,{q},{h},{e},R$ 1 250" for q, h, e in ((10, 57, 52), (20, 50, 77), (30, 38, 77))]
    file = save("\n".join(["pump,flow (L/s),head (m),efficiency (%),price", *rows]), ".csv")
    tables = {
        "catalogues": [file],
        "pumps": {},
        "motors": {"m": {"power": "20 kW", "efficiency": "92 %"}},
    }
    prices = {"motor": {"points": [["10 kW", 1000], ["40 kW", 2250]]}, "installation": "10 %"}
    found = search(
        model, {"pumps": {"matching": "*"}, "counts": 1, "standby": 1}, tables, prices=prices
    )
    assert found["optimised"]["investment"] == pytest.approx(2 * (1250 + 1500) * 1.1)


def test_a_log_is_a_duty_too(save):
    log = save(log_text([12, 18, 26, 20] * 6), ".csv")
    tables = TABLES | {"limits": {}, "stations": {"main": {"pump": "large", "motor": "m30"}}}
    choices = {"pumps": ["half", "whole"], "counts": [1, 2], "motors": ["m15"]}
    found = retrofit.optimise(
        retrofit.Study(log=log, **tables, optimise={"equipment": {"main": choices}})
    )
    scenarios = [
        {
            "name": f"{x}{n}",
            "investment": n * (PUMPS[x]["price"] + 1350),
            "stations": {"main": {"pump": x, "count": n, "motor": "m15"}},
        }
        for x, n in itertools.product(choices["pumps"], choices["counts"])
    ]
    best = retrofit.Study(log=log, scenarios=scenarios, **tables).run().ranking["npv"].iloc[0]
    assert found["optimised"]["npv"] == pytest.approx(best)


def test_an_unlike_idle_pump_is_no_spare(save):
    model = save(
        booster(
            "P1 Sump Out HEAD old\nP2 Sump Out HEAD tiny",
            "[CURVES]\ntiny 3 45\n[STATUS]\nP2 CLOSED",
        )
    )
    choices = {"pumps": "today", "motors": "today", "counts": [1, 2], "setpoints": "40 m"}
    found = search(model, choices, firm_capacity=True)
    assert not found.feasible
    assert set(found.candidates["limit"]) == {"firm_capacity"}


def test_drives_are_bought_for_more_units_and_must_carry_them(model):
    today = {"links": ["P1", "P2"], "motor": "m15", "drive": "typical"}
    tables = {"stations": {"main": today}}
    choices = {"pumps": "whole", "motors": ["m15", "m30"], "counts": [2, 3], "setpoints": "40 m"}
    prices = search(model, choices, tables).candidates.set_index("choice")["investment"]
    drives = {"2 x whole, m15": 0, "3 x whole, m15": 1400, "2 x whole, m30": 2 * 2300}
    for name, price in drives.items():
        sets = int(name[0]) * (2600 + MOTORS[name[-3:]]["price"])
        assert prices[f"{name}, drive at 40 m"] == sets + 700 + price
    choices |= {"counts": 1, "motors": "m15", "drives": [{"power": "2 kW"}, {"power": "15 kW"}]}
    assert search(model, choices).scenario["stations"]["main"]["drive"] == {"power": "15 kW"}


def test_a_size_off_its_cost_curve_falls_out(model):
    motors = {x: y | {"price": None} for x, y in MOTORS.items()}
    choices = {"pumps": "whole", "counts": 1, "motors": list(MOTORS)}
    prices = {"motor": {"points": [["20 kW", 2000], ["40 kW", 3000]]}}
    found = search(model, choices, {"motors": motors}, prices=prices)
    assert list(found.candidates["limit"].fillna("")) == ["", "price", "price"]
    with pytest.raises(InputError, match="No candidate has a price"):
        search(model, choices | {"motors": "m15"}, {"motors": motors}, prices=prices)


def test_a_pump_must_refill_its_tank_at_the_growth(save):
    # The town takes 17.5 L/s, and 21 with growth. Against 36 m these give about 19 and 25.
    pumps = {
        "just": scaled_pump(0.61) | {"price": 100},
        "ample": scaled_pump(0.8) | {"price": 9000},
    }
    today = {"links": ["P1"], "triggers": {"tank": "T", "start": "3.5 m", "stop": "5 m"}}
    tables = {"pumps": pumps, "motors": {}, "stations": {"main": today}, "limits": {}}
    for growth, best in (("0 %", "just"), ("20 %", "ample")):
        found = search(save(tower()), {"pumps": list(pumps)}, tables, demand_growth=growth)
        assert found.scenario["stations"]["main"]["pump"] == best


@pytest.mark.slow
def test_the_equipment_that_is_best_to_retime_is_chosen(save):
    pumps = {
        "just": scaled_pump(0.61) | {"price": 100},
        "double": scaled_pump(1.3) | {"price": 2500},
    }
    today = {"links": ["P1"], "triggers": {"tank": "T", "start": "2.9 m", "stop": "3.1 m"}}
    tariff = {"energy": 0.1, "periods": [{"name": "day", "hours": "8:00-20:00", "energy": 0.3}]}
    tables = {
        "pumps": pumps,
        "motors": {},
        "stations": {"main": today},
        "limits": {},
        "tariff": tariff,
    }
    found = search(
        one_period(save(tower(diameter=25))),
        {"pumps": list(pumps)},
        tables,
        schedule={"step": "4 h"},
    )
    assert found.shortlist["choice"][0] == "1 x just"
    assert (found.scenario["stations"]["main"]["pump"], found.optimal) == ("double", False)


THREE = """[JUNCTIONS]
A 20 24
B 20 12
C 20 18
[RESERVOIRS]
R 10
[PUMPS]
a R A HEAD old
b R B HEAD old
c R C HEAD old
[CURVES]
old 25 60
[ENERGY]
GLOBAL EFFICIENCY 55
[TIMES]
DURATION 24:00
[OPTIONS]
UNITS LPS
"""


@pytest.mark.parametrize("budget", [3000, 5500, 1e5])
def test_stations_share_a_budget(save, budget):
    tables = TABLES | {
        "limits": {"min_pressure": "15 m"},
        "motors": {},
        "stations": {x: {"links": [x]} for x in "abc"},
    }
    scenarios = [
        {
            "name": repr(each),
            "investment": sum(PUMPS[x]["price"] for x in each if x),
            "stations": {name: {"pump": x} for name, x in zip("abc", each, strict=True) if x},
        }
        for each in itertools.product([None, "half", "whole"], repeat=3)
        if any(each)
    ]
    model = save(THREE)
    every = retrofit.Study(model, scenarios=scenarios, **tables).run().ranking
    best = every[(every["status"] == "ok") & (every["investment"] <= budget)].iloc[0]
    asked = {"budget": budget, "equipment": {x: {"pumps": ["half", "whole"]} for x in "abc"}}
    found = retrofit.optimise(retrofit.Study(model, optimise=asked, **tables))
    assert (found.optimal, found["optimised"]["npv"]) == (True, pytest.approx(best["npv"]))
    chosen = found.order[found.order["chosen"]]
    assert set(chosen["station"]) == set(found.scenario["stations"])
    assert chosen["npv"].sum() == pytest.approx(best["npv"], rel=1e-3)
    assert (chosen["npv"] / chosen["investment"]).is_monotonic_decreasing


@pytest.mark.slow
def test_santa_fe_beats_the_published_choice(tmp_path):
    found = retrofit.optimise(ROOT / "scenarios/santa_fe_optimise.toml")
    ours, published = found["optimised"], found["published"]
    assert (ours.status, published.status, found.optimal) == ("ok", "ok", True)
    # The second is the NPV that was published, from twelve bills of 33 days.
    assert ours["npv"] > max(published["npv"], 75_649.55)
    same = found.candidates["choice"].str.startswith(
        "1 x INI 150-400, 1 standby, WEG 175 cv, drive"
    )
    assert found.candidates["investment"][same].item() == pytest.approx(356_066.53, rel=1e-4)


@pytest.mark.parametrize(
    ("choices", "asked", "says"),
    [
        ({"pumps": ["hole"]}, {}, r'equipment.main.pumps.*Did you mean "whole"'),
        ({"pumps": ["library:INI 80-200"]}, {}, "prices.pump: Missing. library:INI 80-200 has no"),
        ({"setpoints": "40 m"}, {"prices": {}}, "prices.drive: Missing"),
        ({"counts": [0]}, {}, "counts: Give whole numbers"),
        ({"trims": ["50 %"]}, {}, "trims.*out of range"),
        ({"setpoints": [40]}, {}, "setpoints.*unit"),
        ({"setpoints": "40 m", "drives": "none"}, {}, "needs a drive"),
        ({"setpoints": "40 m", "control": {"node": "Tow"}}, {}, r'control.*"Town"'),
        ({"pumps": "today", "motors": "today"}, {}, "Nothing here changes"),
        ({"control": {"hold": "flow"}}, {}, "setpoints: Missing"),
        ({"pumps": "today", "counts": 3}, {}, "cannot be bought"),
        ({"speeds": "150 %"}, {}, "above rated speed"),
        ({}, {"scenario": "other"}, 'There is no "other"'),
    ],
)
def test_bad_input(model, choices, asked, says):
    with pytest.raises(InputError, match=says):
        search(model, choices, **asked)


@pytest.mark.parametrize("price", ["12.500", "3 k"])
def test_a_doubtful_price_is_refused(save, price):
    file = save(f"pump;flow (L/s);head (m);price\nA;10;50;{price}\nA;20;40;\n", ".csv")
    with pytest.raises(InputError, match='column "price"'):
        retrofit.catalogue(file)


def test_run_and_sweep_rule_out_by_load_and_region(model):
    # One whole pump at full speed passes 10 to 24 L/s, and its best flow is 25.
    change = {"pump": "whole", "count": 1, "motor": "m15"}
    for limits, fault in (
        ({"operating_region": ["35 %", "105 %"]}, None),
        ({"operating_region": "preferred"}, "leaves the operating region"),
        ({"max_motor_load": "80 %"}, "over the limit of 80%"),
    ):
        study = retrofit.Study(model, **(TABLES | {"limits": limits, "pumps": {"whole": PUMP}}))
        study = study.with_scenario("x", investment=1, stations={"main": change})
        said = "".join(x.message for x in study.run()["x"].findings if x.code == "equipment_unfit")
        row = retrofit.sweep(study, vary={"investment": [1]}).table.iloc[0]
        assert fault in said if fault else not said
        assert (row["recommendable"], row["reason"] or "") == (not fault, said)
