"""Give the model the study's pressure-driven demand and its leaks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import OutOfRange
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import DAY
from retrofit.network.editing.demands import add_emitters, drive_by_pressure, take_out_leaks
from retrofit.network.inp.text import Inp
from retrofit.network.model.network import Network
from retrofit.network.model.sources import Model
from retrofit.network.simulation.record import Simulation
from retrofit.station.duty import Steps
from retrofit.study.files.origin import Origin
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.schema.study import DemandSpec, LeakageSpec

_MOST_RUNS = 8
_CLOSE = 5e-4
# A customer with less pressure than this gets no larger a hole for it.
_LOW_M = 5.0


@dataclass(frozen=True, eq=False)
class Leaks:
    """The study's leaks, which are the same holes in the baseline and in every scenario.

    Fitted leaks were part of the model's demand: `share_of_demand` is that part at each of `steps`,
    whose times count from midnight.
    """

    at_1_m: Mapping[str, float]  # m³/s, by junction
    exponent: float
    steps: Steps | None = None
    share_of_demand: Array | None = None
    findings: tuple[Finding, ...] = ()

    def write(self, inp: Inp, network: Network) -> float:
        """Write the leaks into a model. Return the share of demand that moved to other hours."""
        moved = 0.0
        if self.steps and self.share_of_demand is not None:
            start_s = self.steps.start_s - network.clock_start_s
            steps = Steps(start_s + DAY * (start_s[0] < 0), self.steps.length_s)
            moved = take_out_leaks(inp, network, steps, self.share_of_demand)
        add_emitters(inp, network, self.at_1_m, self.exponent)
        return moved

    def added_to(self, model: Model) -> Model:
        """Return a model with these leaks."""
        self.write(inp := model.inp.copy(), model.network)
        return replace(model.edited(inp), findings=(*model.findings, *self.findings))


def check_demand_and_leakage(
    demand: DemandSpec | None, leakage: LeakageSpec, model: Model, origin: Origin
) -> None:
    """Check the [demand] and [leakage] tables against the model."""
    if demand and not 0 <= demand.min_pressure < demand.required_pressure - 0.11:
        message: str = OutOfRange(
            "Give a min_pressure of zero or more, and a required_pressure well above it."
        )
        raise origin.error(("demand",), message)
    network = model.network
    if leakage.share and leakage.coefficients:
        raise origin.error(("leakage", "coefficients"), "Give these or a `share`, not both.")
    if leakage.adds_leaks and network.leaky:
        name = "share" if leakage.share else "coefficients"
        raise origin.error(
            ("leakage", name),
            "The model has emitters or leaking pipes of its own, which count as its leakage. "
            f"Remove `{name}`, or take those out of the model.",
        )
    for node in leakage.coefficients:
        key = ("leakage", "coefficients", node)
        if not ModelLookup(origin, model.inp, network).is_junction(node, key):
            raise origin.error(key, "Only a junction can leak. Name one.")
    if leakage.share is not None and not network.customers.size:
        raise origin.error(("leakage", "share"), "The model has no demand to take a share of.")
    if not leakage.adds_leaks and "exponent" in leakage.model_fields_set:
        message = "This goes with `share`. A model's own emitters keep its EMITTER EXPONENT."
        raise origin.error(("leakage", "exponent"), message)
    if leakage.value is not None and not leakage.adds_leaks and not network.leaky:
        message = 'Nothing leaks in this model, so no water can be saved. Add share = "20 %".'
        raise origin.error(("leakage", "value"), message)


def with_demand_model(model: Model, demand: DemandSpec | None) -> Model:
    """Return the model with demand that depends on pressure, if the study asks for that."""
    if demand is None:
        return model
    pressures = (demand.min_pressure, demand.required_pressure)
    drive_by_pressure(inp := model.inp.copy(), model.network, *pressures, demand.exponent)
    return model.edited(inp)


def read_leaks(
    model: Model, leakage: LeakageSpec, origin: Origin, baseline: Callable[[Model], Simulation]
) -> Leaks | None:
    """Return the leaks that are given, or fit emitters that lose the `share` in the baseline."""
    if leakage.coefficients:
        return Leaks(leakage.coefficients, leakage.exponent)
    share, exponent = leakage.share, leakage.exponent
    if share is None or (run := baseline(model)).halt:
        return None
    network, seconds = model.network, float(run.length_s.sum())
    assert run.totals and run.pressure_details  # noqa: PT018
    served, pressure = run.totals.served_m3[network.customers], run.pressure_details.mean
    if not served @ pressure.clip(0):
        message = "No customer has both demand and pressure today, so nothing can leak."
        raise origin.error(("leakage", "share"), f"{message} Mend the model.")
    names = [network.node_ids[i] for i in network.customers]
    at_1_m = share * served / seconds / np.maximum(pressure, _LOW_M) ** exponent
    wanted, shape = share * float(served.sum()), np.ones_like(run.start_s)
    for _ in range(_MOST_RUNS):
        flows = {name: x for name, x in zip(names, at_1_m.tolist(), strict=True) if x > 0}
        steps = Steps(run.start_s + network.clock_start_s, run.length_s)
        leaks = Leaks(flows, exponent, steps, share * shape)
        moved = leaks.write(inp := model.inp.copy(), network)
        last, run = run, baseline(model.edited(inp))
        assert run.totals
        leaked = run.leaked_m3
        if run.halt or not 0.5 < leaked / wanted < 2:
            raise origin.error(
                ("leakage",),
                "EPANET cannot solve the model with these leaks, though it can without. Try a "
                "smaller exponent or share, or more TRIALS in the model.",
            )
        before = shape[last.step_at(run.start_s)]
        shape = run.totals.leak_flow * seconds / leaked
        if (
            abs(leaked / wanted - 1) < _CLOSE
            and abs(shape - before) @ run.length_s < 0.002 * seconds
        ):
            break
        at_1_m *= wanted / leaked
    message = say(
        "{share:.1%} of the model's demand is taken as leakage at today's pressures, rising with "
        "pressure to the power {exponent:g}. The rest is consumption.",
        share=leaked / wanted * share,
        exponent=exponent,
    )
    if doubtful := moved > 0.005:
        message += say(
            " That is more than all of the demand at its lowest, so flows there are higher than "
            "the model's, and at the peak lower. Check the share against the night flow."
        )
    sound = not doubtful and abs(leaked / wanted - 1) < 0.01
    finding = Finding(Code.LEAKAGE_ASSUMED, "info" if sound else "warning", message)
    return replace(leaks, findings=(finding,))
