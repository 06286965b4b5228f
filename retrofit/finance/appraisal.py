"""Cash flow, NPV, IRR and payback. Flows fall at each year's end; year 0 is today.

The last axis of an array of flows is the year. In an array of figures, NaN stands for none.
"""

import functools
from dataclasses import dataclass, field

import numpy as np
import pyxirr
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.core.findings import value
from retrofit.core.phrases import amount, joined, say


@dataclass(frozen=True, eq=False)
class Appraisal:
    """An investment set against its savings, as `appraise` returns it.

    Attributes
    ----------
    npv : float
        The net present value, in the money of the cash flows.
    irr : float or None
        The internal rate of return, as a fraction. It is None unless something is saved and
        exactly one rate makes the NPV zero.
    discounted_payback_years : float or None
        When the discounted savings have repaid the investment for good, interpolated within the
        last year that starts in debt. It is None if the life ends in debt, or nothing is saved.
    why_no_irr, why_no_payback : str or None
        The reason, where that figure is None.
    irrs : tuple of float
        Every rate at which the NPV is zero, if something is saved.
    cash_flows, discounted_flows : numpy.ndarray
        Each year's flow and its present value. The first is today's.

    Examples
    --------
    >>> import retrofit
    >>> retrofit.appraise(100, -5, 0.08, 10).why_no_irr
    'it saves no money'
    """

    npv: float
    irr: float | None
    discounted_payback_years: float | None
    why_no_irr: str | None = field(repr=False)
    why_no_payback: str | None = field(repr=False)
    irrs: tuple[float, ...] = field(repr=False)
    cash_flows: Array = field(repr=False)
    discounted_flows: Array = field(repr=False)


def appraise_flows(flows: Array, rate: float) -> Appraisal:
    """Work out the NPV, IRR and discounted payback of one series of yearly flows."""
    discounted = discount(flows, rate)
    saves, payback = bool((flows[1:] > 0).any()), value(discounted_payback(discounted))
    irrs, why_no_irr = rates_of_return(flows) if saves else ((), say("it saves no money"))
    why_no_payback = None if saves else why_no_irr
    if saves and payback is None:
        why_no_payback = say(
            "the discounted savings do not repay the investment in {years} years",
            years=len(flows) - 1,
        )
    irr, npv = None if why_no_irr else irrs[0], float(discounted.sum())
    return Appraisal(npv, irr, payback, why_no_irr, why_no_payback, irrs, flows, discounted)


def discount(flows: Array, rate: float) -> Array:
    """Return the present value of each year's flow: Fₜ / (1 + rate)^t."""
    return flows / _compounded(rate, flows.shape[-1])


@functools.lru_cache(maxsize=16)
def _compounded(rate: float, years: int) -> Array:
    return np.asarray((1 + rate) ** np.arange(years), float)


def discounted_payback(discounted: Array) -> Array:
    """Return the years that discounted flows take to repay, or NaN if they never do."""
    return np.where((discounted[..., 1:] > 0).any(axis=-1), _payback(discounted), np.nan)


def irr_of_each(flows: Array) -> Array:
    """Return the IRR of each row of flows.

    One outlay that only savings follow has one rate, so such rows need no search for others.
    """
    return np.array([_irr(x) for x in flows.tolist()], float)


def _irr(flows: list[float]) -> float | None:
    later = flows[1:]
    if not (max(later) > 0 and min(flows) < 0):
        return None
    if min(later) >= 0:
        return pyxirr.irr(flows, silent=True)
    rates, why_no_irr = rates_of_return(np.array(flows))
    return None if why_no_irr else rates[0]


def rates_of_return(flows: Array) -> tuple[tuple[float, ...], str | None]:
    """Return every rate at which the NPV is zero, and a reason unless there is exactly one."""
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
    """Return the years of undiscounted saving that equal the investment.

    With level savings, that may be longer than the life.
    """
    level = np.maximum(investment, 0.0) / np.where(np.greater(saving, 0), saving, np.nan)
    if flows is None or not np.count_nonzero(changes := flows[..., 1:] != flows[..., 1:2]):
        return level
    return np.where(changes.any(axis=-1), _payback(flows), level)


def _payback(flows: Array) -> Array:
    """Find when the balance last rises through zero. It is NaN if the balance ends in debt."""
    balance = flows.cumsum(axis=-1)
    owing, gains = balance[..., :-1] < 0, np.where(flows[..., 1:] > 0, flows[..., 1:], np.inf)
    repaid = np.arange(owing.shape[-1]) - balance[..., :-1] / gains
    years = np.where(owing & (balance[..., 1:] >= 0), repaid, 0.0).max(axis=-1)
    return np.where(balance[..., -1] < 0, np.nan, years)
