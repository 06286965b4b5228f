"""`Study.evaluator` is set against `run`, which shares no work with it, and closed forms."""

import pickle
import tempfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import retrofit
from retrofit.network.toolkit.epanet import EpanetProject
from retrofit.search.space.rows import FIGURES
from tests.made_up import (
    ECONOMICS,
    FLOWS,
    PUMP,
    booster,
    friction,
    head,
    hold,
    log_text,
    scaled_pump,
    tower,
)
from tests.search.helpers import SETPOINT, held, study_of

SPEED, DIAMETER = "stations.main.speed", "pipes.Main.diameter"
DRIVE = {"pump": "new", "drive": "typical"}
TRIGGERS = {"triggers": {"tank": "T", "start": "2 m", "stop": "4 m"}}


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for name, text in (("booster", booster()), ("tower", tower())):
        (folder / f"{name}.inp").write_text(text)
    return {x.stem: x for x in folder.iterdir()}


@pytest.fixture(scope="module")
def of_tower(models):
    return study_of(models["tower"], DRIVE | TRIGGERS, limits={"min_pressure": "5 m"})


@pytest.fixture(scope="module")
def evaluate(of_tower):
    return of_tower.evaluator("new")


def assert_as_run(row, study):
    full = study.run()["new"]
    assert (row["name"], row["status"]) == (full.name, full.status)
    for key in FIGURES:
        assert row[key] == (full[key] and pytest.approx(full[key], rel=1e-7, abs=1e-6)), key


def test_keys_may_change_from_call_to_call(models, of_tower, evaluate):
    def written(change=None, scenario=None, **tables):
        tables["limits"] = {"min_pressure": "5 m"}
        return study_of(
            models["tower"], DRIVE | TRIGGERS | (change or {}), scenario=scenario, **tables
        )

    wider = {"pipes": {"Main": {"diameter": "250 mm"}}, "investment": 7.0}
    tank = {"tanks": {"T": {"diameter": "9 m"}}}
    for point, study in (
        ({SPEED: "93 %"}, written({"speed": "93 %"})),
        ({"tanks.T.diameter": "9 m"}, written(scenario=tank)),
        ({DIAMETER: "250 mm", "investment": np.float32(7)}, written(scenario=wider)),
        ({"tariff.energy": np.float64(0.3)}, written(tariff={"energy": 0.3, "demand": 5})),
        ({"demand_growth": "10 %"}, written(scenario={"demand_growth": "10 %"})),
        ({}, of_tower),
    ):
        assert_as_run(evaluate(point), study)


@pytest.mark.parametrize(("setpoint", "status"), [(22.5, "ok"), (70, "infeasible")])
def test_a_setpoint_gives_the_figures_of_a_run_even_if_it_is_missed(models, setpoint, status):
    row = study_of(models["booster"], held()).evaluator("new")({SETPOINT: f"{setpoint} m"})
    assert (row["status"], row["recommendable"]) == (status, status == "ok")
    assert ("falls short" in row["reason"]) == (status != "ok")
    assert_as_run(row, study_of(models["booster"], held(setpoint)))


@pytest.mark.slow
def test_a_settled_year_has_its_band(models):
    def study(stop):
        triggers = {"triggers": TRIGGERS["triggers"] | {"stop": stop}}
        own = study_of(models["tower"], triggers, today=TRIGGERS)
        return own.replace(network={"file": models["tower"]})

    row = study("4 m").evaluator("new")({"stations.main.triggers.stop": "3 m"})
    assert row["simulated_days"] > 1
    assert_as_run(row, study("3 m"))


def test_checks_are_applied(models):
    checks = {"peak_day": {"demand_factor": 1.4}}
    tables = {"checks": checks, "limits": {"min_pressure": "8 m"}}
    row = study_of(models["booster"], {"drive": "typical"}, **tables).evaluator("new")(
        {SPEED: "90 %"}
    )
    assert row["min_pressure_m"] > 8
    assert row["status"] == "infeasible"
    assert_as_run(row, study_of(models["booster"], {"drive": "typical", "speed": "90 %"}, **tables))


