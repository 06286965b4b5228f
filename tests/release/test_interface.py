"""A program written against any release keeps working. Each JSON file here records one release."""

import json
from pathlib import Path

import pytest

from tests.release import interface

RELEASES = {x.stem: json.loads(x.read_bytes()) for x in Path(__file__).parent.glob("*.json")}
BY_PLACE = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def released(part):
    return [
        pytest.param(name, before, id=f"{release}-{name}")
        for release, parts in RELEASES.items()
        for name, before in parts[part].items()
    ]


def breaks(before, now):
    """The parameters that would make an old call fail, or mean something else."""
    placed = [x for x in before if x[1] in BY_PLACE]
    moved = [x for x, y in zip(placed, now, strict=False) if x != y]
    lost = [x for x in before if x not in now]
    required = [x for x in now if x not in before and len(x) == 2 and "VAR" not in x[1]]
    return moved + lost + required


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, c=2, *, d=3, e=4: 0, False),
        (lambda a, c=2, b=1, *, d=3: 0, True),
        (lambda a, b=2, *, d=3: 0, True),
        (lambda a, b=1: 0, True),
        (lambda a, b=1, *, d=3, e: 0, True),
    ],
)
def test_only_optional_additions_are_no_break(now, broken):
    before = interface.parameters(lambda a, b=1, *, d=3: 0)
    assert bool(breaks(before, interface.parameters(now))) == broken


@pytest.mark.parametrize("release", RELEASES)
def test_every_public_name_keeps_its_signature(release):
    now, before = dict(interface.names()), RELEASES[release]["names"]
    assert sum(x.count(".") == 1 for x in before) >= 29
    assert sorted(before.keys() - now.keys()) == []
    for name, old in before.items():
        assert old.keys() == now[name].keys(), name
        assert set(old.get("bases", ())) <= set(now[name].get("bases", ())), name
        assert breaks(old.get("parameters", []), now[name].get("parameters", [])) == [], name


@pytest.mark.parametrize(("name", "before"), released("commands"))
def test_every_command_keeps_its_arguments_and_options(name, before):
    now = dict(interface.commands())[name]
    count = len(before["arguments"])
    assert now["arguments"][:count] == before["arguments"]
    assert {x: now["options"].get(x) for x in before["options"]} == before["options"]
    assert not any(required for _, required in now["arguments"][count:])
    assert not any(x["required"] for x in now["options"].values())


@pytest.mark.slow
@pytest.mark.parametrize(("name", "before"), released("results"))
def test_every_result_key_file_and_column_is_still_given(tmp_path, name, before):
    assert sorted(set(before) - set(interface.results(name, tmp_path))) == []
