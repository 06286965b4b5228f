"""Models as they are really saved. Each is held to EPANET 2.2 on the clean file."""

import re

import pytest

import retrofit
from retrofit.network.toolkit.library import fallback_build, fast_build
from tests.epanet_22 import replay
from tests.made_up import codes, compare, one_period, tower
from tests.network.inp.helpers import (
    EVERY_SECTION,
    audit,
    edit_model,
    kwh_through_wntr,
    reverse_sections,
)

EPANET_23 = next(x for x in (*fast_build(), *fallback_build()) if x.exists())


DIALECTS = {
    "CR": EVERY_SECTION.replace("\n", "\r"),
    "CR CR LF": EVERY_SECTION.replace("\n", "\r\r\n"),
    "lower case": EVERY_SECTION.lower(),
    "upper case": EVERY_SECTION.upper(),
    "tabs": re.sub(" +", "\t", EVERY_SECTION),
    "no-break spaces": EVERY_SECTION.replace(" ", "\xa0"),
    "one pasted line": edit_model("P1 Sump Out HEAD old", "P1\xa0Sump\xa0Out\xa0HEAD\xa0old"),
    "joined files": edit_model("[PIPES]", "\ufeff[PIPES]"),
    "no end": edit_model("[END]\n", "\x1a"),
    "sections backwards": reverse_sections(EVERY_SECTION),
    "short sections": re.sub(r"\[([A-Z]{4})[A-Z]*\]", r"[\1]", EVERY_SECTION),
    "singular sections": edit_model("[PIPES]", "[Pipe]", "[CURVES]", "[ CURVE ] ; mine"),
    "an empty section of another program": edit_model("[TAGS]", "[LEAKS]\n;none\n[TAGS]"),
    "short keywords": edit_model(
        "POWER", "POWE", "SYSTEM", "SYST", "PRESSURE", "PRES", "EFFICIENCY", "EFFI"
    ),
    "a bare power": edit_model("POWER 4 SPEED 1", "4"),
    "five numbers": edit_model("HEAD old", "60 45 25 21 40"),
    "six numbers": edit_model("HEAD old", "60 45 25 21 40 48"),
    "a rule on one line": re.sub(r"\n(?=IF|AND|THEN|ELSE|PRIORITY)", " ", EVERY_SECTION),
    "full-length names": edit_model(
        "old", "c" * 31, "day", "d" * 31, " eta", " " + "e" * 31, "\neta", "\n" + "e" * 31
    ),
    "a speed that a status undoes": edit_model(
        "HEAD old", "HEAD old SPEED 0.9", "P2 Closed", "P2 Closed\nP1 Open"
    ),
    "a long comment on a header": edit_model("[PATTERNS]", "[PATTERNS] ;" + "note " * 400),
    "localised words": edit_model(
        "UNITS None",
        "UNITS Nenhum",
        "STATISTIC NONE",
        "STATISTIC Aucune",
        "QUALITY NONE",
        "QUALITY Nenhum mg/L",
    ),
    "a rule's name of words": edit_model("RULE evening", "RULE in the evening"),
    "repeated rule names": edit_model(
        "[ENERGY]", "RULE evening\nIF SYSTEM TIME > 2 DAYS\nTHEN PUMP P1 STATUS IS CLOSED\n[ENERGY]"
    ),
    "a disabled rule": edit_model(
        "[ENERGY]",
        "RULE off\nIF SYSTEM TIME > 1\nTHEN PUMP P1 STATUS IS CLOSED\nDISABLED\n[ENERGY]",
    ),
    "times with units": edit_model(
        "DURATION 24:00",
        "DURA 1 DAY",
        "TIMESTEP 1:00",
        "TIMESTEP 60 MIN",
        "TIME 16",
        "TIME 960 MIN",
    ),
    "clocks of 24 hours": edit_model("6 PM", "18", "7 AM", "7", "12 AM", "0"),
    "a long comment": edit_model("[PIPES]", "[PIPES]\n;" + "note " * 400),
    "a reservoir among tanks": edit_model("[RESERVOIRS]", "[TANKS]"),
    "a tank among reservoirs": edit_model("[TANKS]", "[RESERVOIRS]"),
    "a status with no loss": edit_model("110 0 CV", "110 CV"),
    "a range of links": edit_model("P2 Closed", "P2 P3 Closed"),
    "an active valve": edit_model("P2 Closed", "P2 Closed\nV1 Active"),
    "quality of a lost node": edit_model("Sump 1\n", "Gone 1\n", "Farm 8 2", "Gone 8 2"),
    "an unused curve out of order": edit_model("shape 0 0", "spare 2 1\nspare 1 1\nshape 0 0"),
    "options of 2.3": edit_model(
        "TRIALS 40", "TRIALS 40\nBACKFLOW ALLOWED YES", "old 0 60", "old 0 60 PUMP"
    ),
    "pressures in kPa": edit_model(
        *("UNITS LPS", "UNITS LPS\nPRESSURE KPA", "PRV 20", "PRV 196.04", "V1 25", "V1 245.05"),
        *("V1 18", "V1 176.43", "BELOW 25", "BELOW 245.05"),
    ),
}


