"""The inverse method and pump tests, on made-up readings from known machines."""

import json

import numpy as np
import pytest
from scipy.optimize import brentq

import retrofit
from retrofit import InputError
from tests.made_up import (
    ECONOMICS,
    FLOWS,
    PUMP,
    WEIGHT,
    codes,
    efficiency,
    fixed_kw,
    from_log,
    head,
    log_text,
    message,
)

TRUE = {
    "slip_rpm": 60,
    "efficiency_limit": 0.9,
    "efficiency_rate": 6.5,
    "power_factor_limit": 0.88,
    "power_factor_rate": 3.0,
}
STEPS = np.linspace(2, 40, 12)  # L/s


def motor_at(load, kw=15.0):
    """Rpm, input kW and power factor."""
    rpm = 900 + np.sqrt(900**2 - load * 60 * 1740)
    return rpm, kw * load / (0.9 * (1 - np.exp(-6.5 * load))), 0.88 * (1 - np.exp(-3 * load))


def plate(kw=15.0):
    """Its speed is as far out as that of Flores's motor."""
    _, active, factor = motor_at(1.0, kw)
    amps = active / factor / 3**0.5 / 0.22
    return {"power": f"{kw} kW", "voltage": "220 V", "current": f"{amps} A", "speed": "1710 rpm"}


def table(save, **columns):
    rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
    return save("\n".join([",".join(columns), *rows]), ".csv")


def readings(save, loads, seed=None, noise=1.0):
    rpm, kw, factor = motor_at(np.array(loads))
    if seed is not None:
        a, b, c = noise * np.random.default_rng(seed).normal(size=(3, len(loads)))
        rpm, kw, factor = rpm + a, kw * (1 + 0.01 * b), factor + 0.01 * c
    return table(save, **{"rpm": rpm, "Power (kW)": kw, "PF": factor})


def identify(file, **keys):
    study = retrofit.Study(motors={"m": plate() | {"test": file} | keys})
    return retrofit.field_tests(study).to_dict()["motors"][0]


def test_exact_readings_give_the_parameters_whatever_the_plates_speed(save):
    file = readings(save, np.linspace(0.15, 1.1, 12))
    rated = f"{90 * (1 - np.exp(-6.5))} %"
    for keys in ({}, {"current": None, "efficiency": rated}):
        found = {key: x["value"] for key, x in identify(file, **keys)["parameters"].items()}
        assert found == pytest.approx(TRUE, rel=1e-4)


@pytest.mark.slow
def test_noisy_readings_recover_them_and_the_intervals_hold(save):
    trials = [identify(readings(save, np.linspace(0.1, 1.1, 20), seed)) for seed in range(100)]
    for key, true in TRUE.items():
        found = [trial["parameters"][key] for trial in trials]
        assert np.median([x["value"] for x in found]) == pytest.approx(true, rel=0.03)
        # Of 100 true 95 % intervals, fewer than 87 hold once in two thousand tries.
        assert sum(x["low"] < true < x["high"] for x in found) >= 87
        # An interval could always hold by being wide.
        spread = np.std([x["value"] for x in found])
        assert np.median([x["high"] - x["low"] for x in found]) < 5 * spread
    half = [trial["curves"][1] for trial in trials]
    assert max(abs(x["efficiency"] - 0.9 * (1 - np.exp(-3.25))) for x in half) < 0.035


@pytest.mark.parametrize(
    ("loads", "options", "keys", "says"),
    [
        ([0.2, 0.5, 0.8, 1.0], {}, {}, "4 full readings cannot fix"),
        (np.linspace(0.8, 0.9, 12), {"seed": 1}, {}, "much the same load"),
        (np.linspace(0.7, 1.1, 8), {}, {}, "cannot fix the motor's curves"),
        (
            np.linspace(0.6, 1.0, 5),
            {"seed": 1, "noise": 3},
            {},
            "at half load it could be anything",
        ),
        (np.linspace(0.3, 1.1, 12), {"seed": 1, "noise": 6}, {}, "do not lie on one motor's"),
        (np.linspace(0.1, 1.1, 12), {}, {"speed": "1450 rpm"}, "a little under 1500"),
        (np.linspace(0.1, 1.1, 12), {}, {"voltage": "380 V"}, "which no motor has|cannot fix"),
        (np.linspace(0.1, 1.1, 12), {}, {"current": None}, "`voltage` and `current`"),
    ],
)
def test_readings_that_cannot_fix_the_curves_are_refused(save, loads, options, keys, says):
    with pytest.raises(InputError, match=says):
        identify(readings(save, loads, **options), **keys)


def stepped(save, lift=0.92, power=1.05, kw=15.0, flows=STEPS):
    """A worn PUMP, rated at 1750 rpm, as gauges in 100 and 150 mm pipes would see it."""
    rows = []
    for flow in flows:

        def spare(load, flow=flow):
            speed = motor_at(load)[0] / 1750
            return kw * load - power * speed**3 * fixed_kw(flow / speed)

        rpm, active, factor = motor_at(brentq(spare, 0.05, 1.5), kw)
        velocity = 8 * (flow / 1000) ** 2 / np.pi**2 / 9.80665 * (0.1**-4 - 0.15**-4)
        discharge = lift * head(flow, rpm / 1750) - 1.5 - 0.4 - velocity
        rows.append((flow, discharge, -1.5, rpm, active, factor))
    names = ("Flow (L/s)", "Discharge (m)", "Suction (m)", "Speed", "Power (kW)", "Power factor")
    file = table(save, **dict(zip(names, np.array(rows).T, strict=True)))
    gauges = {"gauge_height": "0.4 m", "suction_diameter": "150 mm", "discharge_diameter": "100 mm"}
    return {"file": file, "motor": "m", **gauges}


