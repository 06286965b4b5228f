"""A workbook's sheets as rows of text, so that one reader serves them and CSV files."""

import io
import math
import unicodedata
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from retrofit.decoding import read_bytes
from retrofit.errors import InputError

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

Row = tuple[int, tuple[str, ...]]  # the line's number, and its cells


def read_workbook(path: Path) -> dict[str, list[Row]]:
    """The sheets that hold anything. A formula gives the value that was last saved with it."""
    from python_calamine import CalamineError, CalamineWorkbook

    sheets = {}
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(read_bytes(path)))
        for name in book.sheet_names:
            table = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = ((line, tuple(map(as_text, cells))) for line, cells in enumerate(table, 1))
            sheets[name] = [row for row in rows if any(row[1])]
    except CalamineError as error:
        raise InputError(
            f"{path}: cannot be read as a workbook ({error}). Save it again as .xlsx or CSV, "
            "with no password."
        ) from None
    if not any(sheets.values()):
        raise InputError(f"{path}: the workbook is empty. Give a header and rows of values.")
    return {name: rows for name, rows in sheets.items() if rows}


def as_text(cell: object) -> str:
    """A number is written with no decimal mark, since the cells that hold text may use either.

    >>> as_text(1.234), as_text(1750.0), as_text(timedelta(hours=25))
    ('1234e-3', '1750', '25:00:00')
    """
    if cell is None or cell != cell:
        return ""
    if isinstance(cell, float) and math.isfinite(cell):
        if cell.is_integer():
            return str(int(cell))
        exact = Decimal(f"{cell:.15g}")
        places = -int(exact.as_tuple().exponent)
        return f"{int(exact.scaleb(places))}e{-places}" if places < 99 else "0"
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    if isinstance(cell, date):
        # A cell at midnight comes as a bare date.
        return cell.isoformat()
    return unicodedata.normalize("NFKC", str(cell)).strip()
