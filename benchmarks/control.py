"""What setpoints cost, and what long runs keep: `python benchmarks/control.py`."""

import tracemalloc
from functools import partial

from speed import best, wntr_energy

import retrofit
from retrofit.network.model.sources import library_path

NET6 = ["PUMP-3830", "PUMP-3831", "PUMP-3832", "PUMP-3833", "PUMP-3834"]
CASES = {
    "Santa Fé, 3 pumps, critical point": (
        "networks/santa_fe.inp",
        ["P1", "P2", "P3"],
        {"hold": "pressure", "node": "critical", "setpoint": "8 m"},
    ),
    "Net1, level": ("library:Net1", ["9"], {"hold": "level", "node": "2", "setpoint": "120 ft"}),
    "Net3, pressure": ("library:Net3", ["335"], {"hold": "pressure", "setpoint": "125 psi"}),
    "Net6, 5 pumps, flow": ("library:Net6", NET6, {"hold": "flow", "setpoint": "25000 gpm"}),
}


def peak_mb(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    print("| Setpoint, 24 h | Solves a step: mean | Most | Time / the same model uncontrolled |")
    print("| --- | --- | --- | --- |")
    for name, (model, links, control) in CASES.items():
        network = {"file": model, "duration": "24 h", "year": "repeated"}
        station = {"links": links, "drive": "typical", "control": control}
        held, plain = retrofit.Study(network, stations={"s": station}), retrofit.Study(network)
        solves = held.run().baseline.setpoints.loc["s"]
        ratio = best(held.run) / best(plain.run)
        print(f"| {name} | {solves['mean_solves']:.1f} | {solves['max_solves']} | {ratio:.1f} |")
    print("\n| Peak Python memory | Retrofit, with limits | WNTR | WNTR / ours |")
    print("| --- | --- | --- | --- |")
    path = library_path("L-TOWN")
    study = retrofit.Study({"file": path, "year": "repeated"}, limits={"preset": "NBR 12218"})
    ours, peer = peak_mb(study.run), peak_mb(partial(wntr_energy, path))
    print(f"| L-Town, a week at 5 min | {ours:.0f} MB | {peer:.0f} MB | {peer / ours:.0f} |")


if __name__ == "__main__":
    main()
