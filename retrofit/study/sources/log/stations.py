"""Spell out the station that a logger watched."""

from dataclasses import replace

from retrofit.study.scenarios.single_station import LoneStationBuilder
from retrofit.study.scenarios.station_table import Station


class LoggedStationBuilder(LoneStationBuilder):
    """Its units are in parallel."""

    unsupported = (
        "links",
        "standby",
        "throttle",
        "triggers",
        "schedule",
        "always_on",
        "stop_hours",
    )
    because = "a log fixes the flow"

    def build(self, pump_needed: bool, suction_logged: bool) -> Station:
        station = self.equipped(pump_needed)
        if (control := self.spec.control) is None:
            return station
        if control.hold not in ("head", "pressure"):
            message = 'A log fixes the flow and has no tank. Hold "head" or "pressure".'
            raise self.refuse("hold", message)
        if control.hold == "pressure" and not suction_logged and self.spec.suction.head is None:
            raise self.refuse(
                "hold",
                "The discharge pressure needs the suction's: a `suction` column in [log], or "
                'suction = { head = "2 m" } in the station. Or hold "head".',
            )
        return replace(station, refit=self.held(station.refit))
