"""The map, the charts and the results of each kind of work, in Chromium."""

import re

import pytest

import retrofit
from tests.made_up import FLOWS, WEIGHT, booster, friction
from tests.made_up_meters import daily_meter
from tests.verification.test_station_curves import station, study_of
from tests.web.conftest import STUDY

pytestmark = pytest.mark.slow

HEADS = 60 - 15 * (FLOWS / 25) ** 2  # of EPANET's curve through one point
PRESSURES = HEADS - 15 - friction(FLOWS)
SEARCH = """
[limits]
min_pressure = "20 m"
[optimise]
evaluations = 3
[optimise.equipment.main]
pumps = ["same"]
trims = ["95 %"]
[optimise.prices]
pump = 100
trim = 100
installation = 100
[pumps.same]
units = { flow = "L/s", head = "m", efficiency = "%" }
head = [[0, 60], [25, 45], [40, 21.6]]
efficiency = "80 %"
"""
# The junction <i>Town is at the centre of the map.
PLACES = "[COORDINATES]\nSump 0 0\nOut 100 100\n<i>Town 50 50\n[VERTICES]\nP1 0 100"
MODEL = booster(extra=PLACES).replace("Town 25", "<i>Town 25").replace("Out Town", "Out <i>Town")


def expect(locator):
    from playwright.sync_api import expect

    expect.set_options(timeout=120_000)
    return expect(locator)


def press(page, name, role="button"):
    page.get_by_role(role, name=name).first.click()


def test_the_map_leads_from_a_halted_model_to_a_limit_and_a_scenario(app, page):
    app.open(STUDY, MODEL.replace("UNITS LPS", "UNITS LPS\nTRIALS 1\nUNBALANCED STOP"))
    page.goto(app.address + "#network")
    expect(page.locator(".verdict")).to_contain_text("could not be simulated")
    press(page, "Go on past it")
    expect(page.locator(".tiles")).to_contain_text("Bill a year")

    canvas, panel = page.locator("canvas"), page.locator(".map aside")
    canvas.click()
    page.get_by_role("slider").fill("7")
    expect(panel).to_contain_text(
        f"Junction <i>Town✕Set a minimum pressurePressure{PRESSURES[1]:.1f} m"
    )
    canvas.press("ArrowLeft")
    canvas.click()
    expect(panel).to_contain_text("Stations")
    canvas.press("Enter")
    expect(panel).not_to_contain_text("Stations")

    page.get_by_label("Find an ID").fill("town")
    page.keyboard.press("Enter")
    press(page, "Set a minimum pressure")
    page.get_by_role("spinbutton").fill("12.5")
    page.keyboard.press("Enter")
    expect(page.locator(".messages")).to_contain_text("must now keep 12.5 m")
    assert app.get()["study"]["data"]["limits"] == {"min_pressure_at": {"<i>Town": "12.5 m"}}

    app.wait("network")
    page.reload()
    press(page, re.compile("^main"))
    press(page, "New scenario for this station")
    page.wait_for_url("**#scenarios/1")
    study = app.checked()["study"]
    assert (study["data"]["scenarios"][1]["stations"], study["problems"]) == ({"main": {}}, [])

    page.evaluate(f"""async () => {{
        const {{ pickOnMap }} = await import("/{app.server.key}/static/map/pick.js");
        window.picked = pickOnMap("pipe");
    }}""")
    expect(page.locator("dialog .stations")).to_have_text("Pipe Main")
    page.locator("dialog canvas").click()
    press(page, "Use Main")
    assert page.evaluate("window.picked") == "Main"


def test_a_measure_becomes_a_scenario_whose_run_can_be_explored(app, page):
    app.open(STUDY, MODEL)
    page.goto(app.address + "#savings")
    press(page, "Screen the stations")
    press(page, "Add as scenario")
    expect(page.get_by_role("cell", name="Added")).to_be_visible()
    saving = page.locator(".tiles div", has_text="Saving a year").locator("b").inner_text()

    press(page, "Results", "link")
    press(page, "Run the study")
    direct = retrofit.run(app.folder / "town.toml") if app.wait("run") else None
    expect(page.locator(".verdict")).to_contain_text("pays best")
    assert saving == f"{direct[-1].annual_saving:,.0f}"
    expect(page.get_by_role("tabpanel")).to_contain_text(saving)

    press(page, "Operation", "tab")
    chart = page.locator(".chart").first
    plot, tip = chart.locator(".plot"), chart.locator(".tip")
    expect(plot).to_contain_text("18:00")
    plot.press("Home")
    expect(tip).to_contain_text(f"00:00baseline{WEIGHT * FLOWS[0] * HEADS[0] / 750:.2f}")
    plot.press("+")
    expect(plot).not_to_contain_text("18:00")
    chart.get_by_role("button", name="baseline").click()
    plot.hover()
    expect(tip).to_contain_text("slower")
    expect(tip).not_to_contain_text("baseline")

    press(page, "The network", "tab")
    page.get_by_label("Colour by").select_option("change")
    expect(page.locator(".map > footer")).to_contain_text("-0.5 to +0.5 m")

    press(page, "Files", "tab")
    with page.expect_download() as download:
        press(page, "slower/network.inp", "link")
    assert download.value.suggested_filename == "slower_network.inp"
    assert "[PUMPS]" in download.value.path().read_text()
    page.get_by_label("Units").select_option("US")
    expect(page.locator(".verdict")).to_contain_text("psi")


def test_each_other_kind_of_work_shows_its_result(app, page):
    daily_meter(60, 30, saved=0.1, scatter=0.02).to_csv(app.folder / "meter.csv", index=False)
    study = retrofit.Study(
        system={"static_head": "50 m"},
        stations={"main": {"pump": "library:Mark DY"}},
        verify={"file": app.folder / "meter.csv", "installed": "2026-01-01"},
    )
    study.save(app.folder / "pipeline.toml")
    study_of(station(), app.folder).save(app.folder / "readings.toml")

    def verdict(file, screen, kind):
        app.post("open", file=file)
        assert app.work(kind)["error"] is None
        page.goto(f"{app.address}#{screen}")
        return page.locator(".answer .verdict")

    expect(verdict("pipeline.toml", "verify", "verify")).to_contain_text("the saving is verified")
    page.locator(".plot").first.press("Home")
    expect(page.locator(".tip").first).to_have_text("2026-01-01Measured0")
    expect(verdict("pipeline.toml", "network", "design")).to_contain_text("at 50.00 m")
    expect(verdict("readings.toml", "calibrate", "calibrate")).to_contain_text("A and B")
    press(page, "Open the calibrated study")
    expect(page).to_have_title(re.compile("readings-calibrated.toml"))

    app.open(STUDY + SEARCH)
    expect(verdict("town.toml", "optimise", "optimise")).to_contain_text("the search's answer")
    press(page, "Add the answer as a scenario")
    expect(page.locator(".messages")).to_contain_text("now in the study")
    assert app.get()["study"]["data"]["scenarios"][-1]["name"] == "optimised"

    swept = '[sweep]\nscenario = "slower"\nvary."stations.main.speed" = ["96 %", "98 %"]\n'
    app.open(STUDY + swept, name="swept.toml")
    expect(verdict("swept.toml", "sweep", "sweep")).to_contain_text("96 %")
    with page.expect_response("**/adopt"):
        press(page, "Add the best row as a scenario")
    assert app.get()["study"]["data"]["scenarios"][-1]["stations"]["main"]["speed"] == "96 %"
