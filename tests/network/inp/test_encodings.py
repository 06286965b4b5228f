"""Models in other encodings and locales keep their names and their bytes."""

import locale

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import retrofit
from retrofit.core.decoding import guess_code_page
from tests.epanet_22 import replay
from tests.made_up import INPUTS, booster, compare, hold, message, one_period
from tests.network.inp.helpers import EVERY_SECTION, audit, edit_model


def exported_bytes(results, place):
    comparison = results._comparison
    return comparison.source.export(comparison.outcomes[place], comparison.title).inp.to_bytes()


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
def test_accented_ids_are_shown_named_and_exported(save, encoding, pump, node):
    model = save(edit_model("P1", pump, "Town", node, text=booster()).encode(encoding))
    results = compare(model, {"pump": "new", **hold(20, node=node)}, [pump])
    assert results.baseline["energy_kwh"] == pytest.approx(replay(booster()).kwh(), rel=1e-4)
    assert results["new"].pump_totals.index.tolist() == [pump]
    export = save(exported_bytes(results, 1))
    assert replay(export).kwh() == pytest.approx(results["new"]["energy_kwh"], rel=0.01)
    assert audit(export).pump_totals.index.tolist() == [pump]


@pytest.mark.parametrize(
    "text",
    ["Vazão (m³/h);Pressão", "Größe Förderhöhe", "Ø200 Tubería", "Bomba_nº2", "Sø Ærø", "Città"],
)
def test_western_text_stays_western(text):
    assert guess_code_page(text.encode("cp1252")) == "cp1252"


def test_a_code_page_that_cannot_be_told_is_named(save):
    model = save(edit_model("P1", "Plzeň", text=booster()).encode("cp1250"))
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


def test_a_file_that_two_editors_saved(save):
    data = (
        b"[TITLE]\nEsta\xe7\xe3o\n"
        + edit_model("P1", "Ação", "Town", "Vilã", text=booster()).encode()
    )
    assert audit(save(data)).pump_totals.index.tolist() == ["Ação"]


def test_a_locale_with_a_decimal_comma(save):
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
        result = compare(one_period(save(EVERY_SECTION)), {"speed": "92.5 %"})[1]
        text, point = result.to_inp(), locale.localeconv()["decimal_point"]
    finally:
        locale.setlocale(locale.LC_ALL, before)
    assert point == ","
    assert result["energy_kwh"] == pytest.approx(replay(text).kwh(), rel=1e-3)


@settings(max_examples=20)
@given(
    st.sampled_from(["utf-8", "cp1252", "cp1250"]),
    st.sampled_from(["\n", "\r\n"]),
    st.sampled_from([" ", "\t", "  \t "]),
    st.text('áéö ;["]=,#x\t', max_size=30),
    st.sampled_from(["", "\n", "\nnotes after the end"]),
)
def test_a_model_is_written_back_to_the_byte(save, encoding, end, gap, note, tail):
    text = EVERY_SECTION.replace(" ", gap).replace("[PUMPS]", f"[Pumps] ;{note}").rstrip() + tail
    data = text.replace("Hill", "Höhe").replace("\n", end).encode(encoding)
    results = retrofit.audit(path := save(data), year="repeated")
    assert exported_bytes(results, 0) == data == path.read_bytes()
