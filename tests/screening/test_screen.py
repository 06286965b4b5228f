"""The command and the function: what they accept, print and write, and how they stop."""

import itertools
import json
import tomllib
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import retrofit
from retrofit.screening.choice import best_within
from retrofit.screening.measures.units import FewerUnits
from retrofit.screening.proposal import Proposal, together
from tests.made_up import (
    FLOWS,
    ROOT,
    WEIGHT,
    booster,
    codes,
    head,
    message,
    parallel,
    steady_model,
    tower,
)

# Two zones, each with two pumps where one would do. The second draws half as much.
SECOND = """[JUNCTIONS]
Out2 10 0
Village 25 10 day
[PIPES]
Main2 Out2 Village 500 200 120
[PUMPS]
Q1 Sump Out2 HEAD small
Q2 Sump Out2 HEAD small
[CURVES]
small 12.5 45
"""
SAVING = 0.1 * 365 * 6 * WEIGHT * FLOWS @ (head(FLOWS / 2) - head(FLOWS)) / 1000 / 0.75
ANNUITY = 8.5595  # of 15 years at 8 %, from interest tables
QUICK = ("--price", 0.1, "--measure", "fewer_units")


@pytest.fixture
def model(save):
    return save(booster(parallel(2), SECOND))


def screen(model, **options):
    return retrofit.screen(model, **({"price": 0.1, "measures": "fewer_units"} | options))


@pytest.mark.slow
def test_the_written_study_gives_the_same_savings_from_another_folder(
    command, model, tmp_path, monkeypatch
):
    status, out, _ = command("screen", model.name, *QUICK, "--json", "--out", "found")
    found = json.loads(out)
    assert status == 0
    assert found == json.loads((tmp_path / "found/results.json").read_text())
    assert [(x["name"], x["links"]) for x in found["stations"]] == [
        ("P1", ["P1", "P2"]),
        ("Q1", ["Q1", "Q2"]),
    ]
    savings = {x["scenario"]: x["annual_saving"] for x in (found["chosen"], *found["measures"])}
    assert list(savings.values()) == pytest.approx([1.5 * SAVING, SAVING, SAVING / 2], rel=2e-3)
    worth = found["measures"][0]["break_even_investment"]
    assert worth == pytest.approx(SAVING * ANNUITY, rel=2e-3)
    # The efficiency is EPANET's default, so the saving is not exact.
    assert found["chosen"]["annual_saving_low"] < 1.4 * SAVING
    assert {x["npv"] for x in (found["chosen"], *found["measures"])} == {None}

    monkeypatch.chdir(ROOT)
    ran = json.loads(command("run", tmp_path / "found/study.toml", "--json")[1])["scenarios"]
    assert {x["name"]: x["annual_saving"] for x in ran[1:]} == pytest.approx(savings, rel=1e-9)
    assert sum(x["annual_cost"] for x in found["stations"]) == pytest.approx(ran[0]["annual_cost"])
    status, _, errors = command(
        "screen", tmp_path / "found/study.toml", "--out", tmp_path / "found"
    )
    assert (status, "another folder" in errors) == (2, True)


@pytest.mark.parametrize(("language", "word"), [("en", "Worth"), ("pt-BR", "Vale")])
def test_one_screen(command, model, language, word):
    status, out, _ = command("screen", model, *QUICK, "--lang", language)
    assert status == 0
    assert word in out
    assert len(out.splitlines()) <= 42


def test_a_study_keeps_its_stations_and_its_bill(model, tmp_path):
    study = retrofit.Study(
        model,
        tariff={"energy": 0.1, "demand": 10},
        stations={"town": {"links": ["P1", "P2"]}},
        meters="each station",
        economics={"discount_rate": "0 %", "life": "10 years"},
        scenarios=[{"name": "mine", "stations": {"town": {"count": 1}}}],
    )
    found, ran = retrofit.screen(study, measures="fewer_units", stations="town"), study.run()
    assert found.stations["name"].tolist() == ["town", "Q1"]
    assert found.stations["verdict"].tolist() == ["act", "not_judged"]
    assert found.to_dict()["annual_cost"] == pytest.approx(ran.baseline.annual_cost)
    assert found.chosen["break_even_investment"] == pytest.approx(10 * ran["mine"].annual_saving)


