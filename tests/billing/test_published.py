"""The bills of the reference publications. April stands for their month of 30 days."""

import numpy as np
import pytest

import retrofit
from tests.made_up import WEIGHT, metered_baseline, published_santa_fe, steady_model

APRIL = 4


def april(result):
    return result.bills.xs(APRIL, level="month").iloc[0]


@pytest.fixture
def loureiro(save):
    """240 m³/h against 80 m for 15 h a day, 3 of them at the peak; pump 70 %, motor 90 %."""
    model = save("""\
[JUNCTIONS]
Out 0 0
[RESERVOIRS]
Low 0
High 80
[PIPES]
Main Out High 0.1 2000 150
[PUMPS]
P1 Low Out HEAD c
[CURVES]
c 240 80
[CONTROLS]
LINK P1 CLOSED AT CLOCKTIME 9 PM
[ENERGY]
GLOBAL EFFICIENCY 70
[TIMES]
DURATION 24:00
START CLOCKTIME 6 AM
[OPTIONS]
UNITS CMH
""")

    def run(**tariff):
        return (
            retrofit.Study(
                model,
                tariff={"energy": 0.213, "demand_on": "installed", "reactive": "none"} | tariff,
                motors={"m": {"power": "125 cv", "efficiency": "90 %"}},
                stations={"main": {"links": ["P1"], "motor": "m"}},
            )
            .run()
            .baseline
        )

    return run


def test_loureiros_conventional_bill(loureiro):
    bill = april(loureiro(preset="conventional", demand=16.93))
    assert bill["total"] == pytest.approx(9692.73, rel=1e-3)
    assert bill["demand"] / 16.93 == pytest.approx(102.2, abs=0.05)
    assert bill["peak_kw"] == pytest.approx(WEIGHT * 240 / 3600 * 80 / 0.63, rel=1e-4)
    assert round(bill["cost_per_m3"], 2) == 0.09


def test_loureiros_blue_bill(loureiro):
    peak = {"hours": "18:00-21:00", "days": "all", "energy": 0.345, "demand": 58.276}
    bill = april(loureiro(preset="blue", demand=16.929, peak=peak))
    assert bill["total"] == pytest.approx(16_635.45, rel=1e-3)
    assert round(bill["cost_per_m3"], 2) == 0.15


def test_icms_is_on_the_gross(loureiro):
    icms = [{"name": "ICMS", "rate": "18 %", "on": "gross"}]
    bill = april(loureiro(preset="conventional", demand=16.93, taxes=icms))
    assert bill["total"] == pytest.approx(9692.73 / 0.82, rel=1e-3)


def test_the_rainwater_chapters_low_voltage_bill():
    result = metered_baseline([29.44] * 24, tariff={"preset": "B", "energy": 0.29387})
    assert april(result)["total"] == pytest.approx(6229.10, abs=0.005)


def test_the_rainwater_chapters_contracted_bill():
    tariff = {"energy": 0.15895242, "demand": 21.0687, "contracted": "1665 kW"}
    assert april(metered_baseline([1580] * 24, tariff=tariff))["total"] == pytest.approx(
        215_903.66, abs=0.005
    )


@pytest.mark.parametrize(
    ("mean_kw", "published"),
    [(140.1, 16_044.96), (97.9, 11_211.90), (114.7, 13_135.57), (84.6, 9685.79)],
)
def test_dutras_bills_for_33_days_from_its_mean_powers(save, mean_kw, published):
    """Those are printed to 0.1 kW."""
    study = retrofit.Study(
        save(steady_model(mean_kw)),
        tariff={"energy": 0.144611},
        real_bill={"days": 33, "cost": published},
    )
    assert abs(study.run().baseline.real_bill.loc["cost", "difference"]) < 0.051 / mean_kw


def test_dutras_bills_from_the_simulation():
    results = published_santa_fe()
    ours = np.array([x["annual_energy_cost"] * 33 / 365 for x in results][:4])
    assert ours == pytest.approx([16_044.96, 11_211.90, 13_135.57, 9685.79], rel=0.03)
    assert ours[0] == pytest.approx(15_263.30, rel=0.05)  # the utility's own bill
