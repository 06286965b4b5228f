"""`report_data` says what the page says, and `map_data` gives the network as it was solved."""

import html
import json
import re

import numpy as np
import pytest

import retrofit
from retrofit.calibration import driver
from tests.made_up import FLOWS, WEIGHT, booster, compare, friction, tower
from tests.made_up_meters import daily_meter
from tests.made_up_scada import TOWN, TOWN_TAGS, log_scada, with_noise, write_scada
from tests.verification.test_station_curves import station, study_of

pytestmark = pytest.mark.slow

# EPANET's curve through the one point of 45 m at 25 L/s, and its default efficiency.
HEADS = 60 - 15 * (FLOWS / 25) ** 2
KW = WEIGHT * FLOWS / 1000 * HEADS / 0.75
PLACES = "[COORDINATES]\nSump 0 0\nOut 10 0\n[VERTICES]\nP1 5 3"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    (model := tmp_path_factory.mktemp("model") / "town.inp").write_text(booster(extra=PLACES))
    slower = {"drive": "typical", "speed": "95 %"}
    terms = {"discount_rate": "10 %", "life": "10 years"}
    return compare(model, slower, economics=terms, name="<b>Town</b>")


@pytest.fixture(scope="module")
def report(results):
    return retrofit.report_data(results)


def blocks(report, kind):
    return [y for x in report["sections"] for y in x["blocks"] if y["kind"] == kind]


def marks(report, title, series):
    (chart,) = (x for x in blocks(report, "chart") if x["title"] == title)
    return [x for x in chart["panels"][0]["marks"] if x["series"] == series]


def assert_says_what_the_page_says(report, page):
    words = html.unescape(re.sub(r"<[^>]*>", "", page))
    answer = report["answer"]
    said = [report["title"], report["terms"], answer["heading"], *answer["why"]]
    said += [y for x in answer["tiles"] for y in x.values()]
    said += ["".join(row) for x in blocks(report, "table") for row in x["rows"]]
    said += [y["text"] for x in blocks(report, "notes") for y in x["items"]]
    said += [x["caption"] for x in blocks(report, "chart")]
    assert [x for x in said if x.replace("`", "") not in words.replace("`", "")] == []
    assert [x["key"] for x in report["sections"]] == re.findall(r'<section id="([^"]*)">', page)
    assert len(blocks(report, "chart")) == page.count('<figure class="chart')
    json.dumps(report, allow_nan=False)


def test_a_run_says_what_its_page_says_in_other_units_and_words(results):
    display = {"units": "US", "language": "pt-BR"}
    report = retrofit.report_data(results, **display)
    assert_says_what_the_page_says(report, results.to_html(**display))
    assert report["answer"]["heading"] == "Recomendação: new"
    (line,) = marks(report, "Pressão", "new")
    metres = 0.95**2 * 60 - 15 * (FLOWS[0] / 25) ** 2 - 15 - friction(FLOWS[0])
    assert line["y"][0] == pytest.approx(metres / 0.70307, abs=0.02)


def test_a_line_has_the_power_of_each_step(report):
    (line,) = marks(report, "Input power", "baseline")
    assert np.interp([3.5, 9.5, 15.5, 21.5], line["x"], line["y"]) == pytest.approx(KW, rel=1e-3)


def test_a_bar_is_as_long_as_the_bill(report):
    today, _ = marks(report, "The year's bill, by item", "Energy")
    assert today["x"] == pytest.approx([0, 0.1 * 8760 * KW.mean()], rel=1e-3)


def test_the_years_of_the_cash_flow_are_discounted_and_add_up(results, report):
    (years,) = (x for x in blocks(report, "table") if x["title"] == "Year by year: new")
    year, *_, discounted, balance = (float(x.replace(",", "")) for x in years["rows"][-1])
    assert year == 10
    assert discounted == pytest.approx(results[-1].annual_saving / 1.1**10, abs=0.5)
    assert balance == pytest.approx(results[-1].npv, abs=0.5)


def test_a_station_on_the_map_has_its_cost(report):
    cost, *_ = report["map"]["cases"][0]["stations"]["main"]
    assert float(cost["figure"].replace(",", "")) == pytest.approx(876 * KW.mean(), rel=1e-3)


def test_the_map_has_each_hours_pressure_and_a_place_for_every_node(results):
    found = retrofit.map_data(results)
    (layout,), today = found["layouts"], found["cases"][0]
    nodes, links = layout["nodes"], layout["links"]
    town = nodes["id"].index("Town")
    pressures = [today["pressures_m"][hour][town] for hour in (0, 6, 12, 23)]
    assert pressures == pytest.approx(HEADS - 15 - friction(FLOWS), abs=0.01)
    assert (found["to_scale"], nodes["x"][town], nodes["y"][town]) == (True, 10, 0)  # as Out is
    assert (links["kind"], links["vertices"]) == (["pipe", "pump"], [[], [[5, 3]]])
    assert (links["length_m"][0], links["diameter_mm"][0]) == (500, 200)


def test_a_model_that_halts_has_a_schematic_with_no_pressures(tmp_path):
    (tmp_path / "town.inp").write_text(tower(extra="TRIALS 1\nUNBALANCED STOP"))
    halted = retrofit.Study(tmp_path / "town.inp").run()
    found = retrofit.map_data(halted)
    assert (found["to_scale"], found["cases"][0]["pressures_m"]) == (False, [])
    assert found["layouts"][0]["stations"] == [{"name": "P1", "pumps": ["P1"]}]
    assert retrofit.report_data(halted)["answer"]["doubts"][0]["items"][0]["severity"] == "error"


def calibration(folder):
    scada = write_scada(with_noise(log_scada(TOWN, TOWN_TAGS, 3, 3600)), folder / "scada.csv")
    network = {"file": folder / "town.inp", "year": "repeated"}
    network["file"].write_text(TOWN)
    return retrofit.calibrate(retrofit.Study(network, scada=scada))


def verification(_):
    keys = {"file": daily_meter(60, 20, saved=0.1, scatter=0.02), "installed": "2026-01-01"}
    return retrofit.verify(retrofit.Study(verify=keys))


def station_curves(folder):
    return retrofit.calibrate(study_of(station(), folder))


def design(_):
    pipes = [{"length": "300 m", "diameter": "200 mm", "roughness": "0.1 mm"}]
    system, main = {"static_head": "50 m", "pipes": pipes}, {"pump": "library:Mark DY"}
    return retrofit.design(retrofit.Study(system=system, stations={"main": main}))


@pytest.mark.parametrize("work", [calibration, verification, station_curves, design])
def test_other_kinds_of_result_say_what_their_pages_say(work, tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "_LINK_SOLVES", 200)
    result = work(tmp_path)
    result.write(tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert_says_what_the_page_says(retrofit.report_data(result), page)
    assert retrofit.map_data(result) is None


def test_what_has_no_report_is_refused(results):
    with pytest.raises(retrofit.InputError, match="A ScenarioResult has no report"):
        retrofit.report_data(results.baseline)
