"""An edit changes one key of a study's text, and keeps its comments and its other keys."""

import copy
import datetime
import re
import tomllib
from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import retrofit
from retrofit.web.editing.changes import KeyChange, apply_changes, read_change

# Every way to write a table. Each comment is marked <n>, and no value is.
TEXT = """\
# <1> A title
format = 1  # <2>
site.altitude = "800 m"
name = "a # b = [c]"
site.water.temperature = '15 °C'  # <3>
notes = '''
[not a header]
x = 1, "'''

[pumps.old]  # <4>
head = [  # <5>
  [0, 60.0],  # <6>
  # <7>
  [10, 5_0],
]
units = { flow = "L/s", deep.x = 1, deep.y = [{ z = 2 }] }

# <8>
[[scenarios]]
name = "one"
stations.main.pump = "old"
  [scenarios.investment]
  "a.b" = 1  # <9>

[tariff]
empty = {}
periods = [{ name = "peak", energy = 0.50 }, { name = "\\"off\\"" }]  # <10>

[[ scenarios ]]  # <11>
name = "two"
[scenarios.stations."10"]
speed = "95 %"
[[scenarios.replacements]]
year = 8
[[scenarios.replacements]]
year = 12

[pumps.new.wear]
since = 2026-01-01
# <12>
[pumps]
lone = 1 # <13>"""
NAMES = st.sampled_from(["name", "old", "new", "stations", "main", "a.b", "", "é\n\"'#=]", "10"])
VALUES = st.recursive(
    st.sampled_from([7, -0.25, True, "", "x\n\"'\\ # ]", datetime.date(2027, 2, 3)]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NAMES, inner, max_size=3),
    max_leaves=6,
)


def places(level, path=()):
    """Yield the path of each table and list, with that table or list."""
    if isinstance(level, dict | list):
        yield path, level
        for key in level if isinstance(level, dict) else range(len(level)):
            yield from places(level[key], (*path, key))


@settings(max_examples=60)
@given(st.data())
def test_any_edits_read_back_and_keep_every_comment(data):
    text, wanted = TEXT, tomllib.loads(TEXT)
    for _ in range(4):
        path, level = data.draw(st.sampled_from(list(places(wanted))))
        is_table = isinstance(level, dict)
        keys = list(level if is_table else range(len(level)))
        new_key = data.draw(NAMES) if is_table else len(level)
        key = data.draw(st.sampled_from([*keys, new_key]))
        action = data.draw(st.sampled_from(["set", "remove", "rename"]))
        if key in keys and action == "remove":
            change = KeyChange((*path, key))
            del level[key]
        elif key in keys and action == "rename" and is_table and new_key not in level:
            change = KeyChange((*path, key), new_name=new_key)
            level[new_key] = level.pop(key)
        else:
            change = KeyChange((*path, key), data.draw(VALUES))
            if not is_table and key == len(level):
                level.append(None)
            level[key] = copy.deepcopy(change.value)
        text = apply_changes(text, [change])
        assert tomllib.loads(text) == wanted
        assert Counter(re.findall(r"# <\d+>.*", text)) == Counter(re.findall(r"# <\d+>.*", TEXT))


@pytest.mark.parametrize(
    ("change", "before", "after"),
    [
        ({"path": ["format"], "value": 2}, "format = 1  #", "format = 2  #"),
        ({"path": ["pumps", "old", "head", 0, 1], "value": 61}, "[0, 60.0]", "[0, 61]"),
        ({"path": ["tariff", "periods", 0, "name"], "value": "p"}, '"peak"', '"p"'),
        ({"path": ["pumps", "old"], "rename": "the old"}, "[pumps.old]", '[pumps."the old"]'),
        (
            {"path": ["scenarios", 1, "replacements", 0], "remove": True},
            "year = 8\n[[scenarios.replacements]]\n",
            "",
        ),
        (
            {"path": ["pumps", "new", "wear", "until"], "value": {"$date": "2027-01-01"}},
            "# <12>",
            "until = 2027-01-01\n# <12>",
        ),
    ],
)
def test_nothing_else_in_the_text_changes(change, before, after):
    assert apply_changes(TEXT, [read_change(change)]) == TEXT.replace(before, after) + "\n"


def test_new_tables_are_written_as_the_manual_writes_them():
    text = 'format = 1\n\n[network]\nfile = "models\\net.inp"\n\n# [tariff]\n# energy = 0.1\n'
    station = {"drive": "typical", "control": {"hold": "pressure", "setpoint": "40 m"}}
    changes = [
        KeyChange(("network", "year"), "repeated"),
        KeyChange(("scenarios", 0), {"name": "drive", "stations": {"main": station}}),
    ]
    assert apply_changes(text, changes) == (
        'format = 1\n\n[network]\nfile = "models\\net.inp"\nyear = "repeated"\n\n# [tariff]\n'
        '# energy = 0.1\n\n[[scenarios]]\nname = "drive"\n\n[scenarios.stations.main]\n'
        'drive = "typical"\ncontrol = { hold = "pressure", setpoint = "40 m" }\n'
    )


def test_a_change_to_nothing_leaves_the_text():
    same = [KeyChange(("pumps", "old", "head", 0), [0, 60]), KeyChange(("name", "absent", 3))]
    assert apply_changes(TEXT, same) == TEXT


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"path": [], "value": 1}, "a list of names"),
        ({"path": ["name"], "value": [None]}, "empty value"),
        ({"path": ["name", "inner"], "value": 1}, "no place"),
        ({"path": ["scenarios", 3], "value": {}}, "no place"),
        ({"path": ["name"], "value": {"$date": "31/03/2026"}}, "not a date"),
        ({"path": ["pumps", "old"], "rename": "new"}, "is taken"),
        ({"path": ["pumps", "none", "x"], "rename": "y"}, "to rename"),
    ],
)
def test_a_change_that_makes_no_sense_is_refused(change, message):
    with pytest.raises(retrofit.InputError, match=message):
        apply_changes(TEXT, [read_change(change)])
