"""The equipment of a station that holds a setpoint, where it can be tried on a shared duty."""

from dataclasses import dataclass

from retrofit.control.batch_staging import PumpCandidate
from retrofit.equipment.head_curve import as_epanet_reads
from retrofit.equipment.pump import PumpModel
from retrofit.network.controllers.pump_banks import known_flows
from retrofit.network.editing.changes import StationSetup
from retrofit.network.editing.stations import pump_set
from retrofit.search.space.variants import Variant
from retrofit.station.suction import Suction
from retrofit.study.scenarios.station_equipment import equipped
from retrofit.study.scenarios.stations import StationBuilder
from retrofit.study.schema.study import ChangeSpec


@dataclass(frozen=True, eq=False)
class StationEquipment:
    """A held station's equipment, where all its units are alike and on drives."""

    setup: StationSetup
    candidate: PumpCandidate
    suction: Suction


def kit_of(variant: Variant, name: str, change: ChangeSpec) -> StationEquipment | None:
    model, today = variant.model, variant.spec.stations[name]
    table = StationBuilder(
        model, variant.catalogue, name, today, change, ("scenarios", 0, "stations", name)
    )
    if table.spec.control is None or table.size != len(table.links):
        return None
    station = equipped(table)
    setup, own = station.setup, [model.network.pumps[x] for x in table.links]
    kinds = {x or (y.head_curve, y.efficiency) for x, y in zip(setup.pumps, own, strict=True)}
    if (
        len(kinds) > 1
        or len(set(setup.motors)) > 1
        or setup.driven
        or station.wearing
        or station.overhauled
    ):
        return None
    # Today's pumps, held today too, are simulated as the baseline is: a small saving is then exact.
    before = variant.runner.source.cases[0].stations[name].setup
    if before.hold and before.pumps == setup.pumps:
        return None
    pump = setup.pumps[0] or own[0]
    if not (points := pump.head.for_epanet if isinstance(pump, PumpModel) else pump.head_curve):
        return None
    unit = pump_set(pump, setup.motors[0], setup.drive)
    return StationEquipment(
        setup, PumpCandidate(unit, as_epanet_reads(points), known_flows(points)), station.suction
    )
