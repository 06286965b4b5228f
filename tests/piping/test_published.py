"""Loureiro (2013), Medeiros (2022) and the rainwater chapter, recomputed from their inputs."""

import functools

import pytest

import retrofit
from retrofit import hydraulics
from tests.made_up import ROOT
from tests.piping.helpers import assert_epanet_agrees, codes

CV = 0.73549875
TABLE_4 = [[0, 52.5], [10, 52], [20, 51.5], [30, 51], [40, 50], [50, 48], [60, 42], [70, 37]]
PVC = {"material": "PVC", "formula": "fair-whipple-hsiao"}


@functools.cache
def example_design(name):
    return retrofit.design(ROOT / f"scenarios/design_{name}.toml")


def test_loureiros_table_4():
    found = retrofit.design(
        retrofit.Study(
            system={"static_head": "40 m", "curve": {"k": 0.00625, "flow_unit": "m3/h"}},
            pumps={
                "p": {"units": {"flow": "m3/h", "head": "m"}, "head": TABLE_4, "fit": "quadratic"}
            },
            stations={"main": {"pump": "p"}},
        )
    )
    assert (found["flow_m3h"], found["head_m"]) == pytest.approx((39.27, 49.64), abs=0.006)
    assert "efficiency_estimated" in codes(found)
    assert_epanet_agrees(found.to_inp(), found["pumps"])


def test_loureiros_rising_main():
    found = example_design("rising_main")
    assert found.pipes["equivalent_length_m"].tolist() == pytest.approx([84, 50.75])
    assert (found["flow_m3h"], found["head_m"]) == pytest.approx((144, 21.91), abs=0.005)


def test_loureiros_design_point():
    ways = example_design("loureiro").ways
    assert ways.loc["speed", "rpm"] == pytest.approx(1691, abs=0.5)
    assert ways.loc["trim", "impeller_mm"] == pytest.approx(280.2, abs=0.05)
    assert ways["flow_m3h"].tolist() == pytest.approx([140] * 3)


@pytest.mark.parametrize(
    ("tariff", "published"),
    [
        ({"demand": 16.93}, 9692.73),
        (
            {
                "demand": 16.929,
                "periods": [
                    {"name": "peak", "hours": "18:00-21:00", "energy": 0.345, "demand": 58.276}
                ],
            },
            16635.45,
        ),
    ],
)
def test_loureiros_bills_from_hours_a_day(tariff, published):
    """April has the 30 days of its month."""
    for table in (tariff, *tariff.get("periods", ())):
        table["demand_on"] = "installed"
    (result,) = retrofit.Study(
        system={"static_head": "80 m", "hours": "6:00-21:00"},
        tariff={"energy": 0.213, **tariff},
        pumps={
            "p": {
                "duty": {"flow": "240 m3/h", "head": "80 m", "efficiency": "70 %"},
                "speed": "3500 rpm",
            }
        },
        motors={"m": {"power": "125 cv", "efficiency": "90 %"}},
        stations={"main": {"pump": "p", "motor": "m"}},
    ).run()
    assert result.bills["total"].iloc[3] == pytest.approx(published, rel=1e-3)


@pytest.mark.parametrize(
    ("mode", "flow", "head"),
    [("baseline", 3.445, 8.68), ("pump 2", 3.384, 9.02), ("series", 3.831, 12.85)],
)
def test_medeiros_modes(mode, flow, head):
    found = example_design("medeiros").scenarios.loc[mode]
    assert (found["flow_m3h"], found["head_m"]) == pytest.approx((flow, head), rel=0.005)


def test_medeiros_in_parallel():
    parallel = example_design("medeiros")["scenarios"][-1]
    assert [x["flow_m3h"] for x in parallel["pumps"]] == pytest.approx([2.80, 2.49], rel=0.005)
    assert parallel["flow_m3h"] == pytest.approx(5.30, rel=0.005)


def test_medeiros_suction_does_not_cavitate():
    found = example_design("medeiros")
    assert found.pipes.loc["suction", "loss_m"] == pytest.approx(3.32, rel=0.005)
    # Its 6.48 m takes water at 30 °C to weigh 1000 kg/m³, where it weighs 995.65.
    used = 0.1 + 3.32
    assert found["npsh_available_m"] == pytest.approx((6.48 + used) / 0.99565 - used, rel=0.002)
    assert found["npsh_margin_m"] == pytest.approx(found["npsh_available_m"] - 3.86, abs=0.02)
    assert found["max_suction_lift_m"] == pytest.approx(found["npsh_margin_m"] + 0.1)
    assert "npsh_margin" not in codes(found)


