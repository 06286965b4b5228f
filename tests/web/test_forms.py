"""The app's forms, used in Chromium as an engineer would use them."""

import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator
from playwright.sync_api import expect
from pydantic import ValidationError

from tests.study.test_json_schema import SCHEMA
from tests.web.conftest import STUDY
from tools.study_schema import name_of, written_tables

pytestmark = pytest.mark.slow
expect.set_options(timeout=60_000)

EQUIPPED = f"""{STUDY}pump = "big"  # from the quote

[pumps.big]
units = {{ flow = "L/s", head = "m" }}
head = [[0, 60], [40, 55], [80, 40], [90, 30]]
efficiency = "75 %"

[motors.m]
efficiency = "93 %"

[sweep]
scenario = "slower"
vary = {{ "stations.main.pump" = ["big"], "pumps.big.trim" = ["90 %"] }}
"""
PASTE = """(input, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  input.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
}"""


def show(page, app, screen, study=STUDY):
    app.open(study)
    page.goto(f"{app.address}#{screen}")
    page.get_by_role("heading", level=1).wait_for()


def control(page, label):
    return page.locator(f':is(input, select)[aria-label="{label}"]').first


def enter(page, label, text):
    control(page, label).fill(text)
    control(page, label).press("Tab")


def type_cells(page, *cells):
    """Type from the focus onwards, with Tab after each cell."""
    for cell in cells:
        page.keyboard.type(cell)
        page.keyboard.press("Tab")


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def drafted(page, app):
    """The study's text, once the page has sent all its edits."""
    page.evaluate("import(new URL('state.js', document.scripts[0].src)).then((x) => x.refresh())")
    return app.get()["study"]["text"]


def tables(page, app):
    return tomllib.loads(drafted(page, app))


def without_ranges(form):
    """A schema that asks only for the right kind of value, since any figure is typed as 1."""
    if isinstance(form, list):
        return [without_ranges(x) for x in form]
    if not isinstance(form, dict):
        return form
    limits = ("minimum", "maximum", "minItems", "required")
    return {
        key: without_ranges(x)
        for key, x in form.items()
        if key not in limits or isinstance(x, dict)
    }


def complaints(table, key, value):
    try:
        table.model_validate({key: value})
    except ValidationError as error:
        return str(error)
    return ""


def test_every_key_of_the_schema_has_a_field_that_writes_each_of_its_forms(page, app):
    show(page, app, "scenarios", EQUIPPED)
    found = page.evaluate(Path(__file__).with_name("every_field.js").read_text("utf-8"))
    schema = without_ranges(SCHEMA)
    editor = Draft7Validator(schema)
    for table in written_tables():
        name = name_of(table)
        for key, form in schema["definitions"].get(name, schema)["properties"].items():
            field = found[name][key]
            assert re.fullmatch(r"[A-Z][^_]*", field["label"]), (name, key)
            assert re.fullmatch(r"[^`{}\[\]]+", field["help"]), (name, key)
            for value in field["values"]:
                assert value is not None, (name, key)
                assert editor.evolve(schema=form).is_valid(value), (name, key, value)
            # The unit that is offered first suits the quantity.
            assert "is not a unit" not in complaints(table, key, field["values"][0]), (name, key)


def test_a_figure_takes_the_unit_shown_and_its_fault_stands_beside_it(page, app):
    show(
        page, app, "costs", STUDY.replace("energy = 0.1", 'energy = 0.1  # quoted\ncolour = "red"')
    )
    tariff = page.get_by_role("group", name="Colour")
    expect(tariff).to_contain_text("Unknown key")
    enter(page, "Energy price", "0,12")
    assert 'energy = 0.12  # quoted\ncolour = "red"' in drafted(page, app)
    press(page, "Remove Colour")

    enter(page, "Demand price", "1,250")
    expect(page.get_by_role("group", name="Demand price")).to_contain_text("Write 1250 or 1.250")
    enter(page, "Demand price", "1.250,5")
    enter(page, "Maximum pressure", "9000")
    expect(page.get_by_role("group", name="Maximum pressure")).to_contain_text("out of range")
    expect(control(page, "Maximum pressure")).to_have_attribute("aria-invalid", "true")
    enter(page, "Maximum pressure", "6 bar")
    control(page, "Units").select_option("US")
    expect(control(page, "Unit of Minimum pressure")).to_have_value("psi")
    enter(page, "Minimum pressure", "20")
    study = tables(page, app)
    assert study["tariff"] == {"energy": 0.12, "demand": 1250.5}
    assert study["limits"] == {"max_pressure": "6 bar", "min_pressure": "20 psi"}

    page.get_by_role("checkbox", name="Peak day").check()
    expect(page.get_by_role("group", name="Demand factor")).to_contain_text("Fill this in.")
    page.get_by_role("checkbox", name="Peak day").uncheck()
    # A look at another form of a value loses nothing.
    control(page, "How Energy price is given").select_option("By month")
    control(page, "How Energy price is given").select_option("One value")
    assert tables(page, app) == study

    # A fault in a rare key comes out of the fold, and leaves what is being typed alone.
    control(page, "Currency").press_sequentially("EU")
    app.edit("tariff", "window", value="3 kW")
    drafted(page, app)
    expect(page.get_by_text("is not a unit of time")).to_be_visible()
    type_cells(page, "R")
    assert tables(page, app)["tariff"]["currency"] == "EUR"


