"""Time one scenario in a loop, beside its peers: `python benchmarks/loops.py C_TOWN.inp`.

Each call gives one pipe a diameter that no earlier call had, and finds the bill and the NPV. The
times are CPU times, those of a sweep's worker included. A second table splits them by stage, and a
third gives the evaluator other kinds of point.
"""

import contextlib
import cProfile
import os
import pstats
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
import peers
import psutil
from sweep import on_cores, resized, tables

import retrofit
from retrofit.network.model.sources import library_path, load_model
from retrofit.network.simulation.simulate import Simulator
from retrofit.network.toolkit.epanet import EpanetProject
from retrofit.search.evaluate import batch_appraisal
from retrofit.search.space.variants import Variant
from retrofit.study.billing.accounts import Accounts
from retrofit.study.billing.batch import BatchBiller
from retrofit.study.comparison import compare
from retrofit.study.run import runner
from retrofit.study.sources.network.source import NetworkSource

ROUNDS, SLICE_S = 5, 0.3
RANDOM = np.random.default_rng(0)
STAGES = {
    "Read the tables": [(Variant, "case"), (retrofit.Study, "replace"), (runner, "open_year")],
    "Open the model": [(Simulator, "__init__"), (EpanetProject, "__exit__")],
    "Solve and record": [(Simulator, "run")],
    "Power, storage and limits": [(NetworkSource, "result_of")],
    "Bills": [(Accounts, "bill_case"), (BatchBiller, "add"), (BatchBiller, "billed")],
    "Appraisal": [(compare, "savings"), (batch_appraisal, "savings")],
}


def cpu_s():
    workers = psutil.Process().children(recursive=True)
    return time.process_time() + sum(sum(x.cpu_times()[:2]) for x in workers)


def timed(work, *arguments):
    start = cpu_s()
    work(*arguments)
    return cpu_s() - start


def looped(run):
    """Make a function that gives the seconds for one call of `run`, from a count of them."""

    def calls(count):
        for share in RANDOM.uniform(0.9, 1.1, count):
            run(share)

    return lambda count: timed(calls, count) / count


def ways(path, pipe, folder):
    given, vary = resized(path, pipe)
    study, network = retrofit.Study(**given), load_model(path).network
    today, evaluate = study.replace(scenarios=None), study.evaluator("new")
    size = 1000 * network.link_diameters[network.links[pipe]]

    def evaluator(share):
        assert evaluate({f"pipes.{pipe}.diameter": f"{size * share} mm"})["npv"]

    def in_full(share):
        pipes = {pipe: {"diameter": f"{size * share} mm"}}
        assert today.with_scenario("new", investment=peers.INVESTMENT, pipes=pipes).run()["new"].npv

    def sweep(count):
        retrofit.sweep(study, vary=vary(count), jobs=1)

    return {
        "Bare loop": looped(peers.bare_loop(path, pipe, folder)),
        "WNTR": looped(peers.wntr_loop(path, pipe, folder)),
        "`study.evaluator`": looped(evaluator),
        "`with_scenario(...).run()`": looped(in_full),
        "A sweep's row": lambda x: (timed(sweep, 2 + 3 * x) - timed(sweep, 2)) / (3 * x),
    }


def by_stage(seconds, count):
    """Return the share of a call's time that each stage takes, and last the share that is left."""
    spent = dict.fromkeys(STAGES, 0.0)

    def watched(stage, work):
        def call(*arguments, **options):
            start = time.process_time()
            answer = work(*arguments, **options)
            spent[stage] += time.process_time() - start
            return answer

        return call

    with contextlib.ExitStack() as stack:
        for stage, places in STAGES.items():
            for owner, name in places:
                stack.enter_context(
                    mock.patch.object(owner, name, watched(stage, getattr(owner, name)))
                )
        whole = seconds(count) * count
    return [x / whole for x in (*spent.values(), whole - sum(spent.values()))]


def calls_in(seconds):
    """Count the Python and built-in functions that one call runs, which no load can change."""
    totals = []
    for count in (1, 11):
        with cProfile.Profile() as profile:
            seconds(count)
        totals.append(pstats.Stats(profile).total_calls)
    return (totals[1] - totals[0]) / 10


def kinds_of_point():
    """Print what the evaluator takes for each kind of point on Net3's river pump."""
    pump = retrofit.Pump.from_points(
        [0, 900, 1800, 2700], [62, 56, 42, 20], efficiency=[0, 0.62, 0.82, 0.6]
    )
    drive, hold = {"drive": "typical"}, {"hold": "pressure", "node": "61", "setpoint": "85 m"}
    kinds = {
        "A pipe": ({}, "pipes.329.diameter", 762, "mm"),
        "A speed": (drive, "stations.main.speed", 90, "%"),
        "A trim": ({"pump": pump}, "stations.main.trim", 90, "%"),
        "A setpoint": (drive | {"control": hold}, "stations.main.control.setpoint", 85, "m"),
        "Out of range": (drive, "stations.main.speed", 300, "%"),
    }

    def timer(change, key, size, unit):
        given = tables(library_path("Net3"), stations={"main": change} if change else {})
        evaluate = retrofit.Study(**given, stations={"main": {"links": ["335"]}}).evaluator("new")
        evaluate({})
        return looped(lambda share: evaluate({key: f"{size * share} {unit}"}))

    timers = [timer(*x) for x in kinds.values()]
    times = np.array([[x(20) for x in timers] for _ in range(ROUNDS)])
    print(f"\n| Point | {' | '.join(kinds)} |\n|" + " --- |" * (len(kinds) + 1))
    ratios = (f"{x:.2g}" for x in np.median(times / times[:, :1], axis=0))
    print(f"| Time, over a pipe's | {' | '.join(ratios)} |")


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    models = {
        "Net3": (library_path("Net3"), "329"),
        "C-Town": (Path(sys.argv[1]).resolve(), "P100"),
    }
    on_cores(1)
    print("| Network | Work | CPU ms | Over the bare loop | WNTR / this |\n|" + " --- |" * 5)
    profile = ["", f"| Network | Work | {' | '.join(STAGES)} | The rest | Functions |"]
    profile.append("|" + " --- |" * (len(STAGES) + 4))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)  # EPANET's scratch files go to the working folder.
        for network, (path, pipe) in models.items():
            each = ways(path, pipe, folder)
            bare, *_ = [seconds(2) for seconds in each.values()]
            counts = [round(SLICE_S / max(x(4), bare)) + 1 for x in each.values()]
            times = np.array(
                [[x(y) for x, y in zip(each.values(), counts, strict=True)] for _ in range(ROUNDS)]
            )
            columns = 1e3 * times, times / times[:, :1], times[:, 1:2] / times
            for name, *cells in zip(each, *np.median(columns, axis=1), strict=True):
                print(
                    f"| {network} | {name} | {' | '.join(f'{x:.3g}' for x in cells)} |", flush=True
                )
            for name, count in list(zip(each, counts, strict=True))[2:4]:
                shares = (f"{100 * x:.0f} %" for x in by_stage(each[name], 3 * count))
                cells = network, name, *shares, f"{calls_in(each[name]):,.0f}"
                profile.append(f"| {' | '.join(cells)} |")
        print("\n".join(profile))
        kinds_of_point()


if __name__ == "__main__":
    main()
