"""The manual's examples run, and its tables name everything that the code has."""

import re
import shutil

import pytest

import retrofit
from retrofit.study import (
    schema,
    schema_economics,
    schema_equipment,
    schema_field,
    schema_optimise,
    schema_sweep,
    schema_system,
    schema_tariff,
)
from tests.made_up import ROOT


def page(name):
    return (ROOT / name).read_text("utf-8")


def blocks(name, language):
    return re.findall(rf"```{language}\n(.*?)```", page(name), re.S)


@pytest.mark.parametrize("name", ["README.md", "docs/python.md"])
def test_python_examples(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec("\n".join(blocks(name, "python")), names)
    assert {result.status for result in names["results"]} == {"ok"}


@pytest.mark.parametrize(
    "name",
    [
        "docs/study.md",
        "docs/control.md",
        "docs/equipment.md",
        "docs/field.md",
        "docs/tariffs.md",
        "docs/economics.md",
        "docs/design.md",
    ],
)
def test_the_example_study(saved, tmp_path, name):
    shutil.copy(ROOT / "scenarios/santa_fe_log.csv", tmp_path)
    results = retrofit.run(saved("\n".join(blocks(name, "toml")), ".toml"))
    assert len(results) > 1
    assert {result.status for result in results} == {"ok"}


def test_the_example_design(saved, monkeypatch):
    monkeypatch.chdir(ROOT)
    found = retrofit.design(saved(*blocks("docs/design.md", "toml"), ".toml"))
    assert set(found.ways["status"]) == {"ok"}
    assert found["sizing"]["economic_size_mm"]
    names = {}
    exec(*blocks("docs/design.md", "python"), names)
    assert names["point"]["status"] == "ok"
    documented = set(re.findall(r"`(\w+)", page("docs/design.md")))
    assert set(retrofit.hydraulics.__all__) <= documented


def test_the_example_sweep(saved):
    sweep = retrofit.sweep(saved("\n".join(blocks("docs/sweeps.md", "toml")), ".toml"))
    assert (len(sweep), sweep.findings) == (36, ())
    assert len(sweep.ranking) > 9


@pytest.mark.parametrize("text", blocks("docs/optimise.md", "toml"))
def test_the_example_searches(saved, text):
    found = retrofit.optimise(
        saved(text.replace("../networks", ROOT.as_posix() + "/networks"), ".toml")
    )
    assert (found.feasible, found.stopped) == (True, "finished")
    assert found["optimised"]["annual_saving"] > 0


def test_every_study_key_is_documented():
    modules = (
        schema,
        schema_economics,
        schema_equipment,
        schema_field,
        schema_optimise,
        schema_sweep,
        schema_system,
        schema_tariff,
    )
    tables = [
        x
        for y in modules
        for x in vars(y).values()
        if isinstance(x, type) and issubclass(x, schema.Table)
    ]
    text = "".join(
        page(f"docs/{x}.md")
        for x in (
            "study",
            "control",
            "zones",
            "equipment",
            "field",
            "tariffs",
            "economics",
            "sweeps",
            "optimise",
            "design",
        )
    )
    documented = set(re.findall(r"`(?:\[*|\{ )(\w+)", text))
    assert {
        x.alias or key for table in tables for key, x in table.model_fields.items()
    } <= documented


def test_every_finding_and_result_key_is_documented():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "retrofit").rglob("*.py"))
    findings = set(re.findall(r'Finding\(\s*"(\w+)"', source))
    keys = set(retrofit.audit("library:Net1").to_dict()["scenarios"][0])
    assert len(findings) > 30
    assert findings | keys <= set(re.findall(r"`(\w+)`", page("docs/commands.md")))


def test_every_link_leads_to_a_page():
    for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target in re.findall(r"\]\(([^)#]+)", path.read_text("utf-8")):
            assert (path.parent / target).exists(), f"{path.name} links to {target}"
