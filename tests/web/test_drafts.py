"""Opening, editing and saving lose nothing: not to a restart, another tab or another program."""

import codecs
import json
import tomllib

import pytest

import retrofit
from retrofit.web.editing.copying import examples
from retrofit.web.folder import ProjectFolder
from tests.made_up import ROOT, booster
from tests.web.conftest import STUDY

DEARER = STUDY.replace("energy = 0.1", "energy = 0.2")


def test_an_edit_and_its_history_outlive_a_restart(app):
    app.open()
    app.edit("tariff", "energy", value=0.2)
    app.edit("name", value="Other")
    app.post("undo")
    app.post("display", units="US", language="pt-BR")
    app.restart()
    state = app.get()
    assert (state["study"]["text"], state["study"]["unsaved"]) == (DEARER, True)
    assert state["display"] == {"units": "US", "language": "pt-BR"}
    assert app.get("words")["Save"] == "Salvar"
    assert (app.folder / "town.toml").read_text() == STUDY
    assert app.post("redo")["study"]["data"]["name"] == "Other"
    app.post("undo")
    assert app.post("close")["study"] is None
    app.post("open", file="town.toml")
    assert not app.post("save")["study"]["unsaved"]
    assert (app.folder / "town.toml").read_text() == DEARER
    assert app.post("undo")["study"]["text"] == STUDY


def test_a_tab_that_is_behind_cannot_edit(app):
    seen = app.open()["study"]["revision"]
    app.post("text", revision=seen, text=DEARER)
    for action in ("text", "edit", "undo", "reread"):
        app.post(action, 409, revision=seen, text="", changes=[])
    assert app.get()["study"]["text"] == DEARER
    seen = app.get()["study"]["revision"]
    app.open(DEARER, name="other.toml")
    app.post("text", 409, revision=seen, text="")


def test_a_file_changed_outside_is_never_overwritten(app):
    app.open()
    app.edit("tariff", "energy", value=0.2)
    (app.folder / "town.toml").write_text(theirs := STUDY + "# Checked on site.\n")
    app.restart()
    assert app.get()["study"]["changed_outside"]
    app.post("save", 409)
    app.post("work/run/start", 409)
    app.post("save", 409, **{"as": "town.toml"})
    assert app.post("reread")["study"]["text"] == theirs
    assert app.post("undo")["study"]["text"] == DEARER
    assert app.post("save", **{"as": "mine"})["study"]["file"] == "mine.toml"
    assert (app.folder / "mine.toml").read_text() == DEARER
    assert (app.folder / "town.toml").read_text() == theirs
    assert app.post("open", file="town.toml")["study"]["text"] == theirs


def test_a_deleted_study_can_be_saved_again(app):
    app.open()
    app.edit("tariff", "energy", value=0.2)
    (app.folder / "town.toml").unlink()
    app.restart()
    assert app.get()["study"]["unsaved"]
    app.post("save")
    assert (app.folder / "town.toml").read_text() == DEARER


def test_a_study_with_no_edits_opens_as_it_now_is(app):
    app.open()
    app.restart()
    app.post("close")
    assert app.open(DEARER)["study"]["text"] == DEARER


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_BE, "utf-16-be"), (b"", "cp1252")],
)
def test_saving_keeps_the_encoding_and_line_ends(app, mark, encoding):
    def encoded(text):
        return mark + f"# Estação elevatória\n{text}".replace("\n", "\r\n").encode(encoding)

    app.open(encoded(STUDY))
    app.edit("tariff", "energy", value=0.2)
    app.post("save")
    assert (app.folder / "town.toml").read_bytes() == encoded(DEARER)
    app.edit("name", value="Łódź 泵")
    app.post("save")
    assert retrofit.load_study(app.folder / "town.toml").to_dict()["name"] == "Łódź 泵"


