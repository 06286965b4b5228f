"""Taxes on the whole bill."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retrofit.billing.charges.base import BillItem, ChargeModel, cost_before_tax
from retrofit.billing.usage import Usage
from retrofit.core.arrays import Array
from retrofit.core.phrases import amount, say


@dataclass(frozen=True)
class TaxRule:
    """A share of the net bill, or of the gross bill less the taxes that it is `without`."""

    name: str
    rate: float
    gross: bool = False
    without: tuple[str, ...] = ()


@dataclass(frozen=True)
class BillTaxes(ChargeModel):
    """A tariff's taxes. They are one charge, because a tax on the gross falls on the others too."""

    kind = "tax"
    rules: tuple[TaxRule, ...]

    @cached_property
    def shares(self) -> Array:
        """Each tax, per unit of the net bill. A lone tax on the gross is r / (1 − r).

        >>> BillTaxes((TaxRule("ICMS", 0.2, gross=True),)).shares.round(9).tolist()
        [0.25]
        """
        rates = np.array([x.rate for x in self.rules])
        falls_on = [[x.gross and y.name not in x.without for y in self.rules] for x in self.rules]
        return np.asarray(np.linalg.solve(np.eye(len(rates)) - rates[:, None] * falls_on, rates))

    def bill_items(self, usage: Usage, earlier: Sequence[BillItem]) -> Iterator[BillItem]:
        """Bill each tax."""
        net = cost_before_tax(earlier)
        for tax, share in zip(self.rules, self.shares, strict=True):
            yield BillItem("tax", tax.name, share * net)

    def describe(self) -> Iterator[tuple[str, str]]:
        """Give each tax's rate and base."""
        for tax in self.rules:
            rate = amount(round(100 * tax.rate, 6), "g")
            text = say(
                "{rate} % of the gross bill" if tax.gross else "{rate} % of the net bill", rate=rate
            )
            yield tax.name, text
