"""Time Retrofit beside its peers, in one run: `python benchmarks/speed.py`."""

import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import wntr

import retrofit
from retrofit.network.model.sources import library_path


def best(work, repeat=5):
    return min(timeit.repeat(work, number=1, repeat=repeat))


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def wntr_energy(path):
    """From the file to the energy, with water quality off."""
    model = wntr.network.WaterNetworkModel(str(path))
    model.options.quality.parameter = "NONE"
    model.options.energy.global_efficiency = model.options.energy.global_efficiency or 75
    with tempfile.TemporaryDirectory() as folder:
        results = wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "run")))
    return wntr.metrics.pump_energy(results.link["flowrate"], results.node["head"], model)


def main():
    rows = [
        ("--help", "import wntr", python("-m", "retrofit", "--help"), python("-c", "import wntr"))
    ]
    for name in ("Net3", "Net6"):
        path = library_path(name)
        ours, peer = partial(retrofit.audit, path, year="repeated"), partial(wntr_energy, path)
        rows.append((f"audit {name}", "WNTR, file to energy", ours, peer))
    print("| Work | Retrofit | Peer | Peer's time / ours |\n| --- | --- | --- | --- |")
    for work, name, ours, peer in rows:
        mine, theirs = best(ours), best(peer)
        print(f"| `{work}` | {mine:.3f} s | {name}: {theirs:.3f} s | {theirs / mine:.1f} |")


if __name__ == "__main__":
    main()
