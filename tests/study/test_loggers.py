"""Made-up loggers: the booster's closed form, plus a known error."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from tests.epanet_22 import replay
from tests.made_up import FLOWS, booster, codes, friction, head, message, tower

HOURS = np.arange(0.5, 24)
TOWN = np.repeat(head(FLOWS) - 15 - friction(FLOWS), 6)


def table(header="time (h),Town (m)", row="{hour},{value:.3f}", values=TOWN - 1):
    cells = (
        {
            "hour": hour,
            "h": int(hour),
            "h12": int(hour) % 12 or 12,
            "m": "AP"[int(hour >= 12)],
            "serial": 46100 + hour / 24,
            "value": value,
            "psi": value / 0.70307,
            "comma": f"{value:.2f}".replace(".", ","),
        }
        for hour, value in zip(HOURS, values, strict=True)
    )
    return "\n".join([header, *(row.format(**x) for x in cells)]) + "\n"


def compare_loggers(save, text, model=None, **keys):
    loggers = {"file": save(text, ".csv"), **keys}
    return retrofit.Study(save(model or booster()), loggers=loggers).run().baseline


@given(st.lists(st.floats(-5, 5), min_size=24, max_size=24))
def test_bias_and_rmse(save, errors):
    errors = np.array(errors)
    result = compare_loggers(save, table(values=TOWN - errors))
    rmse = np.sqrt(np.mean(errors**2))
    assert result.loggers.loc["Town", ["bias_m", "rmse_m"]].tolist() == pytest.approx(
        [errors.mean(), rmse], abs=0.003
    )
    assert ("logger_disagrees" in codes(result)) == (result.loggers["rmse_m"]["Town"] > 2)


FORMS = {
    "iso": (table("when,town [m]", "2026-03-05T{h:02}:30:00-03:00,{value}"), {}),
    "brazil": (
        table("Pressão\n\nData;Hora;Town (mca);", "25/03/2026;{h}:30;{comma};").encode("cp1252"),
        {},
    ),
    "us": (
        table('"Time","Logger 7"', '"3/5/2026 {h12}:30 {m}M",{psi}'),
        {"nodes": {"Town": "logger 7"}, "unit": "psi"},
    ),
    "units row": (table("Time\tTown\nh\tm", "{hour}\t{value}").encode("utf-16"), {}),
    "units in cells": (table("Clock,Town", "{h:02}:30,{value} m").replace("\n", "\r\n"), {}),
    "serial": (table("Date,Town (m)", "{serial},{value}"), {}),
    "named month": (table("Date,Town (m)", "5-Mar-2026 {h}:30,{value}"), {}),
    "time second": (table("Town (m),t", "{value},{hour}"), {"time": "t", "time_unit": "h"}),
    "newest first": ("time (h),Town (m)\n" + "\n".join(table().split("\n")[:0:-1]), {}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_result(save, form):
    text, keys = FORMS[form]
    row = compare_loggers(save, text, **keys).loggers.loc["Town"]
    assert (row["readings"], row["bias_m"], row["rmse_m"]) == pytest.approx((24, 1, 1), abs=0.005)


def test_a_clock_is_set_against_the_models_start(save):
    text = table("Time,Town (m)", "{h}:30,{value}", np.roll(TOWN, 7))
    result = compare_loggers(save, text, booster(extra="[TIMES]\nSTART CLOCKTIME 7 AM"))
    assert result.loggers["rmse_m"]["Town"] < 0.003
    assert "7 fall outside the simulated period, so it is repeated" in message(
        result, "logger_readings"
    )


@pytest.mark.parametrize(("header", "keys"), [("Elapsed", {}), ("t", {"time_unit": "h"})])
def test_hours_and_minutes_since_the_start_are_no_clock(save, header, keys):
    text = table(f"{header},Town (m)", "{h}:30,{value}", TOWN)
    result = compare_loggers(save, text, booster(extra="[TIMES]\nSTART CLOCKTIME 7 AM"), **keys)
    assert result.loggers["rmse_m"]["Town"] < 0.003


def test_start_places_dated_readings_in_a_period_of_odd_length(save):
    text = table("Time,Town (m)", "2026-03-05 {h}:30,{value}", np.roll(TOWN, 2))
    result = compare_loggers(
        save, text, booster(extra="[TIMES]\nDURATION 10:00"), start="2026-03-05 02:00"
    )
    row = result.loggers.loc["Town"]
    assert (row["readings"], row["left_out"], row["rmse_m"]) == pytest.approx(
        (10, 14, 0), abs=0.003
    )


def test_a_tanks_level_is_read_between_steps(save):
    levels = replay(tower(diameter=30), ["T"]).pressure["T"]
    rows = "".join(f"{i + 0.25},{0.75 * levels[i] + 0.25 * levels[i + 1]}\n" for i in range(23))
    assert (
        compare_loggers(save, "t (h),T (m)\n" + rows, tower(diameter=30)).loggers["rmse_m"]["T"]
        < 1e-3
    )


def test_gaps_and_error_codes_are_counted_and_not_compared(save):
    result = compare_loggers(save, table() + "3,\n4,N/A\n5,-9999\n,30\n")
    row = result.loggers.loc["Town"]
    assert (row["readings"], row["left_out"], row["rmse_m"]) == pytest.approx((24, 4, 1), abs=0.003)
    assert "4 are empty or impossible" in message(result, "logger_readings")


@pytest.mark.slow
def test_each_node_gets_a_plot_and_old_ones_go(save, tmp_path):
    model = save(booster().replace("Town", "../T"))
    files = [{"file": save(table(f"t (h),{node} (m)"), ".csv")} for node in ("../T", "Out")]
    retrofit.audit(model, loggers=files).write(tmp_path / "out")
    assert {x.name for x in (tmp_path / "out/baseline").glob("*.png")} == {
        "logger__T.png",
        "logger_Out.png",
    }
    retrofit.audit(model).write(tmp_path / "out")
    assert not list((tmp_path / "out/baseline").glob("*.png"))


@pytest.mark.parametrize(
    ("text", "keys", "says"),
    [
        (table("t (h),Town"), {}, 'column "Town": It has no unit.*set `unit`'),
        (table("t,Town (m)"), {}, "set `time_unit`"),
        (table(), {"unit": "psi"}, "given as psi and as m"),
        (table("t (h),Gauge (m)"), {}, "no column is named after a node"),
        (table(), {"nodes": {"Twon": "Town"}}, 'Did you mean "Town"'),
        (table(), {"nodes": {"Town": "Gauge"}}, 'no column "Gauge"'),
        (table() + "7,12 to 13\n", {}, "line 26.*not a number"),
        (table(row="{hour},{comma}"), {}, "line 2: there are more values than column names"),
        ("t (h);Town (m)\n1;31,234\n", {}, "ambiguous. Set decimal"),
        ("t,Town (m)\n1/2/26 1:00,3\n1/3/26 1:00,3\n", {}, "line 2.*Set day_first"),
        ("t,Town (m)\n2026-02-30 1:00,3\n", {}, "not a date and time"),
        (table(), {"start": "2026-01-01"}, "has no dates"),
        ("t (h),Town (m)\n", {}, "no header with rows"),
        ("", {}, "is empty"),
    ],
)
def test_mistakes(save, text, keys, says):
    with pytest.raises(retrofit.InputError, match=says):
        compare_loggers(save, text, **keys)
