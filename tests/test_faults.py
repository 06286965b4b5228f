"""Limits, runs that go wrong, and files that are damaged."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import retrofit
from retrofit.core import size_limits
from retrofit.network.model.sources import load_model
from tests.epanet_22 import replay
from tests.made_up import ECONOMICS, INPUTS, ROOT, booster, codes, compare, message, parallel, tower
from tests.report.reading import Page
from tools import fuzz

POWER = booster("P1 Sump Out POWER 10")
CUT_OFF = booster(parallel(40)).replace("200 120", "200 120 0 CLOSED")


@pytest.mark.parametrize(
    ("text", "code", "says"),
    [
        (CUT_OFF, "disconnected", "cut off"),
        (booster().replace("Town 25", "Town 75"), "negative_pressure", "Pressure is negative"),
        (POWER.replace("Town 25 20", "Town 25 0"), "constant_power_no_demand", "no demand to meet"),
        (POWER.replace("day 0.5", "day 0.01"), "constant_power_no_demand", "too little demand"),
        (booster(extra="[ENERGY]\nGLOBAL EFFIC 0.75"), "absurd_power", "write 80, not 0.8"),
        (booster().replace("old 25 45", "old 25 45000"), "absurd_power", "draws up to"),
        (
            booster(extra="[CURVES]\ne 0 0\ne 12 80\ne 22 0\n[ENERGY]\nPUMP P1 EFFIC e"),
            "absurd_power",
            "draws up to",
        ),
    ],
    ids=range(7),
)
def test_what_voids_the_figures_is_above_them(save, command, text, code, says):
    path = save(text)
    assert says in message(retrofit.audit(path).baseline, code)
    study = save(f"format = 1\nnetwork.file = '{path}'\n[[scenarios]]\nname = 'a'", ".toml")
    for arguments in (("audit", path), ("zones", path), ("run", study)):
        first = " ".join(" ".join(command(*arguments)[1].splitlines()[:14]).split())
        assert says in first.partition("Read first")[2]


@pytest.mark.slow
def test_a_saving_on_an_absurd_power_is_not_recommended(save, tmp_path):
    model = save(booster(extra="[ENERGY]\nGLOBAL EFFIC 0.75"))
    compare(model, {"pump": "new"}, economics=ECONOMICS).write(tmp_path / "out")
    answer = Page((tmp_path / "out" / "report.html").read_text("utf-8"))["answer"]
    assert ("Do not rely" in answer, "not 0.8" in answer) == (True, True)
    assert "Recommended" not in answer


def test_short_steps_that_the_model_asks_for_are_taken(save):
    text = booster().replace("DURATION 24:00", "DURATION 2.5\nHYDRAULIC TIMESTEP 1 SEC")
    result = retrofit.audit(save(text)).baseline
    assert result["energy_kwh"] == pytest.approx(replay(text).kwh(), rel=1e-4)


def test_a_part_with_no_source_is_named(save):
    text = booster().replace("Out 10 0", "Out 10 0\nA 1 1\nB 1 1")
    result = retrofit.audit(save(text.replace("[PIPES]", "[PIPES]\nAB A B 10 100 100"))).baseline
    assert "at 0:00: no link joins A and B" in message(result, "halted")


def test_a_halt_can_be_passed(save):
    path = save(tower(extra="TRIALS 2\nUNBALANCED STOP"))
    assert "--unbalanced continue" in message(retrofit.audit(path).baseline, "halted")
    result = retrofit.audit(path, unbalanced="continue").baseline
    assert result["energy_kwh"] == pytest.approx(replay(tower()).kwh(), rel=1e-3)
    assert "halted" not in codes(result)


@pytest.mark.parametrize(
    ("read", "suffix", "size"),
    [
        (retrofit.audit, ".inp", size_limits.FILE_BYTES),
        (retrofit.fit, ".csv", size_limits.FILE_BYTES),
        (retrofit.run, ".toml", size_limits.STUDY_BYTES),
    ],
)
def test_a_file_past_its_limit(save, read, suffix, size):
    os.truncate(path := save("", suffix), size + 1)
    with pytest.raises(retrofit.InputError, match=f"limit of {size // 2**20} MB"):
        read(path)
    path.unlink()


def test_a_table_past_its_limit(save):
    with pytest.raises(retrofit.InputError, match="10,000,000 rows"):
        retrofit.fit(save("\n" * (size_limits.TABLE_ROWS + 1), ".csv"))


def contents(folder):
    return {
        x.relative_to(folder).as_posix(): x.is_dir() or x.read_bytes() for x in folder.rglob("*")
    }


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="It needs signals and pipes.")
def test_a_run_that_is_told_to_end_leaves_nothing_behind(tmp_path):
    for name in ("out", "scratch"):
        (tmp_path / name).mkdir()
    (tmp_path / "out" / "results.json").write_text("earlier")
    (tmp_path / "é 1.inp").write_text(
        booster().replace("24:00", "3650 DAYS\nHYDRAULIC TIMESTEP 0:05")
    )
    before = contents(tmp_path)
    with subprocess.Popen(
        [sys.executable, "-m", "retrofit", "audit", "é 1.inp", "--out", "out"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path / "scratch"), "PYTHONPATH": str(ROOT)},
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert "%" in process.stderr.readline()
        process.terminate()
        assert "Traceback" not in process.stderr.read()
    assert (process.returncode, contents(tmp_path)) == (130, before)


@pytest.mark.skipif(sys.platform == "win32", reason="A folder in use cannot be removed.")
def test_nothing_is_written_in_the_working_folder(tmp_path, monkeypatch):
    # No one can write in a folder that is gone, not even root.
    (tmp_path / "gone").mkdir()
    monkeypatch.chdir(tmp_path / "gone")
    (tmp_path / "gone").rmdir()
    result = retrofit.audit(INPUTS / "clean.inp").baseline
    assert result["energy_kwh"] == pytest.approx(292.575, rel=1e-4)
    assert result.to_inp() == (INPUTS / "clean.inp").read_text()


@pytest.mark.usefixtures("fast_clock")
def test_a_log_of_progress_that_is_cut_off_costs_no_results(monkeypatch, command, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as broken:
        monkeypatch.setattr(sys, "stderr", broken)
        assert command("zones", INPUTS / "clean.inp", "--out", "out")[0] == 0
    assert (tmp_path / "out" / "zones.json").exists()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return fuzz.workplace(tmp_path_factory.mktemp("fuzz"))


@pytest.mark.parametrize("path", sorted((INPUTS / "fuzzed").iterdir()), ids=lambda x: x.name)
def test_files_that_once_crashed_a_reader(folder, path):
    assert fuzz.outcome(Path(shutil.copy(path, folder))) in ("read", "refused")


@pytest.mark.slow
def test_each_line_cut_short_at_each_word(save):
    lines, outcomes = fuzz.MODEL.read_text().split("\n"), set()
    for i, words in enumerate(map(str.split, lines)):
        for count in range(1, len(words)):
            try:
                load_model(save("\n".join([*lines[:i], " ".join(words[:count]), *lines[i + 1 :]])))
                outcomes.add("read")
            except retrofit.InputError as error:
                outcomes.add("placed" if ", line " in str(error) else str(error))
    assert outcomes == {"read", "placed"}


@pytest.mark.slow
@pytest.mark.parametrize("reader", [x for x in fuzz.READERS if x != "study"])
@settings(max_examples=15)
@given(seed=st.integers(0, 10**9))
def test_a_damaged_file_gives_a_result_or_our_error(folder, reader, seed):
    assert fuzz.outcome(fuzz.case(reader, seed, folder)) in ("read", "refused")
