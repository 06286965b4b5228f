"""Calibration finds the values of a made-up town that EPANET 2.2 logged."""

import json
import tomllib

import numpy as np
import pytest
import tomli_w
from typer.testing import CliRunner

import retrofit
from retrofit.calibration import driver
from retrofit.cli.commands import app
from retrofit.network.inp import patterns
from retrofit.network.model.sources import load_model
from retrofit.study.replay.solver import StateSolver
from tests.epanet_22 import replay
from tests.made_up_scada import TOWN, TOWN_TAGS, log_scada, with_noise, write_scada

pytestmark = pytest.mark.slow


def changed(text, *pairs):
    for old, new in pairs:
        assert old in text
        text = text.replace(old, new)
    return text


# Head is 10 % down, efficiency 15 % down, demand 20 % up, C is 100, and the pump starts at 2.6 m.
WORN = [(" 0 75", " 0 67.5"), (" 60 56", " 60 50.4"), (" 100 28", " 100 25.2")]
WORN += [(" 20 50", " 20 42.5"), (" 60 78", " 60 66.3"), (" 100 60", " 100 51")]
WORN += [(" 12 day", " 14.4 day"), (" 18 day", " 21.6 day"), ("0 120\n", "0 100\n")]
TRUE_TOWN = changed(TOWN, *WORN, ("BELOW 2", "BELOW 2.6"))
FACTORS = {"head": 0.9, "efficiency": 0.85, "demand": 1.2, "roughness": 100 / 120}
NO_TANK = [(" T 50 3 0 6 14 0\n", ""), (" riser B T 900 250 120\n", "")]
NO_TANK += [(" LINK P1 OPEN IF NODE T BELOW 2\n LINK P1 CLOSED IF NODE T ABOVE 5\n", "")]


@pytest.fixture(autouse=True)
def _few_states(monkeypatch):
    monkeypatch.setattr(driver, "_LINK_SOLVES", 600)


def fitted(tmp_path, model, truth, tags, spoil=lambda grid: None):
    (tmp_path / "town.inp").write_text(model)
    grid = with_noise(log_scada(truth, tags, days=8, step_s=1800))
    spoil(grid)
    return driver.fit_model(load_model(tmp_path / "town.inp"), grid)


def factors(fit):
    return {x.kind: x.fitted / x.model for x in fit.values if x.model}


def kwh(text):
    return replay(text.replace("24:00", "1440:00")).kwh()


def test_the_command_writes_a_model_with_the_true_energy(tmp_path):
    (tmp_path / "town.inp").write_text(TOWN)
    grid = with_noise(log_scada(TRUE_TOWN, TOWN_TAGS, days=8, step_s=1800))
    units = {"flow": "L/s", "head": "m", "efficiency": "%"}
    curves = {"head": [[0, 68], [60, 50], [100, 25]], "efficiency": [[20, 60], [60, 82], [100, 62]]}
    study = {
        "format": 1,
        "network": {"file": "town.inp", "year": "repeated"},
        "scada": write_scada(grid, tmp_path / "scada.csv") | {"file": "scada.csv"},
        "economics": {"discount_rate": "8 %", "life": "10 years"},
        "pumps": {"new": {"units": units, **curves}},
        "stations": {"main": {"links": ["P1"]}},
        "scenarios": [{"name": "new", "investment": 1, "stations": {"main": {"pump": "new"}}}],
    }
    (tmp_path / "study.toml").write_text(tomli_w.dumps(study))
    out = tmp_path / "out"
    ran = CliRunner().invoke(app, ["calibrate", f"{tmp_path}/study.toml", "--json", "--out", out])
    document = json.loads(ran.stdout)
    for x in document["changes"]:
        true = {"start_level": 2.6}.get(x["kind"], x["model"] * FACTORS.get(x["kind"], 1))
        assert x["low"] <= true <= x["high"], x
    assert {x["kind"] for x in document["changes"]} >= {*FACTORS, "start_level"}
    assert (document["fitted_days"], document["held_out_days"]) == (6, 2)
    assert sum(x["rmse_after"] < x["rmse_before"] / 2 for x in document["tags"]) >= 3
    assert kwh((out / "calibrated.inp").read_text()) == pytest.approx(kwh(TRUE_TOWN), rel=0.02)
    assert kwh(TOWN) < 0.8 * kwh(TRUE_TOWN)
    assert document["held_out_error_ratio"] < 0.5
    assert "Errors on the days held out" in (out / "report.html").read_text()

    # A new pump's cost does not depend on the old one's efficiency, so the NPV has all that doubt.
    high = tomllib.loads((out / "study.toml").read_text())["uncertainty"]["todays_efficiency"][
        "high"
    ]
    results = retrofit.run(out / "study.toml")
    bar = next(x for x in results._comparison.outcomes[1].risk.tornado if "efficiency" in str(x))
    share, annuity = float(high[:-1]) / 100, (1 - 1.08**-10) / 0.08
    swing = results.baseline["annual_cost"] * annuity * (1 / (1 - share) - 1 / (1 + share))
    assert bar.npv_low - bar.npv_high == pytest.approx(swing, rel=1e-3)


