"""Every finding is declared once, raised somewhere, and listed in the manual."""

import ast
import json
from dataclasses import asdict

import pytest

from retrofit.core.finding_codes import FINDING_KINDS, Code
from retrofit.core.findings import Finding, rules_out, worst_first
from tests.made_up import ROOT
from tools import result_reference
from tools.study_schema import UndeclaredError


def source_nodes():
    for path in (ROOT / "retrofit").rglob("*.py"):
        yield from ast.walk(ast.parse(path.read_text("utf-8")))


def codes_given(node):
    """The codes that a call or an assignment hands on. A comparison only looks for one."""
    if isinstance(node, ast.IfExp):
        return codes_given(node.body) | codes_given(node.orelse)
    is_code = isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "Code"
    return {node.attr.lower()} if is_code else set()


def test_the_codes_that_are_raised_are_those_that_are_declared():
    raised, bare = set(), []
    for node in source_nodes():
        if isinstance(node, ast.Call):
            raised |= {code for argument in node.args for code in codes_given(argument)}
            if getattr(node.func, "id", "") == "Finding" and node.args:
                bare += [node.args[0].value] if isinstance(node.args[0], ast.Constant) else []
        elif isinstance(node, ast.Assign):
            raised |= codes_given(node.value)
    assert (raised, bare) == (set(FINDING_KINDS), [])


def test_the_manual_is_up_to_date():
    page = result_reference.PAGE.read_text("utf-8")
    assert page == result_reference.generate(), "Run: python -m tools.result_reference"
    assert [code for code in FINDING_KINDS if f"| `{code}` | " not in page] == []


def test_a_declaration_needs_a_meaning():
    source = 'class Code:\n    # Tanks\n    FULL = 1\n    """It is\n    full."""\n'
    assert result_reference.read_declarations(source) == {"FULL": ("Tanks", "It is full.")}
    with pytest.raises(UndeclaredError, match="EMPTY has no meaning"):
        result_reference.read_declarations(source + "    EMPTY = 2\n")


def test_a_code_is_plain_text():
    finding = Finding(Code.TANK_EMPTY, "warning", "Empty.")
    assert type(finding.code) is str
    assert json.dumps(asdict(finding)) == (
        '{"code": "tank_empty", "severity": "warning", "message": "Empty."}'
    )


def test_a_finding_is_treated_as_its_code_is_declared():
    unknown = Finding("a_code_of_the_user", "error", "")
    outgrown = Finding(Code.OUTGROWN, "error", "")
    halted = Finding(Code.HALTED, "error", "")
    warned = Finding(Code.OUTGROWN, "warning", "")
    assert [rules_out(x) for x in (unknown, outgrown, warned)] == [False, True, False]
    assert worst_first([warned, unknown, halted, unknown]) == (halted, unknown, warned)
