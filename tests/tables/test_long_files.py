"""A long file, whose middle is split by columns, reads as it does row by row."""

from pathlib import Path

import pytest

from retrofit import InputError
from retrofit.tables.grid import read_columns, read_sheets, to_columns
from retrofit.tables.text import split_long

HEADER = "time;flow (m3/h);power (kW)"
ROWS = [
    f"12/03/2026 {i // 60 % 24}:{i % 60:02}; {i % 97},5 ;{i % 13 or 'Bad'}" for i in range(5100)
]


def outcome(read):
    try:
        return [(x.header, x.cells, x.lines) for x in read()]
    except InputError as error:
        return str(error)


def assert_read_alike(path, lines, end="\n"):
    path.write_bytes(end.join(lines).encode())
    by_rows = outcome(lambda: to_columns(read_sheets(path)[""]))
    assert outcome(lambda: read_columns(path)) == by_rows
    return by_rows


def test_a_plain_middle_keeps_its_lines_between_a_title_and_notes(tmp_path):
    lines = ["Estação 1", "", '"time";"flow";"power"', ";m3/h;kW", *ROWS, "Total;9;9", "", "A note"]
    assert split_long(Path("log.csv"), "\n".join(lines))[2]
    _, (header, cells, numbers), _ = assert_read_alike(tmp_path / "log.csv", lines, "\r\n")
    assert header == "flow (m3/h)"
    assert cells == tuple(f"{i % 97},5" for i in range(5100))
    assert numbers == tuple(range(5, 5105))


@pytest.mark.parametrize("at", [999, 3000, 5049, 5050, 5051])
@pytest.mark.parametrize(
    "odd", [HEADER, "2026 total;1;2", '1;"2;3', "1;2;3;4\n1;2", "1;123456789;", "1;7¹;3"]
)
def test_an_odd_line_is_treated_alike_wherever_it_is(tmp_path, odd, at):
    assert_read_alike(tmp_path / "log.csv", [HEADER, *ROWS[:at], odd, *ROWS[at + 1 :]])


def test_a_value_beside_the_middle_is_refused_with_its_line(tmp_path):
    lines = [HEADER, *(x + ";" + "7" * (i == 3000) for i, x in enumerate(ROWS))]
    assert "line 3002" in assert_read_alike(tmp_path / "log.csv", lines)