@pytest.mark.parametrize(
    ("tags", "untold"),
    [
        (("F_P1", "L_T", "P_OUT"), {"efficiency"}),
        (("W_P1", "L_T", "P_OUT", "P_IN"), set()),
        (("F_P1", "W_P1", "P_OUT", "P_IN"), {"pattern", "start_level", "stop_level"}),
    ],
)
def test_what_the_tags_do_not_tell_is_left_alone(tmp_path, tags, untold):
    fit = fitted(tmp_path, TOWN, TRUE_TOWN, tags)
    assert {x.kind for x in fit.untold} - {"roughness"} == untold
    assert ("P1_efficiency" in fit.inp.text) == ("efficiency" not in untold)
    for kind in {"head", "efficiency", "demand"} - untold:
        assert factors(fit)[kind] == pytest.approx(FACTORS[kind], rel=0.04)


def test_a_zone_with_no_tank_in_us_units_gets_its_pattern(tmp_path):
    def town(*pairs):
        text = changed(TOWN, *NO_TANK, *pairs, ("LPS", "GPM"))
        return text.replace(" 250 1", " 2.5 1")

    truth = town(*WORN, ("1.3 1.5 1.4 1.2 0.9", "1.3 2.2 2.0 1.2 0.9"))
    fit = fitted(tmp_path, town(), truth, ("F_P1", "W_P1", "P_IN", "P_OUT", "P_B"))
    ours, true = replay(fit.inp.text), replay(truth)
    assert ours.flow["P1"] == pytest.approx(true.flow["P1"], rel=0.03)
    assert ours.kwh() == pytest.approx(true.kwh(), rel=0.02)


def test_a_gauge_with_an_offset_is_reported_and_the_model_is_not_changed(tmp_path):
    def lower(grid):
        grid.tags[TOWN_TAGS.index("P_B")].values[:] -= 3

    fit = fitted(tmp_path, TOWN, TOWN, TOWN_TAGS, lower)
    (offset,) = (x for x in fit.values if x.kind == "offset")
    assert (offset.name, round(offset.fitted)) == ("P_B", -3)
    assert [x.code for x in fit.findings] == ["sensor_offset"]
    assert factors(fit)["roughness"] == factors(fit)["head"] == 1


def test_a_shut_valve_is_reported_and_not_taken_for_roughness(tmp_path):
    model = changed(TOWN, (" street", " twin OUT A 1500 250 120\n street"))
    truth = changed(model, (" twin OUT A 1500 250 120", " twin OUT A 1500 250 120 0 CLOSED"))
    fit = fitted(tmp_path, model, truth, (*TOWN_TAGS, "P_A"))
    assert fit.shut_pipes in (("twin",), ("main",))
    assert factors(fit)["roughness"] == pytest.approx(1, abs=0.03)


def test_changes_that_the_held_out_days_do_not_bear_out_get_a_warning(tmp_path):
    def wear_on_the_fitted_days(grid):
        held = np.isin(grid.days - grid.days[0], (2, 6))
        grid.tags[TOWN_TAGS.index("W_P1")].values[~held] *= 1.05

    fit = fitted(tmp_path, TOWN, TOWN, TOWN_TAGS, wear_on_the_fitted_days)
    assert fit.error_ratio > 1
    assert any("Keep your own model" in x.message for x in fit.findings)


