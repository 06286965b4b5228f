"""Ways to draw a plot and read back what it shows."""

import pytest
from matplotlib.figure import Figure

from retrofit.core.phrases import DisplaySettings
from retrofit.report.plots import charts

approx = pytest.approx

# NIST SP 811, appendix B.
FT, PSI, GPM = 0.3048, 6894.757 / 9806.65, 3.785412 / 60  # in m, m and L/s
PEAK = {"name": "peak", "hours": "18:00-21:00", "energy": 0.5}


def draw(plot, found, **options):
    return plot(found, Figure().subplots(), **options)


def legend(axes):
    return [x.get_text() for x in axes.get_legend().get_texts()]


def line(axes, label):
    (found,) = (x for x in axes.lines if x.get_label() == label)
    return found.get_xydata().T


def charts_of(found, display=DisplaySettings()):  # noqa: B008 (frozen)
    comparison = found._comparison
    return charts.of_comparison(comparison, display, (*comparison.outcomes, None)[1])
