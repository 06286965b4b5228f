"""What report.html says."""

import hashlib
import json
import re

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import retrofit
from retrofit.core.phrases import DisplaySettings
from retrofit.report.page.render import render_cell
from retrofit.report.tables.table import Column, notes, table
from tests.made_up import ECONOMICS, PUMP, ROOT, booster, friction, hold
from tests.report.reading import Page

ANNUITY = (1 - 1.1**-10) / 0.1
PSI = 9806.65 / 6894.757  # in a metre of water


def tables(model, *scenarios, **more):
    """Each scenario is a name, an investment and a setpoint. The town is 15 m above the pump."""
    return {
        "network": {"file": str(model)},
        "tariff": {"energy": 0.1, "currency": "EUR"},
        "economics": ECONOMICS,
        "limits": {"min_pressure": "20 m"},
        "pumps": {"new": PUMP},
        "stations": {"main": {"links": ["P1"]}},
        "scenarios": [
            {"name": name, "stations": {"main": {"pump": "new", **hold(metres)}}}
            | ({} if investment is None else {"investment": investment})
            for name, investment, metres in scenarios
        ],
    } | more


def report(model, *scenarios, **more):
    results = retrofit.Study(**tables(model, *scenarios, **more)).run()
    return results, Page(results.to_html())


def test_the_first_screen_passes_over_an_infeasible_scenario(save):
    results, page = report(save(booster()), ("too low", 1000, 25), ("sound", 1000, 40))
    saving, first = results["sound"]["annual_saving"], page["answer"]
    assert results["too low"]["npv"] > results["sound"]["npv"]
    assert first.startswith(" Recommended: sound ")
    assert f"Investment 1,000 EUR breaks even at {saving * ANNUITY:,.0f}" in first
    assert f"Saving a year {saving:,.0f} EUR" in first
    assert f"NPV {saving * ANNUITY - 1000:,.0f} EUR" in first
    assert f"simple: {1000 / saving:.1f} y" in first
    assert f"Customers get {25 - friction(24):.1f} to {25 - friction(10):.1f} m" in first
    assert 'infeasible or ruled out: "too low"' in first
    assert "too low · Pressure is under 20 m" in first
    assert "the drive is taken to lose nothing" in first


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "more", "heading"),
    [
        (("dear", 1e6, 40), {}, "Nothing pays"),
        (("too low", 1, 25), {}, "Nothing can be recommended"),
        (("unpriced", None, 40), {}, "Saves the most: unpriced"),
        (("no rate", 1, 40), {"economics": None}, "Saves the most: no rate"),
        (("no bill", 1, 40), {"tariff": None}, "Saves the most energy: no bill"),
    ],
)
def test_only_a_priced_feasible_scenario_that_pays_is_recommended(save, scenario, more, heading):
    _, page = report(save(booster()), scenario, **more)
    assert page["answer"].startswith(f" {heading} ")
    assert "Recommended" not in page["answer"]


def test_the_npv_is_traced_to_its_items(save):
    given = tables(save(booster()), ("new", 1000, 40))
    given["scenarios"][0] |= {"grant": "20 %", "maintenance": 50}
    results = retrofit.Study(**given).run()
    page, saving = Page(results.to_html()), results["new"]["annual_saving"]
    parts = [-1000, 200, saving * ANNUITY, -50 * ANNUITY]
    assert ["new", *(f"{x:,.0f}" for x in (*parts, sum(parts)))] in page.rows
    assert "before a grant of 200" in page["answer"]
    assert "upkeep changes by +50" in page["answer"]


def test_customers_who_are_cut_off_get_words_and_no_recommendation(save):
    far = "[JUNCTIONS]\nFar 25 1\n[PIPES]\nSpur Town Far 100 100 120\n[CONTROLS]\n"
    model = save(booster(extra=far + "LINK Spur CLOSED AT TIME 20"))
    _, page = report(model, ("new", 1, 45), limits={"max_pressure": "90 m"})
    assert page["answer"].startswith(" Pays best, but has faults: new ")
    assert "Some customers are cut off at times." in page["answer"]
    assert not re.search(r"-\d+,\d{3},\d{3}", page["map"] + page["comparison"])


def test_hourly_prices_are_given_as_their_range(save):
    prices = save(
        "hour,price (EUR/kWh)\n" + "".join(f"{i},{0.05 + i % 2 / 5}\n" for i in range(8760)), ".csv"
    )
    _, page = report(save(booster()), ("new", 1, 40), tariff={"energy": 0, "prices": str(prices)})
    assert page.row("Energy") == ["0.05 to 0.25 per kWh", "study"]


@pytest.mark.slow
def test_a_sweep_of_the_price_alone_recommends_no_guess(save):
    study = retrofit.Study(**tables(save(booster()), ("new", 1000, 40)))
    first = Page(retrofit.sweep(study, vary={"investment": [1, 1e6]}, jobs=1).to_html())["answer"]
    assert first.startswith(" Best under the kindest conditions: row 1 ")
    assert "Feasible rows that pay: 1 of 2." in first


