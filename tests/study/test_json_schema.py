"""The JSON Schema for editors lets through all that Retrofit reads, and catches the usual slips."""

import json
import re
import tomllib
from importlib.resources import files
from typing import Annotated

import pytest
from jsonschema import Draft7Validator
from pydantic import PlainValidator, ValidationError

import retrofit
from retrofit.core.errors import InputError
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_study
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.study import StudySpec
from tests.made_up import ROOT
from tools import study_schema
from tools.study_schema import UndeclaredError, keys_of, name_of, tables_in, written_tables

SHIPPED = files("retrofit").joinpath("study.schema.json").read_text("utf-8")
SCHEMA = json.loads(SHIPPED)
EDITOR = Draft7Validator(SCHEMA)
TABLES = pytest.mark.parametrize("table", written_tables(), ids=name_of)

# Every way of writing a value, and some that only nearly are one.
VALUES = tomllib.loads("""values = [
    true, false, -3, 0, 0.001, 0.05, 0.5, 0.9, 1, 1.4, 2, 2.0, 4, 12, 100, 140, 2026, 20290402, 1e6,
    "", "x", "7", "none", "never", "best", "all", "typical", " Typical ", "preferred",
    "NONE", "Best", "Level", "MWH", [0, 1], [[0, 1], [1, 0.9]], { 1 = [0, 1, true], 2 = [[1, 0]] },
    "ON", "off",
    "30 m", "30m", " +.5 m ", "77,5 mca", "1e1 ft", "1 1/2 in", '1/2"', "1½ in", "½ in",
    "0.2 mm", "2 m/s", "40 m³/h", "40 m3/h", "100 m3", "30 kW", "5 MWh", "60 kvar", "1 cSt",
    "10 A", "5 %", "90%", "-5 percent", "0.9 fraction", "1750 rpm", "1450 1/min", "1 rpm", "50 Hz",
    "15 min", "2 h", "30000 h", "3000 h/year", "8 h a day", "15 years", "20 °C", "68F", "380 g/kWh",
    "m", "L/s", "%", "kW", "CV", "SI", "metric", "Us", "pt_br", "PT", "en-GB", "nbr_12218", ",",
    "NBR12218", "IE3", "ir 2", "NEMA Premium", "Energy-Efficient", "Karassik", "Grupo B", "azul",
    "Power_Law", "degree-2-through-zero", "poly5", "linear", "pchip", "Spline", "three point",
    "Galvanized steel", "iron, cast", "Darcy Weisbach", "hazen-williams-1.85", "K", "90° Elbow",
    "6:00", "6h30", "18:00-21:00", "22:00 – 6:00:30", "0:00-24:00", "Mon to Fri", "tues, Thursdays",
    "weekend", "Holiday", "jul", "Sept", "15 June - sep 14", "5-11", "dec 25", "BR", "2026-03-31",
    "30 m.c.a.", "460 V", "pvc", "blue", "net", "IE1", "BR, jan 1", "every 2 h", "0.5 %",
    "lead-lag", "installed", "each station", "Europe/Madrid",
    2029-04-02, 2026-03-31T06:00:00, 06:00:00,
    [], ["P1", 2], [1, 7], ["sat", "holidays"], ["jan", 3], ["6:00", "22:00"], ["2 m", "3 m"],
    ["70 %", "120 %"], ["-5 %", "10 %"], ["10 years", "20 years"], ["bend 22.5", "outlet"],
    ["6:00-9:00", "18:00-21:00"], [["6:00-9:00", "18:00-21:00"], "none"], ["US-CA", 2029-04-02],
    [[50, 0.8], [100, 0.9]], [[50, 91], [100, 93]], [["0 L/s", "20 m"], ["80 L/s", "35 m"]],
    [["30 kW", 9000], ["90 kW", 21000]], [["100 mm", 60]], [["9 L/s", "6 h"], ["6 L/s", "10 %"]],
    [["9 L/s", ["6:00-9:00"]]], [{ up_to = "5 kWh/day", price = 2 }, { price = 1 }],
    [{ up_to = "100 kW", price = 2 }, { price = 1 }], [{ name = 1, cost = "5 %", year = 3 }],
    {}, { "6:00" = "30 m", "22:00" = "20 m" }, { 1 = { "6:00" = "90 %", "18:00" = "Off" } },
    { 1 = "on", 2 = "22:00-6:00", 3 = ["1:00-2:00"], 4 = [{ "0:00" = "on" }], 5 = "none", 6 = [] },
    { "jun-sep" = 16, "10-5" = 11 }, { "jan-dec" = [{ price = 1 }] }, { fuel = { jul = -0.02 } },
    { peak = "300 kW", "all hours" = "best" }, { pump = 100, fitting = "5 %" }, { "bend 45" = 4 },
    { full = "91 %", half = "89 %" }, { full = 0.86, half = 0.76 }, { limit = 0.9, rate = 7.5 },
    { limit = "90 %", rate = 7.5 }, { coefficients = [0, -1, 2] }, { a = 0.03, b = 1.3 },
    { low = "1 %", high = "5 %", shape = "normal" }, { head = "cubic", power = 2 },
]""")["values"]

