"""A search for a class by its name finds one class."""

import re
from collections import defaultdict

from tests.made_up import ROOT


def test_no_two_classes_share_a_name():
    places = defaultdict(list)
    for path in sorted((ROOT / "retrofit").rglob("*.py")):
        for name in re.findall(r"^ *class (\w+)[(:\[]", path.read_text("utf-8"), re.M):
            places[name].append(path.relative_to(ROOT).as_posix())
    assert "Study" in places
    assert {name: found for name, found in places.items() if len(found) > 1} == {}
