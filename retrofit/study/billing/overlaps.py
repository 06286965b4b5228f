"""Which of several periods applies: the narrowest, where it lies within the others."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from retrofit.billing.calendar import DAY_NAMES, HOLIDAY, MONTHS, Days, Times, edges_of
from retrofit.core.arrays import Mask
from retrofit.core.errors import InputError
from retrofit.core.findings import elapsed


class Overlaps:
    """Every date as every kind of day, so that what holds here holds in any year."""

    def __init__(self, names: Sequence[str], times: Sequence[Times], holidays: bool) -> None:
        kinds = HOLIDAY + holidays
        year = Days.of(np.repeat(date(2000, 1, 1).toordinal() + np.arange(366), kinds))
        self._names, self._days = names, replace(year, kind=np.tile(np.arange(kinds), 366))
        self.edges = edges_of(when.hours for x in times for when in x.parts)
        self.cells = [x.cells(self._days, self.edges[:-1]) for x in times]

    def first(self, cells: Mask) -> str:
        day, slot = np.argwhere(cells)[0]
        month, number = divmod(int(self._days.date[day]), 100)
        kind = DAY_NAMES[self._days.kind[day]]
        return f"a {kind}, {number} {MONTHS[month - 1]}, at {elapsed(self.edges[slot])}"

    def widest_first(self, among: Sequence[int]) -> list[int]:
        order = sorted(among, key=lambda i: -int(self.cells[i].sum()))
        for place, narrow in enumerate(order):
            ours = self.cells[narrow]
            for wide in order[:place]:
                if (both := ours & self.cells[wide]).any() and (
                    (both != ours).any() or (both == self.cells[wide]).all()
                ):
                    for narrower in order[place + 1 :]:
                        both = both & ~self.cells[narrower]
                    if both.any():
                        raise InputError(
                            f'"{self._names[wide]}" and "{self._names[narrow]}" both apply on '
                            f"{self.first(both)}, and neither lies within the other. Narrow one, "
                            "or add a period for the times that they share."
                        )
        return order