# Values for the keys that a table requires. Any other is a length or a head.
NEEDED = {
    "format": 1, "name": "x", "file": "x", "tank": "x", "cost": 1, "year": 1, "days": 30,
    "hold": "pressure", "on": "net", "life": "9 years", "hours": "1:00-2:00", "power": "1 kW",
    "discount_rate": "5 %", "rate": "5 %", "share": "5 %", "flow": "1 L/s",
    "demand_factor": 1.3, "duration": "4 h", "installed": "2026-03-31",
}  # fmt: skip
BESIDE = {
    ("Units", None): {"flow": "L/s", "head": "m"},
    ("Guard", None): {x: {"start": "1 m", "stop": "2 m"} for x in ("low", "high")},
    ("SetpointSearch", "times"): {"shape": "timed"},
    ("SetpointSearch", "points"): {"shape": "flow"},
    ("Tag", "unit"): {"flow": "P1"},
    ("Tag", "rated"): {"speed": "P1"},
    ("Tag", "on"): {"status": "P1"},
    ("Study", "meters"): {"stations": {"main": {}}},
}
# Like `file` and `format`, these keys have readers that come after the tables.
READ_LATER = {("Scenario", "network"), ("Valve", "setting")}


def as_an_editor_sees(value):
    """Taplo gives dates and times to the schema as text."""
    return json.loads(json.dumps(value, default=str))


def flagged(text):
    return [x.message for x in EDITOR.iter_errors(as_an_editor_sees(tomllib.loads(text)))]


def schema_of(table):
    return SCHEMA if table is StudySpec else SCHEMA["definitions"][name_of(table)]


def read(table, key, value):
    """What Retrofit makes of one key's value, in a list that is empty if it is refused."""
    keys, name = keys_of(table), name_of(table)
    given = {x: NEEDED.get(x, "1 m") for x, field in keys.items() if field.is_required()}
    given |= BESIDE.get((name, None), {}) | BESIDE.get((name, key), {}) | {key: value}
    try:
        return [
            table.model_validate(given).__dict__[
                {"class": "ie_class", "from": "start"}.get(key, key)
            ]
        ]
    except ValidationError:
        return []


def test_the_shipped_schema_and_the_manual_are_up_to_date():
    generated = study_schema.generate()
    stale = [path for path, text in generated.items() if (ROOT / path).read_text("utf-8") != text]
    assert not stale, "Run: python -m tools.study_schema"
    Draft7Validator.check_schema(SCHEMA)


def test_the_command_prints_the_shipped_schema(command):
    code, printed, _ = command("schema")
    assert not code
    assert json.loads(printed) == SCHEMA


class Unfinished(StudyTable):
    depth: Annotated[float, PlainValidator(as_an_editor_sees)] = 0.0


def test_a_key_needs_a_description_and_a_written_form():
    with pytest.raises(UndeclaredError, match="depth has no description"):
        study_schema.describe(Unfinished, "depth")
    with pytest.raises(UndeclaredError, match="as_an_editor_sees has no form"):
        study_schema.key_form(Unfinished, "depth")


def test_the_manual_gives_inner_keys_and_refuses_an_unknown_table():
    page = "<!-- keys: PumpSpec -->\n| Key | Meaning |\n| --- | --- |\n| `old` | Stale. |\n"
    rows = study_schema.Manual({"docs/study/a.md": page}).rewrite("docs/study/a.md")
    assert "| `units.flow` | The unit of flow. Required. |" in rows
    assert "(../methods.md#fits)" in rows
    assert "Stale" not in rows
    with pytest.raises(UndeclaredError, match="PompSpec, which is not a table"):
        study_schema.Manual({"docs/study.md": page.replace("Pump", "Pomp")})


