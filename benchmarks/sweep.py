"""Time sweeps beside their peers, in one run: `python benchmarks/sweep.py C_TOWN.inp [PART ...]`.

The parts are `scenario`, `workers` and `scale`. It pins itself to cores, as Linux can.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import peers
import psutil
import tomli_w
from zone import catalogue, zone

import retrofit
from retrofit.network.model.sources import library_path, load_model
from retrofit.search.workers.supervisor import dismiss_all

ROUNDS, SLICE_S = 5, 0.8
SETPOINT = "stations.main.control.setpoint"
TABLES = {
    "tariff": {"energy": peers.PRICE, "demand": peers.DEMAND_PRICE},
    "economics": {"discount_rate": f"{100 * peers.RATE} %", "life": f"{peers.LIFE} years"},
    "limits": {"min_pressure": "1 m"},
}
HELD = {
    "pump": "made-up 3",
    "motor": "m",
    "drive": "typical",
    "control": {"hold": "pressure", "node": "J29_29", "setpoint": "25 m"},
}


def timed(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def on_cores(count):
    dismiss_all()
    os.sched_setaffinity(0, CORES[:count])


def tables(path, change=None, duration="24 h", **scenario):
    network = {"file": str(path), "duration": duration, "unbalanced": "continue"}
    network["year"] = "repeated"  # the peers simulate one period
    own = {"name": "new", "investment": peers.INVESTMENT, **scenario}
    if change is None:
        return TABLES | {"network": network, "scenarios": [own]}
    return TABLES | {
        "network": network,
        "catalogues": str(Path(path).with_name("pumps.csv")),
        "motors": {"m": {"power": "132 kW", "efficiency": [[50, 94], [75, 95], [100, 95.2]]}},
        "stations": {"main": {"links": ["P1"]}},
        "scenarios": [own | {"stations": {"main": change}}],
    }


def span(low, high, unit, steps):
    return {"from": f"{low} {unit}", "to": f"{high} {unit}", "steps": steps}


def resized(path, pipe):
    """A study, and for any count of rows the diameters of a pipe, within 10 % of its own."""
    network = load_model(path).network
    size = 1000 * network.link_diameters[network.links[pipe]]
    return tables(path), lambda count: {
        f"pipes.{pipe}.diameter": span(0.9 * size, 1.1 * size, "mm", count)
    }


def ours(given, vary, count):
    """Seconds for one more scenario: a sweep of `count` more, less one of two."""
    study = retrofit.Study(**given)
    few, many = (timed(partial(retrofit.sweep, study, vary=vary(x))) for x in (2, 2 + count))
    return (many - few) / count


def theirs(run, count):
    return timed(lambda: [run(x) for x in np.linspace(0.9, 1.1, count)]) / count


def side_by_side(given, vary, loops):
    """Each round times ours and then each peer. Gives the median times, and of theirs over ours."""
    counts = {name: max(round(SLICE_S / 2 / theirs(run, 2)), 2) for name, run in loops.items()}
    count, rounds = max(3 * counts["bare"], 16), []
    ours(given, vary, 2)
    for _ in range(ROUNDS):
        rounds.append([ours(given, vary, count), *(theirs(x, counts[y]) for y, x in loops.items())])
    times = np.array(rounds)
    ratios = np.median(times / times[:, :1], axis=0)
    return dict(
        zip(["ours", *loops], zip(np.median(times, axis=0), ratios, strict=True), strict=True)
    )


def scenario(folder, c_town):
    on_cores(1)
    print("| Network | Ours | Bare loop | Ours / bare | Bare with reads / bare |", end="")
    print(" WNTR / ours | EPyT, three series / ours | EPyT, all series / ours |\n|" + " --- |" * 8)
    models = {
        "Net3": (library_path("Net3"), "329"),
        "C-Town": (c_town, "P100"),
        "Net6": (library_path("Net6"), "LINK-10"),
        "BWSN_Network_2": (library_path("BWSN_Network_2"), "LINK-10"),
        "The zone, under a setpoint": (folder / "zone.inp", "Main"),
    }
    for name, (path, pipe) in models.items():
        loops = {
            "bare": peers.bare_loop(path, pipe, folder),
            "reads": peers.bare_loop(path, pipe, folder, reading=True),
            "wntr": peers.wntr_loop(path, pipe, folder),
            "epyt": peers.epyt_loop(path, pipe, folder),
            "all": peers.epyt_loop(path, pipe, folder, ()),
        }
        given, vary = resized(path, pipe)
        if "zone" in name:
            given, vary = tables(path, HELD), lambda x: {SETPOINT: span(18, 30, "m", x)}
        found = side_by_side(given, vary, loops)
        (mine, _), (bare, share) = found["ours"], found["bare"]
        cells = [
            f"{1e3 * mine:.3g} ms",
            f"{1e3 * bare:.3g} ms",
            f"{1 / share:.2f}",
            f"{found['reads'][1] / share:.2f}",
        ]
        cells += [f"{found[x][1]:.1f}" for x in ("wntr", "epyt", "all")]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def command(folder, given, vary, *options, look_s=None):
    """Seconds for the whole command, and the most MB that its processes were seen to hold."""
    (folder / "study.toml").write_text(
        tomli_w.dumps({"format": 1, **given, "sweep": {"vary": vary}})
    )
    start, most = time.perf_counter(), 0
    arguments = [sys.executable, "-m", "retrofit", "sweep", "study.toml", "--restart", *options]
    process = psutil.Popen(
        arguments, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    while True:
        try:
            assert process.wait(look_s) == 0
            return time.perf_counter() - start, most / 1e6
        except psutil.TimeoutExpired:
            most = max(most, sum(x.memory_info().rss for x in (process, *process.children())))


def every_pump(setpoints):
    return {"stations.main.pump": {"matching": "*"}, SETPOINT: span(18, 37, "m", setpoints)}


def workers(folder, c_town):
    on_cores(2)
    given, vary = resized(c_town, "P100")
    rounds = [[command(folder, given, vary(4000), "--jobs", x)[0] for x in "12"] for _ in range(3)]
    one, two = np.median(rounds, axis=0)
    print("| C-Town, 4,000 scenarios | One worker | Two | One / two |\n|" + " --- |" * 4)
    ratio = statistics.median(x / y for x, y in rounds)
    print(f"| Whole command | {one:.1f} s | {two:.1f} s | {ratio:.2f} |")


def scale(folder, c_town):
    on_cores(1)
    zoned, (given, vary) = tables(folder / "zone.inp", HELD), resized(library_path("Net3"), "329")
    day, town = resized(c_town, "P100")
    pairs = {
        "The zone: 10,000 and 100,000 scenarios": (
            (zoned, every_pump(20)),
            (zoned, every_pump(200)),
        ),
        "Net3: 10,000 and 100,000, each simulated": ((given, vary(10_000)), (given, vary(100_000))),
        "C-Town, 300 scenarios: 1 and 10 days": (
            (day, town(300)),
            (tables(c_town, duration="10 days"), town(300)),
        ),
    }
    print("| Whole command | Less | Ten times | Ratio | Memory at ten times |\n|" + " --- |" * 5)
    for name, sizes in pairs.items():
        (less, _), (more, memory) = (command(folder, *x, look_s=0.1) for x in sizes)
        print(
            f"| {name} | {less:.1f} s | {more:.1f} s | {more / less:.1f} | {memory:.0f} MB |",
            flush=True,
        )


PARTS = {"scenario": scenario, "workers": workers, "scale": scale}
CORES = sorted(os.sched_getaffinity(0))


def main():
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(PARTS):
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    c_town = Path(sys.argv[1]).resolve()
    with tempfile.TemporaryDirectory() as name:
        os.chdir(folder := Path(name))  # EPANET's scratch files go to the working folder.
        (folder / "zone.inp").write_text(zone())
        (folder / "pumps.csv").write_text(catalogue(500))
        for part in sys.argv[2:] or PARTS:
            PARTS[part](folder, c_town)
            print()


if __name__ == "__main__":
    main()
