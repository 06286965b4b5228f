"""Spell out one station of a network, in one case."""

from dataclasses import replace
from itertools import combinations

from retrofit.core.errors import InputError, listed
from retrofit.core.phrases import say
from retrofit.equipment.model_pump import as_pump, read_as_model
from retrofit.equipment.pump import PumpModel
from retrofit.network.editing.changes import Throttle
from retrofit.network.toolkit.codes import LinkKind
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.files.origin import Key
from retrofit.study.scenarios.control import make_hold
from retrofit.study.scenarios.model_lookup import ModelLookup
from retrofit.study.scenarios.station_equipment import equipped
from retrofit.study.scenarios.station_switching import make_switching
from retrofit.study.scenarios.station_table import OWN, Station, StationTable
from retrofit.study.schema.study import ChangeSpec, StationSpec, ThrottleSpec


class StationBuilder(StationTable):
    def __init__(
        self,
        model: ModelLookup,
        catalogue: Catalogue,
        name: str,
        today: StationSpec,
        change: ChangeSpec,
        changed_at: Key,
    ) -> None:
        super().__init__(model.origin, catalogue, name, today, change, changed_at)
        self._model, self.links = model, tuple(today.links)

    def build(self) -> Station:
        spec, station = self.spec, equipped(self)
        count = self._count(self.size, len(station.setup.standby))
        setup = replace(
            station.setup,
            count=count,
            switching=make_switching(self, self._model, replace(station.setup, count=count)),
            stops=spec.stop_hours,
            throttle=self._throttle(spec.throttle) if spec.throttle else None,
            against_model=self._against_model,
        )
        if setup.count and len(setup.driven) > setup.count:
            raise self.error("drive", "It has more `links` than there are duty pumps.")
        if spec.control is None or setup.drive is None:
            return replace(station, setup=setup)
        key = self.key("control")
        hold, findings = make_hold(
            self._model, self.name, self.links, spec.control, setup.drive, key
        )
        staging = spec.control.staging
        order = self.links if staging == "lead-lag" else ()
        if isinstance(staging, tuple):
            order = self.own(staging, (*key, "staging"), setup.standby)
        setup = replace(setup, hold=hold, order=order)
        return replace(station, setup=setup, findings=(*station.findings, *findings))

    @property
    def _against_model(self) -> bool:
        """Whether any of today's pumps is the model's own."""
        names = self.names(self.today.pump)
        return any(x is None or (x == OWN and x not in self.catalogue.pumps) for x in names)

    def pump(self, name: str, key: Key) -> PumpModel:
        fitted = super().pump(name, key)
        models = (self._model.network.pumps[x] for x in self.links if self._against_model)
        each = [read_as_model(fitted, x.head_curve, x.efficiency) for x in models]
        # Of unlike pumps, the one that it shares most curves with.
        return max(
            each,
            key=lambda x: bool(x.head.model_points) + bool(x.model_efficiency),
            default=fitted,
        )

    def own_pump(self, place: int, key: str = "wear") -> PumpModel:
        link = self.links[min(place, len(self.links) - 1)]
        if not (pump := self._model.network.pumps[link]).head_curve:
            return super().own_pump(place, key)
        name = say("the model's pump in {station}", station=self.name)
        return as_pump(name, pump.head_curve, pump.efficiency)

    def _count(self, size: int, standby: int) -> int | None:
        count, key = self.spec.count, self.key("count" if self.spec.count else "standby")
        if standby == len(self.links):
            raise self._model.error(self.key("standby"), "Leave at least one pump on duty.")
        if size > len(self.links):
            key = self.key("pump")
            if "count" in self.named and count not in (None, size - standby):
                message = (
                    f"The lists make {size - standby} duty pumps, not {count}. Remove `count`."
                )
                raise self._model.error(self.key("count"), message)
            count = size - standby
        for first, second in combinations(self.links, 2) if count or standby else ():
            if not self._model.layout.in_parallel(first, second):
                raise self._model.error(
                    key,
                    f"This needs pumps in parallel, but {first} and {second} do not lift between "
                    "the same two sides. Give each a station of its own.",
                )
        return count

    def _throttle(self, spec: ThrottleSpec) -> Throttle:
        key, layout = self.key("throttle"), self._model.layout
        with self.origin.at(key):
            kind, setting = throttle_setting(spec)
        stages = layout.stages(self.links)
        if stages is None or (node := layout.discharge(self.links)) is None:
            message = f"The outlets of {listed(self.links)} do not meet, so one valve cannot serve."
            raise self._model.error(key, message)
        if spec.pressure is not None and not self._model.is_junction(node, key):
            message = (
                f"The pumps deliver straight into {node}, which sets that pressure. Use `flow`."
            )
            raise self._model.error(key, message)
        arrivals = tuple(layout.arrivals(stages[-1], node))
        return Throttle(kind, setting, spec.diameter, node, arrivals)


def throttle_setting(spec: ThrottleSpec) -> tuple[LinkKind, float]:
    kinds = {
        LinkKind.FCV: spec.flow,
        LinkKind.PRV: spec.pressure,
        LinkKind.TCV: spec.loss_coefficient,
    }
    given = [(kind, value) for kind, value in kinds.items() if value is not None]
    if len(given) != 1:
        raise InputError("Give just one of `flow`, `pressure` and `loss_coefficient`.")
    if spec.loss_coefficient is not None and spec.diameter is None:
        raise InputError('A loss coefficient needs the valve\'s size, as in diameter = "200 mm".')
    return given[0]
