"""The page's scripts can run no text as markup."""

import re

from tests.made_up import ROOT

WEB = ROOT / "retrofit" / "web"
SCRIPTS = {x.relative_to(WEB): x.read_text("utf-8") for x in WEB.rglob("*.js")}


def found(pattern):
    return [(str(path), x) for path, text in SCRIPTS.items() for x in re.findall(pattern, text)]


def test_no_script_makes_markup_from_text_or_names_another_site():
    assert found(r"innerHTML|outerHTML|insertAdjacentHTML|document\.write|\beval\(") == []
    assert {x for _, x in found(r"https?://[\w.]+")} == {"http://www.w3.org"}  # SVG's namespace


def test_no_line_of_a_script_is_longer_than_one_of_python():
    assert found(r".{101,}") == []
