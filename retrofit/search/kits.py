"""The equipment of a station that holds a setpoint, where it can be tried on a shared duty."""

from dataclasses import dataclass

from retrofit.equipment.head import as_epanet_reads
from retrofit.equipment.pump import Pump
from retrofit.network.banks import known_flows
from retrofit.network.changes import Refit
from retrofit.network.refit import pump_set
from retrofit.search.variants import Variant
from retrofit.station.candidates import Candidate
from retrofit.station.suction import Suction
from retrofit.study.equipping import equipped
from retrofit.study.schema import ChangeSpec
from retrofit.study.stations import StationBuilder


@dataclass(frozen=True, eq=False)
class Kit:
    """A held station's equipment, where all its units are alike and on drives."""

    refit: Refit
    candidate: Candidate
    suction: Suction


def kit_of(variant: Variant, name: str, change: ChangeSpec) -> Kit | None:
    model, today = variant.model, variant.spec.stations[name]
    table = StationBuilder(
        model, variant.catalogue, name, today, change, ("scenarios", 0, "stations", name)
    )
    if table.spec.control is None or table.size != len(table.links):
        return None
    station = equipped(table)
    refit, own = station.refit, [model.network.pumps[x] for x in table.links]
    kinds = {x or (y.head_curve, y.efficiency) for x, y in zip(refit.pumps, own, strict=True)}
    if (
        len(kinds) > 1
        or len(set(refit.motors)) > 1
        or refit.driven
        or station.wearing
        or station.overhauled
    ):
        return None
    # Today's pumps, held today too, are simulated as the baseline is: a small saving is then exact.
    before = variant.runner.source.cases[0].stations[name].refit
    if before.hold and before.pumps == refit.pumps:
        return None
    pump = refit.pumps[0] or own[0]
    if not (points := pump.head.for_epanet if isinstance(pump, Pump) else pump.head_curve):
        return None
    unit = pump_set(pump, refit.motors[0], refit.drive)
    return Kit(
        refit, Candidate(unit, as_epanet_reads(points), known_flows(points)), station.suction
    )
