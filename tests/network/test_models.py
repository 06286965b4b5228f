"""Models as they are really saved. Each is held to EPANET 2.2 on the clean file."""

import locale
import re

import pytest
import wntr
from hypothesis import given, settings
from hypothesis import strategies as st

import retrofit
from retrofit.core.decoding import guess
from retrofit.network.toolkit.library import fallback_build, fast_build
from tests.judge import replay
from tests.made_up import INPUTS, booster, codes, compare, hold, message, one_period, tower

WHOLE = (INPUTS / "every_section.inp").read_text()
EPANET_23 = next(x for x in (*fast_build(), *fallback_build()) if x.exists())


def exported_bytes(results, place):
    comparison = results._comparison
    return comparison.source.export(comparison.outcomes[place], comparison.title).inp.to_bytes()


def audit(model, **options):
    return retrofit.audit(model, year="repeated", **options).baseline


def edited(*pairs, text=WHOLE):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text, old
        text = text.replace(old, new)
    return text


def through_wntr(result, folder):
    """The energy of the model that WNTR holds, as WNTR writes it."""
    wntr.network.write_inpfile(result.to_wntr(), str(folder / "wntr.inp"))
    # EPANET 2.2 reads past the end of an ID of 31 bytes, and so refuses it now and then.
    return replay(re.sub(r"([cde])\1{30}", r"\1" * 30, (folder / "wntr.inp").read_text())).kwh()


def backwards(text):
    return "".join(reversed(re.split(r"(?m)^(?=\[)", text.replace("[END]\n", ""))))


@pytest.mark.parametrize(
    ("encoding", "pump", "node"),
    [
        ("cp1252", "Elevatória", "São_João"),
        ("cp1252", "Depósito", "Cañada"),
        ("cp1252", "Pompe_n°1", "Château"),
        ("cp1250", "Čerpadlo", "Přivaděč"),
        ("cp1250", "Pompa_Łódź", "Węzeł"),
        ("cp1250", "Szivattyú", "Győr"),
        ("cp1254", "Pompa_İstasyonu", "Değirmen"),
        ("cp1251", "Насос", "Узел"),
        ("cp1251", "Насос_первого_подъема_№1", "Резервуар"),
        ("gbk", "水泵", "节点"),
        ("cp932", "ポンプ", "配水池"),
        ("utf-8-sig", "Elevatória", "Węzeł"),
        ("utf-16", "Čerpadlo", "São_João"),
        ("utf-16-be", "Elevatória", "Town"),
        ("utf-8", "Насосная_станция_первая", "Town"),  # over 31 bytes, but not in cp1251
    ],
)
def test_accented_ids_are_shown_named_and_exported(saved, encoding, pump, node):
    model = saved(edited("P1", pump, "Town", node, text=booster()).encode(encoding))
    results = compare(model, {"pump": "new", **hold(20, node=node)}, [pump])
    assert results.baseline["energy_kwh"] == pytest.approx(replay(booster()).kwh(), rel=1e-4)
    assert results["new"].pump_totals.index.tolist() == [pump]
    export = saved(exported_bytes(results, 1))
    assert replay(export).kwh() == pytest.approx(results["new"]["energy_kwh"], rel=0.01)
    assert audit(export).pump_totals.index.tolist() == [pump]


@pytest.mark.parametrize(
    "text",
    ["Vazão (m³/h);Pressão", "Größe Förderhöhe", "Ø200 Tubería", "Bomba_nº2", "Sø Ærø", "Città"],
)
def test_western_text_stays_western(text):
    assert guess(text.encode("cp1252")) == "cp1252"


def test_a_code_page_that_cannot_be_told_is_named(saved):
    model = saved(edited("P1", "Plzeň", text=booster()).encode("cp1250"))
    assert "Plzeò" in message(audit(model), "encoding_guessed")
    with pytest.raises(retrofit.InputError, match='Set encoding = "cp1250"'):
        compare(model, {"pump": "new"}, ["Plzeň"])
    assert audit(model, encoding="windows-1250").pump_totals.index.tolist() == ["Plzeň"]


@pytest.mark.parametrize(
    ("encoding", "says"),
    [
        ("unicode_escape", "not an encoding"),
        ("rot13", "not an encoding"),
        ("utf-8", "line 5: cannot be read as utf-8"),
    ],
)
def test_a_wrong_encoding(encoding, says):
    with pytest.raises(retrofit.InputError, match=says):
        audit(INPUTS / "cp1252.inp", encoding=encoding)