@pytest.fixture
def priced(monkeypatch):
    """Give the measure a made-up price at each station."""

    def proposals(self):
        price = {"P1": 3000, "Q1": 1000}[self.site.name]
        yield Proposal("buy it", self.site.change(count=1) | {"investment": price})

    monkeypatch.setattr(FewerUnits, "free", False)
    monkeypatch.setattr(FewerUnits, "proposals", proposals)


@pytest.mark.parametrize(
    ("budget", "spent", "share"), [(None, 4000, 1.5), (3500, 3000, 1.0), (1000, 1000, 0.5)]
)
def test_the_best_set_within_a_budget(model, priced, budget, spent, share):
    found = screen(model, budget=budget, jobs=1)
    assert found.chosen["investment"] == spent
    assert found.chosen["npv"] == pytest.approx(share * SAVING * ANNUITY - spent, rel=5e-3)
    assert found.study.run()[found.chosen["scenario"]].npv == pytest.approx(found.chosen["npv"])


def test_a_budget_that_buys_nothing(model, priced):
    found = screen(model, budget=999, jobs=1)
    assert found.chosen is None
    assert "budget" in found.verdict


@pytest.mark.parametrize("fewer", [{"count": 1}, {"standby": ["P1"]}])
def test_a_guarded_schedule_goes_with_fewer_duty_pumps(save, fewer):
    def guard(start):
        low = {"start": "1 m", "stop": "2 m"}
        return {"tank": "T", "low": low, "high": {"start": start, "stop": "5.5 m"}}

    guarded = {"schedule": {"P1": "on", "P2": "on"}}
    guarded["guards"] = {"P1": guard("3 m"), "P2": guard("5 m")}
    both = together([Proposal("", {"stations": {"main": x}}) for x in (fewer, guarded)])
    model = {"file": save(tower(parallel(2))), "year": "repeated"}
    scenarios = [{"name": "both", **both.scenario}]
    study = retrofit.Study(model, stations={"main": {"links": ["P1", "P2"]}}, scenarios=scenarios)
    assert list(both.scenario["stations"]["main"]["guards"]) == ["P2"]
    assert study.run()["both"]["annual_energy_kwh"] > 0


def test_measures_that_clash_are_not_chosen_together(save):
    """Either booster alone may drop a pump, but the town needs the head of one of the pairs."""
    pumps = "P1 Sump Mid HEAD old\nP2 Sump Mid HEAD old\nQ1 Mid Out HEAD old\nQ2 Mid Out HEAD old"
    model = save(booster(pumps, "[JUNCTIONS]\nMid 10 0"))
    found = screen(model, service_pressure="80 m")  # At the peak it has 96, 86 or 75 m.
    assert len(found.measures) == 2
    assert len(found.chosen["measures"]) == 1
    assert "Town" in message(found, "left_out_of_set")


@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.integers(0, 9), st.integers(1, 9)), max_size=7),
    st.integers(0, 20),
)
def test_no_other_set_within_the_budget_is_worth_more(rows, budget):
    projects = [SimpleNamespace(station=x, meter=None, investment=y, worth=z) for x, y, z in rows]

    def allowed(some):
        apart = len({x.station for x in some}) == len(some)
        return apart and sum(x.investment for x in some) <= budget

    every = (x for size in range(4) for x in itertools.combinations(projects, size))
    chosen = best_within(projects, budget)
    assert allowed(chosen)
    assert sum(x.worth for x in chosen) == max(sum(y.worth for y in x) for x in every if allowed(x))


def test_ctrl_c_keeps_what_is_finished(model):
    def press(label, share):
        if label == "station Q1" and not pressed:
            pressed.append(share)
            raise KeyboardInterrupt

    pressed = []
    found = screen(model, progress=press, jobs=1)
    assert found.stopped == "interrupted"
    assert found.stations["verdict"].tolist() == ["act", "not_reached"]
    assert found.chosen["annual_saving"] == pytest.approx(SAVING, rel=2e-3)


def test_the_time_limit_names_what_was_not_reached(model, monkeypatch):
    seconds = itertools.count(step=100)
    clock = SimpleNamespace(monotonic=lambda: next(seconds))
    monkeypatch.setattr("retrofit.screening.driver.time", clock)
    found = screen(model, time_limit=10, jobs=1)
    assert (found.stopped, found.chosen) == ("time_limit", None)
    assert found.stations["annual_cost"].min() > 0
    assert "P1 and Q1" in message(found, "not_reached")


