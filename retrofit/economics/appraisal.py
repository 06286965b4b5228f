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
    irrs: tuple[float, ...] = ()  # every rate at which the NPV is zero


def appraise(
    investment: float, saving: float | NDArray[np.float64], rate: float, life_years: int
) -> Appraisal:
    """NPV = −I + Σ Sₜ / (1 + r)^t, for t from 1 to the life. `saving` is level, or by year.

    There is no IRR unless just one rate makes the NPV zero. A payback is interpolated within
    the last year that starts in debt, and there is none if the life ends in debt.

    >>> round(appraise(100.0, 60.0, 0.1, 2).npv, 2)
    4.13
    """
    flows = np.append(0.0 - investment, np.broadcast_to(saving, life_years))
    discounted = flows / (1 + rate) ** np.arange(life_years + 1)
    saves = bool((flows[1:] > 0).any())
    payback = _payback(discounted) if saves else None
    irrs, no_irr = _irrs(flows) if saves else ((), "it saves no money")
    no_payback = None if saves else no_irr
    if payback is None and no_payback is None:
        no_payback = f"the discounted savings do not repay the investment in {life_years} years"
    irr, npv = None if no_irr else irrs[0], float(discounted.sum())
    return Appraisal(flows, discounted, npv, irr, no_irr, payback, no_payback, irrs)


def _irrs(flows: NDArray[np.float64]) -> tuple[tuple[float, ...], str | None]:
    if (flows >= 0).all():
        return (), "nothing is invested"
    if np.count_nonzero(np.diff(np.sign(flows[flows != 0]))) == 1:
        if (irr := pyxirr.irr(flows.tolist(), silent=True)) is None:
            return (), "the saving is negligible beside the investment"
        return (irr,), None
    roots = np.roots(flows)
    rates = np.sort(roots[(np.abs(roots.imag) < 1e-9) & (roots.real > 1e-9)].real) - 1
    shown = " and ".join(f"{x:.1%}" for x in rates) or "no rate"
    reason = f"the cash flow changes sign more than once, and the NPV is zero at {shown}"
    return tuple(rates.tolist()), None if len(rates) == 1 else reason


def simple_payback(
    investment: float, saving: float, appraisal: Appraisal | None = None
) -> float | None:
    """Years of undiscounted saving that equal the investment; None if that never happens."""
    if appraisal and np.ptp(appraisal.flows[1:]):
        return _payback(appraisal.flows)
    return max(0.0, investment) / saving if saving > 0 else None


def _payback(flows: NDArray[np.float64]) -> float | None:
    balance = np.cumsum(flows)
    if balance[-1] < 0:
        return None
    owing = np.flatnonzero(balance < 0)
    if not owing.size:
        return 0.0
    year = owing[-1]
    return float(year - balance[year] / flows[year + 1])
