"""What is drawn is read back from the Axes, and compared with closed forms."""

import inspect
import io
import re
import subprocess
import sys
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.image import imread

import retrofit
from retrofit import InputError, plots
from retrofit.core.phrases import DisplaySettings, Phrase
from retrofit.report.plots import charts, pictures
from retrofit.report.plots.canvas import COLOURS
from tests.made_up import (
    ECONOMICS,
    FLOWS,
    PUMP,
    ROOT,
    WEIGHT,
    booster,
    compare,
    efficiency,
    fixed_kw,
    friction,
    from_log,
    head,
    hold,
    parallel,
    tower,
)

approx = pytest.approx

# NIST SP 811, appendix B.
FT, PSI, GPM = 0.3048, 6894.757 / 9806.65, 3.785412 / 60  # in m, m and L/s
PEAK = {"name": "peak", "hours": "18:00-21:00", "energy": 0.5}
SETPOINT = "stations.main.control.setpoint"
SVG = "{http://www.w3.org/2000/svg}"
KW = fixed_kw(FLOWS)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """The booster from 7:00, with PUMP today, and drives that hold 40 m and too little."""
    folder = tmp_path_factory.mktemp("plots")
    (folder / "model.inp").write_text(booster(extra="[TIMES]\nSTART CLOCKTIME 7 AM"))
    (folder / "town.csv").write_text("t (h),Town (m)\n1,30\n7,31\n13,32\n")
    return retrofit.Study(
        folder / "model.inp",
        pumps={"p": PUMP},
        stations={"main": {"links": ["P1"], "pump": "p"}},
        tariff={"currency": "USD", "energy": 0.1, "demand": 10, "periods": [PEAK]},
        economics=ECONOMICS,
        uncertainty={"investment": ["-20 %", "+50 %"]},
        limits={"min_pressure": "15 m"},
        loggers={"file": folder / "town.csv"},
        scenarios=[
            {"name": "drive", "investment": 5000, "stations": {"main": hold(40)}},
            {"name": "low", "investment": 5000, "stations": {"main": hold(25)}},
        ],
    )


@pytest.fixture(scope="module")
def results(study):
    return study.run()


def draw(plot, found, **options):
    return plot(found, Figure().subplots(), **options)


def legend(axes):
    return [x.get_text() for x in axes.get_legend().get_texts()]


def line(axes, label):
    (found,) = (x for x in axes.lines if x.get_label() == label)
    return found.get_xydata().T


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


def texts(chart):
    return [x.text for x in ElementTree.fromstring(chart.svg).iter(f"{SVG}text")]


def charts_of(found, voice=DisplaySettings()):  # noqa: B008 (frozen)
    comparison = found._comparison
    return charts.of_comparison(comparison, voice, (*comparison.outcomes, None)[1])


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
def test_a_models_own_pump_has_its_curve(saved, pumps, curve):
    extra = "[CURVES]\nmany 0 60\nmany 10 58\nmany 20 50\nmany 40 20"
    found = retrofit.audit(saved(booster(f"P1 Sump Out {pumps}", extra)))
    axes = draw(plots.pump_curves, found.baseline, station="P1")
    for flows, heads in (line(axes, "pump P1"), axes.collections[0].get_offsets().data.T):
        assert heads == approx(curve(flows / 3.6), rel=2e-3, abs=0.02)


def test_unlike_pumps_each_have_a_curve_and_their_own_hours(saved):
    pumps = parallel(2) + "\nP3 Sump Out HEAD big"
    axes = draw(plots.pump_curves, retrofit.audit(saved(booster(pumps, "[CURVES]\nbig 30 45")))[0])
    assert legend(axes)[:2] == ["pumps P1 and P2", "pump P3"]
    assert [x.sum() for x in hours_by_mark(axes)] == approx([48, 24])


def test_a_tank_gains_what_is_pumped_and_not_drawn(saved):
    found = retrofit.audit(saved(tower(diameter=30)))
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


def test_means_do_not_hide_a_short_fall_in_pressure(saved):
    factors = "\n".join(f"day {1.5 if i == 500 else 0.5}" for i in range(1440))
    text = re.sub(r"day 0\.5 .*", factors, booster()).replace("TIMESTEP 6:00", "TIMESTEP 0:01")
    pressures = line(draw(plots.pressure, retrofit.audit(saved(text))), "baseline")[1]
    assert len(pressures) < 1000
    assert pressures.min() == approx(head(30) - 15 - friction(30), abs=0.02)


