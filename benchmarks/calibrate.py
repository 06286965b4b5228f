"""Check `retrofit calibrate` against known truths, and time it.

    python -m benchmarks.calibrate spoiled [SEEDS] [NETWORK ...]
    python -m benchmarks.calibrate c_town FILE [DAYS]

`spoiled` wears the pumps and pipes of public networks and changes their demand, logs them in
EPANET 2.2 with noise, bias and gaps, and calibrates the models as published. SEEDS is a count, or a
range such as 100:106. `c_town` calibrates C-Town on BATADAL's first training set, or on its first
days. RETROFIT_TEST_NETWORKS names the networks' folder.
"""

import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import retrofit
from retrofit.calibration.driver import fit_model
from retrofit.network.editing import pump_lines
from retrofit.network.editing.demands import demand_lines
from retrofit.network.inp import controls
from retrofit.network.inp.text import number
from retrofit.network.model.opening import open_model
from retrofit.network.model.sources import load_model
from retrofit.network.model.zones import find_zones
from tests.made_up_scada import log_scada, with_noise

FOLDER = Path(os.environ.get("RETROFIT_TEST_NETWORKS", "../shared/networks"))
NETWORKS = ["library:Net1", "library:Net3", "library:Anytown", "yayla.inp", "c_town.inp"]
NETWORKS += ["library:BWSN_Network_1", "library:Richmond_skeleton"]


def spoil(model, random):
    """Return the text of the true network, and the true factor on each of the model's values."""
    inp, network, truth = model.inp.copy(), model.network, {}
    demand, roughness = 1 + random.choice([-0.2, 0.2]), random.uniform(0.75, 0.95)
    changes = {
        x: [x.with_tokens(5, 6, f"{number(x.tokens[5]) * roughness}")] for x in inp.rows("PIPES")
    }
    for line, at, _ in demand_lines(inp):
        if (base := number(line.tokens[at])) > 0:
            changes[line] = [line.with_tokens(at, at + 1, f"{base * demand}")]
    inp.rewrite(changes)
    for name, pump in network.pumps.items():
        head, points = random.uniform(0.85, 0.95), random.uniform(0.05, 0.15)
        worn = [
            (x / network.m3s_per_unit, y * head / network.m_per_unit) for x, y in pump.head_curve
        ]
        curve = pump_lines.add_curve(inp, "worn", "", worn)
        pump_lines.set_keywords(inp, name, pump_lines.CURVE_KEYS, [f"HEAD {curve}"])
        own = pump.efficiency.value
        own = own if isinstance(own, tuple) else [(0, own), (1, own)]
        worn = [(x / network.m3s_per_unit, 100 * max(y - points, 0)) for x, y in own]
        inp.retire(x for x in pump_lines.energy_lines(inp, [name]) if x.has(-2, "EFFI"))
        inp.add("ENERGY", [f" PUMP {name} EFFIC {pump_lines.add_curve(inp, 'worn', '', worn)}"])
        shares = np.sort([y for _, y in own])
        truth["head", name], truth["efficiency", name] = head, (shares, (shares - points).clip(0))
    return inp.text, truth | {"demand": demand, "roughness": roughness}


