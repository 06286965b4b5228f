"""Read a workbook's sheets as rows of text, so that one reader serves them and CSV files."""

import io
import math
import re
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path

from retrofit.core import size_limits
from retrofit.core.errors import InputError, file_error
from retrofit.tables.text import Row, is_filled, normalise

_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_STARTS = (b"PK\3\4", b"\xd0\xcf\x11\xe0")
_FAR_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{2,})\d+"[^>]*(?<!/)>')
_ROW = re.compile(rb'<(?:\w+:)?c r="[A-Z]+(\d{4,})"[^>]*(?<!/)>')


def is_workbook(path: Path, data: bytes) -> bool:
    """Tell whether a file is a workbook by its content, as loggers call text files .xls."""
    return data.startswith(_STARTS) or (path.suffix.lower() in _SUFFIXES and data[:1] == b"<")


def read_workbook(path: Path, data: bytes) -> dict[str, list[Row]]:
    """Read the sheets that hold anything. A formula gives the value last saved with it."""
    from python_calamine import CalamineWorkbook

    sheets = {}
    try:
        _check_size(path, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        for name in book.sheet_names:
            table = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            rows = ((line, tuple(map(as_text, cells))) for line, cells in enumerate(table, 1))
            sheets[name] = [row for row in rows if is_filled(row[1])]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in the library is no Exception.
        raise file_error(
            path,
            f"cannot be read as a workbook ({error}). Save it again as .xlsx or CSV, "
            "with no password.",
        ) from None
    if not any(sheets.values()):
        raise file_error(path, "the workbook is empty. Give a header and rows of values.")
    return {name: rows for name, rows in sheets.items() if rows}


def _check_size(path: Path, data: bytes) -> None:
    """Refuse a sheet so large that the library would abort while laying out its cells."""
    if not data.startswith(_STARTS[0]):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(x.file_size for x in archive.infolist()) > 2 * size_limits.FILE_BYTES:
            raise file_error(path, "it unpacks to over a gigabyte. Save its table as CSV.")
        for name in (x for x in archive.namelist() if "worksheets/" in x):
            text = archive.read(name)
            far = max(_FAR_CELL.findall(text), key=lambda x: (len(x), x), default=b"Z")
            width = sum((letter - 64) * 26**i for i, letter in enumerate(far[::-1]))
            rows = _ROW.findall(text) if len(far) > 1 or re.search(rb'r="\w+\d{7}', text) else []
            height = max(map(int, rows), default=1000)
            if width * height > size_limits.TABLE_CELLS:
                raise file_error(
                    path,
                    f"a sheet has cells as far out as column {far.decode()}, which makes "
                    f"more than the limit of {size_limits.TABLE_CELLS:,}. Delete the stray ones.",
                )


def as_text(cell: object) -> str:
    """Write a cell as text. A number gets no decimal mark, as text cells may use either mark.

    >>> as_text(1.234), as_text(1750.0), as_text(timedelta(hours=25))
    ('1234e-3', '1750', '25:00:00')
    """
    if cell is None or type(cell).__name__ == "NAType" or cell != cell:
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
    return " ".join(normalise(str(cell)).split())
