"""The `throttle` mode: a valve on the station's discharge takes the spare head."""

from dataclasses import dataclass, replace
from typing import Self

from retrofit.core.errors import listed
from retrofit.core.phrases import say
from retrofit.core.units import HOUR
from retrofit.network.editing.changes import Placeholder, StationEdit, StationSetup
from retrofit.network.editing.valves_and_pipes import insert_valve, per_setting_unit
from retrofit.network.model.network import Network
from retrofit.network.toolkit.codes import LinkKind
from retrofit.study.scenarios.modes.base import ControlMode
from retrofit.study.scenarios.station_table import StationTable


@dataclass(frozen=True)
class Throttle(ControlMode):
    """A valve that limits the flow (FCV) or the pressure (PRV), or has a fixed loss (TCV)."""

    key = "throttle"
    sources = ("network", "pipeline")
    removal = say("no throttle")

    kind: LinkKind
    setting: float  # in m³/s, in m, or a loss coefficient
    diameter: float | None = None
    node: str = ""  # in a network, where the pumps' outlets meet
    arrivals: tuple[str, ...] = ()  # the links that lead from the pumps to that node

    @classmethod
    def read(cls, table: StationTable, setup: StationSetup) -> Self:
        spec = table.spec.throttle
        assert spec
        table.refuse_with_stated_flows(cls.key)
        settings = {
            LinkKind.FCV: spec.flow,
            LinkKind.PRV: spec.pressure,
            LinkKind.TCV: spec.loss_coefficient,
        }
        given = [cls(kind, x, spec.diameter) for kind, x in settings.items() if x is not None]
        if len(given) != 1:
            message = "Give just one of `flow`, `pressure` and `loss_coefficient`."
            raise table.error(cls.key, message)
        if spec.loss_coefficient is not None and spec.diameter is None:
            message = 'A loss coefficient needs the valve\'s size, as in diameter = "200 mm".'
            raise table.error(cls.key, message)
        if spec.pressure is not None:
            table.require_suction(table.key(cls.key))
        return given[0]._at_discharge(table) if table.source == "network" else given[0]

    def _at_discharge(self, table: StationTable) -> Self:
        """Place the valve in the network."""
        model, links = table.model, table.links
        stages = model.layout.stages(links)
        if stages is None or (node := model.layout.discharge(links)) is None:
            message = f"The outlets of {listed(links)} do not meet, so one valve cannot serve."
            raise table.error(self.key, message)
        if self.kind == LinkKind.PRV and not model.is_junction(node, table.key(self.key)):
            raise table.error(
                self.key,
                f"The pumps deliver straight into {node}, which sets that pressure. Use `flow`.",
            )
        return replace(self, node=node, arrivals=tuple(model.layout.arrivals(stages[-1], node)))

    @property
    def regulates_flow(self) -> bool:
        return True

    def edit_model(self, edit: StationEdit) -> None:
        added = [unit for unit, original in edit.copies.items() if original in self.arrivals]
        setting = self.setting / per_setting_unit(edit.network, self.kind)
        name, valve = f"{edit.station}_throttle", f"{self.kind.name} {setting:.10g}"
        links = [*self.arrivals, *added]
        insert_valve(edit.inp, edit.network, name, self.node, links, valve, self.diameter or 1.0)

    def with_placeholders(self, placeholder: Placeholder, network: Network) -> Self:
        unit = per_setting_unit(network, self.kind)
        return replace(self, setting=placeholder(self.setting, unit))

    def describe(self) -> str:
        if self.kind == LinkKind.FCV:
            return say("throttled to {flow:sig flow}", flow=self.setting * HOUR)
        if self.kind == LinkKind.PRV:
            return say("throttled to {pressure:.4g pressure}", pressure=self.setting)
        return say("throttled with K = {k:,.6g}", k=self.setting)
