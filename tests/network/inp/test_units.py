"""One network in each of EPANET's units gives one answer."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.epanet_22 import replay
from tests.made_up import compare, one_period
from tests.network.inp.helpers import kwh_through_wntr

# L/s in one of each; NIST SP 811.
FLOW_UNITS = {"LPM": 1 / 60, "MLD": 1e6 / 86400, "CMH": 1 / 3.6, "CMD": 1 / 86.4, "CMS": 1000}
US_UNITS = {"GPM": 0.0630902, "CFS": 28.31685, "MGD": 43.81264, "IMGD": 52.61678, "AFD": 14.27641}


def zone(units, lift, demand, length, power):
    """A pump with a curve, one of constant power, a tank and a valve, in any of EPANET's units."""
    us = units in US_UNITS
    q = 1 / (FLOW_UNITS | US_UNITS | {"LPS": 1})[units]
    m, mm, kw, p = (1 / 0.3048, 1 / 25.4, 1 / 0.7457, 1.421588) if us else (1, 1, 1, 1)
    return f"""[JUNCTIONS]
Out {10 * m}
Town {12 * m} {demand * q} day
Low {2 * m} {3 * q}
[RESERVOIRS]
Sump {10 * m}
[TANKS]
T {(10 + lift) * m} {3 * m} 0 {30 * m} {30 * m}
[PIPES]
Main Out Town {length * m} {250 * mm} 120
Riser Town T {300 * m} {200 * mm} 120
[PUMPS]
P1 Sump Out HEAD old
P2 Sump Out POWER {power * kw}
[VALVES]
V Town Low {100 * mm} PRV {15 * p}
[CURVES]
old {25 * q} {45 * m}
[PATTERNS]
day 0.5 1.5
[TIMES]
DURATION 6
[OPTIONS]
UNITS {units}
ACCURACY 0.00001
"""


SIZES = st.tuples(st.floats(20, 40), st.floats(5, 40), st.floats(50, 2000), st.floats(1, 8))


@pytest.mark.slow
@settings(max_examples=20)
@given(st.sampled_from([*FLOW_UNITS, *US_UNITS]), SIZES)
def test_other_units_give_the_same_answer(save, tmp_path, units, sizes):
    change = {"pump": "new", "speed": "95 %"}
    ours, theirs = (compare(one_period(save(zone(x, *sizes))), change) for x in ("LPS", units))
    for one, other in zip(ours, theirs, strict=True):
        for key in ("energy_kwh", "peak_kw", "min_pressure_m", "max_pressure_m", "annual_cost"):
            assert other[key] == pytest.approx(one[key], rel=1e-3), key
    expected = replay(zone("LPS", *sizes)).kwh()
    assert kwh_through_wntr(theirs.baseline, tmp_path) == pytest.approx(expected, rel=1e-3)


@pytest.mark.slow
@settings(max_examples=20)
@given(
    st.sampled_from(["LPS", "GPM", "CMS"]),
    SIZES,
    st.sampled_from([{}, {"pump": "model"}, {"speed": "100 %"}, {"count": 1}, {"drive": "none"}]),
)
def test_a_scenario_that_changes_nothing_saves_nothing(save, units, sizes, change):
    tables = {"tariff": {"energy": 0.1, "demand": 9}}
    tables["economics"] = {"discount_rate": "8 %", "life": "10 years"}
    _, new = compare(save(zone(units, *sizes)), change, investment=700, **tables)
    assert new["annual_saving"] == pytest.approx(0, abs=1e-6)
    assert new["npv"] == pytest.approx(-700)