def test_only_sections_with_data_appear():
    audit = Page(retrofit.audit("library:Net1").to_html())
    logged = Page(retrofit.run(ROOT / "scenarios/santa_fe_log.toml").to_html())
    always = {"head", "answer", "day", "pumps", "energy", "findings"}
    always |= {"assumptions", "methods", "inputs"}
    assert set(audit.sections) == always | {"tanks", "map"}
    assert set(logged.sections) == always | {"comparison", "cash", "bill", "checks"}


def test_a_run_that_fails_says_why_first(save):
    results = retrofit.audit(save(booster(extra="TRIALS 1\nUNBALANCED STOP")))
    first = Page(results.to_html())["answer"]
    assert first.startswith(" The model could not be simulated to the end ")
    assert results.baseline.findings[0].message[:40] in first


def test_a_reviewer_gets_the_defaults_and_the_files_as_they_were_read(save, tmp_path):
    model = save(booster())
    study = save(tomli_w.dumps({"format": 1, **tables(model.name, ("new", 1, 40))}), ".toml")
    read = {x.name: x.read_bytes() for x in (model, study)}
    results = retrofit.run(study)
    model.write_text("changed since")
    page = Page(html := results.to_html())
    for name, data in read.items():
        assert page.row(name) == [f"{len(data):,}", hashlib.sha256(data).hexdigest()]
    assert page.row("Discount rate") == ["10 %", "study"]
    assert page.row("Speed range at main") == ["30% to 100% (new)", "default"]
    assert page.row("Friction formula") == ["Hazen-Williams", "model"]
    assert page.row(retrofit.__version__)[0].startswith("2.3.")
    assert str(tmp_path) not in html


@pytest.mark.slow
def test_a_scenario_has_one_colour_whatever_its_rank(save):
    results, _ = report(save(booster()), ("second", 900, 40), ("first", 1, 40))
    found = re.findall(r'background:(#\w+)"></i>(?:\d\. )?(first|second)', results.to_html())
    # The first two of Okabe and Ito's, in the study's order.
    assert set(found) == {("#0072B2", "second"), ("#E69F00", "first")}
    assert len(found) > 10


@pytest.mark.slow
def test_names_stay_text(save):
    name = '</script><img src=x onerror=alert(1)>"{{7*7}}&$x$'
    model = save(booster().replace("Town", "</script><b>"))
    hostile = {"name": name, "tariff": {"energy": 0.1, "currency": name}}
    _, page = report(model, (name, 1, 40), (name + "2", 2, 40), **hostile)
    _, harmless = report(save(booster()), ("a", 1, 40), ("b", 2, 40))
    assert f"Recommended: {name}" in page["answer"]
    assert "at node </script><b>" in page["map"]
    assert {x for x, _ in page.tags} == {x for x, _ in harmless.tags}
    assert [x for x, _ in page.tags].count("script") == 2
    assert not any(key.startswith("on") for _, x in page.tags for key in x)


@settings(max_examples=25)
@given(st.text(st.sampled_from("<>&\"'/`{}%#ab =-!;\\"), min_size=1))
def test_any_text_comes_back_from_a_table(text):
    blocks = [*table(text, {"x": Column(text)}, [{"x": text}]), *notes(text, [(text, text)])]
    assert Page(render_cell(DisplaySettings(), text, text, blocks)).rows == [[text], [text]]


def test_units_and_language_reach_tables_findings_and_the_terminal(save, command, tmp_path):
    study = save(tomli_w.dumps({"format": 1, **tables(save(booster()), ("x", 1500, 25))}), ".toml")
    _, out, _ = command(
        "run", study, "--full", "--out", "out", "--units", "us", "--language", "pt-BR"
    )
    page = Page((tmp_path / "out/report.html").read_text("utf-8"))
    low, high, limit = (x * PSI for x in (10 - friction(24), 10 - friction(10), 20))
    for text in (" ".join(out.split()), " ".join(page[x] for x in page.sections if x != "inputs")):
        assert f"{low:.1f} a {high:.1f}".replace(".", ",") in text
        assert f"abaixo de {limit:.2f} psi".replace(".", ",") in text
        assert "1.500" in text
        assert not re.search(r"\d m\b|m³|\b(the|and|with|baseline)\b", text.split("The results")[0])
    stored = json.loads((tmp_path / "out/results.json").read_text())["scenarios"][1]
    assert stored["min_pressure_m"] == pytest.approx(low / PSI, abs=0.01)
    assert stored["findings"][0]["message"].startswith("Pressure is under 20 m")


