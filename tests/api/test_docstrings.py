"""Every public name is documented in NumPy's style. pytest runs the examples as doctests."""

import dataclasses
import inspect
import re

import pytest

import retrofit


def public_names(module=retrofit):
    for name in module.__all__:
        if inspect.ismodule(value := getattr(module, name)):
            yield from public_names(value)
        elif callable(value):
            yield f"{module.__name__}.{name}", value


def members(name, owner):
    for base in (x for x in owner.__mro__ if x.__module__.startswith("retrofit")):
        for key, x in vars(base).items():
            if not key.startswith("_") and isinstance(x, property | classmethod | type(members)):
                yield f"{name}.{key}", getattr(owner, key)


NAMES = dict(public_names())
MEMBERS = {k: y for name, x in NAMES.items() if inspect.isclass(x) for k, y in members(name, x)}


def described(value, heading):
    """The names in one section that are followed by an indented description."""
    section = re.search(
        rf"^{heading}\n-+\n(.*?)(?=\n\n\w+\n-+\n|\Z)", inspect.getdoc(value), re.S | re.M
    )
    entries = re.findall(r"^([\w*, ]+?)(?: : .*)?\n {4}\S", section[1] if section else "", re.M)
    return {name.strip("* ") for entry in entries for name in entry.split(",")}


def test_the_reading_of_a_docstring():
    def example():
        """Do something.

        Parameters
        ----------
        a, b : float
            Both are described.
        c : int
        **keys
            So are these.

        Returns
        -------
        d : float
            This is in another section.
        """

    assert described(example, "Parameters") == {"a", "b", "keys"}
    assert {"retrofit.Pump.from_points", "retrofit.Results.baseline"} <= MEMBERS.keys()


@pytest.mark.parametrize(("name", "value"), (NAMES | MEMBERS).items(), ids=NAMES | MEMBERS)
def test_each_parameter_is_described_and_no_other(name, value):
    # A dataclass with no docstring is given its signature for one.
    assert inspect.getdoc(value).split("\n")[0].endswith(".")
    if isinstance(value, property) or (inspect.isclass(value) and issubclass(value, Exception)):
        return
    parameters = {x for x in inspect.signature(value).parameters if x != "self" and x[0] != "_"}
    found = described(value, "Parameters")
    if dataclasses.is_dataclass(value):
        found |= described(value, "Attributes") & parameters
    assert found == parameters


@pytest.mark.parametrize("name", NAMES)
def test_each_name_has_an_example(name):
    assert "\nExamples\n--------\n" in inspect.getdoc(NAMES[name])
    assert ">>> " in inspect.getdoc(NAMES[name])