def test_shading_follows_prices_or_demand_hours_where_energy_has_no_periods(saved):
    model = saved(booster(extra="[ENERGY]\nGLOBAL PRICE 0.1\nGLOBAL PATTERN day"))
    assert bands(draw(plots.power, retrofit.audit(model))) == {
        "0.08 per kWh": [(6, 12)],
        "0.1 per kWh": [(18, 24)],
        "0.12 per kWh": [(12, 18)],
    }
    hourly = saved("hour,price (USD/kWh)\n" + "".join(f"{x},{x / 23}\n" for x in range(24)), ".csv")
    found = retrofit.Study(model, tariff={"prices": {"file": hourly}}).run()
    assert list(bands(draw(plots.power, found)).values()) == [[(6, 12)], [(12, 18)], [(18, 24)]]
    tariff = {"energy": 0.1, "periods": [{"name": "day", "hours": "08:00-17:00", "demand": 9}]}
    found = retrofit.Study(model, tariff=tariff).run()
    assert bands(draw(plots.power, found)) == {"demand charge: day": [(8, 17)]}


def test_it_is_said_whose_tariff_is_shaded(saved):
    tariffs = {"timed": {"energy": 0.1, "periods": [PEAK]}}
    study = retrofit.Study(
        saved(booster()), tariff={"name": "flat", "energy": 0.2}, tariffs=tariffs
    )
    axes = draw(plots.power, study.with_scenario("other", tariff="timed").run())
    assert bands(axes) == {"peak": [(18, 21)]}
    assert "tariff timed, and does not hold for tariff flat" in axes.get_title("left")


def test_charts_can_stand_together_in_a_page(results):
    before, voice = dict(matplotlib.rcParams), DisplaySettings("US", "pt-BR")
    made = charts_of(results, voice)
    assert dict(matplotlib.rcParams) == before
    assert [x.section for x in made] == [
        *("cash", "day", "day", "day", "pumps", "pumps"),
        *("bill", "energy", "uncertainty", "uncertainty", "checks"),
    ]
    assert made == charts_of(results, voice)
    ids = [x for chart in made for x in re.findall(r' id="([^"]+)"', chart.svg)]
    assert len(ids) == len(set(ids))
    for chart in made:
        root = ElementTree.fromstring(chart.svg)
        assert chart.svg.startswith("<svg ")
        assert not root.attrib.keys() & {"width", "height"}
        assert not re.search("<style|<metadata|<image|https?://(?!www.w3.org/2000/svg)", chart.svg)
        for link in re.findall(r'(?:href="|url\()#([^")]+)', chart.svg):
            assert f'id="{link}"' in chart.svg
        assert all(isinstance(x, Phrase) and voice(x) != x for x in (chart.title, chart.caption))
        assert (COLOURS[0].lower() in chart.svg) == (
            chart.section not in ("bill", "energy", "checks") and "baseline" not in chart.title
        )
    assert {"20.000", "Saldo descontado (USD)", "low (inviável)"} <= set(texts(made[0]))
    today, best = ([x for x in texts(y) if x.isdigit()] for y in made[4:6])
    assert today == best


def test_twenty_odd_names_stay_text_within_the_picture(saved):
    names = [f'_$x^{i}$ <b> & \x07 id="a" 水{" long" * i}' for i in range(20)]
    scenarios = [{"name": x, "investment": 9} for x in names]
    found = retrofit.Study(
        saved(booster()), tariff={"energy": 0.1}, economics=ECONOMICS, scenarios=scenarios
    ).run()
    axes = draw(plots.cash_flow, found)
    assert len({(to_hex(x.get_color()), str(x._dash_pattern)) for x in axes.lines[:20]}) == 20
    for chart in (x for x in charts_of(found) if x.section != "pumps"):
        assert sum(x.startswith("_$x^") and "<b> &" in x for x in texts(chart)) == 20
        root = ElementTree.fromstring(chart.svg)
        width, height = map(float, root.get("viewBox").split()[2:])
        for text in root.iter(f"{SVG}text"):
            assert 0 < float(text.get("y")) < height
            assert len(text.text) < 90
            assert float(text.get("x")) < width
    picture = imread(
        io.BytesIO(pictures.of_comparison(found._comparison, DisplaySettings())["power.png"])
    )
    assert all(x.min() == 1 for x in (picture[-1], picture[:, 0], picture[:, -1]))