SAME = {
    "CR": WHOLE.replace("\n", "\r"),
    "CR CR LF": WHOLE.replace("\n", "\r\r\n"),
    "lower case": WHOLE.lower(),
    "upper case": WHOLE.upper(),
    "tabs": re.sub(" +", "\t", WHOLE),
    "no-break spaces": WHOLE.replace(" ", "\xa0"),
    "one pasted line": edited("P1 Sump Out HEAD old", "P1\xa0Sump\xa0Out\xa0HEAD\xa0old"),
    "joined files": edited("[PIPES]", "\ufeff[PIPES]"),
    "no end": edited("[END]\n", "\x1a"),
    "sections backwards": backwards(WHOLE),
    "short sections": re.sub(r"\[([A-Z]{4})[A-Z]*\]", r"[\1]", WHOLE),
    "singular sections": edited("[PIPES]", "[Pipe]", "[CURVES]", "[ CURVE ] ; mine"),
    "an empty section of another program": edited("[TAGS]", "[LEAKS]\n;none\n[TAGS]"),
    "short keywords": edited(
        "POWER", "POWE", "SYSTEM", "SYST", "PRESSURE", "PRES", "EFFICIENCY", "EFFI"
    ),
    "a bare power": edited("POWER 4 SPEED 1", "4"),
    "five numbers": edited("HEAD old", "60 45 25 21 40"),
    "six numbers": edited("HEAD old", "60 45 25 21 40 48"),
    "a rule on one line": re.sub(r"\n(?=IF|AND|THEN|ELSE|PRIORITY)", " ", WHOLE),
    "full-length names": edited(
        "old", "c" * 31, "day", "d" * 31, " eta", " " + "e" * 31, "\neta", "\n" + "e" * 31
    ),
    "a speed that a status undoes": edited(
        "HEAD old", "HEAD old SPEED 0.9", "P2 Closed", "P2 Closed\nP1 Open"
    ),
    "a long comment on a header": edited("[PATTERNS]", "[PATTERNS] ;" + "note " * 400),
    "localised words": edited(
        "UNITS None",
        "UNITS Nenhum",
        "STATISTIC NONE",
        "STATISTIC Aucune",
        "QUALITY NONE",
        "QUALITY Nenhum mg/L",
    ),
    "a rule's name of words": edited("RULE evening", "RULE in the evening"),
    "repeated rule names": edited(
        "[ENERGY]", "RULE evening\nIF SYSTEM TIME > 2 DAYS\nTHEN PUMP P1 STATUS IS CLOSED\n[ENERGY]"
    ),
    "a disabled rule": edited(
        "[ENERGY]",
        "RULE off\nIF SYSTEM TIME > 1\nTHEN PUMP P1 STATUS IS CLOSED\nDISABLED\n[ENERGY]",
    ),
    "times with units": edited(
        "DURATION 24:00",
        "DURA 1 DAY",
        "TIMESTEP 1:00",
        "TIMESTEP 60 MIN",
        "TIME 16",
        "TIME 960 MIN",
    ),
    "clocks of 24 hours": edited("6 PM", "18", "7 AM", "7", "12 AM", "0"),
    "a long comment": edited("[PIPES]", "[PIPES]\n;" + "note " * 400),
    "a reservoir among tanks": edited("[RESERVOIRS]", "[TANKS]"),
    "a tank among reservoirs": edited("[TANKS]", "[RESERVOIRS]"),
    "a status with no loss": edited("110 0 CV", "110 CV"),
    "a range of links": edited("P2 Closed", "P2 P3 Closed"),
    "an active valve": edited("P2 Closed", "P2 Closed\nV1 Active"),
    "quality of a lost node": edited("Sump 1\n", "Gone 1\n", "Farm 8 2", "Gone 8 2"),
    "an unused curve out of order": edited("shape 0 0", "spare 2 1\nspare 1 1\nshape 0 0"),
    "options of 2.3": edited(
        "TRIALS 40", "TRIALS 40\nBACKFLOW ALLOWED YES", "old 0 60", "old 0 60 PUMP"
    ),
    "pressures in kPa": edited(
        *("UNITS LPS", "UNITS LPS\nPRESSURE KPA", "PRV 20", "PRV 196.04", "V1 25", "V1 245.05"),
        *("V1 18", "V1 176.43", "BELOW 25", "BELOW 245.05"),
    ),
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_a_dialect_gives_the_clean_result_here_and_in_wntr(saved, tmp_path, text):
    result, expected = audit(saved(text)), replay(WHOLE).kwh()
    assert result["energy_kwh"] == pytest.approx(expected, rel=1e-4)
    assert "model_text" not in codes(result) or "KPA" in text
    assert through_wntr(result, tmp_path) == pytest.approx(expected, rel=1e-4)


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
def test_what_may_not_be_meant_is_said(saved, awkward, clean, says):
    result = audit(saved(edited(*awkward)))
    if clean is not None:
        assert result["energy_kwh"] == pytest.approx(replay(edited(*clean)).kwh(), rel=1e-3)
    said = [x.message for x in result.findings if x.code == "model_text"]
    assert [x for x in said if re.search(says or "", x)] if says else not said
    assert not any("/" in x for x in said), "a finding names no folder"


@pytest.mark.parametrize("zero", ["0", "0.00E+00", "-0.0"])
def test_a_speed_of_zero_stays_a_stop_under_a_fixed_speed(saved, zero):
    _, new = compare(one_period(saved(edited("P1 CLOSED IF", f"P1 {zero} IF"))), {"speed": "98 %"})
    by_hand = edited("HEAD old", "HEAD old SPEED 0.98", "P1 OPEN", "P1 0.98")
    assert new["energy_kwh"] == pytest.approx(replay(by_hand).kwh(), rel=1e-4)


def test_rules_at_steps_of_a_few_seconds(saved):
    text = edited("24:00", "1:00", "C TIMESTEP 1:00", "C TIMESTEP 9 SEC")
    expected = replay(text.replace("[TIMES]", "[TIMES]\nRULE TIMESTEP 1 SEC")).kwh()
    result = audit(saved(text))
    assert result["energy_kwh"] == pytest.approx(expected, rel=1e-4)
    assert replay(result.to_inp()).kwh() == pytest.approx(expected, rel=1e-4)


def test_a_node_is_added_to_a_model_whose_sections_come_twice(saved):
    text = tower().replace("[END]", "[JUNCTIONS]\nFar 5 1\n[PIPES]\nSpur Town Far 50 100 100")
    _, new = compare(one_period(saved(text)), {"throttle": {"flow": "15 L/s"}})
    assert max(replay(new.to_inp()).flow["P1"]) == pytest.approx(15, rel=1e-3)


def test_leaks_that_are_added_to_a_model_in_kpa_are_the_same_in_2_2(saved):
    text = SAME["pressures in kPa"].replace("Low 0.2", "")
    result = retrofit.Study(one_period(saved(text)), leakage={"share": "20 %"}).run().baseline
    assert replay(result.to_inp()).kwh() == pytest.approx(result["energy_kwh"], rel=1e-3)


def test_a_file_that_two_editors_saved(saved):
    data = (
        b"[TITLE]\nEsta\xe7\xe3o\n" + edited("P1", "Ação", "Town", "Vilã", text=booster()).encode()
    )
    assert audit(saved(data)).pump_totals.index.tolist() == ["Ação"]


def test_a_smooth_pipe_has_no_roughness(saved):
    text = edited("120", "0", "UNITS LPS", "UNITS LPS\nHEADLOSS D-W", text=tower())
    assert audit(saved(text))["energy_kwh"] == pytest.approx(replay(text).kwh(), rel=1e-4)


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
def test_what_only_epanet_holds_is_run_and_wntr_is_not_given_less(saved, change, says):
    results = compare(one_period(saved(edited(*change))), {"pump": "new"})
    for result in results:
        again = replay(result.to_inp().replace('"The riser"', "Riser"), library=EPANET_23)
        # Plain 2.3 overrates P2, a constant-power pump in SI units, if it runs.
        assert result.pump_totals["energy_kwh"]["P1"] == pytest.approx(again.kwh("P1"), rel=0.06)
    with pytest.raises(retrofit.RetrofitError, match=f"WNTR cannot hold .*{says}"):
        results.baseline.to_wntr()


def test_wntr_goes_without_a_section_that_no_hydraulics_need(saved, tmp_path):
    result = audit(saved(edited("T MIXED", "T 2COMP")))
    with pytest.warns(UserWarning, match=r"\[MIXING\]"):
        assert through_wntr(result, tmp_path) == pytest.approx(replay(WHOLE).kwh(), rel=1e-4)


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
def test_a_refusal_has_the_users_line_its_text_and_the_cause(saved, change, says):
    with pytest.raises(retrofit.InputError, match=says) as caught:
        audit(saved(edited(*change).replace("\n", "\r\n").encode("utf-16")))
    assert "rror 2" not in str(caught.value)


def test_a_line_keeps_its_number_when_sections_are_moved(saved):
    text = backwards(edited("300 200 120", "300 2,5 120"))
    line = text[: text.index("2,5")].count("\n") + 1
    with pytest.raises(retrofit.InputError, match=f"line {line}: .*comma"):
        audit(saved(text))


def test_a_locale_with_a_decimal_comma(saved):
    before = locale.setlocale(locale.LC_ALL)
    for name in ("pt_BR.UTF-8", "de_DE.UTF-8", "fr_FR.UTF-8", "Portuguese_Brazil.1252"):
        try:
            locale.setlocale(locale.LC_ALL, name)
            break
        except locale.Error:
            continue
    else:
        pytest.skip("No such locale is installed.")
    try:
        result = compare(one_period(saved(WHOLE)), {"speed": "92.5 %"})[1]
        text, point = result.to_inp(), locale.localeconv()["decimal_point"]
    finally:
        locale.setlocale(locale.LC_ALL, before)
    assert point == ","
    assert result["energy_kwh"] == pytest.approx(replay(text).kwh(), rel=1e-3)


# L/s in one of each; NIST SP 811.
FLOW_UNITS = {"LPM": 1 / 60, "MLD": 1e6 / 86400, "CMH": 1 / 3.6, "CMD": 1 / 86.4, "CMS": 1000}
US_UNITS = {"GPM": 0.0630902, "CFS": 28.31685, "MGD": 43.81264, "IMGD": 52.61678, "AFD": 14.27641}


def zone(units, lift, demand, length, power):
    """A pump with a curve, one of constant power, a tank and a valve, in any of EPANET's units."""
    us = units in US_UNITS
    q = 1 / (FLOW_UNITS | US_UNITS | {"LPS": 1})[units]
    m, mm, kw, p = (1 / 0.3048, 1 / 25.4, 1 / 0.7457, 1.421588) if us else (1, 1, 1, 1)
    return f"""[JUNCTIONS]
Out {10 * m}
Town {12 * m} {demand * q} day
Low {2 * m} {3 * q}
[RESERVOIRS]
Sump {10 * m}
[TANKS]
T {(10 + lift) * m} {3 * m} 0 {30 * m} {30 * m}
[PIPES]
Main Out Town {length * m} {250 * mm} 120
Riser Town T {300 * m} {200 * mm} 120
[PUMPS]
P1 Sump Out HEAD old
P2 Sump Out POWER {power * kw}
[VALVES]
V Town Low {100 * mm} PRV {15 * p}
[CURVES]
old {25 * q} {45 * m}
[PATTERNS]
day 0.5 1.5
[TIMES]
DURATION 6
[OPTIONS]
UNITS {units}
ACCURACY 0.00001
"""


SIZES = st.tuples(st.floats(20, 40), st.floats(5, 40), st.floats(50, 2000), st.floats(1, 8))


@settings(max_examples=20)
@given(st.sampled_from([*FLOW_UNITS, *US_UNITS]), SIZES)
def test_other_units_give_the_same_answer(saved, tmp_path, units, sizes):
    change = {"pump": "new", "speed": "95 %"}
    ours, theirs = (compare(one_period(saved(zone(x, *sizes))), change) for x in ("LPS", units))
    for one, other in zip(ours, theirs, strict=True):
        for key in ("energy_kwh", "peak_kw", "min_pressure_m", "max_pressure_m", "annual_cost"):
            assert other[key] == pytest.approx(one[key], rel=1e-3), key
    expected = replay(zone("LPS", *sizes)).kwh()
    assert through_wntr(theirs.baseline, tmp_path) == pytest.approx(expected, rel=1e-3)


@settings(max_examples=20)
@given(
    st.sampled_from(["LPS", "GPM", "CMS"]),
    SIZES,
    st.sampled_from([{}, {"pump": "model"}, {"speed": "100 %"}, {"count": 1}, {"drive": "none"}]),
)
def test_a_scenario_that_changes_nothing_saves_nothing(saved, units, sizes, change):
    tables = {"tariff": {"energy": 0.1, "demand": 9}}
    tables["economics"] = {"discount_rate": "8 %", "life": "10 years"}
    _, new = compare(saved(zone(units, *sizes)), change, investment=700, **tables)
    assert new["annual_saving"] == pytest.approx(0, abs=1e-6)
    assert new["npv"] == pytest.approx(-700)


@settings(max_examples=20)
@given(
    st.sampled_from(["utf-8", "cp1252", "cp1250"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([" ", "\t", "  \t "]),
    st.text('áéö ;["]=,#x\t', max_size=30),
    st.sampled_from(["", "\n", "\nnotes after the end"]),
)
def test_a_model_is_written_back_to_the_byte(saved, encoding, end, gap, note, tail):
    text = WHOLE.replace(" ", gap).replace("[PUMPS]", f"[Pumps] ;{note}").rstrip() + tail
    data = text.replace("Hill", "Höhe").replace("\n", end).encode(encoding)
    results = retrofit.audit(path := saved(data), year="repeated")
    assert exported_bytes(results, 0) == data == path.read_bytes()