@pytest.mark.parametrize("source", ["log", "system"])
def test_a_log_and_a_pipeline(tmp_path, source):
    (log := tmp_path / "log.csv").write_text(log_text(np.repeat(FLOWS, 6)))
    duty = {"log": {"file": log}, "system": {"static_head": "30 m"}}[source]
    tables = {"pumps": {"old": PUMP}, "tariff": {"energy": 0.1}, "economics": ECONOMICS}
    today = retrofit.Study(**{source: duty}, stations={"main": {"pump": "old"}}, **tables)

    def study(lift):
        return today.with_scenario("new", stations={"main": hold(lift, "head")}, investment=9)

    row = study(35).evaluator("new")({SETPOINT: "32.5 m"})
    assert row["annual_cost"] > 0
    assert_as_run(row, study(32.5))


def test_values_may_be_objects_and_functions(models):
    large = retrofit.Pump.from_points([0, 90, 180], [70, 55, 20], efficiency=[0, 0.8, 0.6])
    speed = [0.9]

    def control(state):
        return {"P1": speed[0]}

    evaluate = study_of(models["booster"], DRIVE).evaluator("new")
    row = evaluate({"stations.main.pump": large})
    assert_as_run(row, study_of(models["booster"], DRIVE | {"pump": large}))
    for speed[0] in (0.9, 0.95):
        row = evaluate({"stations.main.control": control})
        assert row["max_pressure_m"] == pytest.approx(
            head(10, speed[0]) - 15 - friction(10), abs=0.05
        )


def test_a_file_of_a_point_is_read_anew_and_the_studys_own_are_not(tmp_path):
    own, other = tmp_path / "own.inp", tmp_path / "other.inp"
    own.write_text(booster())
    evaluate = study_of(own).evaluator("baseline")
    own.unlink()
    for demand in (20, 10):
        other.write_text(booster().replace("25 20 day", f"25 {demand} day"))
        volume = evaluate({"network.file": other})["volume_m3"]
        assert volume == pytest.approx(FLOWS.mean() * 86.4 * demand / 20, rel=1e-4)
    assert evaluate({})["volume_m3"] == pytest.approx(FLOWS.mean() * 86.4, rel=1e-4)


@pytest.mark.parametrize(
    "point",
    [
        {SPEED: "200 %"},
        {SPEED: "nan %"},
        {SPEED: np.float64(1.6)},
        {DIAMETER: "-1e-3 mm"},
        {"investment": -1},
        {"investment": np.nan},
        {"grant": 1e6},
        {"tariff.energy": np.inf},
        {"stations.main.count": 0},
        {"stations.main.triggers.start": "5 m"},
        {"stations.main.triggers.stop": "7 m"},
        {"stations.main.drive.min_speed": "99 %", "stations.main.drive.max_speed": "90 %"},
        {"tanks.T.max_level": "2 m"},
        {"stations.main.triggers": "none", "stations.main.schedule": {"P1": np.full(24, 0.01)}},
        {"limits.max_pressure": "1 m"},
        {DIAMETER: "-inf mm"},
        {"stations.main.trim": "140 %"},
        {"replacements": [{"name": "seal", "cost": 9, "year": 99}]},
        {"pumps.new.head": [[0, 60], [90, -1]]},
        {"pumps.new.head": [[0, 40], [90, 50], [180, 60]]},
        {
            "stations.main.triggers": "none",
            "stations.main.control": {"hold": "level", "node": "T", "setpoint": "60 m"},
        },
    ],
    ids=str,
)
def test_a_number_out_of_its_range_fails_the_point(evaluate, point):
    row = evaluate(point)
    assert (row["status"], row["annual_cost"], row["recommendable"]) == ("failed", None, False)
    assert row["reason"].startswith('The evaluator of "new"')
    assert row.keys() == evaluate({}).keys()


def test_a_point_that_cannot_be_solved_fails(tmp_path):
    (model := tmp_path / "hasty.inp").write_text(tower(extra="TRIALS 1\nUNBALANCED STOP"))
    evaluate = study_of(model).evaluator("new")
    row = evaluate({})
    assert (row["status"], row["npv"]) == ("failed", None)
    assert "could not balance" in row["reason"]
    assert evaluate({"network.unbalanced": "continue"})["annual_cost"] > 0


