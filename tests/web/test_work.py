"""Work in child processes: its results, its failures, and stopping it."""

import json
import signal
import subprocess
import sys
import time

import psutil
import pytest

import retrofit
from tests.made_up import PUMP, ROOT
from tests.web.conftest import LONG_STUDY

pytestmark = pytest.mark.slow


def until(is_ready):
    for _ in range(6000):
        if is_ready():
            return
        time.sleep(0.02)
    pytest.fail("It did not happen in two minutes.")


def results(app, kind, name="results.json"):
    return json.loads((app.folder / "results/town" / kind / name).read_bytes())


def test_a_run_is_the_saved_files_and_knows_when_it_is_stale(app):
    def is_stale(state):
        return state["work"]["run"]["stale"]

    app.open()
    app.edit("tariff", "energy", value=0.2)
    work = app.work("run")
    assert (work["status"], work["has_result"], work["stale"]) == ("done", True, False)
    assert {"path": "results/town/run/report.html", "name": "report.html"} in work["files"]
    direct = retrofit.run(app.folder / "town.toml").to_dict()
    assert results(app, "run")["scenarios"] == direct["scenarios"]

    assert not is_stale(app.post("text", text=app.get()["study"]["text"] + "# A note\n"))
    assert not is_stale(app.edit("screen", "budget", value=5000))
    assert is_stale(app.edit("tariff", "energy", value=0.3))
    assert not is_stale(app.post("undo"))
    with (app.folder / "town.inp").open("a") as model:
        model.write("; edited\n")
    assert is_stale(app.get())

    app.edit("stations", "main", "links", value=["P9"])
    failed = app.work("run")
    assert (failed["status"], failed["id"], failed["stale"]) == ("failed", work["id"], True)
    assert failed["problems"][0]["path"] == ["stations", "main", "links"]
    app.restart()
    assert app.get()["work"]["run"] == failed
    assert "slower" in json.dumps(app.get("work/run/view/report"))


def test_a_stop_a_restart_and_a_crash_cost_only_that_run(app):
    def start():
        app.post("work/run/start")
        until(lambda: app.get()["work"]["run"]["step"])

    app.open(LONG_STUDY)
    start()
    app.post("work/run/stop")
    assert app.wait("run")["status"] == "stopped"
    start()
    (child,) = app.children.busy
    child.process.kill()
    assert "crashed" in app.wait("run")["error"]
    app.post("work/run/start")
    app.restart()
    state = app.get()
    assert (state["work"]["run"]["status"], state["study"]["text"]) == ("stopped", LONG_STUDY)


def saving_of_last_scenario(app):
    app.post("save")
    return retrofit.run(app.folder / "town.toml").to_dict()["scenarios"][-1]["annual_saving"]


def test_an_adopted_measure_saves_what_the_screening_said(app):
    app.open('format = 1\nnetwork.file = "town.inp"\ntariff.energy = 0.1\n')
    assert app.work("screen", measures=["trim"], jobs=1)["status"] == "done"
    chosen = results(app, "screen")["chosen"]
    for _ in range(2):
        state = app.post("work/screen/adopt", scenario=chosen["scenario"])
    assert (len(state["study"]["data"]["scenarios"]), state["work"]["screen"]["stale"]) == (
        1,
        False,
    )
    assert saving_of_last_scenario(app) == pytest.approx(chosen["annual_saving"])


def test_a_sweep_goes_on_from_its_rows_and_its_best_is_adopted(app):
    app.open()
    app.edit("pumps", "new", value=PUMP)
    app.edit("scenarios", 0, "stations", "main", value={"pump": "new"})
    app.edit("sweep", "vary", value={"pumps.new.trim": ["90 %", "95 %"]})
    app.post("save")
    retrofit.sweep(app.folder / "town.toml", out=app.folder / "results/town/sweep", report=False)
    assert app.work("sweep")["status"] == "done"
    swept = results(app, "sweep", "sweep.json")
    assert swept["resumed"] == 2
    offered = app.get("work/sweep/view/report")["adopt"]
    data = app.post("work/sweep/adopt", **offered)["study"]["data"]
    assert [x["name"] for x in data["scenarios"]] == ["slower", "slower (2)"]
    assert data["pumps"] == {"new": PUMP, "new (2)": PUMP | {"trim": "90 %"}}
    assert saving_of_last_scenario(app) == pytest.approx(swept["best"]["annual_saving"])


@pytest.mark.parametrize("ending", [signal.SIGINT, "kill"])
def test_the_command_ends_with_its_children(tmp_path, ending):
    if sys.platform == "win32" and ending != "kill":
        pytest.skip("Windows sends no such signal to one process.")
    command = [sys.executable, "-m", "retrofit", "app", tmp_path, "--no-browser", "--port", "0"]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as server:
        try:
            assert any("http://127.0.0.1:" in line for line in server.stdout)
            if sys.platform != "win32":  # Wine lists no connections.
                assert [x.laddr.ip for x in server.net_connections()] == ["127.0.0.1"]
            children = server.children(recursive=True)
            assert children
            server.kill() if ending == "kill" else server.send_signal(ending)
            assert server.wait(120) == 0 or ending == "kill"
        finally:
            if server.poll() is None:
                server.kill()
    until(lambda: not any(x.is_running() and x.status() != "zombie" for x in children))
