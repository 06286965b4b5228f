"""Sizing, the command's files, and bad input."""

import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit import hydraulics
from tests.made_up import ROOT
from tests.piping.helpers import WEIGHT, codes, main, study

CV = 0.73549875
MAIN = {"length": "1000 m", "friction_factor": 0.02}
PIPE = {"length": "100 m", "diameter": "100 mm"}
MONEY = {"tariff": {"energy": 0.2}, "economics": {"discount_rate": "8 %", "life": "20 years"}}


def size_main(costs=None, limits=None, **asked):
    system = {
        "static_head": "20 m",
        "hours": "12 h",
        "pipes": MAIN,
        "suction": {**MAIN, "length": "0 m"},
    }
    asked = {"flow": "180 m3/h", "pump_efficiency": "75 %", "motor_efficiency": "90 %", **asked}
    built = retrofit.Study(
        system=system, design={**asked, "costs": costs or {}}, limits=limits, **MONEY
    )
    return retrofit.design(built)


def test_the_diameter_of_least_life_cycle_cost():
    found = size_main({"pipe": {"a": 0.5, "b": 1}}, sizes=[f"{mm} mm" for mm in range(230, 300, 5)])
    per_m = WEIGHT * 180 / 0.675 * 4380 * 0.2 * (1 - 1.08**-20) / 0.08
    friction = 8 * 0.02 * 1000 * 0.05**2 / (math.pi**2 * 9.80665)
    # The cost is 500,000·D + per_m·(20 + friction/D⁵).
    best = 1000 * (5 * per_m * friction / 500_000) ** (1 / 6)
    sizing = found["sizing"]
    assert sizing["economic_size_mm"] == sizing["diameter_mm"] == pytest.approx(best, abs=2.5)
    d = sizing["diameter_mm"] / 1000
    assert sizing["life_cycle_cost"] == pytest.approx(
        5e5 * d + per_m * (20 + friction / d**5), rel=1e-4
    )
    assert found.pipes["diameter_mm"].tolist() == pytest.approx([1000 * d + 5, 1000 * d])


def test_old_dollars_are_never_added_to_todays_bills():
    found = size_main()
    sizing = found["sizing"]
    assert (sizing["economic_size_mm"], sizing["diameter_mm"], sizing["suction_size_mm"]) == (
        None,
        250,
        300,
    )
    assert (sizing["costs"]["pipe"]["currency"], sizing["costs"]["pipe"]["year"]) == ("USD", 2001)
    assert "no_economic_size" in codes(found)
    today = size_main({"factor": 3}).diameters.loc[250]
    assert today["pipe_cost"] == pytest.approx(3000 * 0.03387 * 250**1.28567)
    bills = today["annual_cost"] * (1 - 1.08**-20) / 0.08
    assert today["life_cycle_cost"] == pytest.approx(
        today["pipe_cost"] + today["pump_sets_cost"] + bills
    )


def test_sizes_keep_to_their_prices_and_the_velocity_limit():
    found = size_main({"pipe": [["100 mm", 50], ["200 mm", 100]]})
    assert found["sizing"]["economic_size_mm"] == 200
    assert found.diameters.loc[150, "pipe_cost"] == pytest.approx(75_000)
    assert "One beyond it may cost less" in " ".join(x.message for x in found.findings)
    slow = size_main({"pipe": {"a": 0.5, "b": 1}}, {"max_velocity": "0.6 m/s"})
    assert slow["sizing"]["economic_size_mm"] == 350


@pytest.mark.parametrize(
    ("cv", "rating"),
    [(0.2, 0.33), (2, 3), (2.4, 4), (4, 6), (8, 10), (17, 20), (62.13, 75), (900, None)],
)
def test_the_margin_table(cv, rating):
    assert hydraulics.motor_rating(cv * CV, "cv") == rating


@given(st.floats(0.2, 500), st.sampled_from([("kW", 1), ("cv", CV), ("hp", 0.7457)]))
def test_a_motor_has_at_least_a_tenth_to_spare(kw, unit):
    assert 1.1 * kw * (1 - 1e-6) <= hydraulics.motor_rating(kw, unit[0]) * unit[1] < 2.6 * kw


def test_first_estimates_of_efficiency():
    assert [hydraulics.typical_pump_efficiency(3.6 * x) for x in (1, 30, 45)] == pytest.approx(
        [0.52, 0.8, 0.845]
    )
    assert hydraulics.typical_motor_efficiency(20 * CV) == pytest.approx(0.86)


@pytest.mark.slow
def test_the_command_and_its_files(command, tmp_path):
    source = ROOT / "scenarios/design_loureiro.toml"
    status, out, _ = command("design", source, "--json", "--out", "out")
    written = {x.relative_to(tmp_path / "out").as_posix() for x in (tmp_path / "out").rglob("*.*")}
    assert (status, json.loads(out)["flow_m3h"]) == (0, pytest.approx(140))
    assert json.loads(out) == json.loads((tmp_path / "out/results.json").read_bytes())
    assert written >= {"operating_point.png", "design_point.png", "family.png", "moody.png"}
    assert written >= {"baseline/network.inp", "speed/network.inp", "trim/network.inp"}
    status, out, _ = command("run", source, "--out", "out")
    assert (status, '"trimmed impeller" pays best' in out) == (0, True)
    assert not {"speed", "moody.png"} & {x.name for x in (tmp_path / "out").iterdir()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "said", "plot"),
    [("medeiros", "5.297", "npsh.png"), ("rising_main", "21.91 m", "diameters.png")],
)
def test_what_the_command_prints(command, tmp_path, name, said, plot):
    status, out, _ = command("design", ROOT / f"scenarios/design_{name}.toml", "--out", "out")
    assert (status, said in out, (tmp_path / "out" / plot).exists()) == (0, True, True)