def test_in_portuguese_the_help_months_and_days_are_portuguese(page, app):
    app.post("display", language="pt-BR")
    peak = 'energy = 0.1\nperiods = [{ name = "May", season = "May-December", energy = 1 }]'
    show(page, app, "costs", STUDY.replace("energy = 0.1", peak))
    # The description of this key ends with "Required.", which its translation is not keyed by.
    expect(page.get_by_role("group", name="Taxa de desconto")).to_contain_text("A taxa anual")
    season, days = (page.locator(f'[aria-label^="{x}"]').first for x in ("Época do ano", "Dias"))
    expect(season).to_have_value("mai-dez")
    for box, text in ((season, "15 Março - set"), (days, "segunda-feira-sab")):
        box.fill(text)
        box.press("Tab")
    [period] = tables(page, app)["tariff"]["periods"]
    assert period == {"name": "May", "season": "15 mar - sep", "days": "mon-sat", "energy": 1}
    expect(days).to_have_value("seg-sáb")


def test_tables_take_a_paste_and_names_take_their_references_along(page, app):
    show(page, app, "costs", EQUIPPED)
    rows = "Name\tHours\tDays\tSeason\tEnergy price\r\npeak\t18:00-21:00\tweekdays\t\t0,9\r\n"
    control(page, "Name 1").evaluate(PASTE, rows)
    control(page, "Name 2").click()
    type_cells(page, "night", "0:00-6:00", "", "", "0.05", "", "rest")
    assert tables(page, app)["tariff"]["periods"] == [
        {"name": "peak", "hours": "18:00-21:00", "days": "weekdays", "energy": 0.9},
        {"name": "night", "hours": "0:00-6:00", "energy": 0.05},
        {"name": "rest"},
    ]

    page.goto(f"{app.address}#study/pumps")
    page.get_by_role("heading", name="Pumps", exact=True).wait_for()
    control(page, "Flow 1").evaluate(PASTE, "Q (gpm)\tH (ft)\n0\t200\n800\t170\n")
    expect(page.get_by_text("says gpm, not L/s")).to_be_visible()
    control(page, "Flow 1").evaluate(PASTE, "Q (l/s)\tH\n0\t61,5\n50\t52,125\n1.000\t30\n")
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(page, "Copy")
    expect(page.get_by_text("Copied.")).to_be_visible()
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied == "Flow (L/s)\tHead (m)\n0\t61.5\n50\t52.125\n1000\t30\n"

    press(page, "Rename")
    page.get_by_role("dialog").get_by_label("Name").fill("v2.1")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="v2.1")).to_be_visible()
    text = drafted(page, app)
    assert 'pump = "v2.1"  # from the quote' in text
    study = tomllib.loads(text)
    assert study["pumps"]["v2.1"]["head"] == [[0, 61.5], [50, 52.125], [1000, 30]]
    assert study["sweep"]["vary"] == {"stations.main.pump": ["v2.1"], 'pumps."v2.1".trim': ["90 %"]}
    press(page, "Undo")
    assert list(tables(page, app)["pumps"]) == ["big"]


def test_an_upgrade_becomes_a_scenario_that_a_sweep_can_vary(page, app):
    show(page, app, "scenarios", STUDY.partition("# The cheap")[0])
    press(page, "Drive holding a pressure")
    expect(page.get_by_text("counts as free")).to_be_visible()
    enter(page, "Investment", "12 000")
    enter(page, "Setpoint", "45")
    page.get_by_text("Change something else here").click()
    press(page, "Impeller trim")
    type_cells(page, "95")
    held = {"hold": "pressure", "setpoint": "45 m"}
    assert tables(page, app)["scenarios"] == [
        {
            "name": "Drive holding a pressure",
            "investment": 12000,
            "stations": {"main": {"drive": "typical", "control": held, "trim": "95 %"}},
        }
    ]

    page.get_by_role("link", name="Sweep").click()
    page.get_by_text("Add something to vary").click()
    press(page, "main: Setpoint")
    for label, text in {"From": "40", "To": "50"}.items():
        enter(page, label, text)
    # Advice names the form's fields, and what is still being typed outlives a reload.
    expect(page.get_by_role("link", name="Sweep \u203a ")).to_have_attribute("href", "#sweep")
    control(page, "Number of values").fill("3")
    page.reload()
    expect(control(page, "Number of values")).to_have_value("3")
    varied = {"stations.main.control.setpoint": {"from": "40 m", "to": "50 m", "steps": 3}}
    assert tables(page, app)["sweep"] == {"vary": varied}
    assert app.checked()["study"]["problems"] == []

    page.get_by_text("Add something to vary").click()
    page.get_by_label("Find any other setting").fill("max press")
    press(page, "Maximum pressure")
    (app.folder / "town.toml").write_text(STUDY)
    press(page, "Run the sweep")
    expect(page.locator(".messages")).to_contain_text("town.toml")
