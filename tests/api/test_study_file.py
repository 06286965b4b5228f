"""A study file is read as it is written, and checked without being run."""

import json

import pytest

import retrofit
from tests.made_up import ROOT, booster

START = 'format = 1\nnetwork.file = "town.inp"\nstations.main.links = ["P1"]\n'


@pytest.fixture
def study(tmp_path):
    (tmp_path / "town.inp").write_text(booster())
    return lambda text: retrofit.StudyFile(tmp_path / "town.toml", START + text)


def test_faults_of_keys_and_of_names_are_listed_together(study):
    scenarios = [f'[[scenarios]]\nname = "{x}"\nstations.main.trim = "{x}"\n' for x in "abcdefg"]
    scenarios += ['[[scenarios]]\nname = "h"\nstations.main.pump = "absent"\n']
    found = study('verify = { file = "meter.csv", installed = 2026-01-01 }\n' + "".join(scenarios))
    of_keys = [(f"scenarios[{x + 1}].stations.main.trim", 7 + 3 * x) for x in range(7)]
    of_names = [("scenarios[8].stations.main.pump", 28), ("verify.file", 4)]
    assert [(x.key, x.line) for x in found.check(read_files=False)] == of_keys
    assert [(x.key, x.line) for x in found.check()] == of_keys + of_names


def test_a_check_sees_a_model_that_has_changed(study, tmp_path):
    assert (study("").check(), study("").units) == ([], "SI")
    (tmp_path / "town.inp").write_text(booster().replace("P1", "P22").replace("LPS", "GPM"))
    assert [x.key for x in study("").check()] == ["stations.main.links"]
    assert study("").units == "US"


def test_its_files_are_listed_by_key(study, tmp_path):
    assert study('catalogues = ["a\\b.csv", { file = "c.xlsx" }]').files == {
        ("network", "file"): tmp_path / "town.inp",
        ("catalogues", 0): tmp_path / "a" / "b.csv",
        ("catalogues", 1, "file"): tmp_path / "c.xlsx",
    }
    assert (study("[").tables, study("[").files) == (None, {})


@pytest.mark.slow
def test_the_examples_have_no_fault():
    found = {x.name: retrofit.StudyFile(x).check() for x in ROOT.glob("scenarios/*.toml")}
    assert found
    assert {name: x for name, x in found.items() if x} == {}


def test_every_key_that_takes_a_path_is_among_the_files():
    """The app keeps a path inside the project's folder only if `files` lists it."""
    schema = retrofit.schema()
    tables = [schema, *schema["definitions"].values()]
    bare = [name for name, x in schema["definitions"].items() if x.get("required") == ["file"]]
    keys = {
        key
        for table in tables
        for key, form in table.get("properties", {}).items()
        if any(f'/{name}"' in json.dumps(form) for name in bare)
    }
    assert {"network", "catalogues", "prices"} <= keys
    text = "".join(f'{key} = "a.csv"\n' for key in keys)
    assert {key for (key,) in retrofit.StudyFile("study.toml", text).files} == keys
