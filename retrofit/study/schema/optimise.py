"""The [sweep] and [optimise] tables. The names in them are checked only when they are run."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, StrictBool, field_validator, model_validator

from retrofit.control.plan import Hours
from retrofit.core.errors import InputError
from retrofit.core.units import DAY, HOUR, time_of_day
from retrofit.equipment.curve_fits import Points
from retrofit.study.schema import fields as f
from retrofit.study.schema import schedules
from retrofit.study.schema.base import BadKeyError, StudyTable
from retrofit.study.schema.economics import MoneyOrShare


def _listed(value: Any) -> list[Any]:
    if not (found := list(value) if isinstance(value, list | tuple) else [value]):
        raise InputError("The list is empty. Give at least one value, or leave the key out.")
    return found


class CostCurveSpec(StudyTable):
    """One unit's price: `fixed` + `per_kw` × kW^`exponent`, or along `points`."""

    shorthand = "fixed"
    fixed: f.Money = 0.0
    per_kw: f.Money = 0.0
    exponent: Annotated[float, PlainValidator(f.plain(0.1, 2))] = 1.0
    points: Points = ()

    @field_validator("points", mode="plain")
    @classmethod
    def _points(cls, value: Any) -> Points:
        rows = _listed(value)
        if len(rows) < 2 or any(not isinstance(x, list | tuple) or len(x) != 2 for x in rows):
            raise InputError('Give two or more, as in [["30 kW", 9000], ["90 kW", 21000]].')
        return f.points([(f.load(power), f.positive(price)) for power, price in rows])

    @model_validator(mode="after")
    def _one_form(self) -> "CostCurveSpec":
        if not self.model_fields_set or (self.points and len(self.model_fields_set) > 1):
            raise BadKeyError("points", "Give either these, or `fixed`, `per_kw` and `exponent`.")
        return self


class EquipmentPricesSpec(StudyTable):
    pump: CostCurveSpec | None = None
    motor: CostCurveSpec | None = None
    drive: CostCurveSpec | None = None
    trim: f.Money = 0.0
    installation: MoneyOrShare = (0.0, 0.0)


class ChoicesSpec(StudyTable):
    """What one station may get. A list may also be a range, or the names that match a pattern."""

    pumps: Any = None
    counts: Any = None
    standby: Any = None
    trims: Any = None
    motors: Any = None
    drives: Any = None
    control: dict[str, Any] | None = None
    setpoints: Any = None
    speeds: Any = None
    installation: MoneyOrShare | None = None


class StationsSpec(StudyTable):
    stations: f.Names = ()

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        return {} if value is True else value


class SetpointSearchSpec(StationsSpec):
    shape: Literal["constant", "timed", "flow"] = "constant"
    hold: Literal["pressure", "head"] | None = None
    node: f.Id | None = None
    times: tuple[int, ...] = tuple(range(0, int(DAY), int(HOUR)))
    points: f.Knots = 4

    @field_validator("times", mode="plain")
    @classmethod
    def _times(cls, value: Any) -> tuple[int, ...]:
        return tuple(sorted({time_of_day(x) % int(DAY) for x in _listed(value)}))

    @model_validator(mode="after")
    def _suits_the_shape(self) -> "SetpointSearchSpec":
        for key, shape in (("times", "timed"), ("points", "flow")):
            if key in self.model_fields_set and self.shape != shape:
                raise BadKeyError(key, f'This goes with shape = "{shape}". Add that.')
        return self


class OperatingSpec(StationsSpec):
    max_starts: f.Starts = 4
    full_tanks: bool | tuple[str, ...] = False
    free_tanks: f.Names = ()
    reserve: Annotated[float, PlainValidator(f.within("percent", 0, 0.95, "0 % to 95 %"))] = 0.0

    @field_validator("full_tanks", mode="plain")
    @classmethod
    def _all_or_some(cls, value: Any) -> bool | tuple[str, ...]:
        return value if isinstance(value, bool) else f.names(value)


class ScheduleSearchSpec(OperatingSpec):
    step: f.Slot = HOUR
    speeds: tuple[float, ...] = ()

    @field_validator("speeds", mode="plain")
    @classmethod
    def _speeds(cls, value: Any) -> tuple[float, ...]:
        return tuple(sorted(set(map(f.share_of_speed, _listed(value)))))

    @field_validator("step")
    @classmethod
    def _fits_a_day(cls, value: float) -> float:
        if round(value) % 60 or DAY % round(value):
            raise InputError('Give whole minutes that divide a day, such as "30 min" or "2 h".')
        return round(value)


class TriggerSearchSpec(OperatingSpec):
    tanks: dict[f.Id, f.Id] = {}
    periods: tuple[Hours, ...] | None = None

    @field_validator("periods", mode="plain")
    @classmethod
    def _periods(cls, value: Any) -> tuple[Hours, ...]:
        each = value if isinstance(value, list | tuple) else [value]
        return tuple(filter(None, map(schedules.hours, each)))


class OptimiseSpec(StudyTable):
    scenario: str | None = None
    goal: Literal["npv", "life_cycle_cost", "annual_cost"] | None = None
    budget: f.Money | None = None
    demand_growth: f.Growth = 0.0
    firm_capacity: StrictBool = False
    shortlist: f.Shortlist = 5
    time_limit: f.Timeout | None = None
    evaluations: f.Evaluations | None = None
    seed: f.Seed = 0
    equipment: dict[f.Id, ChoicesSpec] = {}
    prices: EquipmentPricesSpec = EquipmentPricesSpec()
    setpoint: SetpointSearchSpec | None = None
    schedule: ScheduleSearchSpec | None = None
    triggers: TriggerSearchSpec | None = None

    @field_validator("equipment", mode="before")
    @classmethod
    def _by_station(cls, value: Any) -> Any:
        for key, x in value.items() if isinstance(value, Mapping) else ():
            if key in ChoicesSpec.model_fields and not isinstance(x, Mapping):
                raise BadKeyError(key, "Put it under its station, as in [optimise.equipment.main].")
        return value


class ParetoSpec(StudyTable):
    min: f.Names = ()
    max: f.Names = ()


class SweepSpec(StudyTable):
    scenario: str | None = None
    vary: dict[str, Any] = {}
    cases: list[dict[str, Any]] = []
    sample: dict[str, Any] = {}
    samples: f.Samples | None = None
    seed: f.Seed = 0
    pareto: ParetoSpec | None = None
    timeout: f.Timeout | None = None
    share_duty: StrictBool = True

    @field_validator("cases", mode="before")
    @classmethod
    def _records(cls, value: Any) -> Any:
        """From a DataFrame, in which an empty cell leaves its key alone."""
        if not hasattr(value, "dropna"):
            return value
        return [
            {x: y for x, y in row.items() if y is not None and y == y}
            for row in value.to_dict("records")
        ]
