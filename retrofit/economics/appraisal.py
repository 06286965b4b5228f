"""Cash flow, NPV, IRR and payback. Flows fall at each year's end; year 0 is today."""

from dataclasses import dataclass

import numpy as np
import pyxirr
from numpy.typing import NDArray


@dataclass(frozen=True)
class Appraisal:
    """An investment against its savings. A figure that does not exist is None, with a reason."""

    flows: NDArray[np.float64]
    discounted: NDArray[np.float64]
    npv: float
    irr: float | None
    no_irr: str | None
    discounted_payback_years: float | None
    no_payback: str | None


def appraise(investment: float, annual_saving: float, rate: float, life_years: int) -> Appraisal:
    """Appraise a level saving: NPV = −I + Σ S / (1 + r)^t, for t from 1 to the life.

    There is no IRR unless something is invested and something saved. The payback is
    interpolated within its year, and there is none if it would fall after the life.

    >>> round(appraise(100.0, 60.0, 0.1, 2).npv, 2)
    4.13
    """
    flows = np.array([0.0 - investment, *[annual_saving] * life_years])
    discounted = flows / (1 + rate) ** np.arange(life_years + 1)
    payback = _payback(discounted) if annual_saving > 0 else None
    irr = no_irr = no_payback = None
    if annual_saving <= 0:
        no_irr = no_payback = "it saves no money"
    elif investment <= 0:
        no_irr = "nothing is invested"
    else:
        irr = pyxirr.irr(flows.tolist(), silent=True)
        no_irr = "the saving is negligible beside the investment" if irr is None else None
    if payback is None and no_payback is None:
        no_payback = f"the discounted savings do not repay the investment in {life_years} years"
    return Appraisal(flows, discounted, float(discounted.sum()), irr, no_irr, payback, no_payback)


def simple_payback(investment: float, annual_saving: float) -> float | None:
    """Years of undiscounted saving that equal the investment; None if nothing is saved."""
    return investment / annual_saving if annual_saving > 0 else None


def _payback(flows: NDArray[np.float64]) -> float | None:
    balance = np.cumsum(flows)
    if balance[-1] < 0:
        return None
    owing = np.flatnonzero(balance < 0)
    if not owing.size:
        return 0.0
    year = owing[-1]
    return float(year - balance[year] / flows[year + 1])
