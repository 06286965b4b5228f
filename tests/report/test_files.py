import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from matplotlib.image import imread

import retrofit
from tests.made_up import ECONOMICS, booster, compare, hold


def contents(folder):
    return {
        p.relative_to(folder).as_posix(): p.is_file() and p.read_bytes() for p in folder.rglob("*")
    }


def run_scenarios(model, *names):
    return retrofit.Study(model, scenarios=[{"name": name} for name in names]).run()


def test_the_files_agree_with_each_other(save, tmp_path):
    results = compare(save(booster()), {"pump": "new", **hold(40)}, economics=ECONOMICS)
    out = tmp_path / "a" / "b"
    assert results.write(out) == ()
    document = json.loads((out / "results.json").read_text())
    assert document == results.to_dict()
    for scenario in document["scenarios"]:
        steps = pd.read_csv(out / scenario["folder"] / "pumps.csv")
        assert steps["input_kw"] @ steps["duration_h"] == pytest.approx(scenario["energy_kwh"])
        flows = pd.read_csv(out / scenario["folder"] / "cash_flow.csv")
        assert flows["discounted_cash_flow"].sum() == pytest.approx(scenario["npv"])
    for plot in ("power.png", "pressure.png"):
        assert imread(out / plot).std() > 0.05


def test_names_cannot_leave_the_folder_or_share_one(save, tmp_path):
    names = ["../../up", "/etc/x", "Baseline", "a b", "a/b", "CON", "$\\bad{$", "_", "results.json"]
    model = save(booster())
    run_scenarios(model, *names).write(out := tmp_path / "out")
    folders = {path.parent.name.casefold() for path in out.glob("*/network.inp")}
    assert len(folders) == len(names) + 1
    assert "con" not in folders
    assert set(tmp_path.iterdir()) == {model, out}


def test_a_name_like_a_formula_stays_text(save, tmp_path):
    retrofit.audit(save(booster("=1+1 Sump Out HEAD old"))).write(tmp_path / "out")
    assert set(pd.read_csv(tmp_path / "out/baseline/pumps.csv")["pump"]) == {"'=1+1"}


@pytest.mark.slow
def test_a_new_run_clears_the_last_ones_files_and_no_others(save, tmp_path):
    model, out = save(booster()), tmp_path / "out"
    run_scenarios(model, "old", "older").write(out)
    (out / "old/notes.txt").write_text("mine")
    run_scenarios(model, "new").write(out)
    assert {x for x in contents(out) if x.startswith("old")} == {"old", "old/notes.txt"}


@pytest.mark.slow
def test_an_input_is_never_overwritten(save, tmp_path):
    run_scenarios(save(booster())).write(out := tmp_path / "out")
    before = contents(out)
    with pytest.raises(retrofit.InputError, match="is an input"):
        run_scenarios(out / "baseline/network.inp", "new").write(out)
    assert contents(out) == before


@pytest.fixture(scope="module")
def earlier_results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    (folder / "model.inp").write_text(booster())
    run_scenarios(folder / "model.inp", "old").write(folder / "out")
    return folder / "out"


@pytest.mark.slow
@pytest.mark.parametrize("fault", [OSError(28, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("moves", [0, 3, 9, 15])
def test_a_write_that_fails_leaves_the_last_results_whole(
    save, earlier_results, tmp_path, monkeypatch, fault, moves
):
    out = shutil.copytree(earlier_results, tmp_path / "out")
    before, move, count = contents(out), Path.replace, iter(range(999))

    def failing(path, target):
        if next(count) == moves:
            raise fault
        return move(path, target)

    results = run_scenarios(save(booster(extra="SPECIFIC GRAVITY 2")), "new")
    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises((retrofit.InputError, KeyboardInterrupt)):
        results.write(out)
    assert contents(out) == before
