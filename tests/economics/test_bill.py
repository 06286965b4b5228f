import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrofit.economics.bill import Load, bill, peak_kw

steps = st.lists(st.tuples(st.integers(1, 1500), st.floats(0, 500)), min_size=1, max_size=12)


@given(steps)
def test_peak_equals_a_search_second_by_second(series):
    lengths, kw = np.array(series).T
    seconds = np.repeat(kw, lengths.astype(int))
    window = min(900, len(seconds))
    expected = np.convolve(seconds, np.ones(window), "valid").max() / window
    assert peak_kw(lengths, kw) == pytest.approx(expected, abs=1e-6)


def test_demand_is_on_the_coincident_peak_and_owed_energy_is_at_the_price_paid():
    lengths, prices = np.array([6.0, 18.0]) * 3600, np.array([0.3, 0.1])
    loads = [Load(np.array([10.0, 0.0]), prices, 5.0), Load(np.array([0.0, 20.0]), prices)]
    result = bill(lengths, loads, demand_price=2.0)
    assert (result.energy_kwh, result.peak_kw) == (420, 20)
    assert result.energy_cost == pytest.approx(60 * 0.3 + 360 * 0.1)
    assert result.annual_energy_kwh == 425 * 365
    assert result.annual_cost == pytest.approx((54 + 5 * 0.3) * 365 + 12 * 2 * 20)


def test_the_rainwater_chapters_month():
    month = bill(np.array([720 * 3600.0]), [Load(np.array([29.44]), np.array([0.29387]))], 0)
    assert month.energy_cost == pytest.approx(6229.10, abs=0.01)
