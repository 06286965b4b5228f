"""Define the styles of the workbook's cells, as XlsxWriter's format properties."""

from typing import Any

Style = dict[str, Any]

_INK = "#1F3A5F"
# The prefix keeps a name like =1+1 as text even after its cell is edited.
TEXT: Style = {"quote_prefix": True, "valign": "top", "text_wrap": True}
TITLE: Style = TEXT | {"bold": True, "font_size": 14, "font_color": _INK}
NOTE: Style = TEXT | {"font_color": "#595959"}
ALERT: Style = TEXT | {"bold": True, "font_color": "#B3261E"}
HEADING: Style = TEXT | {"bold": True, "font_color": "white", "bg_color": _INK}
SECTION: Style = TEXT | {"bold": True, "font_color": _INK, "bg_color": "#E4EBF3"}
RIGHT: Style = {"align": "right"}
INDENTED: Style = {"align": "left", "indent": 1}
