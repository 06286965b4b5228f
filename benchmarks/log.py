"""A year's log at one-minute steps with five scenarios, beside pandas merely reading that file.

Each is a whole process. Peak memory needs a Unix system. The log is made up.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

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


def write(folder: Path) -> None:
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


def measure(folder: Path, *arguments: str) -> tuple[float, float]:
    """Seconds and MB."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    child = subprocess.Popen([sys.executable, *arguments], cwd=folder, stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(child.pid, 0)
    assert not status, f"{arguments} failed"
    return time.perf_counter() - start, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 1024
    )


def main() -> None:
    if sys.argv[1:]:
        write(Path(sys.argv[1]))
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # In a process of its own, since a child starts with its parent's peak memory.
        measure(folder, str(Path(__file__).resolve()), name)
        run = ("-m", "retrofit", "run", "year.toml")
        work = {"pandas reads it": ("-c", PEER), "run": run, "run --out": (*run, "--out", "out")}
        best = {key: min(measure(folder, *x) for _ in range(3)) for key, x in work.items()}
    peer = best["pandas reads it"]
    for key, (seconds, mb) in best.items():
        time_and_memory = f"{seconds:5.1f} s ({seconds / peer[0]:.1f}×) {mb:5.0f} MB"
        print(f"{key:16} {time_and_memory} ({mb / peer[1]:.1f}×)")


if __name__ == "__main__":
    main()
