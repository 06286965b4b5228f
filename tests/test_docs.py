"""The manual's examples run, its links lead somewhere, and it names all that the code has.

tests/study/test_json_schema.py checks the study file's reference, key by key.
"""

import json
import re
import shlex
import shutil
import tomllib

import pytest
import tomli_w
import typer
from jsonschema import Draft7Validator

import retrofit
from retrofit import cli
from retrofit.piping.fittings import FITTINGS
from retrofit.piping.friction import MATERIALS
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_study
from tests.made_up import ROOT
from tests.made_up_meters import daily_meter
from tests.verification.test_station_curves import station

MANUAL = sorted(f"docs/{x.name}" for x in ROOT.glob("docs/*.md"))
STUDY_PAGES = sorted(f"docs/study/{x.name}" for x in ROOT.glob("docs/study/*.md"))
PAGES = ["README.md", *MANUAL, *STUDY_PAGES]
GUIDE = "docs/guide.md"
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```\n", re.S | re.M)
EDITOR = Draft7Validator(json.loads((ROOT / "retrofit/study.schema.json").read_bytes()))


def page(name):
    return (ROOT / name).read_text("utf-8")


def prose(name):
    return BLOCK.sub("", page(name))


def blocks(name, language):
    return [text for kind, text in BLOCK.findall(page(name)) if kind == language]


def named_in(name):
    return {word for span in re.findall(r"`([^`\n]+)`", prose(name)) for word in words(span)}


def words(text):
    return re.findall(r"[\w-]+", text)


def pages_with(language):
    return [name for name in PAGES if name != GUIDE and blocks(name, language)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with what a clone has for the examples."""
    for name in ("scenarios", "networks"):
        shutil.copytree(ROOT / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def shell(command, folder):
    def run(line):
        line, _, target = line.partition(" > ")
        program, *arguments = shlex.split(line, comments=True)
        status, out, errors = command(*arguments)
        assert (program, status) == ("retrofit", 0), errors
        if target:
            (folder / target).write_text(out, "utf-8")
        return out

    return run


def assert_printed(quoted, printed):
    flat = " ".join(printed.split())
    missing = [line for line in quoted.splitlines() if " ".join(line.split()) not in flat]
    assert not missing, printed


@pytest.mark.slow
def test_the_guide_from_start_to_end(shell, folder):
    study, printed, written = folder / "Net3.toml", "", ""
    for kind, text in BLOCK.findall(page(GUIDE)):
        if kind == "sh":
            printed = shell(text.strip())
        elif kind == "toml":
            assert study.exists()
            study.write_text(written := f"{written}\n{text}", "utf-8")
            EDITOR.validate(tomllib.loads(written))
        else:
            assert_printed(text, printed)
    for figure in re.findall(r"\d+,\d{3}", prose(GUIDE)):
        assert figure in printed
    for name in ("report.html", "results.xlsx", "*/network.inp"):
        assert list(folder.glob(f"sweep/row_5/{name}"))


@pytest.mark.slow
def test_the_readme_shows_what_its_first_command_prints(shell):
    """.ci/run runs the command itself, in a new environment."""
    [commands], quotes = blocks("README.md", "sh"), blocks("README.md", "text")
    lines = re.findall(r"(retrofit (?:screen|run) .*?) --out", commands)
    for line, quoted in zip(lines, quotes, strict=True):
        assert_printed(quoted, shell(line))


@pytest.mark.slow
@pytest.mark.parametrize("name", [x for x in pages_with("sh") if x != "README.md"])
def test_shell_examples(shell, name):
    for line in "".join(blocks(name, "sh")).splitlines():
        assert shell(line)


@pytest.mark.slow
@pytest.mark.parametrize("name", pages_with("python"))
def test_python_examples(folder, name):
    names = {}
    exec("\n".join(blocks(name, "python")), names)
    assert all(result.status == "ok" for result in names.get("results", ()))


def example_studies():
    """A block with no `format` changes the reference's first example, table by table."""
    first = tomllib.loads(blocks("docs/study.md", "toml")[0])
    for name in pages_with("toml"):
        for i, tables in enumerate(map(tomllib.loads, blocks(name, "toml")), 1):
            if "format" not in tables:
                both = (x for x in tables if isinstance(first.get(x), dict))
                tables = first | tables | {x: first[x] | tables[x] for x in both}
            yield pytest.param(tables, id=f"{name}-{i}")


@pytest.mark.slow
@pytest.mark.parametrize("tables", list(example_studies()))
def test_example_studies(folder, tables):
    EDITOR.validate(json.loads(json.dumps(tables, default=str)))  # An editor sees dates as text.
    study = folder / "scenarios/example.toml"
    study.write_text(tomli_w.dumps(tables), "utf-8")
    if "day_ahead.csv" in str(tables):
        rows = (f"2025-06-01 {hour}:00,80,95\n" for hour in range(24))
        (study.parent / "day_ahead.csv").write_text(
            "time,DK1 (EUR/MWh),DK2 (EUR/MWh)\n" + "".join(rows), "utf-8"
        )
    if "'valves'" in str(tables) or "historian.csv" in str(tables):
        # These name the valves or tags of the reader's own model, so they are read but not run.
        check_study(tables, Origin())
    elif "verify" in tables:
        daily_meter(saved=0.1, scatter=0.02).to_csv(study.parent / "meter.csv", index=False)
        assert retrofit.verify(study)["payback_years"] > 0
    elif "scada" in tables and "network" not in tables:
        station().to_csv(study.parent / "station.csv", index=False)
        assert set(retrofit.calibrate(study).pumps) == {"A", "B"}
    elif "sweep" in tables:
        swept = retrofit.sweep(study)
        assert (set(swept.table["status"]), swept.findings) == ({"ok"}, ())
    elif "optimise" in tables:
        found = retrofit.optimise(study)
        assert (found.feasible, found.stopped) == (True, "finished")
        assert found["optimised"]["annual_saving"] > 0
    else:
        results = retrofit.run(study)
        assert len(results) > 1
        assert {result.status for result in results} == {"ok"}
    if "design" in tables:
        assert set(retrofit.design(study).ways["status"]) == {"ok"}


def test_the_example_catalogue(save):
    [catalogue] = blocks("docs/study/equipment.md", "csv")
    assert len(retrofit.catalogue(save(catalogue, ".csv"))) == 1


def test_no_block_is_in_a_language_that_goes_unchecked():
    used = {kind for name in PAGES for kind, _ in BLOCK.findall(page(name))}
    assert used <= {"sh", "python", "toml", "csv", "text"}


def test_every_command_and_option_is_documented_and_no_other():
    commands = typer.main.get_command(cli.app).commands
    options = {x for each in commands.values() for given in each.params for x in given.opts}
    documented = named_in("docs/commands.md")
    assert set(commands) <= documented
    assert {x for x in options if x[:2] == "--"} == {x for x in documented if x[:2] == "--"}


def test_every_public_name_is_documented():
    public = {*retrofit.__all__, *retrofit.hydraulics.__all__} - {"__version__"}
    assert public <= named_in("docs/python.md") | named_in("docs/library.md")


def test_every_result_key_is_documented():
    keys = set(retrofit.audit("library:Net1").to_dict()["scenarios"][0])
    assert keys <= named_in("docs/results.md")


def test_every_material_and_fitting_is_documented():
    text = page("docs/methods.md")
    assert [
        x for x in (*MATERIALS, *FITTINGS) if not re.search(rf"[|;,] {x}( \||[;,])", text)
    ] == []


def test_every_package_is_in_the_architecture():
    packages = {x.parent.name for x in ROOT.glob("retrofit/*/**/__init__.py")}
    assert packages <= named_in("docs/architecture.md")


def anchors(name):
    headings = re.findall(r"^#+ (.*)", prose(name), re.M)
    return {re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings}


@pytest.mark.parametrize("name", PAGES)
def test_every_link_and_path_leads_somewhere(name):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(name)):
        path = ((ROOT / name).parent / target).resolve() if target else ROOT / name
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
    folders = "benchmarks|docs|notebooks|retrofit|scenarios|tests|tools"
    for path in re.findall(rf"[` ]((?:{folders})/[\w/.]*)[` ]", prose(name)):
        assert (ROOT / path).exists(), path


def test_the_readme_lists_every_page():
    assert set(re.findall(r"^\| \[.*\]\((.*)\)", page("README.md"), re.M)) == set(MANUAL)


def test_the_study_page_leads_to_every_page_of_its_reference():
    listed = re.findall(r"\]\((study/.*)\) \|$", page("docs/study.md"), re.M)
    assert sorted(f"docs/{x}" for x in listed) == STUDY_PAGES