def test_medeiros_friction_factor():
    assert hydraulics.friction_factor(63_662, 0.04572 / 25) == pytest.approx(0.025516, abs=5e-7)


def test_the_chapters_formulas():
    slope = hydraulics.head_loss_m(0.44 * 3.6, {"length": "1 m", "diameter": "25.4 mm", **PVC})
    assert slope == pytest.approx(0.0439, abs=5e-5)
    pipe = {"length": "1 m", "diameter": "75 mm", "hazen_williams": 100}
    slope = hydraulics.head_loss_m(3 * 3.6, {**pipe, "formula": "hazen-williams-1.85"})
    assert slope == pytest.approx(0.0137, abs=5e-5)
    assert hydraulics.bresse_diameter_mm(0.42 * 3.6, 1.3) == pytest.approx(26.6, abs=0.05)
    assert hydraulics.nozzle_flow_m3h(16, 12) / 0.06 == pytest.approx(181, abs=0.5)


def test_the_chapters_costs():
    sets = [hydraulics.pump_set_cost_usd_2001(x * CV, 3.6 * y) for x, y in ((4, 3), (75, 36.51))]
    assert sets == pytest.approx([1063, 5161], abs=0.6)
    assert hydraulics.pipe_cost_usd_2001(75, "PVC") == pytest.approx(3.22, abs=0.005)
    assert hydraulics.pipe_cost_usd_2001(150, "cast iron") == pytest.approx(21.26, abs=0.005)


@pytest.mark.parametrize("stations", [{"main": {"pump": "generic"}}, None])
def test_the_rainwater_lift(stations):
    study = retrofit.load_study(ROOT / "scenarios/design_rainwater.toml").replace(stations=stations)
    found = retrofit.design(study)
    sized = found["pumps"][0] if stations else found["sizing"]
    assert (found["design_point"]["flow_m3h"], found["sizing"]["diameter_mm"]) == (1.5, 25)
    assert found["head_m"] == pytest.approx(18.0, abs=0.05)
    assert (sized["motor_rating"], sized["motor_unit"]) == (0.33, "cv")


def test_the_garden_hose_needs_3_cv_and_not_4():
    law = {"formula": "hazen-williams-1.85"}
    fittings = {"foot valve": 1, "gate valve": 2, "elbow 90": 2, "elbow 45": 2}
    pipe = {"length": "300 m", "diameter": "75 mm", "hazen_williams": 100, "fittings": fittings}
    system = {
        "static_head": "2.6 m",
        "pipes": {**pipe, **law, "fittings_as": "length"},
        "hose": {"length": "30 m", "diameter": "38 mm", **law},
        "nozzle": "16 mm",
    }
    asked = {"flow": "3 L/s", "pump_efficiency": "50 %", "motor_unit": "cv"}
    found = retrofit.design(retrofit.Study(system=system, design=asked))
    assert found.pipes.loc["delivery", "equivalent_length_m"] == pytest.approx(40.0)
    assert found.pipes["loss_m"].tolist() == pytest.approx([4.66, 6.07, 11.83], rel=0.005)
    assert found["sizing"]["motor_rating"] == 3


@pytest.mark.parametrize("name", ["loureiro", "medeiros", "rainwater"])
def test_epanet_gives_the_same_points(name):
    found = example_design(name)
    for row in (*found["scenarios"], *(found["design_point"] or {}).get("ways", ())):
        assert_epanet_agrees(found.to_inp(row.get("name") or row["way"]), row["pumps"])


def test_epanet_gives_the_rising_mains_point():
    study = retrofit.load_study(ROOT / "scenarios/design_rising_main.toml").replace(
        pumps={"p": {"duty": {"flow": "144 m3/h", "head": "21.91 m"}, "speed": "1750 rpm"}},
        stations={"main": {"pump": "p"}},
    )
    assert_epanet_agrees(
        retrofit.design(study).to_inp(), [{"flow_m3h": 144, "head_m": 21.91, "running": True}]
    )
