"""One scenario as each peer does it best: the model loaded once, and water quality off.

Each function takes a model and a pipe. It gives a function that sets that pipe's diameter to a
share of its own, runs 24 h, and returns the NPV and whether the pressure limit is met.
"""

import ctypes
import shutil
from pathlib import Path

import numpy as np

from retrofit.network.model.sources import load_model
from retrofit.network.simulation.simulate import Simulator
from retrofit.network.toolkit.codes import LinkValue, NodeValue

DAY, PRICE, DEMAND_PRICE, RATE, LIFE, INVESTMENT = 86_400, 0.12, 10.0, 0.08, 15, 80_000


def npv(kw, hours):
    bill = 365 * PRICE * (kw @ hours) + 12 * DEMAND_PRICE * kw.max()
    return -bill * (1 - (1 + RATE) ** -LIFE) / RATE - INVESTMENT


def bare_loop(path, pipe, folder, *, reading=False):
    """EN_runH and EN_nextH alone; or, if `reading`, with heads, flows and pumps' states too."""
    model = load_model(path, duration_s=DAY, keep_going=True)
    simulator = Simulator(model.inp)
    project, network = simulator.project, simulator.network
    link, seconds = network.links[pipe] + 1, ctypes.c_long()
    handle, out, size = project._handle, ctypes.byref(seconds), project.link_value(link, 0)
    solve, advance = project._lib.EN_runH, project._lib.EN_nextH
    reads = [project.node_filler(NodeValue.HEAD, np.empty(len(network.node_ids)))]
    for code in (LinkValue.FLOW, LinkValue.STATE, LinkValue.SETTING):
        reads.append(project.link_filler(code, np.empty(len(network.link_ids))))

    def run(share):
        simulator.project.set_link_value(link, LinkValue.DIAMETER, size * share)
        project.start()
        while True:
            solve(handle, out)
            if reading:
                for read in reads:
                    read()
            advance(handle, out)
            if not seconds.value:
                return

    return run


def wntr_loop(path, pipe, folder):
    import wntr

    model = wntr.network.WaterNetworkModel(str(path))
    options, link = model.options, model.get_link(pipe)
    options.time.duration, options.quality.parameter = DAY, "NONE"
    options.hydraulic.unbalanced, options.report.status = "CONTINUE", "NO"
    options.energy.global_efficiency = options.energy.global_efficiency or 75
    size, pumps = link.diameter, [x for _, x in model.pumps()]
    customers = [name for name, x in model.junctions() if x.base_demand > 0]
    inlets, outlets = [x.start_node_name for x in pumps], [x.end_node_name for x in pumps]

    def run(share):
        link.diameter = size * share
        results = wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "wntr")))
        # This is several times as fast as wntr.metrics.pump_energy.
        head, flow = results.node["head"], results.link["flowrate"][model.pump_name_list]
        lift = head[outlets].to_numpy() - head[inlets].to_numpy()
        kw = (9.81 * flow.to_numpy() * lift).sum(axis=1) / 0.75
        hours = np.diff(head.index, append=DAY) / 3600
        return npv(kw, hours), results.node["pressure"][customers].to_numpy().min() > 0

    return run


def epyt_loop(path, pipe, folder, series=(["time", "pressure", "energy"],)):
    """`series` are the arguments of getComputedHydraulicTimeSeries."""
    from epyt import epanet

    # EPyT writes its scratch files beside the model.
    copy = shutil.copy(path, Path(folder, f"epyt{len(series)}.inp"))
    model = epanet(str(copy), display_msg=False, display_warnings=False)
    model.setTimeSimulationDuration(DAY)
    model.setQualityType("none")
    model.setOptionsExtraTrials(10)
    model.setReport("STATUS NO")
    link = model.getLinkIndex(pipe)
    size, customers = model.getLinkDiameter(link), model.getNodeBaseDemands()[1] > 0

    def run(share):
        model.setLinkDiameter(link, size * share)
        found = model.getComputedHydraulicTimeSeries(*series)
        hours = np.diff(found.Time, append=DAY) / 3600
        return npv(found.Energy.sum(axis=1), hours), found.Pressure[:, customers].min() > 0

    return run
