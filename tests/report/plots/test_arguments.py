"""Every plot is called in the same way, and says what it lacks."""

import inspect
import subprocess
import sys

import pytest

import retrofit
from retrofit import InputError, plots
from tests.made_up import booster


@pytest.mark.parametrize("name", plots.__all__)
def test_every_plot_has_one_form_and_refuses_the_wrong_thing(name):
    plot = getattr(plots, name)
    names = list(inspect.signature(plot).parameters)
    assert [*names[:2], *names[-2:]] == ["found", "ax", "units", "language"]
    with pytest.raises(InputError, match=r"This plot takes .*, but got str"):
        plot("study.toml")


@pytest.mark.parametrize(
    ("name", "options", "told"),
    [
        ("cash_flow", {}, r"Add \[economics\]"),
        ("bill", {}, r"Add a \[tariff\]"),
        ("uncertainty", {}, r"Add \[uncertainty\]"),
        ("speed", {}, "`drive`"),
        ("tanks", {}, "has tanks"),
        ("tornado", {}, r"\[uncertainty\]"),
        ("logger", {}, r"Add \[loggers\]"),
        ("pressure", {"show": "head"}, r"needs a \[log\]"),
        ("pressure", {"show": "lowst"}, 'Did you mean "lowest"'),
        ("pressure", {"show": "held_flow"}, 'hold = "flow"'),
        ("pump_curves", {"station": "P"}, 'Did you mean "P1"'),
        ("network", {"hour": 25}, "0 to 24"),
        ("power", {"days": 0}, "above zero"),
        ("power", {"units": "cubits"}, "units"),
        ("power", {"ax": "left"}, "one Matplotlib Axes"),
    ],
)
def test_what_is_lacking_is_named(save, name, options, told):
    found = retrofit.audit(save(booster()))
    alone = name in ("tornado", "logger", "pump_curves", "network")
    with pytest.raises(InputError, match=told):
        getattr(plots, name)(found.baseline if alone else found, **options)


@pytest.mark.slow
def test_pyplot_is_imported_only_to_make_a_figure(save):
    code = f"""\
import sys, matplotlib, retrofit
from matplotlib.figure import Figure
matplotlib.use("agg")
found = retrofit.audit({str(save(booster()))!r})
retrofit.plots.power(found, Figure().subplots())
assert "matplotlib.pyplot" not in sys.modules
assert retrofit.plots.power(found).figure.number == 1
"""
    subprocess.run([sys.executable, "-c", code], check=True)
