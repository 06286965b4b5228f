"""The plots of a run are read back from the Axes, and compared with closed forms."""

import re

import numpy as np
import pandas as pd
import pytest

import retrofit
from retrofit import plots
from tests.made_up import (
    FLOWS,
    WEIGHT,
    booster,
    efficiency,
    fixed_kw,
    friction,
    from_log,
    head,
    parallel,
    tower,
)
from tests.report.plots.helpers import FT, GPM, PEAK, PSI, approx, charts_of, draw, legend, line

KW = fixed_kw(FLOWS)


def levels(axes, label):
    return np.interp([3, 9, 15, 21], *line(axes, label))


def bands(axes):
    return {
        x.get_label(): [(y.vertices[:, 0].min(), y.vertices[:, 0].max()) for y in x.get_paths()]
        for x in axes.collections
    }


def bars(axes):
    return {x.get_label(): [y.get_width() for y in x] for x in axes.containers}


def ticks(axis):
    at = axis.get_majorticklocs()
    return dict(zip(axis.get_major_formatter().format_ticks(at), at, strict=True))


def test_power_is_drawn_on_the_models_clock(results):
    axes = draw(plots.power, results)
    assert levels(axes, "baseline") == approx(KW, rel=2e-3)
    assert bands(axes) == {"peak": [(11, 14)]}
    assert ticks(axes.xaxis)["18:00"] == 11
    assert legend(axes) == ["baseline", "drive", "low (infeasible)", "other hours", "peak"]


def test_speed_is_that_of_the_affinity_laws(results):
    expected = 100 * np.sqrt((40 + 0.024 * FLOWS**2) / 60)
    assert levels(draw(plots.speed, results), "drive") == approx(expected, abs=0.05)


def test_pressures_with_their_limit_and_setpoint_in_psi(results):
    axes = draw(plots.pressure, results, units="US")
    assert levels(axes, "drive") * PSI == approx(25 - friction(FLOWS), abs=0.02)
    assert (line(axes, "limit")[1, 0] * PSI, axes.get_ylabel()) == (approx(15), "Pressure (psi)")
    held = draw(plots.pressure, results, show="held_pressure", units="US")
    assert [x.get_ydata()[0] * PSI for x in held.lines] == approx([40, 25, 40, 25], abs=0.01)


def test_a_cash_flow_is_an_annuity_less_the_investment(results):
    axes = draw(plots.cash_flow, results)
    years, balance = line(axes, "drive")
    annuity = (1 - 1.1**-years) / 0.1
    assert balance == approx(results["drive"]["annual_saving"] * annuity - 5000)
    assert legend(axes) == ["drive", "low (infeasible)"]


def test_a_bill_is_split_into_its_items(results):
    found = bars(draw(plots.bill, results))
    peak = KW[1] + 2 * KW[2]
    assert {name: x[0] for name, x in found.items()} == approx(
        {
            "Energy: other hours": 36.5 * (6 * KW.sum() - peak),
            "Energy: peak": 182.5 * peak,
            "Demand": 120 * KW.max(),
        },
        rel=2e-3,
    )
    totals = results.summary["annual_cost"].to_numpy()
    assert np.sum(list(found.values()), axis=0) == approx(totals)
    months = line(draw(plots.monthly_bills, results), "baseline")[1]
    assert months[0] - months[1] == approx(3 * (0.6 * KW.sum() + 0.4 * peak), rel=2e-3)


def test_energy_is_all_accounted_for(results):
    found = {name: x[0] for name, x in bars(draw(plots.energy, results)).items()}
    assert found["lost in pumps"] == approx(6 * KW @ (1 - efficiency(FLOWS)), rel=5e-3)
    assert found["lost in pipes"] == approx(6e-3 * WEIGHT * FLOWS @ friction(FLOWS), rel=5e-3)
    assert sum(found.values()) == approx(6 * KW.sum(), rel=2e-3)


def test_doubt_about_the_investment_moves_the_npv_by_as_much(results):
    npvs, chances = line(draw(plots.uncertainty, results), "drive")
    # A triangle from -20 % to +50 % has two sevenths of its area below its peak.
    assert np.interp(results["drive"]["npv"], npvs, chances) == approx(200 / 7, abs=0.5)
    axes = draw(plots.tornado, results["drive"], language="pt-BR")
    assert [x[0] for x in bars(axes).values()] == approx([1000, -2500])
    assert list(ticks(axes.yaxis)) == ["Investimento, -20% a +50%"]


def hours_by_mark(axes):
    """As a reader finds them, from the size key."""
    key = axes.get_legend().legend_handles[-1].get_markersize() ** 2
    hours = float(legend(axes)[-1].removesuffix(" h"))
    return [x.get_sizes() * hours / key for x in axes.collections]


def test_operating_points_have_the_area_of_their_hours(results):
    axes = draw(plots.pump_curves, results["drive"], units="US")
    flows, heads = axes.collections[0].get_offsets().data.T
    assert (sorted(flows * GPM), heads * FT) == (approx(sorted(FLOWS), 1e-3), approx(40, 1e-3))
    assert hours_by_mark(axes)[0] == approx(6)
    flows, heads = line(axes, "p")
    assert heads * FT == approx(head(flows * GPM), abs=0.01)
    assert line(axes, "best efficiency")[:, 0] * (GPM, FT) == approx([25, 45], rel=0.01)
    assert [x.get_text() for x in axes.texts] == ["80%", "90%", "100%"]


