"""A model that cannot be read is refused with its line and the cause."""

import pytest

import retrofit
from tests.network.inp.helpers import audit, edit_model, reverse_sections


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (("500 200", "1’500 200"), "line 20: .*not a plain number"),
        (("Town  25", "Town  —"), "line 7: .*— is not a plain number"),
        (("Town  25", "Town  0x19"), "line 7: .*not a plain number"),
        (("Town  25", "Town  1e30"), "line 7: .*far too large"),
        (("Town  25", "Town  -inf"), "line 7: .*not a finite"),
        (("500 200", "-500 200"), "line 20: .*-500.*cannot be negative"),
        (("TCV 5", "TCV -5"), "line 31: .*cannot be negative"),
        (("100 TCV 5 0", "100"), "line 31: .*needs a diameter and a type"),
        (("eta 25 78", "eta 25 -78"), "line 53: .*efficiency curve of P1.*negative"),
        (("shape 0 0", "shape 0,0 0", "shape 7 ", "shape 7,5 "), "line 55: .*no comma"),
        (("shape 7 800", "shape 7 0"), "line 56: .*must rise"),
        (("old 40 21", "old 40 21\nold 30 10"), 'line 52: .*"old 30 10".*rising order'),
        (("SPEED 1", "PATTERN price", "0.6 1 1", "-0.6 1 1"), "line 46: .*negative speed"),
        (("HEAD old", "20 45 25 21 40"), "line 26: .*heads that fall"),
        (("DURATION 24:00", "DURATION 24 00"), "line 92: .*only the last number"),
        (("DURATION 24:00", "DURATION 24 h"), "line 92: .*24 HOURS"),
        (("DURATION 24:00", "DURATION 604800"), "line 92: .*10 years.*hours"),
        (("REPORT TIMESTEP 1:00", "REPORT TIMESTEP -1"), "line 96: .*negative time"),
        (("24:00", "30 DAYS", "C TIMESTEP 1:00", "C TIMESTEP 1 SEC"), "line 93: .*2,592,000 steps"),
        (("24:00", "3000 DAYS\nRULE TIMESTEP 1 SEC"), "line 93: .*checks of the rules"),
        (("TRIALS 40", "TRIALS 1e9"), "line 107: .*100,000 trials"),
        (("V1 Town", "V1 T"), "line 30: .*short pipe"),
        (("ELSE PUMP P2", "ELSE PUMP p2"), 'line 69: .*Did you mean "P2"'),
        (("P2 Closed", "p2 Closed"), 'line 41: .*Did you mean "P2"'),
        (("[EMITTERS]", "[EMMITERS]"), 'line 37: .*Did you mean "EMITTERS"'),
    ],
)
def test_a_refusal_has_the_users_line_its_text_and_the_cause(save, change, says):
    with pytest.raises(retrofit.InputError, match=says) as caught:
        audit(save(edit_model(*change).replace("\n", "\r\n").encode("utf-16")))
    assert "rror 2" not in str(caught.value)


def test_a_line_keeps_its_number_when_sections_are_moved(save):
    text = reverse_sections(edit_model("300 200 120", "300 2,5 120"))
    line = text[: text.index("2,5")].count("\n") + 1
    with pytest.raises(retrofit.InputError, match=f"line {line}: .*comma"):
        audit(save(text))
