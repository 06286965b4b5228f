"""npv, irr and appraise. tests/finance checks `appraise` against a published cash flow."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrofit import InputError, appraise, irr, npv


@given(st.floats(-0.5, 1), st.integers(1, 25), st.floats(1, 1e6))
def test_a_sum_that_grows_at_a_rate_returns_that_rate(rate, years, outlay):
    flows = [-outlay, *[0] * (years - 1), outlay * (1 + rate) ** years]
    assert npv(flows, rate) == pytest.approx(0, abs=1e-9 * outlay)
    assert irr(flows) == pytest.approx(rate, abs=1e-6)


def test_flows_may_be_decimals_or_trillions():
    assert npv([Decimal("-1.5"), 3], 1) == 0
    assert npv([-2e13, 3e13], 0.5) == 0


def test_a_loan_has_a_rate_too():
    assert irr(np.array([100, -110])) == pytest.approx(0.1)


@pytest.mark.parametrize("flows", [[5], [0, 0], [-1, -1], [1, 1], [-100, 230, -132], [-1, 1, -1]])
def test_no_single_rate_is_none(flows):
    assert irr(flows) is None


def test_a_rate_that_may_be_a_percentage_is_warned_of():
    with pytest.warns(UserWarning, match="For 8 %, give 0.08") as caught:
        assert npv([0, 9], 8) == 1
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("call", "key"),
    [
        (lambda: npv([], 0.1), "cash_flows"),
        (lambda: npv([[1, 2], [3]], 0.1), "cash_flows"),
        (lambda: irr([-1, np.nan]), "cash_flows"),
        (lambda: npv([1], -1), "rate"),
        (lambda: npv([1], "8 %"), "rate"),
        (lambda: appraise(-100, 30, 0.1, 5), "investment"),
        (lambda: appraise(100, [30, 30], 0.1, 5), "annual_saving"),
        (lambda: appraise(100, 30, 0.1, 2.5), "life_years"),
    ],
)
def test_bad_input_names_its_argument(call, key):
    with pytest.raises(InputError, match=f"^{key} ") as caught:
        call()
    assert caught.value.problems[0].key == key
