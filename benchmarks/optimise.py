"""Schedules beside the best known: `python -m benchmarks.optimise ANYTOWN.inp [SECONDS]`.

docs/performance.md says where Anytown Modified is published. Each answer is replayed in EPANET 2.2,
which judges it with no code from the package. Anytown gets 10 s, and Richmond four times as long.
"""

import re
import statistics
import sys

import numpy as np
import wntr

import retrofit
from retrofit.network.model.sources import library_path
from tests.epanet_22 import daily_starts, replay, tank_levels

SEEDS, DAYS = range(5), 28
PUMPS, TANKS, LEVELS = ["111", "222", "333"], ["65", "165", "265"], (66.53, 71.53)
PRESSURES = {"55": 42, "90": 51, "170": 30}
PRICES = np.array([18.14] * 7 + [35.28] * 10 + [80.97] * 4 + [18.14] * 3) / 100
# From michaelsouza/epanet-bb: the least costs by starts, and the schedules of the first two.
BEST = {1: 3900.25, 2: 3606.83, 3: 3575.54}
PUBLISHED = {
    1: ["21:00-18:00", "10:00-12:00", "15:00-18:00"],
    2: [["1:00-2:00", "10:00-15:00"], ["3:00-4:00", "10:00-18:00"], ["21:00-8:00", "16:00-17:00"]],
}
RICHMOND = {"source": ["1A", "2A"], **{x: [x] for x in ("3A", "4B", "5C", "6D", "7F")}}


def judged(text, starts):
    """The day's cost in EPANET 2.2, and what it breaks."""
    run, broken = replay(text, [*TANKS, *PRESSURES]), []
    kw = np.sum(list(run.kw.values()), axis=0)
    cost = float(kw * run.length @ PRICES[np.array(run.start) // 3600]) / 3600
    for tank in TANKS:
        levels = tank_levels(run, tank)
        broken += [f"tank {tank} empties"] * int(levels.min() < LEVELS[0] + 5e-4)
        broken += [f"tank {tank} fills"] * int(levels.max() > LEVELS[1] - 5e-4)
        broken += [f"tank {tank} ends lower"] * int(levels[-1] < levels[0])
    broken += [f"pressure at {x}" for x, y in PRESSURES.items() if min(run.pressure[x]) < y]
    return cost, broken + [f"starts of {x}" for x in PUMPS if daily_starts(run, x) > starts]


def anytown(path, seconds, lower_by):
    """The published limits hold at report times. Retrofit's hold at the ends of steps too."""
    print(f"\nWith the limits given to the search {lower_by} m under the published ones:")
    limits = {"min_pressure_at": {x: f"{y - lower_by} m" for x, y in PRESSURES.items()}}
    network = {"file": path, "year": "repeated"}  # the published costs are those of one day
    study = retrofit.Study(network, stations={"main": {"links": PUMPS}}, limits=limits)
    for starts, hours in PUBLISHED.items():
        stations = {"main": {"schedule": dict(zip(PUMPS, hours, strict=True))}}
        cost, broken = judged(
            study.with_scenario("x", stations=stations).run()["x"].to_inp(), starts
        )
        print(f"The best known for {starts} costs {cost:,.2f}: {', '.join(broken) or 'feasible'}")
    print("\n| Starts | Best known | Median | Over best | Range | Feasible | Longest s |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    for starts, best in BEST.items():
        asked = study.replace(optimise={"schedule": {"max_starts": starts}})
        found = [retrofit.optimise(asked, time_limit=seconds, seed=x) for x in SEEDS]
        costs, broken = zip(*(judged(x["optimised"].to_inp(), starts) for x in found), strict=True)
        median, longest = (
            statistics.median(costs),
            max(x.to_dict()["optimise"]["seconds"] for x in found),
        )
        print(
            f"| {starts} | {best:,.2f} | {median:,.2f} | {median / best - 1:z.2%} "
            f"| {min(costs):,.2f} to {max(costs):,.2f} | {broken.count([])} of {len(costs)} "
            f"| {longest:.1f} |",
            flush=True,
        )


def four_weeks(text, network):
    """The bill in EPANET 2.2, at the model's own prices, and the least level of any tank, in m."""
    text = re.sub(r"(?im)^\s*duration.*$", f"DURATION {24 * DAYS}:00", text)
    run, model = replay(text, network.tank_name_list), network.options
    assert (run.halted, run.duration) == (False, DAYS * 86_400)
    bill, periods = (
        0.0,
        (np.array(run.start) + model.time.pattern_start) // model.time.pattern_timestep,
    )
    for name, pump in network.pumps():
        factors = (
            network.get_pattern(pump.energy_pattern).multipliers if pump.energy_pattern else [1]
        )
        prices = 3.6e6 * pump.energy_price * np.take(factors, periods.astype(int), mode="wrap")
        bill += float(prices * run.kw[name] @ run.length) / 3600
    return bill, min(tank_levels(run, x).min() - y.min_level for x, y in network.tanks())


def richmond(seconds):
    """Trigger levels on the settled year, and a schedule of one day, beside today."""
    path = library_path("Richmond_skeleton")
    network = wntr.network.WaterNetworkModel(str(path))
    today, least = four_weeks(path.read_text(), network)
    print(f"\nUnder its own controls, no tank of Richmond falls under {least:.2f} m.")
    print("\n| Richmond | Bill over today's: median | Range | Feasible | Lowest tank, m |")
    print("| --- | --- | --- | --- | --- |")
    stations = {name: {"links": links} for name, links in RICHMOND.items()}
    for kind, year in (("triggers", "settled"), ("schedule", "repeated")):
        study = retrofit.Study(
            {"file": path, "year": year}, stations=stations, optimise={kind: True}
        )
        found = [retrofit.optimise(study, time_limit=seconds, seed=x) for x in SEEDS]
        shares = [x["optimised"]["annual_cost"] / x.baseline["annual_cost"] for x in found]
        lowest = "-"
        if year == "settled":
            bills, levels = zip(
                *(four_weeks(x["optimised"].to_inp(), network) for x in found), strict=True
            )
            shares, lowest = [x / today for x in bills], f"{min(levels):.2f}"
        print(
            f"| {kind} | {statistics.median(shares):.3f} | {min(shares):.3f} to {max(shares):.3f} "
            f"| {sum(x.feasible for x in found)} of {len(found)} | {lowest} |",
            flush=True,
        )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    limit = float(sys.argv[2]) if len(sys.argv) > 2 else 10.0
    for lower_by in (0, 0.5):
        anytown(sys.argv[1], limit, lower_by)
    richmond(4 * limit)
