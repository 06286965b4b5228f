"""What a design is asked for: a flow, and so much water a day."""

from dataclasses import dataclass
from typing import Any

from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.study.files.origin import Origin
from retrofit.study.scenarios.single_station import SingleStationCases
from retrofit.study.schema.daily_duty import DailyHours, daily_volume, seconds_a_day
from retrofit.study.schema.equipment import MotorSpec
from retrofit.study.schema.study import StationSpec, StudySpec
from retrofit.study.schema.system import DesignSpec, SystemSpec
from retrofit.study.sources.pipeline.cases import check_duty_keys

_MOTOR = "of [design]"


@dataclass(frozen=True)
class DesignRequirements:
    """In `spec`, any table of flows has become a volume a day."""

    spec: StudySpec
    asked: DesignSpec
    name: str
    today: StationSpec
    flow: float | None
    has_duty: bool
    findings: tuple[Finding, ...]

    @property
    def system(self) -> SystemSpec:
        assert self.spec.system
        return self.spec.system

    @property
    def count(self) -> int:
        return len(self.pumps) or self.today.count or 1

    @property
    def pumps(self) -> tuple[str, ...]:
        if isinstance(pump := self.today.pump, str):
            motors = self.today.motor
            return (pump,) * (self.today.count or (len(motors) if isinstance(motors, tuple) else 1))
        return pump or ()


def make_brief(spec: StudySpec, origin: Origin) -> DesignRequirements:
    if (system := spec.system) is None:
        other = " For a [network] or a [log], use `retrofit run`." * bool(spec.network or spec.log)
        message = "Missing. A design needs a [system], with its `static_head` and `pipes`."
        raise origin.error(("system",), message + other)
    check_duty_keys(system, origin)
    lone, asked = SingleStationCases(spec, "system", origin), spec.design or DesignSpec()
    flow, volume, found = _flow(asked, origin), system.daily_volume, []
    if not (flow or lone.today.pump):
        message = "Missing. Name the station's `pump`; or, to size one, add [design] with a `flow`."
        raise origin.error(("stations", lone.name, "pump"), message)
    if spec.scenarios and not lone.today.pump:
        message = "Scenarios are set against today's station. Name its `pump`, or remove them."
        raise origin.error(("scenarios",), message)
    if system.flows:
        volume = daily_volume(system.flows)
    elif flow and not volume:
        volume = flow * seconds_a_day(system.hours or DailyHours(), lone.today.stop_hours)
        if not system.hours:
            volume = asked.volume or volume
            message = say(
                "The system has no `hours`, `daily_volume` or `flows`, so yearly figures take it "
                "that the station {runs}: {volume:sig volume}.",
                runs=say("fills once a day" if asked.volume else "runs all day"),
                volume=volume,
            )
            found.append(Finding(Code.DUTY_ASSUMED, "warning", message))
    system = system.model_copy(update={"flows": None, "daily_volume": volume})
    tables: dict[str, Any] = {"system": system, "real_bill": None}
    if asked.motor_efficiency and lone.today.pump and not lone.today.motor:
        motor = MotorSpec.model_construct(efficiency=asked.motor_efficiency)
        tables["motors"] = {**spec.motors, _MOTOR: motor}
        tables["stations"] = {lone.name: lone.today.model_copy(update={"motor": _MOTOR})}
    spec = spec.model_copy(update=tables)
    return DesignRequirements(
        spec, asked, lone.name, lone.today, flow, bool(volume or system.hours), (*found,)
    )


def _flow(asked: DesignSpec, origin: Origin) -> float | None:
    if asked.flow and not (asked.volume or asked.filling_time):
        return asked.flow
    if asked.volume and asked.filling_time and not asked.flow:
        return asked.volume / asked.filling_time
    if asked.model_fields_set - {
        "motor_unit",
        "motor_margin",
        "pump_efficiency",
        "motor_efficiency",
    }:
        message = "Give a design `flow`; or a `volume` and its `filling_time`, and not both."
        raise origin.error(("design",), message)
    return None
