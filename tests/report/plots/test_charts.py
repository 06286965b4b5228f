"""The charts of the report, read back from their SVG."""

import io
import re
from operator import attrgetter
from xml.etree import ElementTree

import matplotlib
import pytest
from matplotlib.colors import to_hex
from matplotlib.image import imread

import retrofit
from retrofit import plots
from retrofit.core.phrases import DisplaySettings, Phrase
from retrofit.report.plots import pictures
from retrofit.report.plots.styles import COLOURS
from tests.made_up import ECONOMICS, booster, compare
from tests.report.plots.helpers import charts_of, draw

SVG = "{http://www.w3.org/2000/svg}"


def texts(chart):
    return [x.text for x in ElementTree.fromstring(chart.svg).iter(f"{SVG}text")]


@pytest.mark.slow
def test_charts_can_stand_together_in_a_page(results):
    before, display = dict(matplotlib.rcParams), DisplaySettings("US", "pt-BR")
    made = charts_of(results, display)
    assert dict(matplotlib.rcParams) == before
    assert [x.section for x in made] == [
        *("cash", "day", "day", "day", "pumps", "pumps"),
        *("bill", "energy", "uncertainty", "uncertainty", "map", "checks"),
    ]
    shown = attrgetter("title", "caption", "svg", "half")
    assert [*map(shown, made)] == [*map(shown, charts_of(results, display))]
    ids = [x for chart in made for x in re.findall(r' id="([^"]+)"', chart.svg)]
    assert len(ids) == len(set(ids))
    for chart in made:
        root = ElementTree.fromstring(chart.svg)
        assert chart.svg.startswith("<svg ")
        assert not root.attrib.keys() & {"width", "height"}
        assert not re.search("<style|<metadata|<image|https?://(?!www.w3.org/2000/svg)", chart.svg)
        for link in re.findall(r'(?:href="|url\()#([^")]+)', chart.svg):
            assert f'id="{link}"' in chart.svg
        assert all(isinstance(x, Phrase) and display(x) != x for x in (chart.title, chart.caption))
        assert (COLOURS[0].lower() in chart.svg) == (
            chart.section not in ("bill", "energy", "checks") and "baseline" not in chart.title
        )
    assert {"20.000", "Saldo descontado (USD)", "low (inviável)"} <= set(texts(made[0]))
    today, best = ([x for x in texts(y) if x.isdigit()] for y in made[4:6])
    assert today == best


@pytest.mark.slow
def test_twenty_odd_names_stay_text_within_the_picture(save):
    names = [f'_$x^{i}$ <b> & \x07 id="a" 水{" long" * i}' for i in range(20)]
    scenarios = [{"name": x, "investment": 9} for x in names]
    found = retrofit.Study(
        save(booster()), tariff={"energy": 0.1}, economics=ECONOMICS, scenarios=scenarios
    ).run()
    axes = draw(plots.cash_flow, found)
    assert len({(to_hex(x.get_color()), str(x._dash_pattern)) for x in axes.lines[:20]}) == 20
    for chart in (x for x in charts_of(found) if x.section != "pumps"):
        shown = 1 if chart.section == "map" else 20  # A map sets one scenario beside today.
        assert sum(x.startswith("_$x^") and "<b> &" in x for x in texts(chart)) == shown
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


def test_of_many_stations_those_that_change_are_shown(save):
    more = "".join(
        f"[JUNCTIONS]\nT{i} 20 {i + 10}\n[PUMPS]\nQ{i} Sump T{i} HEAD old\n" for i in range(5)
    )
    model = save(booster(extra=more))
    shown = [x for x in charts_of(retrofit.audit(model)) if x.section == "pumps"]
    assert [x.title for x in shown] == ["Pump P1", "Pump Q4", "Pump Q3", "Pump Q2"]
    assert "Of 6 stations, the 4 that use most energy" in shown[0].caption
    shown = [x for x in charts_of(compare(model, {"pump": "new"}, ["Q0"])) if x.half]
    assert [x.title for x in shown] == ["Station main: baseline", "Station main: new"]
    assert "only those that change" in shown[0].caption
