"""`retrofit verify`, against closed forms and against opendsm."""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import retrofit
from benchmarks.verify import unchanged
from retrofit.cli.commands import app
from tests.made_up_meters import INSTALLED, daily_meter

BUILDING = (
    Path(os.environ.get("RETROFIT_TEST_NETWORKS", "none")).parent / "scada/building_daily.csv"
)


def verified(meter, tables=None, **keys):
    keys = {"file": meter, "installed": "2026-01-01"} | keys
    return retrofit.verify(retrofit.Study(verify=keys, **(tables or {})))


def true_saving(meter, share):
    return share * (100 + 0.4 * meter["m3"][meter["date"] >= INSTALLED]).sum()


def codes(found):
    return {x.code for x in found.findings if x.severity == "warning"}


def hourly(meter):
    hours = meter.loc[meter.index.repeat(24)].reset_index(drop=True)
    hours[["kWh", "m3"]] /= 24
    return hours.assign(date=pd.date_range(meter["date"][0], periods=len(hours), freq="h"))


@pytest.mark.skipif(not BUILDING.exists(), reason="The building's data is not here.")
@pytest.mark.parametrize(
    "keys", [{"volume": "none", "drivers": "temp"}, {"volume": {"column": "temp", "unit": "m3"}}]
)
def test_the_building_has_the_figures_of_opendsm(keys):
    dates = {"installed": "2014-03-01", "baseline_end": "2013-03-01"}
    found = verified(str(BUILDING), energy={"column": "eload", "unit": "kWh"}, **dates, **keys)
    assert found["cv_rmse"] == pytest.approx(0.11462, abs=1e-5)
    assert found["independent_points"] == pytest.approx(119.50, abs=0.01)
    assert found["saving_kwh"] == pytest.approx(353_023, abs=1)
    assert found["saving_high_kwh"] / found["saving_kwh"] == pytest.approx(1.37529, abs=1e-4)


@pytest.mark.slow
def test_the_command_prints_and_writes_a_saving(tmp_path):
    meter = daily_meter(saved=0.1, scatter=0.02)
    meter.to_csv(tmp_path / "meter.csv", index=False)
    (tmp_path / "study.toml").write_text(
        'format = 1\n[verify]\nfile = "meter.csv"\nenergy = { column = "kWh", unit = "kWh" }\n'
        'volume = { column = "m3", unit = "m3" }\ninstalled = 2026-01-01\n'
    )
    command = ["verify", str(tmp_path / "study.toml")]
    found = json.loads(CliRunner().invoke(app, [*command, "--json", "--out", str(tmp_path)]).stdout)
    assert found["saving_low_kwh"] < true_saving(meter, 0.1) < found["saving_high_kwh"]
    assert found["cv_rmse"] == pytest.approx(0.02, rel=0.1)
    assert "the saving is verified" in (tmp_path / "report.html").read_text("utf-8")
    assert (tmp_path / "cumulative_saving.png").read_bytes().startswith(b"\x89PNG")
    assert (
        "a economia está verificada" in CliRunner().invoke(app, [*command, "--lang", "pt"]).stdout
    )


@pytest.mark.parametrize("form", ["amounts", "rates", "totals", "ends"])
def test_each_form_of_interval_data_gives_the_same_saving(form):
    days = daily_meter(30, 10, saved=0.1)
    meter, keys = hourly(days), {}
    if form == "rates":
        meter = meter.rename(columns={"kWh": "Power (kW)", "m3": "Flow (m3/h)"})
    elif form == "totals":
        meter.loc[len(meter)] = [meter["date"].iloc[-1] + pd.Timedelta(hours=1), 0, 0]
        meter[["kWh", "m3"]] = meter[["kWh", "m3"]].cumsum().shift(fill_value=0) + 5e5
        meter = meter.drop(range(800, 830))  # Totalisers count through a gap.
    elif form == "ends":
        meter["date"] += pd.Timedelta(hours=1)
        keys = {"dated": "end"}
    assert verified(meter[::-1], **keys)["saving_kwh"] == pytest.approx(true_saving(days, 0.1))


def test_gaps_and_a_stopped_meter_are_no_saving():
    meter = hourly(daily_meter(30, 10)).drop([*range(100, 130), *range(750, 762)])
    meter.loc[800:811, "kWh"] = np.nan
    meter.loc[860:890, "kWh"] = 0
    found = verified(meter)
    assert (found["saving_kwh"], found["days"]) == pytest.approx((0, 6), abs=1e-6)
    assert "meter_gaps" in codes(found)
    assert not found.passed


def test_a_totaliser_that_freezes_and_catches_up_is_no_saving():
    meter = hourly(daily_meter(30, 10))
    meter[["kWh", "m3"]] = meter[["kWh", "m3"]].cumsum().shift(fill_value=0)
    meter.loc[800:810, "kWh"] = meter["kWh"][800]
    assert verified(meter)["saving_kwh"] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("form", ["months", "month ends", "both dates", "read dates"])