def tags_of(model):
    """Name what a utility would log: its pumps and tanks, and a gauge in each zone."""
    network = model.network
    tags = [f"{kind}_{pump}" for pump in network.pumps for kind in "FSW"]
    tags += [f"S_{x}" for x in sorted(controls.switched_links(model.inp, network.links))]
    tags += [f"L_{tank}" for tank in network.tank_ids]
    nodes = [node for pump in network.pumps for node in network.ends(pump)]
    nodes += [x.customers[len(x.customers) // 2] for x in find_zones(network) if len(x.customers)]
    tags += [f"P_{network.node_ids[x]}" for x in nodes if not network.node_kinds[x]]
    return list(dict.fromkeys(tags))


def true_value(value, truth):
    if value.kind == "efficiency":
        return np.interp(value.model, *truth[value.kind, value.name])
    return value.model * truth.get((value.kind, value.name), truth.get(value.kind, 1))


def year_of(text, network, pump, folder):
    """Return the year's kWh, and the kWh saved by a new pump with the catalogue's head at 82 %."""
    (path := folder / "model.inp").write_text(text)
    flows, heads = network.pumps[pump].table
    flows = np.linspace(0, np.interp(0.5 * heads[0], heads[::-1], flows[::-1]), 12)
    head = np.column_stack([flows * 3600, np.interp(flows, *network.pumps[pump].table)]).tolist()
    units = {"flow": "m3/h", "head": "m", "efficiency": "%"}
    new = {"units": units, "head": head, "efficiency": [[head[1][0], 82], [head[-1][0], 82]]}
    study = retrofit.Study(
        network={"file": path, "unbalanced": "continue"},
        tariff={"energy": 1},
        pumps={"new": new},
        stations={"main": {"links": [pump]}},
        scenarios=[{"name": "new", "stations": {"main": {"pump": "new"}}}],
    )
    today, upgraded = (x["annual_energy_kwh"] or np.nan for x in study.run())
    return np.array([today, today - upgraded])


def spoiled(seeds="1", *names):
    held, given = Counter(), Counter()
    print("network, seed: error in kWh and in the saving, before -> after; CPU s")
    for name in names or NETWORKS:
        model = load_model(name, FOLDER)
        for seed in range(*map(int, seeds.split(":"))):
            text, truth = spoil(model, np.random.default_rng([seed, len(name)]))
            exact = log_scada(text, tags_of(model), days=14)
            began = time.process_time()
            fit = fit_model(model, with_noise(exact, seed, bias=True))
            took = time.process_time() - began
            for x in fit.values:
                given[x.kind] += 1
                held[x.kind] += x.low <= true_value(x, truth) <= x.high
                if not x.low <= true_value(x, truth) <= x.high:
                    print(f"  missed {true_value(x, truth):.4g}:", x)
            # A pump that only fills the tanks at the start has no yearly saving to compare.
            last_week = {
                x.elements[0]: np.array_split(x.values, 2)[1] for x in exact.of_kind("power")
            }
            busiest = max(last_week, key=lambda x: last_week[x].sum())
            with tempfile.TemporaryDirectory() as folder:
                true, before, after = (
                    year_of(x, model.network, busiest, Path(folder))
                    for x in (text, model.inp.text, fit.inp.text)
                )
            errors = zip(before / true - 1, after / true - 1, strict=True)
            shown = "; ".join(f"{x:+.1%} -> {y:+.1%}" for x, y in errors)
            print(
                f"{name}, {seed}: {shown}; {took:.1f}", [x.code for x in fit.findings], flush=True
            )
    print("Intervals that hold the truth:", {x: f"{held[x]}/{given[x]}" for x in given})
    print(f"In all: {held.total() / given.total():.0%} of {given.total()}")


def c_town(file, days=None):
    model = load_model("c_town.inp", FOLDER)
    with tempfile.TemporaryDirectory() as folder:
        if days:
            lines = Path(file).read_bytes().splitlines(keepends=True)
            (file := Path(folder, "days.csv")).write_bytes(b"".join(lines[: 1 + 24 * int(days)]))
        tables = {"network": {"file": model.path}, "scada": {"file": Path(file).resolve()}}
        began = time.process_time()
        fit = retrofit.calibrate(retrofit.Study(**tables))._result.fit
    took, solves = time.process_time() - began, 0
    with open_model(model.inp) as (project, _):
        began = time.process_time()
        while solves < 10_000:
            project.start()
            while project.solve() >= 0 and project.advance():
                solves += 1
        bare = (time.process_time() - began) / solves * fit.solves
    print(f"{fit.solves:,} solves in {took:.0f} s: {took / bare:.1f} times as many in a bare loop")
    for kind in ("level", "flow", "pressure"):
        errors = [
            [x.rmse(y) for y in (x.before, x.after, x.with_metered_demand)]
            for x in fit.tags
            if x.tag.kind == kind
        ]
        print(
            "RMSE of {}: {:.4g} -> {:.4g}, or {:.4g} with metered demand".format(
                kind, *np.sqrt(np.mean(np.square(errors), axis=0))
            )
        )
    print(f"Held-out errors, after over before: {fit.error_ratio:.3f}")
    for x in fit.values:
        outside = "" if x.low <= x.model <= x.high else "differs"
        interval = f"({x.low:.4g} to {x.high:.4g})"
        print(f"{x.kind} {x.name}: {x.model:.4g} -> {x.fitted:.4g}", interval, outside)
    print(*(x.message for x in fit.findings), sep="\n")


if __name__ == "__main__":
    {"spoiled": spoiled, "c_town": c_town}[sys.argv[1]](*sys.argv[2:])