@pytest.mark.parametrize(
    ("point", "words"),
    [
        ({"stations.main.sped": "90 %"}, 'Did you mean "speed"'),
        ({"stations.mian.speed": "90 %"}, 'Did you mean "main"'),
        ({"tarif.energy": 0.1}, 'Did you mean "tariff"'),
        ({"pipes.Mian.diameter": "90 mm"}, 'Did you mean "Main"'),
        ({"stations.main.pump": "lage"}, 'Did you mean "large"'),
        ({DIAMETER: 200}, "needs a unit"),
        ({DIAMETER: "too large"}, "not a number"),
        ({"stations.main.pump": "out of range"}, "out of range"),
        ({DIAMETER: "9 kW"}, "not a unit of"),
        ({SPEED: "200 %", "investmnt": 1}, 'Did you mean "investment"'),
        ({SPEED: "90 %", f"scenario.{SPEED}": "80 %"}, "sets it already"),
        (np.array([0.9]), "a dictionary"),
    ],
    ids=str,
)
def test_a_mistake_is_an_error(evaluate, point, words):
    with pytest.raises(retrofit.InputError, match=words):
        evaluate(point)


def test_faults_of_the_study_are_raised_at_once(of_tower, tmp_path):
    with pytest.raises(retrofit.InputError, match='Did you mean "new"'):
        of_tower.evaluator("neww")
    with pytest.raises(retrofit.InputError, match="no such file"):
        of_tower.replace(network=tmp_path / "lost.inp").evaluator("new")


POINTS = [
    {},
    {SPEED: "93.21 %"},
    {SPEED: "60 %"},
    {SPEED: "200 %"},
    {SPEED: "97 %", DIAMETER: "150 mm"},
    {DIAMETER: "260 mm", "stations.main.triggers.stop": "6 m"},
    {"stations.main.pump": "large"},
    {"pumps.new": scaled_pump(1.2)},
    {"stations.main.triggers": "none", "stations.main.control": held(22)["control"]},
    {"tanks.T.diameter": "6 m"},
    {"tariff.demand": 9, "demand_growth": "5 %"},
]


@pytest.fixture(scope="module")
def first_answers(of_tower):
    return [of_tower.evaluator("new")(x) for x in POINTS]


@pytest.mark.slow
@settings(max_examples=4, derandomize=True, deadline=None)
@given(order=st.permutations(range(len(POINTS))))
def test_no_answer_depends_on_earlier_calls(of_tower, first_answers, order):
    evaluate = of_tower.evaluator("new")
    assert [evaluate(POINTS[i]) for i in order] == [first_answers[i] for i in order]


def test_threads_and_pickled_copies_give_the_same_answers(evaluate, first_answers):
    copies = [evaluate, *(pickle.loads(pickle.dumps(evaluate)) for _ in POINTS[1:])]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(evaluate, POINTS)) == first_answers
        assert list(threads.map(lambda x, y: x(y), copies, POINTS)) == first_answers


def test_scipy_finds_the_lowest_speed_that_keeps_the_pressure(models):
    """Its default step for a gradient is 1.5e-8, which any rounding of the speed would lose."""
    evaluate = study_of(models["booster"], DRIVE).evaluator("new")

    def at(x):
        return evaluate({SPEED: f"{100 * x[0]} %"})

    found = optimize.minimize(
        lambda x: at(x)["annual_cost"] / 1e4,
        [1.0],
        bounds=[(0.7, 1)],
        constraints={"type": "ineq", "fun": lambda x: at(x)["min_pressure_m"] - 20},
    )
    assert head(24, found.x[0]) == pytest.approx(15 + friction(24) + 20, abs=0.05)


def test_many_calls_open_no_more_projects_and_leave_no_files(of_tower, tmp_path, monkeypatch):
    opened = []

    def counted(*arguments):
        opened.append(EpanetProject(*arguments))
        return opened[-1]

    monkeypatch.setattr("retrofit.network.model.opening.EpanetProject", counted)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    evaluate = of_tower.evaluator("new")
    evaluate({SPEED: "90 %"})
    before = len(opened)
    for speed in np.linspace(91, 99, 20):
        evaluate({SPEED: f"{speed} %"})
    # A pool's process ends without tidying up, so an open project must own no file.
    assert not list(tmp_path.iterdir())
    assert len(opened) == before > 0