@pytest.mark.parametrize("text", DIALECTS.values(), ids=DIALECTS)
def test_a_dialect_gives_the_clean_result_here_and_in_wntr(save, tmp_path, text):
    result, expected = audit(save(text)), replay(EVERY_SECTION).kwh()
    assert result["energy_kwh"] == pytest.approx(expected, rel=1e-4)
    assert "model_text" not in codes(result) or "KPA" in text
    assert kwh_through_wntr(result, tmp_path) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize(
    ("awkward", "clean", "says"),
    [
        (("HEAD old", "45 25"), ("old 0 60\n", "", "old 40 21\n", ""), None),
        (("Low   5", "Low −5"), ("Low   5", "Low -5"), None),
        (
            ("Farm 0.5", "Farm 0.5\nMULTIPLY 2", "DEMAND MULTIPLIER 1", ""),
            ("PLIER 1", "PLIER 2"),
            None,
        ),
        (("UNITS LPS", ""), ("UNITS LPS", "UNITS GPM"), "gives no UNITS"),
        (("P2 Closed", "P2 Closed\nP9 Closed"), (), "line 42: there is no link P9"),
        (("eta 5 40\n", "", "eta 40 62", "eta 40 62\neta 5 40"), (), "curve eta are out of order"),
        (("[CURVES]", "[CURVAS]"), (), r"\[CURVAS\] is read as \[CURVES\]"),
        (("[END]", "[END]\n[ENERGY]\nGLOBAL EFFIC 50"), (), r"after \[END\]"),
        (("HEAD old", "HEAD old POWER 9"), (), "a curve and a power"),
        (("[ENERGY]", "RULE b\nIF SYSTEM TIME > 1\n[ENERGY]"), (), "line 72: .*no THEN"),
        (("UNITS LPS", "UNITS LPS\nPRESSURE KPA"), None, "rate them by the kPa"),
        (("GRAVITY 1", "GRAVITY 1.2"), None, "metres of water"),
        (("SPEED 1", "0.9"), (), "0.9 ends the pump's line"),
        (("TRIALS 40", "TRIALS 40\nPATTERN Day"), (), "no pattern Day.*day"),
        (("12 0 shape", "0 0 shape"), ("12 0 shape", "0 0"), "diameter of zero"),
        (("H-W", "D-W"), ("H-W", "D-W"), "does not suit Darcy-Weisbach"),
        (("GRAVITY 1", "GRAVITY 998"), None, "specific gravity is 998"),
        (("300 200 120", "300 200"), ("300 200 120", "300 200 130"), "missing from Riser"),
        (("UNITS LPS", "UNITS LPS\nPRESSURE PSI"), None, "up to 2.2 take them in METERS"),
    ],
)
def test_what_may_not_be_meant_is_said(save, awkward, clean, says):
    result = audit(save(edit_model(*awkward)))
    if clean is not None:
        assert result["energy_kwh"] == pytest.approx(replay(edit_model(*clean)).kwh(), rel=1e-3)
    said = [x.message for x in result.findings if x.code == "model_text"]
    assert [x for x in said if re.search(says or "", x)] if says else not said
    assert not any("/" in x for x in said), "a finding names no folder"


