"""A pump's curves follow its points, and the sliders move a station to its closed-form point."""

import tomllib

import numpy as np
import pytest

# The pump gives H = 50 − Q²/2500, with Q in m³/h, against a lift of 20 m and no friction.
PIPELINE = """\
format = 1
tariff.energy = 0.1
system = { static_head = "20 m" }
stations.main.pump = "mine"

[pumps.mine]
units = { flow = "m3/h", head = "m" }
head = [[0, 50], [100, 46], [200, 34], [300, 14]]
efficiency = [[100, 60], [200, 78], [300, 60]]
"""


def marks(answer, series):
    return [x for x in answer["charts"][0]["panels"][0]["marks"] if x["series"] == series]


def operating_point(answer):
    (found,) = (x for x in answer["charts"][0]["panels"][0]["marks"] if "sizes" in x)
    return found["x"][0], found["y"][0]


def test_a_pump_with_head_points_alone_has_only_its_head_curve(app):
    app.open(PIPELINE)
    app.edit("pumps", "mine", "efficiency", remove=True)
    app.post("display", units="US", language="en")
    answer = app.get("pump?name=mine")
    assert [x["title"] for x in answer["charts"]] == ["Head"]
    (fitted,) = marks(answer, "fitted")
    flow_m3h = np.array(fitted["x"]) * 0.22712471
    np.testing.assert_allclose(np.array(fitted["y"]) * 0.3048, 50 - flow_m3h**2 / 2500, atol=0.01)
    assert "mine" in app.get("pump?name=mien", status=400)["error"]


@pytest.mark.parametrize(("asked", "ratio"), [("speed=80%25", 0.8), ("trim=90%25", 0.9)])
def test_the_operating_point_follows_the_affinity_laws(app, asked, ratio):
    app.open(PIPELINE)
    answer = app.get(f"station?name=main&{asked}")
    expected = (2500 * (50 * ratio**2 - 20)) ** 0.5
    assert operating_point(answer) == pytest.approx((expected, 20), rel=2e-3)
    assert marks(answer, "today")[0]["x"] == pytest.approx([(2500 * 30) ** 0.5], rel=2e-3)


@pytest.mark.slow
def test_a_pump_is_typed_and_tried_and_becomes_a_scenario(app, page):
    app.open(PIPELINE)
    page.goto(app.address + "#pumps")
    page.get_by_role("button", name="Add a pump").click()
    page.get_by_role("button", name="Rename").click()
    page.get_by_role("dialog").get_by_role("textbox").fill("<b>big")
    page.keyboard.press("Enter")
    page.get_by_role("heading", name="<b>big").wait_for()
    page.get_by_text("The curves appear here").wait_for()
    points = page.get_by_role("table", name="Head curve")
    for i, value in enumerate((0, 60, 150, 55, 300, 40)):
        points.locator("input").nth(i).fill(str(value))
        page.keyboard.press("Tab")
    page.get_by_role("application", name="Chart: Head").wait_for()
    app.checked()
    app.edit("pumps", "<b>big", "efficiency", value="75 %")
    page.get_by_role("application", name="Chart: Efficiency").wait_for()
    page.get_by_role("link", name="Try at a station →").click()
    page.get_by_role("slider", name="Speed").fill("90")
    page.get_by_role("button", name="90%").wait_for()
    page.get_by_role("button", name="Add as scenario").click()
    page.get_by_role("heading", name="Trial at main").wait_for()
    with page.expect_response("**/save"):
        page.keyboard.press("Control+s")
    saved = tomllib.loads((app.folder / "town.toml").read_text("utf-8"))
    assert saved["pumps"]["<b>big"]["head"] == [[0, 60], [150, 55], [300, 40]]
    change = {"pump": "<b>big", "speed": "90 %", "drive": "typical"}
    assert saved["scenarios"][0]["stations"] == {"main": change}