def test_an_option_outranks_the_study_and_that_the_model(save, command):
    def heading(*options, **stated):
        study = {"format": 1, "network": {"file": "library:Net1"}, "report": stated}
        return command("run", save(tomli_w.dumps(study), ".toml"), "--full", *options)[1]

    assert " psi" in heading()
    assert " psi" not in heading(units="SI")
    assert " psi" in heading("--units", "US", units="SI")
    assert "Pressão" in heading(language="pt-BR")
    assert "Pressure" in heading("--language", "en", language="pt-BR")
    assert command("audit", "missing.inp", "--units", "feet")[::2] == (
        2,
        'Error: Option units: "feet" is not supported. Use "SI" or "US".\n',
    )


def test_a_sweep_reports_its_best_row_from_the_files_that_it_read(save):
    model = save(booster())
    study = retrofit.Study(**tables(model, ("new", 1000, 40)))
    swept = retrofit.sweep(study, vary={"stations.main.control.setpoint": ["25 m", "38 m", "42 m"]})
    digest = hashlib.sha256(model.read_bytes()).hexdigest()
    model.unlink()
    page = Page(swept.to_html())
    assert page["answer"].startswith(" Recommended: row 2 ")
    assert f"NPV {swept.table.loc[2, 'annual_saving'] * ANNUITY - 1000:,.0f} EUR" in page["answer"]
    assert "such as row 1: Pressure is under 20 m" in page["search"]
    assert page.row(model.name)[1] == digest
    assert {"cash", "map"} < set(page.sections)


@pytest.mark.slow
def test_a_sweep_with_no_report_leaves_no_old_one(save, command, tmp_path):
    given = tables(save(booster()), ("new", 1, 40), sweep={"vary": {"investment": [1, 2]}})
    study, out = save(tomli_w.dumps({"format": 1, **given}), ".toml"), tmp_path / "out"
    command("sweep", study, "--out", out)
    assert {".html", ".xlsx", ".png"} < {x.suffix for x in out.iterdir()}
    assert command("sweep", study, "--out", out, "--no-report")[0] == 0
    assert {x.suffix for x in out.iterdir()} == {".csv", ".json", ".sqlite"}


def test_a_sweep_with_no_feasible_row_recommends_none(save):
    study = retrofit.Study(**tables(save(booster()), ("new", 1000, 40)))
    swept = retrofit.sweep(study, vary={"stations.main.control.setpoint": ["25 m", "26 m"]})
    assert Page(swept.to_html())["answer"].startswith(" Nothing can be recommended ")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("least", "heading"), [("20 m", "Recommended: the search"), ("60 m", "Nothing can be")]
)
def test_an_optimisers_nearest_miss_is_not_recommended(save, least, heading):
    more = {"limits": {"min_pressure": least}}
    more["optimise"] = {"scenario": "new", "setpoint": {"shape": "constant"}}
    found = retrofit.optimise(retrofit.Study(**tables(save(booster()), ("new", 9, 45), **more)))
    assert Page(found.to_html())["answer"].startswith(f" {heading}")


@pytest.mark.slow
def test_an_answer_that_the_study_itself_beats_is_not_recommended(save):
    search = {"scenario": "dear", "setpoint": {"shape": "constant"}}
    given = tables(save(booster()), ("dear", 9000, 45), ("cheap", 1, 37), optimise=search)
    first = Page(retrofit.optimise(retrofit.Study(**given)).to_html())["answer"]
    assert first.startswith(" The search's answer ")
    assert 'own "cheap" does better' in first


def test_a_design_in_us_units():
    # Its design point is 140 m³/h at 31 m.
    page = Page(retrofit.design(ROOT / "scenarios/design_loureiro.toml").to_html(units="US"))
    assert f"For {140_000 / 60 / 3.785412:.1f} gpm at {31 / 0.3048:.1f} ft," in page["answer"]
    assert {"point", "pumps", "pipes"} < set(page.sections)


def test_results_show_as_tables_in_a_notebook(save):
    results = retrofit.Study(**tables(save(booster()), ("<new>", 1000, 40))).run()
    assert Page(results._repr_html_()).row("1. <new>")[2] == "1,000"
    assert Page(results["<new>"]._repr_html_()).row("P1")[0] == "24.0"
    assert Page(retrofit.zones(save(booster()))._repr_html_()).row("Z1")[0] == "Town at 12:00"


def test_documents_hold_only_plain_types(save):
    def kinds(value):
        parts = [*value, *value.values()] if type(value) is dict else value
        return set().union(*map(kinds, parts)) if type(value) in (dict, list) else {type(value)}

    study = retrofit.Study(**tables(save(booster()), ("new", 1000, 25)))
    design = retrofit.design(ROOT / "scenarios/design_rising_main.toml")
    for found in (study.run(), retrofit.tariffs(study), design):
        assert {x for x in kinds(found.to_dict()) if issubclass(x, str)} == {str}