@pytest.mark.parametrize("zero", ["0", "0.00E+00", "-0.0"])
def test_a_speed_of_zero_stays_a_stop_under_a_fixed_speed(save, zero):
    _, new = compare(
        one_period(save(edit_model("P1 CLOSED IF", f"P1 {zero} IF"))), {"speed": "98 %"}
    )
    by_hand = edit_model("HEAD old", "HEAD old SPEED 0.98", "P1 OPEN", "P1 0.98")
    assert new["energy_kwh"] == pytest.approx(replay(by_hand).kwh(), rel=1e-4)


def test_rules_at_steps_of_a_few_seconds(save):
    text = edit_model("24:00", "1:00", "C TIMESTEP 1:00", "C TIMESTEP 9 SEC")
    expected = replay(text.replace("[TIMES]", "[TIMES]\nRULE TIMESTEP 1 SEC")).kwh()
    result = audit(save(text))
    assert result["energy_kwh"] == pytest.approx(expected, rel=1e-4)
    assert replay(result.to_inp()).kwh() == pytest.approx(expected, rel=1e-4)


def test_a_node_is_added_to_a_model_whose_sections_come_twice(save):
    text = tower().replace("[END]", "[JUNCTIONS]\nFar 5 1\n[PIPES]\nSpur Town Far 50 100 100")
    _, new = compare(one_period(save(text)), {"throttle": {"flow": "15 L/s"}})
    assert max(replay(new.to_inp()).flow["P1"]) == pytest.approx(15, rel=1e-3)


def test_leaks_that_are_added_to_a_model_in_kpa_are_the_same_in_2_2(save):
    text = DIALECTS["pressures in kPa"].replace("Low 0.2", "")
    result = retrofit.Study(one_period(save(text)), leakage={"share": "20 %"}).run().baseline
    assert replay(result.to_inp()).kwh() == pytest.approx(result["energy_kwh"], rel=1e-3)


def test_a_smooth_pipe_has_no_roughness(save):
    text = edit_model("120", "0", "UNITS LPS", "UNITS LPS\nHEADLOSS D-W", text=tower())
    assert audit(save(text))["energy_kwh"] == pytest.approx(replay(text).kwh(), rel=1e-4)


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (("[COORD", "[LEAKAGE]\nMain 20 0.1\n[COORD"), r"pipe leakage .*line 11\d"),
        (("TCV 5 0", "PCV 40 2"), "positional control valve V2"),
        (("TRIALS 40", "BACKFLOW ALLOWED NO"), "emitters that allow no backflow"),
        (("NODE Hill PRESSURE BELOW 25", "SYSTEM DEMAND ABOVE 20"), "system's demand"),
        (("NODE Hill PRESSURE BELOW 25", "TANK T DRAINTIME < 9"), "fill or drain"),
        (("Riser", '"The riser"'), 'space in the ID "The riser"'),
    ],
)
def test_what_only_epanet_holds_is_run_and_wntr_is_not_given_less(save, change, says):
    results = compare(one_period(save(edit_model(*change))), {"pump": "new"})
    for result in results:
        again = replay(result.to_inp().replace('"The riser"', "Riser"), library=EPANET_23)
        # Plain 2.3 overrates P2, a constant-power pump in SI units, if it runs.
        assert result.pump_totals["energy_kwh"]["P1"] == pytest.approx(again.kwh("P1"), rel=0.06)
    with pytest.raises(retrofit.RetrofitError, match=f"WNTR cannot hold .*{says}"):
        results.baseline.to_wntr()


def test_wntr_goes_without_a_section_that_no_hydraulics_need(save, tmp_path):
    result = audit(save(edit_model("T MIXED", "T 2COMP")))
    with pytest.warns(UserWarning, match=r"\[MIXING\]"):
        assert kwh_through_wntr(result, tmp_path) == pytest.approx(
            replay(EVERY_SECTION).kwh(), rel=1e-4
        )
