"""Give the model the study's pressure-driven demand and its leaks."""

from collections.abc import Callable
from dataclasses import replace

from retrofit.findings import Finding
from retrofit.network.demands import add_emitters, drive_by_pressure, scale_demands
from retrofit.network.recorder import Simulation
from retrofit.network.sources import Model
from retrofit.study.origin import Origin
from retrofit.study.schema import StudySpec

_MOST_RUNS = 8
_CLOSE = 5e-4


def check_water(spec: StudySpec, model: Model, origin: Origin) -> None:
    if (demand := spec.demand) and not 0 <= demand.min_pressure < demand.required_pressure - 0.11:
        message = "Give a min_pressure of zero or more, and a required_pressure well above it."
        raise origin.error(("demand",), message)
    leakage, network = spec.leakage, model.network
    if leakage.share is not None and network.leaky:
        raise origin.error(
            ("leakage", "share"),
            "The model has emitters or leaking pipes of its own, which count as its leakage. "
            "Remove `share`, or take those out of the model.",
        )
    if leakage.share is not None and not network.customers.size:
        raise origin.error(("leakage", "share"), "The model has no demand to take a share of.")
    if leakage.share is None and "exponent" in leakage.model_fields_set:
        message = "This goes with `share`. A model's own emitters keep its EMITTER EXPONENT."
        raise origin.error(("leakage", "exponent"), message)
    if leakage.value is not None and leakage.share is None and not network.leaky:
        message = 'Nothing leaks in this model, so no water can be saved. Add share = "20 %".'
        raise origin.error(("leakage", "value"), message)


def with_demand_model(model: Model, spec: StudySpec) -> Model:
    if (demand := spec.demand) is None:
        return model
    pressures = (demand.min_pressure, demand.required_pressure)
    drive_by_pressure(inp := model.inp.copy(), model.network, *pressures, demand.exponent)
    return model.edited(inp)


def with_leaks(
    model: Model, spec: StudySpec, origin: Origin, baseline: Callable[[Model], Simulation]
) -> Model:
    """Turn a share of demand into emitters that lose just that volume in the baseline.

    Each customer's emitter is in proportion to its demand, so more leaks where pressure is high.
    """
    share, exponent = spec.leakage.share, spec.leakage.exponent
    if share is None or (run := baseline(model)).halt:
        return model
    network = model.network
    served = run.ledger.served_m3[network.customers]
    names = [network.node_ids[i] for i in network.customers]
    wanted = share * float(served.sum())
    if not (at_unit := float(served @ run.pressures.mean.clip(0) ** exponent)):
        message = (
            "No customer has both demand and pressure today, so nothing can leak. Mend the model."
        )
        raise origin.error(("leakage", "share"), message)
    scale = wanted / at_unit / float(run.length_s.sum())
    for _ in range(_MOST_RUNS):
        scale_demands(inp := model.inp.copy(), network, 1 - share)
        flows = {
            name: flow
            for name, flow in zip(names, (scale * served).tolist(), strict=True)
            if flow > 0
        }
        add_emitters(inp, network, flows, exponent)
        run = baseline(leaky := model.edited(inp))
        leaked = float(run.ledger.leaked_m3.sum())
        if run.halt or not leaked or abs(leaked / wanted - 1) < _CLOSE:
            break
        scale *= wanted / leaked
    message = (
        f"{leaked / wanted * share:.1%} of the model's demand is taken as leakage at today's "
        f"pressures, rising with pressure to the power {exponent:g}. The rest is consumption."
    )
    finding = Finding(
        "leakage_assumed", "info" if abs(leaked / wanted - 1) < 0.01 else "warning", message
    )
    return replace(leaky, findings=(*model.findings, finding))