def test_a_write_that_fails_changes_nothing(app, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    app.open()
    app.edit("tariff", "energy", value=0.2)
    monkeypatch.setattr("os.fsync", full_disk)
    assert "No space left" in app.post("save", 400)["error"]
    app.edit("name", value="Lost", status=400)
    assert app.get()["study"]["text"] == DEARER
    assert (app.folder / "town.toml").read_text() == STUDY


def test_a_folder_that_is_taken_or_cannot_be_written_is_refused(app, tmp_path):
    with pytest.raises(retrofit.InputError, match="Another app is open"):
        ProjectFolder(app.folder)
    (tmp_path / ".retrofit").write_text("in the way")
    with pytest.raises(retrofit.InputError, match="cannot write there"):
        ProjectFolder(tmp_path)


def test_records_that_are_damaged_or_from_a_later_release(app):
    app.open()
    app.edit("name", value="Other")
    (draft,) = app.folder.glob(".retrofit/studies/*/draft.json")
    app.post("close")
    draft.write_text(json.dumps({"format": 2}))
    assert "Upgrade" in app.post("open", 400, file="town.toml")["error"]
    draft.write_text('{"format": 1, "tex')
    assert app.post("open", file="town.toml")["study"]["text"] == STUDY
    assert draft.with_suffix(".damaged").exists()


def test_problems_stand_at_their_keys(app):
    broken = STUDY.replace("95 %", "fast") + '[scenarios.stations."a.b"]\nbad = 1\n'
    problems = app.open(broken + '[checks]\nfire = { nodes = ["X"], flow = "9 L/s" }\n')
    assert {tuple(x["path"]) for x in problems["study"]["problems"]} == {
        ("scenarios", 0, "stations", "main", "speed"),
        ("scenarios", 0, "stations", "a.b", "bad"),
        ("checks", "fire", "nodes"),
    }
    app.post("text", text=STUDY)
    (app.folder / "town.inp").write_text(booster().replace("Out Town 500", "Out Nowhere 500"))
    (problem,) = app.checked()["study"]["problems"]
    assert problem["path"] == ["network", "file"]
    assert problem["message"].startswith("town.inp, line 7: undefined node Nowhere")
    study = app.post("text", text="format = = 1")["study"]
    assert (study["data"], study["problems"][0]["line"]) == (None, 1)
    app.edit("name", value="x", status=400)


def test_a_model_gets_a_new_study_in_its_own_units(app):
    app.open(model=booster().replace("LPS", "GPM"))
    app.post("open", file="town.inp")
    state = app.checked()
    assert state["study"]["file"] == "town-2.toml"
    assert state["study"]["data"]["stations"] == {"main": {"links": ["P1"]}}
    assert (state["study"]["problems"], state["display"]["units"]) == ([], "US")
    assert (app.folder / "town.toml").read_text() == STUDY


def test_each_example_is_copied_with_its_files_and_its_comments(app):
    app.upload("santa_fe.inp", b"The user's own.")
    assert {x["name"] for x in app.get()["examples"]} == {
        x.stem for x in ROOT.glob("scenarios/*.toml")
    }
    for name, source in examples().items():
        with app.project.lock:
            app.project.open({"example": name})
        copy, original = app.project.draft.study, retrofit.StudyFile(source)
        assert copy.text.count("#") == original.text.count("#")
        for key, path in original.files.items():
            assert copy.files[key].parent == app.folder
            assert copy.files[key].read_bytes() == path.read_bytes()
    assert sorted(x.name for x in app.folder.glob("santa*.inp")) == [
        "santa_fe-2.inp",
        "santa_fe.inp",
    ]


def test_the_wheel_carries_every_file_of_the_examples():
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["hatch"]["build"]
    carried = [ROOT / x for x in wheel["targets"]["wheel"]["force-include"]]
    named = [x for y in examples().values() for x in retrofit.StudyFile(y).files.values()]
    assert named
    assert [x for x in named if not any(map(x.resolve().is_relative_to, carried))] == []


def test_names_and_columns_are_offered(app):
    app.upload("pumps.csv", (ROOT / "scenarios/overhaul_pumps.csv").read_bytes())
    app.upload("log.csv", "Hora;Vazão (L/s)\n0:00;1,5\n1:00;2,5\n".encode("cp1252"))
    app.open('catalogues = ["pumps.csv"]\n' + STUDY)
    listed = retrofit.catalogue(app.folder / "pumps.csv").query("kind == 'pump'").index
    assert {"library:Mark DY", *listed} <= set(app.get("names")["pumps"])
    assert app.get("columns?file=log.csv") == {"columns": ["Hora", "Vazão (L/s)"]}
    assert app.get("columns?file=../log.csv") == {"columns": []}