KNOWN = plate() | {"speed": "1740 rpm", "efficiency": {"limit": 0.9, "rate": 6.5}}


def tables_for(test, motor=KNOWN):
    pumps = {"new": PUMP | {"speed": "1750 rpm"}, "old": {"like": "new", "test": test}}
    return {"pumps": pumps, "motors": {"m": motor}}


@pytest.mark.parametrize("speeds", [{}, {"speed": "none"}])
def test_as_found_curves_at_rated_speed_against_the_catalogue(save, speeds):
    found = retrofit.field_tests(retrofit.Study(**tables_for(stepped(save) | speeds)))
    flows = found.pumps["flow_m3h"].to_numpy() / 3.6
    assert found.pumps["head_m"].to_numpy() == pytest.approx(0.92 * head(flows), rel=1e-4)
    assert found.pumps["shaft_kw"].to_numpy() == pytest.approx(1.05 * fixed_kw(flows), rel=1e-4)
    (pump,) = found.to_dict()["pumps"]
    assert (pump["head_loss"], pump["efficiency_loss"]) == pytest.approx(
        (0.08, 1 - 0.92 / 1.05), abs=3e-4
    )


def test_the_pumps_efficiency_from_a_motor_that_the_same_visit_identified(save, tmp_path):
    motor = plate() | {"test": readings(save, np.linspace(0.1, 1.1, 30), seed=3)}
    found = retrofit.field_tests(retrofit.Study(**tables_for(stepped(save), motor)))
    rows = found.pumps
    true = 0.92 / 1.05 * efficiency(rows["flow_m3h"] / 3.6)
    assert ((rows["efficiency"] - true).abs() < rows["efficiency_doubt"]).all()
    assert rows["efficiency_doubt"].max() < 0.015
    found.write(tmp_path / "out")
    assert json.loads((tmp_path / "out/tests.json").read_text()) == found.to_dict()
    assert {x.name for x in (tmp_path / "out").glob("*.png")} == {"pump_old.png", "motor_m.png"}


def test_they_are_the_baseline_that_an_overhaul_undoes(save):
    log, tables = save(log_text(FLOWS, 360), ".csv"), tables_for(stepped(save))
    old, new = from_log(log, change={"overhaul": True}, **tables)
    assert old.pumps["head_m"].to_numpy() == pytest.approx(0.92 * head(FLOWS), rel=5e-4)
    assert old["energy_kwh"] == pytest.approx(1.05 * 6 * fixed_kw(FLOWS).sum(), rel=3e-3)
    assert new["energy_kwh"] == pytest.approx(6 * fixed_kw(FLOWS).sum(), rel=2e-4)
    assert "-8.0% in head" in message(old, "as_found")
    assert "wear_not_projected" in codes(new)


def test_wear_is_calibrated_to_the_test(save):
    log, today = save(log_text(FLOWS, 360), ".csv"), {"pump": "old", "wear": {"hours": "30000 h"}}
    change = {"running_hours": "15000 h"}
    old, half = from_log(log, today, change, economics=ECONOMICS, **tables_for(stepped(save)))
    assert old["energy_kwh"] == pytest.approx(1.05 * 6 * fixed_kw(FLOWS).sum(), rel=1e-3)
    assert half.pumps["head_m"].to_numpy() == pytest.approx(0.96 * head(FLOWS), rel=1e-3)


def test_a_test_better_than_new_is_doubted(save):
    log = save(log_text(FLOWS, 360), ".csv")
    assert "as_found" in codes(
        from_log(log, **tables_for(stepped(save, 1.0, 0.92))).baseline, "warning"
    )


def test_power_is_never_guessed_to_be_the_shafts(save):
    columns = {"flow (L/s)": STEPS, "head (m)": head(STEPS)}
    with pytest.raises(InputError, match="name the `motor`"):
        retrofit.field_tests(
            retrofit.Study(**tables_for(table(save, **columns, **{"power (kW)": fixed_kw(STEPS)})))
        )
    file = table(save, **columns, **{"shaft power (kW)": fixed_kw(STEPS)})
    rows = retrofit.field_tests(retrofit.Study(pumps={"p": {"test": file}})).pumps
    assert rows["efficiency"].to_numpy() == pytest.approx(
        WEIGHT * STEPS * head(STEPS) / 1000 / fixed_kw(STEPS), rel=1e-4
    )


def test_a_short_test_is_continued_in_the_catalogues_shape(save):
    log, test = save(log_text([30, 30]), ".csv"), stepped(save, flows=np.linspace(4, 14, 4))
    result = from_log(log, **tables_for(test)).baseline
    assert result["peak_kw"] == pytest.approx(1.05 * fixed_kw(30), rel=0.01)
    assert "outside_catalogue" in codes(result)


def test_a_plate_that_contradicts_the_test_is_said(save):
    file = readings(save, np.linspace(0.15, 1.1, 12))
    for percent, severities in ((90, {"info"}), (94, {"info", "warning"})):
        found = identify(file, efficiency=f"{percent} %")["findings"]
        assert {x["severity"] for x in found} == severities
