"""Sweeps on other executors, and through crashes, hangs, kills and full disks."""

import concurrent.futures
import json
import multiprocessing
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing

import pandas as pd
import psutil
import pytest

import retrofit
from retrofit.network.model.sources import library_path
from retrofit.search.sweep import driver
from retrofit.search.workers import supervisor
from tests.made_up import INPUTS, booster
from tests.search.helpers import study_of

SPEEDS = {"stations.main.speed": {"from": "90 %", "to": "110 %", "steps": 21}}
STUDY = """\
format = 1
network = { file = "net.inp", duration = "24 h", year = "repeated" }
tariff = { energy = 0.1 }
stations.main.links = ["335"]
[sweep.vary]
"stations.main.speed" = { from = "90 %", to = "110 %", steps = 2001 }
"""
FAULTS = """\
import os, sys, time
if "retrofit.search.workers.worker" in sys.orig_argv:
    from retrofit.network.editing.simulator_pool import SimulatorPool
    simulate = SimulatorPool.simulate
    def faulty(self, model, refits, *rest):
        speed = round(100 * (refits[0].speed or 0))
        {95: os.abort, 100: lambda: time.sleep(600), 105: lambda: 1 / 0}.get(speed, int)()
        return simulate(self, model, refits, *rest)
    SimulatorPool.simulate = faulty
"""
posix = pytest.mark.skipif(os.name != "posix", reason="It needs signals and process limits.")


class StopError(Exception):
    pass


def stop_at(share):
    def progress(_, done):
        if done >= share:
            raise StopError

    return progress


@pytest.fixture
def small(saved):
    return study_of(saved(booster()), {"pump": "new"}).replace(sweep={"vary": SPEEDS})


def long_study(folder):
    shutil.copy(library_path("Net3"), folder / "net.inp")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    retrofit.sweep(long_study(folder), out=folder)
    return (folder / "sweep.csv").read_bytes()


def start(folder, *options, **more):
    command = [sys.executable, "-m", "retrofit", "sweep", "study.toml", "--json", *options]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return psutil.Popen(command, cwd=folder, text=True, **pipes, **more)


def until_stored(process, folder):
    store = folder / "study_sweep/sweep.sqlite"
    while not (store.exists() and store.stat().st_size > 30_000):
        assert process.poll() is None
        time.sleep(0.01)
    time.sleep(0.1)


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_any_executor_gives_the_same_rows(small, kind):
    spawn = multiprocessing.get_context("spawn")
    pools = {
        "threads": concurrent.futures.ThreadPoolExecutor,
        "processes": lambda x: concurrent.futures.ProcessPoolExecutor(x, spawn),
    }
    with pools[kind](2) as pool:
        table = retrofit.sweep(small, executor=pool).table
        assert pool.submit(abs, -1).result() == 1
    assert table.equals(retrofit.sweep(small).table)
    with pytest.raises(retrofit.RetrofitError, match="The executor failed"):
        retrofit.sweep(small, executor=pool)


@posix
def test_a_dask_cluster_needs_no_files_and_outlives_a_worker(tmp_path, undisturbed):
    from distributed import Client, LocalCluster

    study, killed = retrofit.load_study(long_study(tmp_path)), []
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with (
        LocalCluster(local_directory=str(tmp_path), **options) as cluster,
        Client(cluster) as client,
    ):
        workers = list(client.run(os.getpid).values())

        def progress(_, share):
            (tmp_path / "net.inp").unlink(missing_ok=True)
            if 0 < share < 1 and not killed:
                killed.extend(psutil.Process(workers[0]).children())
                os.kill(workers[0], signal.SIGKILL)

        retrofit.sweep(study, executor=cluster.scheduler_address, out=tmp_path, progress=progress)
    assert killed
    assert (tmp_path / "sweep.csv").read_bytes() == undisturbed


def test_a_scheduler_that_is_no_address_is_named(small):
    with pytest.raises(retrofit.InputError, match='No Dask scheduler answers at "nonsense://'):
        retrofit.sweep(small, executor="nonsense://127.0.0.1:1")


def test_a_crash_a_hang_and_a_bug_cost_one_row_each(small, tmp_path, monkeypatch):
    sound = retrofit.sweep(small).table.drop(columns="pareto")
    small = small.replace(sweep={"vary": SPEEDS, "timeout": "1 s"})
    (tmp_path / "sitecustomize.py").write_text(FAULTS)
    supervisor.dismiss_all()
    with monkeypatch.context() as patched:
        patched.syspath_prepend(tmp_path)
        table = retrofit.sweep(small, jobs=2, out=tmp_path / "out").table.drop(columns="pareto")
        supervisor.dismiss_all()
    failed = table[table["status"] == "failed"]
    assert list(failed["stations.main.speed"]) == ["95 %", "100 %", "105 %"]
    for reason, says in zip(
        failed["reason"], ("died", "stopped after 1 s", "ZeroDivision"), strict=True
    ):
        assert says in reason
    assert failed["npv"].isna().all()
    assert table.drop(failed.index).equals(sound.drop(failed.index))
    again = retrofit.sweep(small, out=tmp_path / "out")
    assert again.to_dict()["resumed"] == 18
    assert again.table.drop(columns="pareto").equals(sound)


