import shutil

import pytest

import retrofit
from retrofit.network.model.sources import library_path
from tests.epanet_22 import replay
from tests.made_up import INPUTS, booster, codes, compare, hold, tower


@pytest.fixture
def in_epyt(tmp_path, monkeypatch):
    from epyt import epanet

    monkeypatch.chdir(tmp_path)
    opened = []

    def load(path):
        copy = shutil.copy(path, tmp_path / "epyt.inp")
        opened.append(epanet(str(copy), display_msg=False))
        return opened[-1]

    yield load
    for model in opened:
        model.unload()


def test_a_wntr_model_is_read_with_its_edits_and_left_alone():
    wntr = pytest.importorskip("wntr")
    model = wntr.network.WaterNetworkModel(str(library_path("Net1")))
    model.options.energy.global_efficiency = 50
    before = model.to_dict()
    result = retrofit.audit(model).baseline
    assert result["energy_kwh"] == pytest.approx(1333.23 * 75 / 50, rel=1e-4)
    assert model.to_dict() == before


def test_a_scenario_comes_back_as_a_wntr_model_that_holds_its_setpoint(save, tmp_path):
    wntr = pytest.importorskip("wntr")
    _, new = compare(save(booster()), {"pump": "new", "count": 2, **hold(40)})
    model = new.to_wntr()
    run = wntr.sim.EpanetSimulator(model).run_sim(str(tmp_path / "run"))
    assert model.num_pumps == 2
    assert run.node["pressure"]["Out"].to_numpy() == pytest.approx(40, abs=0.05)


@pytest.mark.parametrize("name", ["BWSN_Network_1", "MICROPOLIS_v1", "Net3-NH2CL"])
def test_models_that_wntr_would_refuse_are_respelt(name):
    result = retrofit.audit(f"library:{name}", duration="1 h", year="repeated").baseline
    assert set(result.to_wntr().pump_name_list) == set(result.pump_totals.index)


def test_what_wntr_cannot_hold_is_said(save):
    result = retrofit.audit(save(booster(extra="[LEAKAGE]\nMain 1 0"))).baseline
    with pytest.raises(retrofit.RetrofitError, match="WNTR cannot hold"):
        result.to_wntr()


def test_an_unedited_epyt_model_is_read_from_its_own_text(in_epyt):
    result = retrofit.audit(in_epyt(INPUTS / "power_in_kw.inp")).baseline
    assert result["energy_kwh"] == pytest.approx(320, rel=1e-4)
    assert result.to_inp() == (INPUTS / "power_in_kw.inp").read_text()


def test_labels_do_not_make_an_epyt_model_seem_edited(in_epyt, save):
    text = tower(extra='[LABELS]\n 1 2 "Tower"\n[BACKDROP]\n UNITS Meters\n')
    result = retrofit.audit(in_epyt(save(text)), year="repeated").baseline
    assert "rounded_model" not in codes(result)
    assert '"Tower"' in result.to_inp()


def test_an_edited_epyt_model_keeps_its_power_and_its_control_times(in_epyt, save):
    model = in_epyt(save(tower("P1 Sump Out POWER 9", "[CONTROLS]\nLINK P1 CLOSED AT TIME 0:20")))
    model.setTimeSimulationDuration(3600)
    result = retrofit.audit(model).baseline
    assert result["hours"] == 1
    assert result["energy_kwh"] == pytest.approx(9 / 0.75 / 3, rel=1e-4)
    assert replay(result.to_inp()).kwh() == pytest.approx(4, rel=1e-3)
    assert "rounded_model" in codes(result)


def test_an_edited_epyt_model_keeps_a_rule_on_drain_time(in_epyt, save):
    rule = "[RULES]\nRULE r\nIF TANK T DRAINTIME < 3.5\nTHEN PUMP P1 STATUS IS OPEN\n"
    text = tower(extra="[STATUS]\nP1 CLOSED\n" + rule)
    model = in_epyt(save(text))
    model.setTimeSimulationDuration(12 * 3600)
    expected = replay(text.replace("24:00", "12:00")).kwh()
    assert retrofit.audit(model).baseline["energy_kwh"] == pytest.approx(expected, rel=1e-3)
