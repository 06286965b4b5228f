"""Spell out the station that a logger watched."""

from dataclasses import replace

from retrofit.errors import InputError
from retrofit.network.plan import Hold
from retrofit.station.staging import Staging, count_lineups
from retrofit.study.equipping import equipped
from retrofit.study.origin import Key
from retrofit.study.station_table import Station, StationTable

_NEEDS_A_NETWORK = (
    "links",
    "standby",
    "throttle",
    "triggers",
    "schedule",
    "always_on",
    "stop_hours",
)
_MOST_LINEUPS = 63


class LoggedStationBuilder(StationTable):
    """Its units are in parallel, and are named by the station and a number."""

    def build(self, pump_needed: bool, suction_logged: bool) -> Station:
        spec = self.spec
        for field in _NEEDS_A_NETWORK:
            if getattr(spec, field):
                raise self.error(field, "This needs a [network]: a log fixes the flow. Remove it.")
        if spec.suction.elevation is not None:
            raise self.error("suction", "With no network there is no `elevation`. Give its `head`.")
        self.links = ()
        count = spec.count or self.size or 1
        if "count" not in self.named and isinstance(spec.pump, tuple):
            count = len(spec.pump)
        if self.size > count:
            raise self.error(
                "count", f"The lists make {self.size} pumps, not {count}. Remove `count`."
            )
        self.links = tuple(f"{self.name} {i}" for i in range(1, count + 1))
        station = equipped(self)
        refit = replace(station.refit, count=count)
        if not all(refit.pumps) and (
            pump_needed or any(refit.motors) or refit.drive or refit.speed
        ):
            raise self.error("pump", "Missing. With no network, each unit needs a `pump`.")
        if spec.control is None:
            return replace(station, refit=refit)
        known = suction_logged or spec.suction.head is not None
        order = spec.control.staging if isinstance(spec.control.staging, tuple) else ()
        order = self.own(order, (*self.key("control"), "staging"))
        return replace(station, refit=replace(refit, hold=self._hold(station, known), order=order))

    def own(
        self, names: tuple[str, ...], key: Key, standby: tuple[str, ...] = ()
    ) -> tuple[str, ...]:
        return super().own(tuple(f"{self.name} {x}" if x.isdigit() else x for x in names), key)

    def _hold(self, station: Station, suction_known: bool) -> Hold:
        control, refit = self.spec.control, station.refit
        assert control
        assert refit.drive

        def refuse(field: str, message: str) -> InputError:
            return self.origin.error((*self.key("control"), field), message)

        if control.hold not in ("head", "pressure"):
            raise refuse("hold", 'A log fixes the flow and has no tank. Hold "head" or "pressure".')
        for field in {"node", "deadband", "min_run"} & control.model_fields_set:
            raise refuse(field, "This needs a [network]. Remove it.")
        if control.staging == "model":
            raise refuse("staging", 'There is no model. Use "least-power" or "lead-lag".')
        if control.hold == "pressure" and not suction_known:
            raise refuse(
                "hold",
                "The discharge pressure needs the suction's: a `suction` column in [log], or "
                'suction = { head = "2 m" } in the station. Or hold "head".',
            )
        if control.setpoint.range[0] <= 0:
            raise refuse("setpoint", "Give a setpoint above zero.")
        rule = control.staging if isinstance(control.staging, str) else "lead-lag"
        kinds = list(zip(refit.pumps, refit.motors, map(refit.drives, self.links), strict=True))
        if rule == "least-power" and count_lineups(kinds) > _MOST_LINEUPS:
            raise refuse("staging", 'Its unlike pumps combine in too many ways. Use "lead-lag".')
        limits = refit.drive.min_speed, refit.drive.max_speed
        return Hold(
            control.hold,
            None,
            control.setpoint,
            *limits,
            Staging(rule),
            (),
            self.name,
            self.links,
            logged=True,
        )
