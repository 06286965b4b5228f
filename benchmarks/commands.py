"""Time whole commands beside their peers: `python benchmarks/commands.py [PART ...]`.

The parts are `log`, `santa_fe` and `catalogue`. Times are the CPU seconds of all of a command's
processes, on one core. It needs Linux, and Santa Fé needs the repository's history.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import tomli_w

ROOT = Path(__file__).resolve().parents[1]
RELEASE = "c99d3fb"
ROUNDS = 3
STUDY = """\
format = 1
log = "year.csv"
tariff = { energy = 0.15, demand = 20 }
economics = { discount_rate = "10 %", life = "10 years" }
stations.main = { pump = "library:ITAP 100-200", motor = "library:WEG 60 cv", count = 3 }
"""
BIG = 'pump = "library:INI 150-400", motor = "library:WEG 175 cv", count = 1'
SMALL = 'pump = "library:INI 80-200", motor = "library:WEG 100 cv", count = 3'
HOLD = 'drive = "typical", control = { hold = "head", setpoint = "70 m" }'
PEER = (
    "import pandas as pd; x = pd.read_csv('year.csv', sep=';', decimal=',');"
    "pd.to_datetime(x['time'], format='%d/%m/%Y %H:%M')"
)


def write_log(folder):
    """A made-up year at one-minute steps, and a study of it with five scenarios."""
    import pandas as pd

    times = pd.date_range("2025-01-01", periods=525_600, freq="min")
    noise = np.random.default_rng(0).normal(size=(3, len(times)))
    flow = 280 - 70 * np.cos(2 * np.pi * np.arange(len(times)) / 1440) + 8 * noise[0]
    columns = {
        "time": times.strftime("%d/%m/%Y %H:%M"),
        "flow (m3/h)": flow,
        "discharge (m)": 79 - 0.012 * flow + 0.2 * noise[1],
        "suction (m)": 1 + 0.2 * noise[2],
        "power (kW)": 103 + 0.13 * flow,
    }
    pd.DataFrame(columns).round(2).to_csv(folder / "year.csv", sep=";", decimal=",", index=False)
    changes = (BIG, SMALL, f"{BIG}, {HOLD}", f"{SMALL}, {HOLD}", HOLD)
    scenarios = (
        f'[[scenarios]]\nname = "{i}"\ninvestment = 1e5\nstations.main = {{ {change} }}\n'
        for i, change in enumerate(changes, 1)
    )
    (folder / "year.toml").write_text(STUDY + "".join(scenarios))


def measure(*arguments, package=ROOT):
    """The CPU seconds and the MB of a Python process, with those that it starts."""
    quiet, env = subprocess.DEVNULL, os.environ | {"PYTHONPATH": str(package)}
    child = subprocess.Popen([sys.executable, *arguments], env=env, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(child.pid, 0)
    assert not status, f"{arguments} failed"
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def command(*arguments, package=ROOT):
    return measure("-m", "retrofit", *arguments, package=package)


def row(work, ours, peer, theirs, *, times_as_fast=False):
    """Print the medians of some rounds' seconds, and the median of each round's ratio."""
    ratio = f"{np.median(ours / theirs):.2f} × its time"
    if times_as_fast:
        ratio = f"{np.median(theirs / ours):.0f} times as fast"
    times = f"{np.median(ours):.1f} s | {peer}: {np.median(theirs):,.1f} s"
    print(f"| {work} | {times} | {ratio} |", flush=True)


def log(folder):
    # It is written by another process, since a child starts with its parent's peak memory.
    code = f"import commands; commands.write_log(commands.Path({str(folder)!r}))"
    measure("-c", code, package=ROOT / "benchmarks")
    run = "run", "year.toml"
    rounds = [
        (measure("-c", PEER), command(*run), command(*run, "--out", "log")) for _ in range(ROUNDS)
    ]
    seconds, mb = np.transpose(rounds)
    for i, work in enumerate(("`run`", "`run --out`"), 1):
        peer = f"pandas reads it ({mb[0].max():.0f} MB)"
        row(f"A year's log, {work} ({mb[i].max():.0f} MB)", seconds[i], peer, seconds[0])


def santa_fe(folder):
    archive = subprocess.check_output(["git", "archive", RELEASE, "retrofit"], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release := folder / "release", filter="data")
    compileall.compile_dir(release, quiet=1)
    run = "run", ROOT / "scenarios" / "santa_fe.toml", "--out"
    rounds = [
        (command(*run, f"new{i}")[0], command(*run, f"old{i}", package=release)[0])
        for i in range(ROUNDS)
    ]
    ours, theirs = np.transpose(rounds)
    row("Santa Fé, `run --out`", ours, f"commit {RELEASE}", theirs)


def catalogue(folder):
    import peers
    import sweep

    (path := folder / "zone.inp").write_text(sweep.zone())
    (folder / "pumps.csv").write_text(sweep.catalogue(500))
    loop, run = peers.wntr_loop(path, "Main", folder), ("sweep", "zone.toml", "--restart")

    def wntr():
        start = time.process_time()
        for share in np.linspace(0.9, 1.1, 20):
            loop(share)
        return (time.process_time() - start) * 10_000 / 20

    for name, change in (("one unit", sweep.HELD), ("three, staged", sweep.HELD | {"count": 3})):
        study = {"format": 1, **sweep.tables(path, change), "sweep": {"vary": sweep.every_pump(20)}}
        (folder / "zone.toml").write_text(tomli_w.dumps(study))
        rounds = [
            (command(*run)[0], command(*run, "--no-report")[0], wntr()) for _ in range(ROUNDS)
        ]
        whole, bare, theirs = np.transpose(rounds)
        row(f"500 pumps × 20 setpoints, {name}", whole, "WNTR", theirs, times_as_fast=True)
        row("The same, with `--no-report`", bare, "WNTR", theirs, times_as_fast=True)


PARTS = {"log": log, "santa_fe": santa_fe, "catalogue": catalogue}


def main():
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    compileall.compile_dir(ROOT / "retrofit", quiet=1)
    print("| Work | Retrofit | Peer | Retrofit beside the peer |\n|" + " --- |" * 4)
    with tempfile.TemporaryDirectory() as name:
        os.chdir(name)
        for part in (x for x in PARTS if x in (sys.argv[1:] or PARTS)):
            PARTS[part](Path(name))


if __name__ == "__main__":
    main()