def test_of_many_stations_those_that_change_are_shown(saved):
    more = "".join(
        f"[JUNCTIONS]\nT{i} 20 {i + 10}\n[PUMPS]\nQ{i} Sump T{i} HEAD old\n" for i in range(5)
    )
    model = saved(booster(extra=more))
    shown = [x for x in charts_of(retrofit.audit(model)) if x.section == "pumps"]
    assert [x.title for x in shown] == ["Pump P1", "Pump Q4", "Pump Q3", "Pump Q2"]
    assert "Of 6 stations, the 4 that use most energy" in shown[0].caption
    shown = [x for x in charts_of(compare(model, {"pump": "new"}, ["Q0"])) if x.half]
    assert [x.title for x in shown] == ["Station main: baseline", "Station main: new"]
    assert "only those that change" in shown[0].caption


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


def test_a_schedule_has_the_hours_that_are_pumped(saved):
    study = retrofit.Study(
        saved(tower()),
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


def test_field_tests_and_zones(saved):
    found = retrofit.field_tests(ROOT / "scenarios/overhaul.toml")
    heads = line(draw(plots.pump_test, found, units="US"), "readings")[1]
    assert heads * FT == approx(found.pumps["head_m"].to_numpy())
    rpm = line(draw(plots.motor_test, found, curve="speed"), "readings")[1]
    assert ((rpm > 1750) & (rpm < 1800)).all()
    axes = draw(plots.zones, retrofit.zones(saved(tower())), language="pt-BR")
    assert {"reservatório", "manancial", "bomba", "nó crítico"} < set(legend(axes))


@pytest.mark.parametrize("name", plots.__all__)
def test_every_plot_has_one_form_and_refuses_the_wrong_thing(name):
    plot = getattr(plots, name)
    names = list(inspect.signature(plot).parameters)
    assert [*names[:2], *names[-2:]] == ["found", "ax", "units", "language"]
    with pytest.raises(InputError, match=r"This plot takes .*, but got str"):
        plot("study.toml")


@pytest.mark.parametrize(
    ("name", "options", "told"),
    [
        ("cash_flow", {}, r"Add \[economics\]"),
        ("bill", {}, r"Add a \[tariff\]"),
        ("uncertainty", {}, r"Add \[uncertainty\]"),
        ("speed", {}, "`drive`"),
        ("tanks", {}, "has tanks"),
        ("tornado", {}, r"\[uncertainty\]"),
        ("logger", {}, r"Add \[loggers\]"),
        ("pressure", {"show": "head"}, r"needs a \[log\]"),
        ("pressure", {"show": "lowst"}, 'Did you mean "lowest"'),
        ("pressure", {"show": "held_flow"}, 'hold = "flow"'),
        ("pump_curves", {"station": "P"}, 'Did you mean "P1"'),
        ("network", {"hour": 25}, "0 to 24"),
        ("power", {"days": 0}, "above zero"),
        ("power", {"units": "cubits"}, "units"),
        ("power", {"ax": "left"}, "one Matplotlib Axes"),
    ],
)
def test_what_is_lacking_is_named(saved, name, options, told):
    found = retrofit.audit(saved(booster()))
    alone = name in ("tornado", "logger", "pump_curves", "network")
    with pytest.raises(InputError, match=told):
        getattr(plots, name)(found.baseline if alone else found, **options)


def test_pyplot_is_imported_only_to_make_a_figure(saved):
    code = f"""\
import sys, matplotlib, retrofit
from matplotlib.figure import Figure
matplotlib.use("agg")
found = retrofit.audit({str(saved(booster()))!r})
retrofit.plots.power(found, Figure().subplots())
assert "matplotlib.pyplot" not in sys.modules
assert retrofit.plots.power(found).figure.number == 1
"""
    subprocess.run([sys.executable, "-c", code], check=True)