@posix
@pytest.mark.parametrize("how", [signal.SIGINT, getattr(signal, "SIGKILL", None)])
def test_the_same_command_goes_on_where_it_stopped(tmp_path, undisturbed, how):
    long_study(tmp_path)
    process = start(tmp_path, start_new_session=True)
    until_stored(process, tmp_path)
    workers = process.children()
    os.killpg(process.pid, how) if how == signal.SIGINT else process.kill()
    _, said = process.communicate()
    assert (
        ("The same command goes on" in said)
        == (process.returncode == 130)
        == (how == signal.SIGINT)
    )
    assert "Traceback" not in said
    assert not (tmp_path / "study_sweep/sweep.csv").exists()
    document = json.loads(start(tmp_path, "--jobs", "2").communicate()[0])
    assert 0 < document["resumed"] < 2001
    assert (tmp_path / "study_sweep/sweep.csv").read_bytes() == undisturbed
    assert workers
    assert all(not x.is_running() or x.status() == "zombie" for x in workers)


@posix
def test_a_worker_that_is_killed_from_outside_costs_no_row(tmp_path, undisturbed):
    killed = []

    def progress(_, share):
        if 0 < share < 1 and not killed:
            killed.extend(
                x
                for x in psutil.Process().children()
                if "retrofit.search.workers.worker" in x.cmdline()
            )
            for worker in killed:
                worker.kill()

    retrofit.sweep(long_study(tmp_path), out=tmp_path, jobs=2, progress=progress)
    assert killed
    assert (tmp_path / "sweep.csv").read_bytes() == undisturbed


@posix
def test_a_full_disk_keeps_what_was_stored(tmp_path, undisturbed):
    import resource

    long_study(tmp_path)
    full = start(
        tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (150_000,) * 2)
    )
    _, said = full.communicate()
    assert (full.returncode, "Make room on that disk" in said, "Traceback" in said) == (
        1,
        True,
        False,
    )
    assert retrofit.sweep(tmp_path / "study.toml", out=tmp_path / "study_sweep", jobs=2).to_dict()[
        "resumed"
    ]
    assert (tmp_path / "study_sweep/sweep.csv").read_bytes() == undisturbed


def test_a_second_sweep_on_one_folder_is_turned_away(small, tmp_path, monkeypatch):
    monkeypatch.setattr("retrofit.search.sweep.store._WAIT_S", 0.05)

    def progress(*_):
        with pytest.raises(retrofit.InputError, match="another sweep is running"):
            retrofit.sweep(small, vary={"investment": [1]}, out=tmp_path)
        tried.append(1)

    tried = []
    retrofit.sweep(small, out=tmp_path, progress=progress)
    assert tried
    assert len(pd.read_csv(tmp_path / "sweep.csv")) == 21


def test_changed_inputs_are_noticed_and_never_mixed(tmp_path, monkeypatch):
    monkeypatch.setattr(driver, "_FIRST_BATCH", 3)
    model, out = tmp_path / "model.inp", tmp_path / "out"
    model.write_text(booster())
    study = study_of(model, {"pump": "new"}).replace(sweep={"vary": SPEEDS})
    with pytest.raises(StopError):
        retrofit.sweep(study, out=out, report=False, progress=stop_at(0.1))
    model.write_text(booster().replace("Town 25 20", "Town 25 21"))
    changed = retrofit.sweep(study, out=out, report=False)
    assert (changed.to_dict()["resumed"], changed.findings[-1].code) == (0, "inputs_changed")
    assert changed.table.equals(retrofit.sweep(study).table)
    model.write_text(booster())
    assert 0 < retrofit.sweep(study, out=out, report=False).to_dict()["resumed"] < 21
    assert (
        retrofit.sweep(study.replace(name="renamed"), out=out, report=False).to_dict()["resumed"]
        == 21
    )
    assert retrofit.sweep(study, out=out, report=False, restart=True).to_dict()["resumed"] == 0
    assert (
        retrofit.sweep(study.replace(tariff={"energy": 0.2}), out=out, report=False).to_dict()[
            "resumed"
        ]
        == 0
    )


def test_a_row_folder_is_doubted_once_the_inputs_change(small, tmp_path):
    def doubts(study):
        found = retrofit.sweep(study, out=tmp_path, report=False).findings
        return [x.message for x in found if x.code == "old_row_folders"]

    retrofit.sweep(small, out=tmp_path, report=False)
    (tmp_path / "row_3").mkdir()
    (tmp_path / "row_3" / "study.toml").write_text("format = 1")
    assert not doubts(small)
    assert "row_3" in doubts(small.replace(tariff={"energy": 0.2}))[0]
    assert (tmp_path / "row_3" / "study.toml").exists()


def test_a_damaged_store_is_set_aside_and_a_later_one_left_alone(small, tmp_path):
    store, whole = (
        tmp_path / "sweep.sqlite",
        retrofit.sweep(small, out=tmp_path, report=False).table,
    )
    store.write_bytes(store.read_bytes()[:5000])
    again = retrofit.sweep(small, out=tmp_path, report=False)
    assert (again.findings[-1].code, again.table.equals(whole)) == ("store_damaged", True)
    with closing(sqlite3.connect(store)) as db:
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(retrofit.InputError, match="later Retrofit"):
        retrofit.sweep(small, out=tmp_path, report=False)


def test_an_unfinished_sweep_of_format_1_goes_on(tmp_path):
    shutil.copytree(INPUTS / "sweep_format_1", folder := tmp_path / "moved")
    with closing(sqlite3.connect(folder / "sweep.sqlite")) as db:
        db.executescript((folder / "sweep.sql").read_text())
    resumed = retrofit.sweep(folder / "study.toml", out=folder)
    assert (resumed.to_dict()["resumed"], len(resumed)) == (3, 8)
    pd.testing.assert_frame_equal(
        resumed.table, retrofit.sweep(folder / "study.toml").table, rtol=1e-3
    )
