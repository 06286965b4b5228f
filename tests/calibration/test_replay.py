"""A replay of logged states gives the readings that EPANET 2.2 logged."""

import numpy as np
import pytest

from retrofit.network.model.sources import load_model
from retrofit.study.replay.replay import open_replay
from tests.made_up_scada import TOWN, TOWN_TAGS, log_scada


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.parametrize("tags", [TOWN_TAGS, ("W_P1", "L_T", "P_B"), ("L_T", "P_OUT")])
def test_the_true_model_reads_what_was_logged(tmp_path, tags, units):
    text = TOWN.replace("LPS", units)
    if units == "GPM":
        text = text.replace(" 250 120", " 4 120")
    (tmp_path / "town.inp").write_text(text)
    with open_replay(load_model(tmp_path / "town.inp"), log_scada(text, tags, days=2)) as replay:
        errors = np.abs(replay.modelled(replay.states) - replay.observed)
    limits = {"flow": 2e-4, "power": 0.1, "pressure": 0.06, "level": 0.01}
    assert np.isfinite(errors).mean() > 0.9
    assert (np.nanmax(errors, axis=0) < [limits[tag.kind] for tag in replay.tags]).all()


@pytest.mark.parametrize("has_outlet", [True, False])
def test_a_full_tank_is_throttled_only_if_it_supplies_customers(tmp_path, has_outlet):
    text = TOWN.replace("T 50 3 0 6", "T 50 6 0 6").replace("ABOVE 5", "ABOVE 7")
    if has_outlet:
        text = text.replace(" B 15", " C 15 5\n B 15").replace(
            " riser", " out T C 9 200 120\n riser"
        )
    (tmp_path / "town.inp").write_text(text)
    grid = log_scada(text, ("L_T", "S_P1", "P_OUT"), days=1)
    grid.tags[0].values[:] = 6
    with open_replay(load_model(tmp_path / "town.inp"), grid) as replay:
        assert (replay.throttled(replay.states)[:20] == has_outlet).all()
