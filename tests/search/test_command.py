"""`retrofit sweep` and the files that it leaves."""

import json

import matplotlib.image
import pandas as pd
import pytest
import tomli_w

import retrofit
from tests.made_up import booster
from tests.search.helpers import PUMPS, SETPOINT, held, study_of

GRID = {"stations.main.pump": list(PUMPS), SETPOINT: {"from": "10 m", "to": "40 m", "steps": 4}}


@pytest.fixture
def study_file(tmp_path):
    def write(**sweep):
        (tmp_path / "my study").mkdir(exist_ok=True)
        (tmp_path / "my study/zone.inp").write_text(booster())
        tables = study_of("zone.inp", held(20), pumps=PUMPS | {'=A1,"x"': PUMPS["new"]}).to_dict()
        tables["network"]["file"] = "zone.inp"
        (path := tmp_path / "my study/zone.toml").write_text(
            tomli_w.dumps(tables | {"sweep": sweep})
        )
        return path

    return write


def test_the_table_has_the_varied_keys_and_then_the_result_keys(command, study_file, tmp_path):
    path = study_file(vary=GRID)
    code, out, _ = command("sweep", path)
    table, sweep = pd.read_csv(tmp_path / "zone_sweep/sweep.csv"), retrofit.sweep(path)
    keys = ["name", *retrofit.run(path).summary.columns]
    assert code == 0
    assert list(table.columns[: 2 + len(keys)]) == [*GRID, *keys]
    assert table["npv"].to_numpy() == pytest.approx(sweep.table["npv"].to_numpy(), nan_ok=True)
    assert list(pd.read_csv(tmp_path / "zone_sweep/pareto.csv")["row"]) == list(sweep.pareto.index)
    assert f"Row {sweep.ranking.index[0]} " in out
    assert "falls short of" in out


@pytest.mark.slow
def test_a_row_becomes_a_study_that_runs_from_anywhere(command, study_file, tmp_path):
    path = study_file(vary=GRID | {"tariff.energy": [0.1, 0.3]})
    best = json.loads(command("sweep", path, "--json", "--out", "out", "--no-report")[1])["best"]
    code, out, _ = command("sweep", path, "--json", "--out", "out", "--row", best["row"])
    folder = tmp_path / f"out/row_{best['row']}"
    assert code == 0
    assert json.loads(out)["scenarios"][1]["npv"] == pytest.approx(best["npv"], rel=1e-3)
    assert retrofit.run(folder / "study.toml")[1]["npv"] == json.loads(out)["scenarios"][1]["npv"]
    assert (folder / "new/network.inp").exists()
    code, _, said = command("sweep", path, "--row", 25)
    assert (code, "from 1 to 24" in said) == (2, True)


def test_names_stay_text_and_an_investment_has_one_column(command, study_file, tmp_path):
    vary = {"stations.main.pump": ['=A1,"x"'], "investment": [5, 7.5], "demand_growth": ["-10 %"]}
    command("sweep", study_file(vary=vary), "--no-report")
    table = pd.read_csv(tmp_path / "zone_sweep/sweep.csv")
    assert table.iloc[1, :3].tolist() == ['\'=A1,"x"', 7.5, "-10 %"]
    assert "investment.1" not in table


@pytest.mark.parametrize(
    "sweep",
    [
        {"vary": {"stations.main.pump": list(PUMPS)}},
        {
            "vary": GRID
            | {"investment": {"from": 0, "to": 9000, "steps": 8}, "tariff.energy": [0.1, 0.2]}
        },
        {
            "samples": 12,
            "sample": {SETPOINT: {"from": "10 m", "to": "40 m"}, "tariff.energy": [0.1, 0.2]},
        },
        {
            "cases": [{"name": "$_x$", "investment": 1}, {"stations.main.pump": "small"}],
            "pareto": {"min": ["peak_kw", "npv_p50"]},
        },
    ],
)
def test_every_shape_of_sweep_is_drawn(study_file, tmp_path, sweep):
    retrofit.sweep(study_file(**sweep), out=tmp_path)
    for name in ("sweep.png", "pareto.png"):
        assert matplotlib.image.imread(tmp_path / name).std() > 0.02


def test_exit_status_and_places_in_the_file(command, study_file, tmp_path):
    code, _, said = command("sweep", path := study_file(vary={"stations.main.pump": ["nwe"]}))
    line = 1 + path.read_text().split("\n").index('"stations.main.pump" = [')
    assert (code, f"zone.toml, line {line}:" in said) == (2, True)
    assert command("sweep", study_file(vary=GRID), "--jobs", 0)[0] == 2
    code, out, _ = command("sweep", study_file(vary={SETPOINT: ["90 m"]}))
    assert (code, "No row is both feasible" in out) == (0, True)
    assert not (tmp_path / "zone_sweep/sweep.png").exists()
    clashing = {
        "stations.main.drive.min_speed": ["30 %", "90 %"],
        "stations.main.drive.max_speed": ["80 %", "100 %"],
    }
    code, _, said = command("sweep", study_file(vary=clashing), "--no-report")
    assert (code, "1 of the rows failed" in said) == (1, True)