@pytest.mark.slow
def test_workers_give_the_same_answer(model, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    one, two = (screen(model.name, jobs=x).to_dict() | {"seconds": 0} for x in (1, 2))
    assert one == two
    assert len(one["measures"]) == 2


def test_a_snapshot_is_held_for_a_day(save):
    found = screen(save(steady_model(100, hours=0)))
    assert found.stations["annual_cost"].tolist() == pytest.approx([87_600], rel=1e-3)
    assert "snapshot" in codes(found)


def test_no_tank_is_used_in_a_snapshot(save):
    model = save(tower().replace("DURATION 24:00", "DURATION 0"))
    found = screen(model, measures=["peak_hours", "trigger_levels"], year="repeated")
    assert {x["outcome"] for x in found.stations["tried"][0]} == {"not_applicable"}


@pytest.mark.slow
def test_a_snapshot_with_a_tank_is_screened_for_a_whole_day(save):
    found = screen(model := save(tower().replace("DURATION 24:00", "DURATION 0")))
    assert found.study.to_dict()["network"]["duration"] == "24 h"
    assert "24 h" in message(found, "snapshot")
    kwh = retrofit.audit(model).baseline.annual_energy_kwh
    assert found.stations["annual_energy_kwh"].tolist() == pytest.approx([kwh], rel=1e-3)


def test_a_model_with_no_pumps(command, save, tmp_path):
    text = booster("", "[PIPES]\nFeed Sump Out 10 300 120").replace("Sump 10", "Sump 70")
    status, out, _ = command("screen", save(text), "--json", "--out", "found")
    assert (status, json.loads(out)["stations"], json.loads(out)["measures"]) == (0, [], [])
    assert "no pumps" in command("screen", save(text))[1]
    assert "network" in tomllib.loads((tmp_path / "found/study.toml").read_text())


@pytest.mark.parametrize(
    ("limits", "stations"),
    [
        # With two pumps the town has 39 to 44 m, and with one 29 to 42 m.
        ({"min_pressure": "42 m"}, []),
        ({"max_pressure": "40 m"}, ["P1", "Q1"]),
        ({"min_pressure_at": {"Town": "42 m"}}, ["Q1"]),
    ],
)
def test_a_limit_that_today_misses_is_held_to_no_worse_than_today(model, limits, stations):
    found = screen(retrofit.Study(model, limits=limits))
    assert found.measures["station"].tolist() == stations
    assert f"`{next(iter(limits))}`" in message(found, "today_fails")
    assert {x.status for x in found.study.run()} == {"ok"}


def test_a_station_is_not_called_good_while_today_has_another_fault(model):
    study = retrofit.Study(model, limits={"max_velocity": "0.1 m/s"})
    found = screen(study)
    assert set(found.stations["verdict"]) == {"not_judged"}
    assert "today_fails" in codes(found, "error")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ((), "--price 0.12"),
        (("--price", 0), "Option price"),
        (("--price", -1), "Option price"),
        (("--price", "nan"), "Option price"),
        ((*QUICK, "--budget", -5), "Option budget"),
        ((*QUICK, "--station", "P2"), 'Option stations: "P2"'),
        ((*QUICK, "--measure", "lead"), "lead_unit"),
        ((*QUICK, "--service-pressure", "20"), "Option service_pressure"),
        ((*QUICK, "--time-limit", 0), "Option time_limit"),
        ((*QUICK, "--jobs", 0), "Option jobs"),
    ],
)
def test_bad_options(command, model, options, said):
    status, out, errors = command("screen", model, *options)
    assert (status, out) == (2, "")
    assert said in errors


@pytest.mark.parametrize("name", ["santa_fe_log", "design_loureiro"])
def test_a_log_or_a_pipeline_is_sent_to_the_optimiser(name):
    with pytest.raises(retrofit.InputError, match=r"needs a \[network\].*optimise"):
        retrofit.screen(ROOT / f"scenarios/{name}.toml")


@pytest.mark.slow
def test_santa_fe_gets_the_upgrade_that_its_study_recommends():
    """Today's pumps overload their motors and miss the critical point's limit. New ones do not."""
    study = ROOT / "scenarios/santa_fe_optimise.toml"
    found = retrofit.screen(study, measures="new_pump_drive", jobs=1)
    [scenario] = found.study.to_dict()["scenarios"]
    control = {"hold": "pressure", "setpoint": "10 m", "node": "critical"}
    assert scenario["stations"]["main"]["control"] == control
