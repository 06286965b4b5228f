"""Cash flow, NPV, IRR and payback. Flows fall at each year's end; year 0 is today.

The last axis of an array of flows is the year. In an array of figures, NaN stands for none.
"""

from dataclasses import dataclass

import numpy as np
import pyxirr
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.core.findings import value
from retrofit.core.phrases import amount, joined, say


@dataclass(frozen=True)
class Appraisal:
    """An investment against its savings. A figure that does not exist is None, with a reason."""

    flows: Array
    discounted: Array
    npv: float
    irr: float | None
    no_irr: str | None
    discounted_payback_years: float | None
    no_payback: str | None
    irrs: tuple[float, ...] = ()  # every rate at which the NPV is zero


def appraise(investment: float, saving: float | Array, rate: float, life_years: int) -> Appraisal:
    """NPV = −I + Σ Sₜ / (1 + r)^t, for t from 1 to the life. `saving` is level, or by year.

    There is no IRR unless just one rate makes the NPV zero. A payback is interpolated within
    the last year that starts in debt, and there is none if the life ends in debt.

    >>> round(appraise(100.0, 60.0, 0.1, 2).npv, 2)
    4.13
    """
    flows = np.append(0.0 - investment, np.broadcast_to(saving, life_years))
    discounted = discount(flows, rate)
    saves, payback = bool((flows[1:] > 0).any()), value(discounted_payback(discounted))
    irrs, no_irr = _irrs(flows) if saves else ((), say("it saves no money"))
    no_payback = None if saves else no_irr
    if payback is None and no_payback is None:
        no_payback = say(
            "the discounted savings do not repay the investment in {years} years", years=life_years
        )
    irr, npv = None if no_irr else irrs[0], float(discounted.sum())
    return Appraisal(flows, discounted, npv, irr, no_irr, payback, no_payback, irrs)


def discount(flows: Array, rate: float) -> Array:
    return np.asarray(flows / (1 + rate) ** np.arange(flows.shape[-1]))


def discounted_payback(discounted: Array) -> Array:
    return np.where((discounted[..., 1:] > 0).any(axis=-1), _payback(discounted), np.nan)


def irr_of_each(flows: Array) -> Array:
    """For rows of flows. One outlay that only savings follow has one rate, and needs no test."""
    found = np.full(len(flows), np.nan)
    saves = (flows[:, 1:] > 0).any(axis=1) & (flows < 0).any(axis=1)
    plain = saves & (flows[:, 1:] >= 0).all(axis=1)
    found[plain] = np.array([pyxirr.irr(x, silent=True) for x in flows[plain].tolist()], float)
    for row in np.flatnonzero(saves & ~plain):
        irrs, no_irr = _irrs(flows[row])
        found[row] = np.nan if no_irr else irrs[0]
    return found


def _irrs(flows: Array) -> tuple[tuple[float, ...], str | None]:
    if (flows >= 0).all():
        return (), say("nothing is invested")
    if np.count_nonzero(np.diff(np.sign(flows[flows != 0]))) == 1:
        if (irr := pyxirr.irr(flows.tolist(), silent=True)) is None:
            return (), say("the saving is negligible beside the investment")
        return (irr,), None
    roots = np.roots(flows)
    rates = np.sort(roots[(np.abs(roots.imag) < 1e-9) & (roots.real > 1e-9)].real) - 1
    reason = say(
        "the cash flow changes sign more than once, and the NPV is zero at {rates}"
        if len(rates)
        else "the cash flow changes sign more than once, and the NPV is zero at no rate",
        rates=joined(say(" and "), (amount(x, ".1%") for x in rates)),
    )
    return tuple(rates.tolist()), None if len(rates) == 1 else reason


def simple_payback(investment: ArrayLike, saving: ArrayLike, flows: Array | None = None) -> Array:
    """Years of undiscounted saving that equal the investment. Level savings may pass the life."""
    level = np.maximum(investment, 0.0) / np.where(np.greater(saving, 0), saving, np.nan)
    return level if flows is None else np.where(np.ptp(flows[..., 1:], -1), _payback(flows), level)


def _payback(flows: Array) -> Array:
    balance = flows.cumsum(axis=-1)
    owing, rises = balance[..., :-1] < 0, flows[..., 1:] > 0
    repaid = np.arange(owing.shape[-1]) - balance[..., :-1] / np.where(
        rises, flows[..., 1:], np.inf
    )
    years = np.where(owing & (balance[..., 1:] >= 0), repaid, 0.0).max(axis=-1)
    return np.where(balance[..., -1] < 0, np.nan, years)
