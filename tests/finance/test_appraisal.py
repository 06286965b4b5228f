import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrofit import appraise
from retrofit.finance.appraisal import simple_payback

# Dutra (2013), table 4: the discounted flow and the discounted balance of years 1 to 10.
TABLE_4 = [
    (74_800.28, -281_266.25),
    (65_043.72, -216_222.53),
    (56_559.76, -159_662.77),
    (49_182.40, -110_480.38),
    (42_767.30, -67_713.08),
    (37_188.96, -30_524.12),
    (32_338.22, 1_814.11),
    (28_120.20, 29_934.30),
    (24_452.34, 54_386.65),
    (21_262.91, 75_649.55),
]


def test_every_line_of_the_published_cash_flow():
    result = appraise(356_066.53, 86_020.32, 0.15, 10)
    flows, balances = zip(*TABLE_4, strict=True)
    assert result.discounted_flows[1:] == pytest.approx(flows, abs=0.005)
    assert result.discounted_flows.cumsum()[1:] == pytest.approx(balances, abs=0.011)


@pytest.mark.parametrize(
    ("saving", "npv", "irr", "payback"),
    [(86_020.32, 75_649.55, 0.2038, 6.94), (80_046.55, 45_668.61, 0.1829, 7.88)],
)
def test_santa_fe_as_published_and_over_365_days(saving, npv, irr, payback):
    result = appraise(356_066.53, saving, 0.15, 10)
    assert result.npv == pytest.approx(npv, abs=0.03)
    assert result.irr == pytest.approx(irr, abs=5e-5)
    assert result.discounted_payback_years == pytest.approx(payback, abs=0.005)


@given(st.floats(1e2, 1e8), st.floats(0.01, 5), st.floats(0.001, 0.4), st.integers(1, 60))
def test_npv_is_the_annuity_and_vanishes_at_the_irr(investment, share, rate, life):
    saving = share * investment
    result = appraise(investment, saving, rate, life)
    annuity = saving * (1 - (1 + rate) ** -life) / rate
    assert result.npv == pytest.approx(annuity - investment, abs=1e-9 * annuity + 1e-6)
    at_irr = sum(saving / (1 + result.irr) ** year for year in range(1, life + 1))
    assert at_irr == pytest.approx(investment, rel=1e-6)
    assert (result.discounted_payback_years is None) == (result.npv < 0)


@pytest.mark.parametrize("saving", [0.0, -5.0])
def test_no_saving_has_no_irr_and_no_payback(saving):
    result = appraise(100.0, saving, 0.1, 10)
    assert (result.irr, result.discounted_payback_years) == (None, None)
    assert result.why_no_irr == result.why_no_payback == "it saves no money"
    assert math.isnan(simple_payback(100.0, saving))


def test_a_free_saving_pays_back_at_once_with_no_irr():
    result = appraise(0.0, 5.0, 0.0, 10)
    assert (result.npv, result.irr, result.discounted_payback_years) == (50, None, 0)
    assert result.why_no_irr == "nothing is invested"