@pytest.mark.slow
@TABLES
def test_no_value_that_a_key_takes_is_flagged(table):
    for key, form in schema_of(table)["properties"].items():
        if key in ("file", "format") or (name_of(table), key) in READ_LATER:
            continue
        editor = EDITOR.evolve(schema=form)
        choices = form.get("anyOf", [form])[0].get("enum")
        tried = choices + VALUES[2:] if choices else VALUES  # pydantic takes true for 1
        taken = [x for x in tried if read(table, key, x)]
        holds_tables = any(tables_in(keys_of(table)[key].annotation))
        assert taken or holds_tables, f"Add a value that `{key}` takes."
        assert [x for x in taken if not editor.is_valid(as_an_editor_sees(x))] == [], key


@TABLES
def test_a_bare_number_is_flagged_wherever_a_unit_is_needed(table):
    for key, form in schema_of(table)["properties"].items():
        for text in ("30 m", "30 kW", "5 %", "2 h", "40 m3/h", "15 years", "1750 rpm", "50 Hz"):
            if read(table, key, text) and not read(table, key, "30"):
                editor, number = EDITOR.evolve(schema=form), float(text.split()[0])
                assert not editor.is_valid("30"), key
                assert read(table, key, number) or not editor.is_valid(number), key


@TABLES
def test_the_descriptions_give_the_true_defaults(table):
    for key, field in keys_of(table).items():
        form = schema_of(table)["properties"][key]
        if "default" in form:
            assert EDITOR.evolve(schema=form).is_valid(form["default"]), key
            [found] = read(table, key, form["default"])
            # Where the table leaves it open, the default is applied by the code that uses it.
            assert field.default in (None, {}) or found == pytest.approx(field.default), key
        elif isinstance(field.default, bool | int | float | str):
            assert key in ("min_peak", "min_energy"), f"Give the default of `{key}`."


@pytest.mark.parametrize("path", sorted(ROOT.glob("scenarios/*.toml")), ids=lambda x: x.stem)
def test_shipped_studies_are_not_flagged(path):
    assert flagged(path.read_text("utf-8")) == []


@pytest.mark.parametrize("model", ["library:Net1", ROOT / "networks/santa_fe.inp"])
def test_a_starter_study_is_not_flagged(model, tmp_path):
    text = retrofit.init(model, tmp_path).read_text("utf-8")
    assert flagged(text) == flagged(re.sub(r"(?m)^# ", "", text)) == []


@pytest.mark.parametrize(
    "line",
    [
        "tarif = {}",
        'limits.min_presure = "10 m"',
        'scenarios = [{ name = "a", stations.main.links = ["9"] }]',
        'stations.main.drive.min_sped = "30 Hz"',
        'motors.m.efficiency = { ful = "91 %", half = "89 %" }',
        'tariff.energy = [{ upto = "5 kWh", price = 2 }, { price = 1 }]',
        'tariff.energy = { "jan-dez" = 1 }',
        'pumps.p.fit = { haed = "cubic" }',
        "limits.min_pressure = 10",
        'limits.min_pressure = "10"',
        'economics = { discount_rate = 0.08, life = "9 years" }',
        "motors.m.efficiency = 94",
        "stations.main.speed = 1500",
        'stations.main.control = { hold = "head", setpoint = { "6:00" = 30 } }',
        'tariff.energy = "0.12"',
        "stations.main.count = 0",
        'economics.life = "9 years"',
        'stations.main.control = { hold = "presure", setpoint = "30 m" }',
        'stations.main.drive = "tipical"',
        'stations.main.stop_hours = "6 pm"',
        'tariff.preset = "red"',
        'tariff.periods = [{ days = "workdays" }]',
        'motors.m.class = "IE5"',
        'pumps.p.fit = "quadric"',
        'report.language = "fr"',
        'system = { static_head = "9 m", pipes = { length = "9 m", material = "wood" } }',
        'system = { static_head = "9 m", pipes = { length = "9 m", fittings = ["elbo 90"] } }',
    ],
)
def test_a_slip_is_flagged_as_retrofit_would_refuse_it(line):
    start = "format = 1\nmotors.other = {}\n"
    assert flagged(start) == []
    assert flagged(start + line)
    with pytest.raises(InputError):
        check_study(tomllib.loads(start + line), Origin())
