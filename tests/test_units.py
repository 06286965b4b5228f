import pytest
from hypothesis import given
from hypothesis import strategies as st

from retrofit import InputError
from retrofit.units import quantity


@pytest.mark.parametrize(
    ("text", "kind", "value"),
    [  # NIST Special Publication 811
        ("3600 m3/h", "flow", 1),
        ("3600 m³/h", "flow", 1),
        ("1 l/s", "flow", 1e-3),
        ("1 GPM", "flow", 6.309020e-5),
        ("1 MGD", "flow", 4.381264e-2),
        ("1 IMGD", "flow", 4546.09 / 86400),
        ("1 cfs", "flow", 2.831685e-2),
        ("1 AFD", "flow", 1233.482 / 86400),
        ("86.4 ML/d", "flow", 1),
        ("77m", "head", 77),
        ("77,5 mca", "head", 77.5),
        ("100 ft", "head", 30.48),
        ("1 psi", "head", 6.894757 / 9.80665),
        ("1 bar", "head", 100 / 9.80665),
        ("98.0665 kPa", "head", 10),
        ("1 CV", "power", 0.7354988),
        ("1 hp", "power", 0.7456999),
        ("1500 W", "power", 1.5),
        ("2 days", "time", 172_800),
        ("90 min", "time", 5400),
        ("15 %", "percent", 0.15),
    ],
)
def test_conversion(text, kind, value):
    assert quantity(text, kind) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("value", "kind", "says"),
    [
        (25, "head", '"25 m"'),
        (0.15, "percent", '"15 %"'),
        ("0.08", "percent", '"8 %"'),
        ("25", "head", "needs a unit"),
        ("25 kW", "head", "not a unit of head"),
        ("60 Hz", "rotation", "rpm"),
        ("1,234 m", "head", "1234 or 1.234"),
        ("1e999 m", "head", "too large"),
        ("nan m", "head", "not a number"),
    ],
)
def test_refusal_says_the_fix(value, kind, says):
    with pytest.raises(InputError, match=says):
        quantity(value, kind)


@given(st.text("0123456789.,e-+ mhftL/s3^*()", max_size=12), st.sampled_from(["head", "flow"]))
def test_any_text_is_a_finite_number_or_a_clear_error(text, kind):
    try:
        value = quantity(text, kind)
    except InputError:
        return
    assert abs(value) < float("inf")