def test_a_level_beyond_the_models_tank_gets_a_warning(tmp_path):
    fit = fitted(tmp_path, changed(TOWN, ("3 0 6 14", "3 0 4 14")), TOWN, ("L_T", "S_P1"))
    assert "L_T is beyond the model's limits" in fit.findings[0].message


def test_a_solver_error_does_not_pass_for_knowledge_of_roughness(tmp_path, monkeypatch):
    solve, random = StateSolver.solve, np.random.default_rng(0)

    def roughly(*arguments):
        heads, flows = solve(*arguments)
        return heads, flows * random.normal(1, 1e-4, flows.shape)

    monkeypatch.setattr(StateSolver, "solve", roughly)
    # These pipes lose about a millimetre, so no gauge can tell their roughness.
    model = changed(TOWN, *NO_TANK, (" 250 120", " 2000 120"), (" 300 120", " 2000 120"))
    fit = fitted(tmp_path, model, changed(model, *WORN), ("F_P1", "P_OUT", "P_B"))
    assert "roughness" not in factors(fit)


def test_two_pumps_on_one_meter_with_no_statuses(tmp_path):
    def town(*pairs):
        lag = " LINK P2 OPEN IF NODE T BELOW 1.5\n LINK P2 CLOSED IF NODE T ABOVE 4\n[ENERGY]\n"
        second = (" P1 IN OUT HEAD head", " P1 IN OUT HEAD head\n P2 IN OUT HEAD head")
        more = ("UNITS LPS", "UNITS LPS\n DEMAND MULTIPLIER 1.5")
        return changed(TOWN, *pairs, second, more, ("[ENERGY]\n", lag + " PUMP P2 EFFIC eff\n"))

    fit = fitted(tmp_path, town(), town(*WORN), ("F_P1+P2", "W_P1+P2", "L_T", "P_OUT", "P_IN"))
    assert kwh(fit.inp.text) == pytest.approx(kwh(town(*WORN)), rel=0.02)


def test_a_logged_speed_is_not_taken_for_wear(tmp_path):
    slowed = ("HEAD head", "HEAD head PATTERN speed"), ("[CONTROLS]", " speed .8 .9 1\n[CONTROLS]")
    truth = changed(TOWN, *NO_TANK, *WORN, *slowed)
    tags = ("F_P1", "W_P1", "N_P1", "P_IN", "P_OUT")
    found = factors(fitted(tmp_path, changed(TOWN, *NO_TANK), truth, tags))
    assert (found["head"], found["efficiency"]) == pytest.approx((0.9, 0.85), rel=0.02)


def test_a_study_with_no_readings_is_refused():
    with pytest.raises(retrofit.InputError, match=r"Add \[scada\]"):
        retrofit.calibrate(retrofit.Study(network={"file": "library:Net1"}))


@pytest.mark.parametrize(("weekend", "starts_on"), [(0.7, 2), (1.0, 0)])
def test_a_week_long_model_gets_the_logged_week_from_its_first_day(tmp_path, weekend, starts_on):
    model = changed(TOWN, ("24:00", "168:00"))
    (tmp_path / "town.inp").write_text(model)
    town = load_model(tmp_path / "town.inp")
    usual = np.array(patterns.read(town.inp)["day"])
    # The log starts on a Saturday.
    week = np.outer([weekend] * 2 + [1] * 5, usual).reshape(-1, 12)
    rows = "".join(f" week {' '.join(map(str, x))}\n" for x in week.round(3))
    truth = changed(model, (" day\n", " week\n"), ("[CONTROLS]", rows + "[CONTROLS]"))
    grid = log_scada(truth, TOWN_TAGS, days=35, step_s=3600, start="2025-03-01")
    fit = driver.fit_model(town, with_noise(grid), weekday=starts_on)
    written = patterns.read(fit.inp)[fit.inp.row("JUNCTIONS", "A").tokens[3]]
    days = np.roll(np.resize(written, (7, 24)).sum(axis=1), starts_on)
    assert days / days[:5].mean() == pytest.approx([1] * 5 + [weekend] * 2, abs=0.04)
    assert len(written) == (24 if weekend == 1 else 168)
