"""All that the app shows has its Portuguese, and no translation is left over."""

import ast
import json
import re
import tomllib

import retrofit
from retrofit.web.editing.copying import example_titles
from tests.made_up import booster
from tests.web.conftest import STUDY
from tests.web.test_static import WEB, found

ENTRIES = [
    entry
    for path in WEB.glob("words/pt_BR/*.toml")
    for entry in tomllib.loads(path.read_text("utf-8")).items()
]
WORDS = dict(ENTRIES)
SCHEMA = retrofit.schema()
PYTHON = [x for path in WEB.rglob("*.py") for x in ast.walk(ast.parse(path.read_text("utf-8")))]
LITERAL = r'("(?:\\.|[^"\\\n])*")'


def help_of(description):
    return re.sub(r" Default: `[^`]+`\.$| Required\.$", "", description)


def texts_in(form):
    """Yield each text of the schema, and the label that a form makes of a key with no title."""
    if isinstance(form, str):
        yield help_of(form)
    elif isinstance(form, dict):
        yield from (key.capitalize().replace("_", " ") for key in form)
        yield from texts_in(list(form.values()))
    elif isinstance(form, list):
        for part in form:
            yield from texts_in(part)


def test_each_sentence_has_its_portuguese():
    sentences = found(rf"\bsay\(\s*{LITERAL}")
    assert len(sentences) > 50
    assert [x for x in sentences if json.loads(x[1]) not in WORDS] == []
    assert found(r'(?<!function )\bsay\(\s*[^"\s].*') == []


def test_each_refusal_has_its_portuguese():
    calls = [x for x in PYTHON if isinstance(x, ast.Call) and ast.unparse(x.func) == "RefusalError"]
    assert len(calls) > 20
    for call in calls:
        template = ast.literal_eval(call.args[0])
        assert template in WORDS
        assert set(re.findall(r"\{(\w+)\}", template)) == {x.arg for x in call.keywords}, template


def test_each_everyday_key_has_its_label_and_help_in_portuguese():
    tables = [x for x in (SCHEMA, *SCHEMA["definitions"].values()) if "properties" in x]
    keys = [x["properties"][key] for x in tables for key in x.get("x-everyday", x["properties"])]
    shown = {help_of(key[part]) for key in keys for part in ("title", "description") if part in key}
    assert len(shown) > 200
    assert sorted(shown - set(WORDS)) == [], "Add these in retrofit/web/words/pt_BR."


def test_no_translation_is_left_over():
    english = {*texts_in(SCHEMA), *(x["title"] for x in example_titles())}
    english |= {x[1:-1].replace('\\"', '"') for _, x in found(LITERAL)}
    english |= {x.value for x in PYTHON if isinstance(x, ast.Constant)}
    assert sorted(set(WORDS) - english) == [], "Reword or remove these in retrofit/web/words."


def test_a_sentence_has_one_translation_with_the_same_fields():
    def fields(text):
        return set(re.findall(r"\{\w+\}", text))

    assert [x for x, translated in ENTRIES if translated != WORDS[x]] == []
    assert [x for x, translated in ENTRIES if fields(x) != fields(translated)] == []


def test_a_refusal_is_in_the_chosen_language_and_keeps_the_users_text(app):
    app.post("display", language="pt-BR")
    refusal = app.post("open", 404, file="{name} Save.toml")
    assert refusal["error"] == 'A pasta do projeto não tem o arquivo "{name} Save.toml".'


def test_the_steps_of_work_are_in_the_chosen_language(tmp_path):
    text = STUDY + '[sweep.vary]\n"stations.main.speed" = ["90 %", "95 %"]\n'
    (tmp_path / "town.inp").write_text(booster(), "utf-8")
    (tmp_path / "town.toml").write_text(text, "utf-8")
    steps = []
    retrofit.sweep(
        tmp_path / "town.toml",
        jobs=1,
        progress=lambda step, _: steps.append(retrofit.translate(step, language="pt-BR")),
    )
    assert "2 de 2 cenários" in steps
