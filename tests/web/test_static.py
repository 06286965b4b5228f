"""The page's scripts have Portuguese for each sentence, and can run no text as markup."""

import json
import re
import tomllib

from tests.made_up import ROOT

WEB = ROOT / "retrofit" / "web"
SCRIPTS = {x.relative_to(WEB): x.read_text("utf-8") for x in WEB.rglob("*.js")}
WORDS = {
    english: translated
    for path in WEB.glob("words/pt_BR/*.toml")
    for english, translated in tomllib.loads(path.read_text("utf-8")).items()
}


def found(pattern):
    return [(str(path), x) for path, text in SCRIPTS.items() for x in re.findall(pattern, text)]


def test_each_sentence_has_its_portuguese():
    sentences = found(r'\bsay\(\s*("(?:\\.|[^"\\])*")')
    assert len(sentences) > 50
    assert [x for x in sentences if json.loads(x[1]) not in WORDS] == []
    assert found(r'(?<!function )\bsay\(\s*[^"\s].*') == []


def test_a_translation_has_the_fields_of_its_sentence():
    def fields(text):
        return set(re.findall(r"\{\w+\}", text))

    assert [x for x, translated in WORDS.items() if fields(x) != fields(translated)] == []


def test_no_script_makes_markup_from_text_or_names_another_site():
    assert found(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|\beval\(") == []
    assert {x for _, x in found(r"https?://[\w.]+")} == {"http://www.w3.org"}  # SVG's namespace
