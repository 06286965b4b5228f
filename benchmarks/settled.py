"""What a settled year costs: `python benchmarks/settled.py [FOLDER]`, where FOLDER has c_town.inp.

Time is set beside EPANET's bare loop, EN_runH and EN_nextH alone, over the same days.
"""

import ctypes
import sys
import time
import tracemalloc
from pathlib import Path
from unittest import mock

import retrofit
from retrofit.network.model.sources import load_model
from retrofit.network.simulation.simulate import Simulator
from retrofit.study.settled import estimate

TARIFF = {"energy": 0.1, "demand": 10}  # made up


def seconds(work, repeat=2):
    times = []
    for _ in range(repeat):
        start, result = time.process_time(), work()
        times.append(time.process_time() - start)
    return min(times), result


def bare_loop(model, days):
    simulator = Simulator(load_model(model, duration_s=days * 86_400, keep_going=True).inp)
    project, step = simulator.project, ctypes.c_long()
    handle, out = project._handle, ctypes.byref(step)
    solve, advance = project._lib.EN_runH, project._lib.EN_nextH

    def run():
        simulator.project.start()
        step.value = 1
        while step.value:
            solve(handle, out)
            advance(handle, out)

    return run


def baseline(model, year):
    return retrofit.Study({"file": model, "year": year}, tariff=TARIFF).run().baseline


def times(models):
    print("| Network | Days | The long run | Bare loop | Ratio |\n" + "| --- " * 5 + "|")
    for model in models:
        first, _ = seconds(lambda model=model: baseline(model, "repeated"))
        whole, result = seconds(lambda model=model: baseline(model, "settled"))
        days, ours = round(result["simulated_days"]), whole - first
        bare, _ = seconds(bare_loop(model, days))
        name = Path(model.removeprefix("library:")).stem
        print(f"| {name} | {days} | {ours:.2f} s | {bare:.2f} s | {ours / bare:.1f} |", flush=True)


def memory(model="library:BWSN_Network_1"):
    """The run is made to go on to its limit by asking for more than it can give."""
    for known_to in (1.0, 0.0):
        with mock.patch.object(estimate, "KNOWN_TO", known_to):
            tracemalloc.start()
            days = baseline(model, "settled")["simulated_days"]
            print(f"{model}, {days:.0f} days: {tracemalloc.get_traced_memory()[1] / 1e6:.1f} MB")
            tracemalloc.stop()


def whole_study():
    study = retrofit.Study(
        "library:Net6",
        tariff=TARIFF,
        economics={"discount_rate": "8 %", "life": "15 years"},
        stations={"main": {"links": ["PUMP-3830"]}},
        pumps={"new": {"duty": {"flow": "2500 m3/h", "head": "70 m"}, "speed": "1180 rpm"}},
    )
    for change in ({"speed": "95 %"}, {"trim": "97 %"}, {"pump": "new"}):
        study = study.with_scenario(*change, investment=1000, stations={"main": change})
    print(f"Net6 with three scenarios: {seconds(study.run, 1)[0]:.0f} s")


if __name__ == "__main__":
    names = ("Net6", "L-TOWN", "MICROPOLIS_v1", "BWSN_Network_1", "Richmond_skeleton", "Net3")
    times([*(str(Path(x, "c_town.inp")) for x in sys.argv[1:]), *(f"library:{x}" for x in names)])
    memory()
    whole_study()
