"""Define how the values of one key are shown in the workbook."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from retrofit.core.phrases import DisplaySettings, Measure, say
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.report.workbook.book import Workbook
from retrofit.study.results.key_kinds import CURRENCY

MONEY = CURRENCY
PERCENT, WHOLE, CENTS = "0.0%", "#,##0", "#,##0.00"
DATE = "date"


@dataclass(frozen=True)
class Field:
    """A key's label, unit and number format. With no `form`, the decimals suit the figures."""

    label: str
    unit: str = ""
    measure: Measure | None = None
    form: str | None = None
    words: Mapping[str, str] = field(default_factory=dict)  # in place of values that are codes

    def unit_in(self, book: Workbook) -> str:
        """Return the unit as this workbook shows it, with the study's currency in it."""
        if self.measure and not self.unit:
            return book.display.unit(self.measure)
        return book.display(self.unit).replace(MONEY, book.currency or "")

    def heading(self, book: Workbook) -> str:
        """Return the label, with any unit on a second line."""
        unit = self.unit_in(book)
        return book.display(self.label) + f"\n({unit})" * bool(unit)

    def to_cells(self, values: Iterable[Any], display: DisplaySettings) -> list[Any]:
        """Convert values to the reader's units and words, with None for what has no value."""
        factor, cells = display.factor(self.measure), list[Any]()
        for x in values:
            if isinstance(x, str):
                cells.append(display(self.words.get(x, x)) or None)
            elif x is None or isinstance(x, bool):
                cells.append(x)
            elif self.measure == "pressure" and x < CUT_OFF_M:
                cells.append(display(say("cut off")))
            else:
                cells.append(x * factor + 0.0 if math.isfinite(x) else None)
        return cells

    def number_format(self, cells: Iterable[Any], display: DisplaySettings) -> tuple[str, int]:
        """Return the number format for some cells, and the width of the longest figure in it."""
        if self.form == DATE:
            return "yyyy-mm-dd hh:mm" if display.language == "en" else "dd/mm/yyyy hh:mm", 16
        most = max((abs(x) for x in cells if isinstance(x, float)), default=0.0)
        if self.form == "General":
            return self.form, 11
        decimals = 4 - sum(most >= x for x in (1, 10, 100, 1000)) if most else 0
        if self.unit.startswith(MONEY) and 1 <= most < 1000:
            decimals = 2
        form = self.form or WHOLE + "." * bool(decimals) + "0" * decimals
        whole = f"-{most * (100 if '%' in form else 1):,.0f}"
        return form, len(whole) + len("".join(form.partition(".")[1:]))
