"""No file of the user's is lost, and no mix of two runs passes for one."""

import json
import os
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

import retrofit
from retrofit.report.files.atomic_write import write_all
from tests.made_up import INPUTS, ROOT, booster

RECORD = ".retrofit.sqlite"
OLD = {"a": b"old", "in/b": b"old", "gone/c": b"old", "results.json": b"old"}
NEW = {"a": b"new", "in/b": b"new", "more/d": b"new", "results.json": b"new"}
MOVES = range(1, len(OLD) + len(NEW) + 1)


def files(folder):
    found = (x for x in folder.rglob("*") if x.is_file() and x.name != RECORD)
    return {x.relative_to(folder).as_posix(): x.read_bytes() for x in found}


@pytest.mark.parametrize("name", ["results.xlsx", "report.html", "baseline/network.inp"])
def test_a_users_own_file_is_moved_aside_and_the_run_goes_on(command, tmp_path, name):
    (own := tmp_path / "out" / name).parent.mkdir(parents=True)
    own.write_text("mine")
    code, out, error = command("audit", INPUTS / "clean.inp", "--out", "out", "--json")
    assert (code, error.count(name), "moved aside 1" in error) == (0, 1, True)
    assert (tmp_path / "out/moved aside 1" / name).read_text() == "mine"
    assert own.read_bytes() != b"mine"
    assert json.loads(out) == json.loads((tmp_path / "out/results.json").read_bytes())


@pytest.mark.slow
def test_only_what_was_edited_since_is_moved_aside(save, tmp_path):
    study, out = retrofit.Study(save(booster())), tmp_path / "out"
    study.with_scenario("old").run().write(out)
    assert study.with_scenario("old").run().write(out) == ()
    for name in ("results.xlsx", "old/pumps.csv"):
        (out / name).write_bytes((out / name).read_bytes() + b" ")
    edited = {x: (out / x).read_bytes() for x in ("results.xlsx", "old/pumps.csv")}
    (finding,) = study.with_scenario("new").run().write(out)
    assert finding.code == "moved_aside"
    assert files(out / "moved aside 1") == edited
    assert not (out / "old").exists()


def test_nothing_that_was_moved_aside_is_overwritten(tmp_path):
    for text in (b"first", b"second"):
        (tmp_path / "a").write_bytes(text)
        write_all(tmp_path, NEW)
    assert files(tmp_path) == NEW | {"moved aside 1/a": b"first", "moved aside 2/a": b"second"}


@pytest.mark.slow
@pytest.mark.parametrize("record", [None, b"not a database, and long enough to be read as one"])
def test_results_with_no_record_are_all_kept(save, tmp_path, record):
    """The first release kept none, so there is no telling what was edited."""
    study, out = retrofit.Study(save(booster())), tmp_path / "out"
    study.with_scenario("old").run().write(out)
    before = files(out)
    (out / RECORD).write_bytes(record) if record else (out / RECORD).unlink()
    study.replace(tariff={"energy": 1}).run().write(out)
    after = files(out)
    assert [
        x for x, y in before.items() if y not in (after.get(x), after.get(f"moved aside 1/{x}"))
    ] == []
    assert not (out / "old").exists()


def test_other_commands_results_and_unrelated_files_stay(tmp_path):
    (tmp_path / "power.png").write_bytes(b"mine")
    write_all(tmp_path, zones := {"zones.csv": b"z", "zones.json": b"z"})
    write_all(tmp_path, OLD)
    assert write_all(tmp_path, NEW, stale=["power.png"]) == ()
    assert files(tmp_path) == NEW | zones | {"power.png": b"mine"}


def test_a_record_cannot_reach_outside_its_folder_and_a_later_one_is_refused(tmp_path):
    write_all(out := tmp_path / "out", OLD)
    (tmp_path / "outside").write_bytes(b"old")
    with closing(sqlite3.connect(out / RECORD, isolation_level=None)) as db:
        db.execute("UPDATE files SET name = '../outside' WHERE name = 'a'")
        write_all(out, NEW)
        assert (tmp_path / "outside").read_bytes() == b"old"
        db.execute("PRAGMA user_version = 2")
    with pytest.raises(retrofit.InputError, match="later Retrofit"):
        write_all(out, OLD)


@pytest.mark.parametrize("move", MOVES)
def test_ctrl_c_at_any_move_leaves_one_whole_set(tmp_path, monkeypatch, move):
    write_all(tmp_path, OLD)
    replace, moves = Path.replace, iter(range(1, 99))

    def interrupted(self, target):
        replace(self, target)
        if next(moves) == move:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_all(tmp_path, NEW)
    assert files(tmp_path) == NEW


KILLED = """
import os, pathlib, sys
from retrofit.report.files.atomic_write import write_all
replace, moves = pathlib.Path.replace, iter(range(1, 99))
def dying(self, target):
    replace(self, target)
    if next(moves) == {move}:
        os._exit(9)
pathlib.Path.replace = dying
write_all(pathlib.Path(sys.argv[1]), {files})
"""


@pytest.mark.parametrize("move", MOVES)
def test_a_kill_at_any_move_leaves_no_mix_and_loses_nothing(tmp_path, move):
    write_all(tmp_path, OLD)
    (tmp_path / "a").write_bytes(b"edited")
    script = KILLED.format(move=move, files=NEW)
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    assert subprocess.run([sys.executable, "-c", script, tmp_path], env=environment).returncode == 9
    left = {x: y for x, y in files(tmp_path).items() if x in OLD | NEW}
    assert not {b"old", b"new"} <= set(left.values())
    assert "results.json" not in left or left == NEW
    assert (tmp_path / "INCOMPLETE results.json.txt").exists()
    write_all(tmp_path, last := {"a": b"last", "results.json": b"last"})
    assert files(tmp_path) == last | {"moved aside 1/a": b"edited"}


def test_runs_that_share_a_folder_take_turns(tmp_path):
    sets = [
        {f"{name}/own": name.encode(), **dict.fromkeys([*"abcdef", "results.json"], name.encode())}
        for name in "pqrs" * 5
    ]
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda x: write_all(tmp_path / "out", x), sets)) == {()}
    assert files(tmp_path / "out") in sets
