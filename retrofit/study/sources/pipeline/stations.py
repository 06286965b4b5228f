"""Spell out the station on a pipeline."""

from dataclasses import replace

from retrofit.control.plan import Hold, Setpoint
from retrofit.control.staging import Staging
from retrofit.network.editing.changes import Refit, Throttle
from retrofit.network.toolkit.codes import LinkKind
from retrofit.study.scenarios.single_station import LoneStationBuilder
from retrofit.study.scenarios.station_table import Station
from retrofit.study.scenarios.stations import throttle_setting
from retrofit.study.schema.daily_duty import Window, on_the_clock, seconds_a_day
from retrofit.study.schema.study import ThrottleSpec
from retrofit.study.schema.system import SystemSpec

_NO_LEVEL = (
    "A pressure needs the pumps' own level. Add `suction_lift` to [system], negative if they "
    "stand below the water."
)


class PipedStationBuilder(LoneStationBuilder):
    unsupported = ("links", "standby", "triggers", "schedule", "always_on")
    because = "a [system] has no tank levels or controls, and `count` is of duty pumps alone"

    _follows = False

    @property
    def controlled(self) -> bool:
        return self._follows or super().controlled

    def build(self, system: SystemSpec) -> Station:
        self._follows = bool(system.flows and self.spec.drive and not self.spec.speed)
        spec, station = self.spec, self.equipped(pump_needed=True)
        refit, control = replace(station.refit, stops=spec.stop_hours), spec.control
        level_known = system.suction_lift is not None or spec.suction.head is not None
        for field in ("throttle", "stop_hours") if system.flows else ():
            if getattr(spec, field):
                message = "The system's `flows` say what is pumped and when, throttled if need be."
                raise self.error(field, f"{message} Remove this.")
        # A scenario that may not use today's hours runs in others.
        stated = None if "stop_hours" in self.named else system.hours
        if not seconds_a_day(stated or Window(), spec.stop_hours):
            raise self.error("stop_hours", "These leave no hours to pump in. Shorten them.")
        if spec.throttle:
            refit = replace(refit, throttle=self._throttle(spec.throttle, level_known))
        if control:
            if control.hold == "level" or (control.hold == "flow" and system.flows):
                flow = "The system's `flows` fix the flow, and a drive follows them unasked."
                why = flow if control.hold == "flow" else "A [system] has fixed water levels."
                raise self.refuse("hold", f'{why} Hold "head" or "pressure".')
            if control.hold == "pressure" and not level_known:
                raise self.refuse("hold", _NO_LEVEL)
            refit = self.held(refit)
        elif self._follows:
            refit = replace(refit, hold=self._following(refit, system))
        return replace(station, refit=refit)

    def _following(self, refit: Refit, system: SystemSpec) -> Hold:
        assert system.flows
        flows = tuple((start, flow) for start, _, flow in on_the_clock(system.flows) if flow)
        rule = "lead-lag" if self.too_varied(refit) else Staging.rule
        return self.hold(refit, "flow", Setpoint(flows), rule)

    def _throttle(self, spec: ThrottleSpec, level_known: bool) -> Throttle:
        with self.origin.at(self.key("throttle")):
            kind, setting = throttle_setting(spec)
        if kind == LinkKind.PRV and not level_known:
            raise self.error("throttle", _NO_LEVEL)
        return Throttle(kind, setting, spec.diameter, self.name, ())
