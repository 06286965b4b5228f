import re
import tomllib

import pytest

import retrofit
from tests.made_up import INPUTS, booster, friction, head, tower


def stations(path):
    return [x["links"] for x in tomllib.loads(path.read_text("utf-8"))["stations"].values()]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "every_check"),
    [
        ("library:Net1", True),
        ("library:Net3", False),
        ("library:ky4", False),
        ("library:Richmond_skeleton", False),
        (INPUTS / "cp1252.inp", True),
    ],
)
def test_the_study_runs_as_written_and_with_its_comments_filled_in(model, every_check, tmp_path):
    path = retrofit.init(model, tmp_path / "new folder")
    assert retrofit.run(path).baseline["energy_kwh"] == retrofit.audit(model)[0]["energy_kwh"]
    path.write_text(re.sub(r"(?m)^# ", "", path.read_text("utf-8")), "utf-8")
    study = retrofit.load_study(path)
    # The further checks simulate months for each case, so larger models only have them read.
    summary = retrofit.run(study if every_check else study.replace(checks=None)).summary
    assert list(summary.index) == ["baseline", "new pump", "new pump with drive"]
    assert summary["npv"].notna().all()


def test_stations_are_the_pumps_that_share_pipework(tmp_path):
    # The five stations of C-Town (Ostfeld and others, 2012).
    path = retrofit.init("library:Battle of the Calibration Networks System", tmp_path)
    numbers = [[int(link[2:]) for link in links] for links in stations(path)]
    assert numbers == [[1, 2, 3], [4, 5], [6, 7], [8, 9], [10, 11]]


def test_a_zone_with_no_tank_is_proposed_its_critical_node(save, tmp_path):
    path = retrofit.init(save(booster()), tmp_path)
    study = tomllib.loads(re.sub(r"(?m)^# ", "", path.read_text("utf-8")))
    lowest = head(24) - 15 - friction(24)
    control = {"hold": "pressure", "node": "Town", "setpoint": f"{lowest:.1f} m"}
    assert study["scenarios"][1]["stations"]["main"]["control"] == control
    assert '"T" floats on it' in retrofit.init(save(tower()), tmp_path).read_text("utf-8")


def test_the_search_that_is_proposed_suits_the_network(save, tmp_path):
    def proposed(text):
        written = retrofit.init(save(text), tmp_path).read_text("utf-8")
        return tomllib.loads(re.sub(r"(?m)^# ", "", written))["optimise"]

    assert proposed(tower()) == {"schedule": {"guard_levels": True}}
    assert set(proposed(booster())) == {"scenario", "setpoint"}


def test_pumps_in_series_are_two_stations_even_with_a_bypass(save, tmp_path):
    text = booster("P1 Sump Mid HEAD old\nP2 Mid Out HEAD old").replace(
        "Out 10 0", "Out 10 0\nMid 10 0"
    )
    text = text.replace("[PUMPS]", "Bypass Mid Out 5 100 120 0 CV\n[PUMPS]")
    assert stations(retrofit.init(save(text), tmp_path)) == [["P1"], ["P2"]]


def test_a_model_that_halts_gets_the_option_to_go_on(tmp_path):
    path = retrofit.init("library:Richmond_standard", tmp_path)
    text = path.read_text("utf-8").replace("[network]\n", '[network]\nyear = "repeated"\n')
    path.write_text(text, "utf-8")
    assert retrofit.load_study(path).replace(checks=None).run()[0]["hours"] == 24


def test_an_existing_study_is_not_overwritten(tmp_path):
    path = tmp_path / "Net1.toml"
    path.write_text("mine")
    with pytest.raises(retrofit.InputError, match="exists already"):
        retrofit.init("library:Net1", tmp_path)
    assert path.read_text() == "mine"
    assert stations(retrofit.init("library:Net1", path, overwrite=True)) == [["9"]]
