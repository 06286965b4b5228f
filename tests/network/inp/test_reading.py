import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit.network.inp.text import Inp, control_time
from tests.made_up import INPUTS, booster, tower


@given(st.text('ab []";\t\n', max_size=60), st.sampled_from(["\n", "\r\n"]))
def test_text_is_kept_to_the_byte(text, newline):
    text = text.replace("\n", newline)
    assert Inp.parse(text, "x").to_bytes() == text.encode()


@given(st.integers(0, 10 * 365 * 86_400))
def test_a_control_time_survives_epanets_truncation(seconds):
    parts = [float(part) for part in control_time(seconds).split(":")]
    hours = parts[0] if len(parts) == 1 else parts[0] + parts[1] / 60 + parts[2] / 3600
    assert int(3600 * hours) == seconds


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ((INPUTS / "decimal_comma.inp").read_text(), "line 11: .*25,5 has a comma"),
        (
            (INPUTS / "rising_curve.inp").read_text(),
            "line 12: curve duty of pump Booster .* point 2",
        ),
        (booster("P1 Sump Outt HEAD old"), 'line 9: undefined node Outt.*Did you mean "Out"'),
        (booster("P1 Sump Out HEAD odl"), 'line 9: undefined curve odl.*"old"'),
        (booster("P1 Sump Out"), "line 9: .*Add HEAD"),
        (booster("P1 Sump Out 1 2 3"), "line 9: .*1, 2 or 5"),
        (booster().replace("Out 10 0", "Out 10 0\nLoose 1 0"), "line 3: .*Loose.*Connect it"),
        (booster().replace("Town 25", "Town nan"), "line 3: .*nan is not a finite"),
        (booster().replace("24:00", "0:0:0:24"), "line 15: .*not a time"),
        (booster().replace("500", "5" * 300 + "x"), "line 7: .*too long"),
        (booster(extra="[RULES]\nRULE 1\nIF TANK X LEVEL > 1"), "line 21: "),
        (tower().replace("T 42 3", "T 42 9"), "line 7: .*initial level"),
        (booster().replace("24:00", "-1"), "negative time"),
        (booster("P1 Sump Out HEAD old\nP2 CLOSED"), "line 10: .*A link needs"),
        ("time,flow\n1,2\n", "not an EPANET model"),
        ("<EPANET2>\0\0\1\2 binary", "not a text file"),
    ],
)
def test_a_bad_model_names_the_file_the_line_and_the_fix(save, text, says):
    path = save(text)
    with pytest.raises(retrofit.InputError, match=says) as caught:
        retrofit.audit(path)
    assert str(caught.value).startswith(str(path))


@pytest.mark.parametrize(
    ("source", "says"),
    [
        ("library:Net33", 'Did you mean "Net3"'),
        (INPUTS / "claen.inp", 'no such file. Did you mean "clean.inp"'),
        (INPUTS, "cannot be read"),
        (42, "not a model"),
    ],
)
def test_a_source_that_is_not_there(source, says):
    with pytest.raises(retrofit.InputError, match=says):
        retrofit.audit(source)
