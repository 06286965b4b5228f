"""An InputError gives the place of each fault as data, and suggests a fitting unit."""

import pickle

import pandas as pd
import pytest

import retrofit
from retrofit import Problem

SYSTEM = {"static_head": "20 m"}
PIPE = {"length": "322 m", "diameter": "250 mm", "hazen_williams": 100}


def refusal(function, *args, **keys):
    with pytest.raises(retrofit.InputError) as caught:
        function(*args, **keys)
    return caught.value


def places(error):
    return [(x.file, x.line, x.key) for x in error.problems]


def test_each_fault_in_a_study_file_has_its_line_and_key(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('format = 1\n[system]\nstatic_head = 20\n[[scenarios]]\nname = "a"\ngrant = -1')
    error = refusal(retrofit.load_study, path)
    assert places(error) == [
        (str(path), 3, "system.static_head"),
        (str(path), 6, "scenarios[1].grant"),
    ]
    lines = [f"{x.file}, line {x.line}: {x.key}: {x.message}" for x in error.problems]
    assert str(error).splitlines() == lines
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.problems) == (str(error), error.problems)


def test_bad_toml_has_its_line(tmp_path):
    (path := tmp_path / "study.toml").write_text("format = 1\nname = two words\n")
    assert places(refusal(retrofit.load_study, path)) == [(str(path), 2, None)]


def test_a_study_built_in_python_has_a_key_and_no_file():
    error = refusal(retrofit.Study, system={"static_head": 20})
    message = '20 needs a unit. Write it in quotes, as "20 m".'
    assert error.problems == [Problem(None, None, "system.static_head", message)]


def test_an_error_with_no_place_still_has_a_problem():
    error = refusal(retrofit.run, {})
    assert error.problems == [Problem(None, None, None, str(error))]


def test_a_bad_cell_is_placed_in_its_own_file(tmp_path):
    (log := tmp_path / "log.csv").write_text("time,flow (m3/h)\n2026-01-01 00:00,5\n2026-13-45,5\n")
    (path := tmp_path / "study.toml").write_text('format = 1\nlog = "log.csv"\n')
    assert places(refusal(retrofit.run, path)) == [(str(log), 3, "time")]
    frame = retrofit.Study(log={"file": pd.read_csv(log)})
    assert places(refusal(frame.run)) == [(None, 2, "time")]


@pytest.mark.parametrize("name", ["motors.csv", "motors.xlsx"])
def test_a_bad_catalogue_entry_is_placed_at_its_row(tmp_path, name):
    rows = [["good", 30, 93], ["bad", 2e6, 93]]
    table = pd.DataFrame(rows, columns=["motor", "power (kW)", "efficiency (%)"])
    (table.to_csv if name.endswith("csv") else table.to_excel)(tmp_path / name, index=False)
    station = {"pump": "library:Mark DY", "motor": "bad"}
    study = retrofit.Study(system=SYSTEM, catalogues=tmp_path / name, stations={"main": station})
    assert places(refusal(study.run)) == [(str(tmp_path / name), 3, "motors.bad.power")]


def control(**keys):
    return {"stations": {"s": {"control": {"hold": "head", "setpoint": "30 m", **keys}}}}


@pytest.mark.parametrize(
    ("tables", "suggested"),
    [
        ({"system": SYSTEM | {"pipes": PIPE | {"length": 322}}}, "322 m"),
        ({"system": SYSTEM | {"pipes": PIPE | {"equivalent_length": 12}}}, "12 m"),
        ({"system": SYSTEM | {"pipes": PIPE | {"diameter": 250}}}, "250 mm"),
        ({"system": SYSTEM | {"pipes": PIPE | {"diameter": 0.25}}}, "0.25 m"),
        ({"system": SYSTEM | {"pipes": PIPE | {"roughness": 0.05}}}, "0.05 mm"),
        ({"system": SYSTEM | {"viscosity": 1.3}}, "1.3 cSt"),
        ({"site": {"altitude": 850}}, "850 m"),
        ({"stations": {"s": {"suction": {"elevation": 12}}}}, "12 m"),
        ({"pumps": {"p": {"trim": 0.95}}}, "95 %"),
        ({"pumps": {"p": {"trim": 280}}}, "280 mm"),
        (control(min_run=10), "10 min"),
        ({"log": {"file": "log.csv", "max_gap": 30}}, "30 min"),
        ({"network": {"file": "a.inp", "duration": 24}}, "24 h"),
        ({"optimise": {"time_limit": 60}}, "60 s"),
        ({"optimise": {"schedule": {"step": 30}}}, "30 min"),
        ({"optimise": {"schedule": {"step": 1}}}, "1 h"),
    ],
)
def test_a_bare_number_is_offered_the_unit_of_its_field(tables, suggested):
    assert f'as "{suggested}"' in refusal(retrofit.Study, **tables).problems[0].message