@pytest.mark.parametrize(
    ("pumps", "curve"),
    [
        ("HEAD old", lambda q: 60 - 0.024 * q**2),
        ("HEAD many", lambda q: np.interp(q, [0, 10, 20, 40], [60, 58, 50, 20])),
        ("POWER 9", lambda q: 9000 / WEIGHT / q),
    ],
)
def test_a_models_own_pump_has_its_curve(save, pumps, curve):
    extra = "[CURVES]\nmany 0 60\nmany 10 58\nmany 20 50\nmany 40 20"
    found = retrofit.audit(save(booster(f"P1 Sump Out {pumps}", extra)))
    axes = draw(plots.pump_curves, found.baseline, station="P1")
    for flows, heads in (line(axes, "pump P1"), axes.collections[0].get_offsets().data.T):
        assert heads == approx(curve(flows / 3.6), rel=2e-3, abs=0.02)


def test_unlike_pumps_each_have_a_curve_and_their_own_hours(save):
    pumps = parallel(2) + "\nP3 Sump Out HEAD big"
    axes = draw(plots.pump_curves, retrofit.audit(save(booster(pumps, "[CURVES]\nbig 30 45")))[0])
    assert legend(axes)[:2] == ["pumps P1 and P2", "pump P3"]
    assert [x.sum() for x in hours_by_mark(axes)] == approx([48, 24])


def test_a_tank_gains_what_is_pumped_and_not_drawn(save):
    found = retrofit.audit(save(tower(diameter=30)))
    axes = draw(plots.tanks, found, units="US")
    gained = found.baseline.pump_totals["volume_m3"].sum() - 21.6 * FLOWS.sum()
    assert line(axes, "baseline")[1, [0, -1]] * FT == approx([3, 3 + gained / (np.pi * 225)], 1e-3)
    assert [x.get_ydata()[0] * FT for x in axes.lines[1:]] == approx([0, 6])


def test_the_map_and_the_logger_show_the_towns_pressure(results):
    town = head(FLOWS) - 15 - friction(FLOWS)
    for hour, expected in ((None, town.min()), (7, town[1])):
        dots = draw(plots.network, results.baseline, hour=hour, units="US").collections[1]
        assert dots.get_array().data * PSI == approx([expected], abs=0.02)
    axes = draw(plots.logger, results.baseline)
    assert line(axes, "logger").tolist() == [[1, 7, 13], [30, 31, 32]]
    assert levels(axes, "model") == approx(town, abs=0.02)


def test_a_long_log_is_drawn_as_means_and_its_gap_is_left_open():
    times = pd.date_range("2026-03-02 06:00", periods=40 * 144, freq="10min")
    log = pd.DataFrame({"time": times, "flow (L/s)": np.tile([10, 20, 30], 40 * 48)})
    found = from_log({"file": log[times.day != 4]}, tariff={"energy": 0.1, "periods": [PEAK]})
    mean = fixed_kw(np.array([10, 20, 30])).mean()
    for days, gap, told in ((None, 2 * 24, "each day"), (7, 24, "first 7 of 40 days")):
        axes = draw(plots.power, found, days=days)
        hours, kw = line(axes, "baseline")
        assert kw[~np.isnan(kw)] == approx(mean, rel=2e-3)
        assert np.diff(hours)[np.isnan(kw[:-1] + kw[1:])].sum() == approx(gap)
        assert told in axes.get_title("left")
    assert (ticks(axes.xaxis)["3 Mar"], bands(axes)["peak"][0]) == (18, (12, 15))
    assert line(draw(plots.pressure, found, show="flow"), "baseline")[1, 0] == approx(72)
    uses = bars(draw(plots.energy, found))
    assert sum(x[0] for x in uses.values()) == approx(24 * mean, rel=2e-3)
    made = charts_of(found)
    assert "Input power over the whole period" in [x.title for x in made]
    assert sum(len(x.svg) for x in made) < 150_000


def test_means_do_not_hide_a_short_fall_in_pressure(save):
    factors = "\n".join(f"day {1.5 if i == 500 else 0.5}" for i in range(1440))
    text = re.sub(r"day 0\.5 .*", factors, booster()).replace("TIMESTEP 6:00", "TIMESTEP 0:01")
    pressures = line(draw(plots.pressure, retrofit.audit(save(text))), "baseline")[1]
    assert len(pressures) < 1000
    assert pressures.min() == approx(head(30) - 15 - friction(30), abs=0.02)


def test_shading_follows_prices_or_demand_hours_where_energy_has_no_periods(save):
    model = save(booster(extra="[ENERGY]\nGLOBAL PRICE 0.1\nGLOBAL PATTERN day"))
    assert bands(draw(plots.power, retrofit.audit(model))) == {
        "0.08 per kWh": [(6, 12)],
        "0.1 per kWh": [(18, 24)],
        "0.12 per kWh": [(12, 18)],
    }
    hourly = save("hour,price (USD/kWh)\n" + "".join(f"{x},{x / 23}\n" for x in range(24)), ".csv")
    found = retrofit.Study(model, tariff={"prices": {"file": hourly}}).run()
    assert list(bands(draw(plots.power, found)).values()) == [[(6, 12)], [(12, 18)], [(18, 24)]]
    tariff = {"energy": 0.1, "periods": [{"name": "day", "hours": "08:00-17:00", "demand": 9}]}
    found = retrofit.Study(model, tariff=tariff).run()
    assert bands(draw(plots.power, found)) == {"demand charge: day": [(8, 17)]}


def test_it_is_said_whose_tariff_is_shaded(save):
    tariffs = {"timed": {"energy": 0.1, "periods": [PEAK]}}
    study = retrofit.Study(save(booster()), tariff={"name": "flat", "energy": 0.2}, tariffs=tariffs)
    axes = draw(plots.power, study.with_scenario("other", tariff="timed").run())
    assert bands(axes) == {"peak": [(18, 21)]}
    assert "tariff timed, and does not hold for tariff flat" in axes.get_title("left")
