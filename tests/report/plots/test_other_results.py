"""The plots of sweeps, searches, designs, fits and field tests."""

import numpy as np
import pytest

import retrofit
from retrofit import InputError, plots
from retrofit.core.phrases import DisplaySettings
from retrofit.report.plots import charts, pictures
from tests.made_up import PUMP, ROOT, friction, head, tower
from tests.report.plots.helpers import FT, GPM, PEAK, PSI, approx, draw, legend, line

SETPOINT = "stations.main.control.setpoint"


def test_a_sweep_against_one_key_two_keys_and_samples(study, results):
    study = study.replace(sweep={"scenario": "drive"}, uncertainty=None)
    found = retrofit.sweep(study, vary={SETPOINT: ["25 m", "40 m", "45 m"]}, jobs=1)
    axes, npv = draw(plots.sweep, found), approx(results["drive"]["npv"], rel=1e-3)
    assert line(axes, "best")[:, 0].tolist() == [40, npv]
    assert line(axes, "infeasible, ruled out or failed")[0] == [25]
    assert line(draw(plots.sweep, found, key=SETPOINT), "feasible")[0].tolist() == [40, 45]
    lowest = line(draw(plots.pareto, found, units="US"), "Pareto set")
    assert approx((25 - friction(24)) / PSI, abs=0.03) in lowest.ravel().tolist()
    assert [x.section for x in charts.of_sweep(found._swept, DisplaySettings())] == ["search"] * 2
    vary = {SETPOINT: [f"{x} m" for x in range(40, 47)], "investment": list(range(5000, 5007))}
    table = draw(plots.sweep, retrofit.sweep(study, vary=vary, jobs=1)).images[0].get_array()
    assert (table.max(), table.shape) == (npv, (7, 7))


def test_a_schedule_has_the_hours_that_are_pumped(save):
    study = retrofit.Study(
        save(tower()),
        tariff={"energy": 0.1, "periods": [PEAK]},
        stations={"main": {"links": ["P1"]}},
        optimise={"schedule": {}},
    )
    found = retrofit.optimise(study, evaluations=20, jobs=1)
    axes = draw(plots.schedule, found)
    x, y = axes.collections[0].get_paths()[0].vertices.T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    pumps = found["optimised"].pumps
    assert area / np.ptp(y) == approx(pumps["duration_h"][pumps["running"]].sum())
    assert list(pictures.of_answer(found._answer, DisplaySettings())) == ["operation.png"]
    with pytest.raises(InputError, match=r"optimise\.equipment"):
        draw(plots.front, found)


def test_a_design_in_us_units():
    system = {"static_head": "20 m", "suction_lift": "2 m"}
    system["pipes"] = {"length": "500 m", "diameter": "200 mm", "hazen_williams": 120}
    tables = {"pumps": {"p": PUMP}, "stations": {"main": {"pump": "p"}}}
    found = retrofit.design(retrofit.Study(system=system, design={"flow": "25 L/s"}, **tables))
    for plot in (plots.operating_point, plots.design_point, plots.family):
        flows, heads = line(draw(plot, found, units="US"), "system")
        assert heads * FT == approx(20 + friction(flows * GPM), rel=3e-3)
    flows, heads = line(draw(plots.design_point, found, units="US"), "by speed")
    speed = np.sqrt((20 + friction(25) + 0.024 * 25**2) / 60)
    assert heads * FT == approx(head(flows * GPM, speed), abs=0.03)
    # At sea level and 20 °C, the atmosphere less the vapour is 10.1 m.
    assert line(draw(plots.npsh, found, units="US"), "available")[1, 0] * FT == approx(
        8.1, abs=0.05
    )
    velocity = draw(plots.moody, found).lines[-1].get_xdata()[0] * 1.004e-6 / 0.2
    flow = velocity * np.pi * 10
    assert head(flow) == approx(20 + friction(flow), rel=0.03)
    made = charts.of_design(found._designed, DisplaySettings("US", "pt-BR"))
    assert [x.section for x in made] == ["point", "point", "pumps", "pumps", "pumps", "pipes"]


def test_the_least_cost_is_marked_at_the_foot_of_its_curve():
    axes = draw(
        plots.diameters, retrofit.design(ROOT / "scenarios/design_rising_main.toml"), units="US"
    )
    sizes, costs = line(axes, "life-cycle cost")
    assert sizes[costs.argmin()] == axes.lines[-1].get_xdata()[0] == approx(250 / 25.4)


def test_a_fit_keeps_its_own_units_unless_told():
    found = retrofit.fit({key: PUMP[key] for key in ("units", "head")})
    assert approx(np.array(PUMP["head"])) == line(draw(plots.fit, found), "points").T
    points = line(draw(plots.fit, found, units="US"), "points").T * (GPM, FT)
    assert points == approx(np.array(PUMP["head"]), rel=1e-5)


def test_field_tests_and_zones(save):
    found = retrofit.field_tests(ROOT / "scenarios/overhaul.toml")
    heads = line(draw(plots.pump_test, found, units="US"), "readings")[1]
    assert heads * FT == approx(found.pumps["head_m"].to_numpy())
    rpm = line(draw(plots.motor_test, found, curve="speed"), "readings")[1]
    assert ((rpm > 1750) & (rpm < 1800)).all()
    axes = draw(plots.zones, retrofit.zones(save(tower())), language="pt-BR")
    assert {"reservatório", "manancial", "bomba", "nó crítico"} < set(legend(axes))
