"""The start screen in Chromium, and a page that is loaded again while work runs."""

import pytest

from tests.made_up import booster, log_text
from tests.web.conftest import LONG_STUDY, STUDY

pytestmark = pytest.mark.slow


def choose(page, button, files):
    with page.expect_file_chooser() as chooser:
        page.get_by_role("button", name=button).click()
    chooser.value.set_files(
        [{"name": x, "mimeType": "text/plain", "buffer": y.encode()} for x, y in files.items()]
    )


def test_a_bad_model_is_explained_and_a_good_one_opens(app, page):
    page.goto(app.address)
    choose(page, "Choose a file", {"town.inp": booster().replace("Out Town", "Out <b>Lost")})
    assert "town.inp, line 7: undefined node <b>Lost" in page.get_by_role("alert").inner_text()

    # The study must read the model that came with it, and not the one that has its name.
    choose(page, "Choose a file", {"town.inp": booster(), "town.toml": STUDY})
    page.get_by_text("Not saved yet").wait_for()
    page.locator("main.network").wait_for()
    assert app.get()["study"]["data"]["network"] == {"file": "town-2.inp"}

    page.get_by_role("link", name="Open…").click()
    choose(page, "Choose a file", {"pumps.csv": log_text([10, 20], discharge=[30, 35])})
    page.get_by_role("dialog").get_by_role("button", name="A logger file").click()
    page.get_by_role("heading", name="Logged duty").wait_for()
    assert app.get()["study"]["data"]["log"] == {"file": "pumps.csv"}


def test_a_run_goes_on_through_a_reload(app, page):
    app.open(LONG_STUDY)
    app.post("work/run/start")
    page.goto(app.address + "#results")
    page.get_by_role("progressbar").wait_for()
    page.reload()
    page.get_by_role("button", name="Stop").click()
    page.get_by_text("The work was stopped").wait_for()
