"""The map, the charts and the results of each kind of work, in Chromium."""

import re

import pytest

import retrofit
from tests.made_up import FLOWS, WEIGHT, booster, friction
from tests.web.conftest import STUDY

pytestmark = pytest.mark.slow

HEADS = 60 - 15 * (FLOWS / 25) ** 2  # of EPANET's curve through one point
PRESSURES = HEADS - 15 - friction(FLOWS)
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
    assert "[PUMPS]" in download.value.path().read_text()
    page.get_by_label("Units").select_option("US")
    expect(page.locator(".verdict")).to_contain_text("psi")