def test_a_name_stays_text_in_the_model():
    text = retrofit.design(study(name="x\n[PIPES]\n")).to_inp()
    assert text.count("\n[PIPES]") == 0


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ({"pipes": {**PIPE, "material": "PVC"}}, r"system.static_head: Missing"),
        (main(pipes=PIPE), r"pipes\[1\].material: Missing"),
        (main(pipes={**MAIN}), r"pipes\[1\].diameter: Missing"),
        (main(pipes={**PIPE, "material": "pcv pipe"}), "not among the materials"),
        (main(pipes={**PIPE, "hazen_williams": 100, "roughness": "1 mm"}), "Keep one"),
        (main(pipes={**PIPE, "roughness": "0.05 m"}), "Check its unit"),
        (
            main(pipes={**PIPE, "material": "concrete", "formula": "darcy-weisbach"}),
            "roughness: Missing",
        ),
        (
            main(pipes={**PIPE, "material": "PVC", "fittings": "gate vlave"}),
            'Did you mean "gate valve"',
        ),
        (main(pipes={**PIPE, "material": "PVC", "length": 100}), "needs a unit"),
        (main(curve={"k": 0.001}), "with the unit of Q"),
        (main(curve={"flow": "9 L/s", "head": "10 m"}), "at least the static 30 m"),
        (main(branches=[{}, {}]), "There are 2 for 1 pump"),
        (main(hours="3000 h"), "h/year"),
        (main(flows=[["9 L/s", "20 h"], ["5 L/s", "20 h"]]), "add up to 40 h"),
        (main(flows=[["9 L/s", "6:00-9:00"], ["5 L/s", "8:00-10:00"]]), "hours in common"),
        (main(flows=[["9 L/s", "2 h"]], hours="2 h"), "cannot go with `flows`"),
    ],
)
def test_bad_systems(system, message):
    with pytest.raises(retrofit.InputError, match=message):
        study(system).run()


@pytest.mark.parametrize(
    ("station", "tables", "message"),
    [
        ({"links": ["P1"]}, {}, r"needs a \[network\]"),
        ({"throttle": {"pressure": "30 m"}}, {}, "suction_lift"),
        ({"drive": "typical", "control": {"hold": "level", "setpoint": "3 m"}}, {}, "fixed water"),
        ({}, {"network": "library:Net1"}, "one source of duty"),
        ({}, {"design": {"volume": "3 m3"}}, "filling_time"),
        ({}, {"limits": {"min_pressure": "3 m"}}, "suction_lift"),
        ({"pump": None}, {}, "Name the station's `pump`"),
    ],
)
def test_bad_studies(station, tables, message):
    with pytest.raises(retrofit.InputError, match=message):
        retrofit.design(study(None, station, **tables))


def test_an_error_names_the_line(command, save):
    text = 'format = 1\n[system]\nstatic_head = "5 m"\n[[system.pipes]]\nlength = "9 m"\n'
    path = save(text + 'diameter = "50 mm"\nmaterial = "oak"\n', ".toml")
    status, _, err = command("design", path)
    assert (status, f"{path}, line 7: system.pipes[1].material" in err) == (2, True)


@pytest.mark.parametrize("flow", [-1, math.nan, "3 m3/h"])
def test_plain_functions_refuse_bad_numbers(flow):
    with pytest.raises(retrofit.InputError, match="flow_m3h"):
        hydraulics.system_head_m(flow, main())


def test_a_size_whose_pumps_have_no_price_may_be_the_cheapest():
    found = size_main({"pipe": {"a": 0.5, "b": 1}, "pump_set": [["30 kW", 9000], ["90 kW", 20000]]})
    assert found["sizing"]["economic_size_mm"] is None
    assert "`pump_set` points" in found.findings[0].message


def test_limits_hold_with_no_pump():
    assert size_main(limits={"max_velocity": "0.6 m/s"})["sizing"]["diameter_mm"] == 350
    system = main(pipes={**PIPE, "material": "PVC"}, suction_lift="11 m")
    limits = {"max_velocity": "1 m/s", "max_pressure": "15 m"}
    found = retrofit.design(
        retrofit.Study(system=system, design={"flow": "50 m3/h"}, limits=limits)
    )
    errors = {x.code for x in found.findings if x.severity == "error"}
    assert (found["status"], errors) == (
        "infeasible",
        {"velocity_high", "pressure_high", "npsh_margin"},
    )


@pytest.mark.parametrize("bore", ["1 1/2 in", '1-1/2"', "1½ in"])
def test_fractions_of_an_inch(bore):
    each = [{**PIPE, "material": "PVC", "diameter": x} for x in (bore, "38.1 mm")]
    assert hydraulics.head_loss_m(5, each[0]) == hydraulics.head_loss_m(5, each[1])