def test_bills_of_unequal_lengths(form):
    days, keys = daily_meter(365, 181, saved=0.1), {}
    bill = days["date"].dt.to_period("M")
    if form.endswith("dates"):
        lengths = [25, 36, 30, 28, 33, 31, 29, 35, 26, 30, 32, 30, 27, 35, 30, 29, 33, 27]
        bill = np.repeat(np.arange(18), lengths)
    first, last = (days.groupby(bill)["date"].agg(x) for x in ("min", "max"))
    dates = {
        "months": {"month": first.dt.strftime("%b %Y")},
        "month ends": {"date": last},
        "both dates": {"from": first, "to": last},
        "read dates": {"date": last + pd.Timedelta(days=1)},
    }[form]
    bills = days.groupby(bill)[["kWh", "m3"]].sum()
    if form == "read dates":
        keys = {"dated": "end", "baseline_start": "2025-01-20"}
    found = verified(pd.concat([pd.DataFrame(dates), bills], axis=1).reset_index(drop=True), **keys)
    assert found["saving_kwh"] == pytest.approx(true_saving(days, 0.1))
    assert found.passed


def test_a_fall_in_head_is_not_taken_for_a_saving_but_is_named():
    meter = daily_meter()
    head = np.random.default_rng(1).uniform(50, 60, len(meter)) - 4 * (meter["date"] >= INSTALLED)
    meter = meter.assign(**{"Head (m)": head, "kWh": 9.81 * meter["m3"] * head / 3600 / 0.7})
    found = verified(meter)
    assert found["saving_kwh"] == pytest.approx(0, abs=1e-3)
    assert "head_changed" in codes(found)
    assert verified(meter, head="none")["saving_share"] == pytest.approx(4 / 55, rel=0.1)


def test_volumes_beyond_the_baseline_and_a_short_baseline_fail():
    meter = daily_meter(20, 40, saved=0.2)
    meter.loc[40:, ["kWh", "m3"]] *= 2
    found = verified(meter)
    assert [x["name"] for x in found["criteria"] if not x["passed"]] == ["range", "baseline_points"]
    assert codes(found) == {"outside_baseline", "short_baseline"}


def test_a_shift_out_of_dear_hours_saves_money_and_no_energy():
    meter = hourly(daily_meter(30, 10))
    hour, later = meter["date"].dt.hour, meter["date"] >= INSTALLED
    moved = meter["kWh"][later & (hour == 18)].sum()
    meter.loc[later & (hour == 18), ["kWh", "m3"]] *= 0
    meter.loc[later & (hour == 3), ["kWh", "m3"]] *= 2
    tariff = {"energy": 0.1, "periods": [{"name": "peak", "hours": "18:00-19:00", "energy": 0.6}]}
    tariff |= {"taxes": [{"name": "VAT", "rate": "20 %", "on": "net"}], "demand": 9}
    found = verified(meter, {"tariff": tariff}, investment=1000)
    assert found["saving_cost"] == pytest.approx(moved * 0.5 * 1.2)
    assert found["payback_years"] == pytest.approx(1000 / (moved * 0.6 * 36.5))


def test_the_prediction_is_the_scenarios_for_as_many_days():
    tables = {
        "network": {"file": "library:Net1", "year": "repeated"},
        "tariff": {"energy": 0.1},
        "stations": {"main": {"links": ["9"], "motor": "old"}},
        "motors": {"old": {"efficiency": "90 %"}, "new": {"efficiency": "95 %"}},
        "scenarios": [{"name": "new", "investment": 5000, "stations": {"main": {"motor": "new"}}}],
    }
    today = retrofit.Study(**tables).run().baseline["annual_energy_kwh"]
    meter = daily_meter(saved=0.1)
    found = verified(meter, tables, scenario="new")
    assert found["predicted_saving_kwh"] == pytest.approx(today * (1 - 90 / 95) * 180 / 365)
    assert found["paid_back"] == pytest.approx(0.1 * true_saving(meter, 0.1) / 5000)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"installed": "2030-01-01"}, "no whole one after"),
        ({"installed": "2020-01-01"}, "no whole one before"),
        ({"installed": "2025-12-05"}, "a fit needs 5"),
        ({"baseline_end": "2026-02-01"}, "no later than"),
        ({"scenario": "drive"}, 'no "drive"'),
        ({"energy": {"column": "kWh", "unit": "m"}}, "kWh"),
    ],
)
def test_bad_input_is_refused(keys, message):
    with pytest.raises(retrofit.InputError, match=message):
        verified(daily_meter(30, 10), **keys)


@pytest.mark.slow
@pytest.mark.parametrize("case", [(365, 90, 1, 0.5), (60, 365, 1, 0.9), (360, 360, 30, 0.0)])
def test_a_station_that_has_not_changed_seldom_shows_a_saving(case):
    found = [unchanged(*case, seed) for seed in range(150)]
    # Of 150 draws at 5 %, over 14 come up less than once in a hundred.
    assert sum(x.kwh > x.half_width_kwh() for x in found) <= 14


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
def test_bills_on_the_first_of_each_month_need_no_day_first(form):
    bills = daily_meter(saved=0.1).resample("MS", on="date").sum().reset_index()
    written = bills.assign(date=bills["date"].dt.strftime(form))
    assert verified(written)["saving_kwh"] == verified(bills)["saving_kwh"]


def test_a_column_is_found_by_its_unit():
    meter = daily_meter(60, 30)
    renamed = meter.rename(columns={"m3": "Pumped (m3)"})
    assert verified(renamed).to_dict()["saving_kwh"] == verified(meter).to_dict()["saving_kwh"]


def test_a_title_above_columns_that_are_named_by_their_units(tmp_path):
    meter = daily_meter(60, 30)
    text = meter.to_csv(index=meter.index.name is not None)
    (tmp_path / "meter.csv").write_text(f"Station 4,made up\n{text}")
    assert verified(tmp_path / "meter.csv").to_dict()["days"] == 30
