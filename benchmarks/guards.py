"""Guarded schedules over four weeks: `python -m benchmarks.guards C_TOWN.inp [NAME ...]`.

Each answer and today's controls are replayed in EPANET 2.2, where the bill is worked out with no
code from the package. The names are those of `NETWORKS`; the default is all of them.
"""

import re
import sys
import time

import numpy as np

import retrofit
from retrofit.network.model.sources import load_model
from retrofit.network.model.topology import PumpLayout
from tests.epanet_22 import replay, tank_levels

DAYS = 28
NIGHT, PEAK = 0.08, 0.16
TARIFF = {"energy": NIGHT, "periods": [{"name": "peak", "hours": "7:00-22:00", "energy": PEAK}]}
# By name: the keys of [network], and the time limit in s.
NETWORKS = {
    "C-Town": ({"duration": "24 h"}, 100),
    "Richmond_standard": ({"file": "library:Richmond_standard", "unbalanced": "continue"}, 240),
    "Net6": ({"file": "library:Net6"}, 240),
}


def four_weeks(text, network):
    """The bill, the least share of any tank's range, the empty tanks, and the most daily starts."""
    text = re.sub(r"(?im)^\s*duration.*$", f"DURATION {24 * DAYS}:00", text)
    text = re.sub(r"(?im)^\s*unbalanced\s+stop.*$", "UNBALANCED CONTINUE 10", text)
    run = replay(text, network.tank_ids)
    assert not run.halted
    assert run.duration == DAYS * 86_400
    start = np.array(run.start)
    hour = (start + network.clock_start_s) // 3600 % 24
    prices = np.where((hour >= 7) & (hour < 22), PEAK, NIGHT)
    bill = float(np.sum(list(run.kw.values()), axis=0) * run.length @ prices) / 3600
    shares = {
        name: (tank_levels(run, name)[1:].min() - bottom) / (top - bottom)
        for name, (bottom, top) in zip(network.tank_ids, network.tank_limits, strict=True)
    }
    on = np.array(list(run.kw.values())) > 0
    starts = max(np.bincount(start[1:] // 86_400, x).max() for x in on[:, 1:] & ~on[:, :-1])
    return bill, min(shares.values()), [x for x, y in shares.items() if y < 1e-3], int(starts)


def compare(name, table, seconds):
    network = load_model(table["file"]).network
    stations = {x[0]: {"links": list(x)} for x in PumpLayout(network).stations()}
    optimise = {"schedule": {"guard_levels": True}}
    study = retrofit.Study(table, stations=stations, tariff=TARIFF, optimise=optimise)
    began = time.monotonic()
    found = retrofit.optimise(study, time_limit=seconds)
    seconds, answer = time.monotonic() - began, found["optimised"]
    today, ours = (four_weeks(x.to_inp(), network) for x in (found.baseline, answer))
    cells = (
        name,
        f"{seconds:.0f}",
        "yes" if found.feasible else "no",
        f"{answer['annual_cost'] / found.baseline['annual_cost']:.3f}",
        f"{ours[0] / today[0]:.3f}",
        f"{ours[1]:.0%} ({today[1]:.0%})",
        f"{', '.join(ours[2]) or 'none'} ({', '.join(today[2]) or 'none'})",
        f"{ours[3]} ({today[3]})",
    )
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    print(
        "| Network | Seconds | Feasible | Year's bill over today's | Four weeks' in EPANET 2.2 ",
        end="",
    )
    print("| Lowest tank (today) | Empty (today) | Most starts a day (today) |")
    print("| --- " * 8 + "|")
    for name in sys.argv[2:] or NETWORKS:
        table, seconds = NETWORKS[name]
        compare(name, {"file": sys.argv[1]} | table, seconds)
