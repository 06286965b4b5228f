"""Net present value, internal rate of return and payback, from plain numbers."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from retrofit.core.arrays import Array
from retrofit.finance.appraisal import Appraisal, appraise_flows, discount, rates_of_return
from retrofit.library.arguments import HUGE, argument_error, checked_array, checked_number

_LONGEST_LIFE = 200  # years, as in a study


def npv(cash_flows: ArrayLike, rate: float) -> float:
    """Return the net present value of yearly cash flows.

    NPV = Σ Fₜ / (1 + rate)^t, from t = 0 (NIST Handbook 135). The first flow is today's and is not
    discounted, unlike the first in a spreadsheet's NPV function.

    Parameters
    ----------
    cash_flows : array_like
        Today's flow, and then the flow at the end of each year. What is paid out is negative.
    rate : float
        The yearly discount rate, as a fraction. A rate above 1 gives a warning, since it is more
        likely to be a percentage.

    Examples
    --------
    >>> round(npv([-100, 60, 60], 0.1), 2)
    4.13
    """
    return float(discount(_checked_flows(cash_flows), _checked_rate(rate)).sum())


def irr(cash_flows: ArrayLike) -> float | None:
    """Return the internal rate of return: the one discount rate at which the NPV is zero.

    Parameters
    ----------
    cash_flows : array_like
        Today's flow, and then the flow at the end of each year. What is paid out is negative.

    Returns
    -------
    float or None
        The yearly rate, as a fraction. It is None if no rate makes the NPV zero, or if several do,
        as can happen when the flows change sign more than once. `appraise` lists those rates.

    Examples
    --------
    >>> round(irr([-100, 0, 121]), 6)
    0.1
    >>> print(irr([-100, 230, -132]))  # The NPV is zero at both 10 % and 20 %.
    None
    """
    rates, why_no_irr = rates_of_return(_checked_flows(cash_flows))
    return None if why_no_irr else rates[0]


def appraise(
    investment: float, annual_saving: ArrayLike, rate: float, life_years: int
) -> Appraisal:
    """Set an investment today against savings at the end of each year.

    NPV = −investment + Σ Sₜ / (1 + rate)^t, for t from 1 to the life (NIST Handbook 135).

    Parameters
    ----------
    investment : float
        What is paid today, as a positive sum.
    annual_saving : float or array_like
        The saving in every year, or one for each year of the life. A cost is negative.
    rate : float
        The yearly discount rate, as a fraction. A rate above 1 gives a warning, as in `npv`.
    life_years : int
        The project's life, from 1 to 200 whole years.

    Examples
    --------
    The new pump and drive at Santa Fé, as Dutra (2013) appraises them:

    >>> found = appraise(356_066.53, 86_020.32, 0.15, 10)
    >>> round(found.npv), round(found.irr, 4), round(found.discounted_payback_years, 2)
    (75650, 0.2038, 6.94)
    """
    outlay = checked_number("investment", investment, 0)
    life = checked_number("life_years", life_years, 1, _LONGEST_LIFE)
    if not life.is_integer():
        raise argument_error("life_years", f"is {life:g}. Give whole years, as flows are yearly.")
    savings = checked_array("annual_saving", annual_saving, -HUGE)
    if savings.shape not in ((), (life,)):
        fix = f"Give one number, or a list of {life:g} with one for each year."
        raise argument_error("annual_saving", f"has a length of {len(savings)}. {fix}")
    # Subtracting from zero keeps "-0.0" out of the flows where nothing is invested.
    flows = np.append(0.0 - outlay, np.broadcast_to(savings, int(life)))
    return appraise_flows(flows, _checked_rate(rate))


def _checked_flows(cash_flows: ArrayLike) -> Array:
    flows = checked_array("cash_flows", cash_flows, -HUGE)
    if flows.ndim != 1 or not flows.size:
        raise argument_error("cash_flows", "must be one list of flows, such as [-100, 60, 60].")
    return flows


def _checked_rate(rate: float) -> float:
    rate = checked_number("rate", rate, -HUGE)
    if rate <= -1:
        raise argument_error("rate", f"is {rate:g}. Give a fraction above -1, such as 0.08.")
    # Such a rate is not refused, since the IRR of a cheap measure can be as high.
    if rate > 1:
        message = (
            f"rate is {rate:g}, which is {rate:.0%} a year. For {rate:g} %, give {rate / 100:g}."
        )
        warnings.warn(message, stacklevel=3)
    return rate
