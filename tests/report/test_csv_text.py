"""CSV text, against what pandas writes."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from retrofit.report.documents.csv_text import columns_of_rows, to_csv

ROW = st.fixed_dictionaries(
    {
        "name": st.none() | st.text('aé ,"\n', min_size=1),
        "figure": st.none() | st.floats().map(lambda x: x + 0.0),
        "on": st.none() | st.booleans(),
    },
    optional={"count": st.integers(-(10**9), 10**9)},
)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.lists(ROW, min_size=1, max_size=5))
def test_rows_are_written_as_pandas_writes_them(rows):
    frame = pd.DataFrame(rows)
    expected = frame.to_csv(index=False, float_format="%.10g", lineterminator="\n")
    assert to_csv(columns_of_rows(rows)).decode("utf-8-sig") == expected
    assert to_csv(frame).decode("utf-8-sig") == expected


@pytest.mark.parametrize("every", ["h", "D"])
def test_a_long_table_has_six_decimals(every):
    figures = np.abs(np.random.default_rng(0).normal(size=5001)) ** 9
    figures[::7] = np.nan
    figures[1:4] = np.inf, -np.inf, -3e17
    times = pd.date_range("2025", periods=5001, freq=every)
    frame = pd.DataFrame({"x": figures, "y": figures[::-1], "time": times, "z": figures})
    expected = frame.round(dict.fromkeys("xyz", 6)).to_csv(index=False, lineterminator="\n")
    assert to_csv(frame).decode().splitlines() == expected.splitlines()
