"""Work in child processes: its results, its failures, and stopping it."""

import json

import pytest

import retrofit

pytestmark = pytest.mark.slow


def test_a_run_gives_what_the_saved_file_gives(app):
    app.open()
    app.edit("tariff", "energy", value=0.2)
    work = app.work("run")
    assert (work["status"], work["has_result"], work["stale"]) == ("done", True, False), work
    written = json.loads((app.folder / "results/town/run/results.json").read_bytes())
    direct = retrofit.run(app.folder / "town.toml").to_dict()
    assert written["scenarios"] == direct["scenarios"]
