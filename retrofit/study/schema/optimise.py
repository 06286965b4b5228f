"""The [sweep], [optimise] and [screen] tables, whose names are checked only when they are run."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, StrictBool, field_validator, model_validator

from retrofit.control.plan import Hours
from retrofit.core.errors import InputError
from retrofit.core.units import DAY, HOUR, time_of_day
from retrofit.equipment.curve_fits import Points
from retrofit.study.schema import fields as f
from retrofit.study.schema import forms, schedules
from retrofit.study.schema.base import BadKeyError, StudyTable
from retrofit.study.schema.economics import MoneyOrShare
from retrofit.study.schema.forms import Shown, also, written

RANGE_KEYS = ("from", "to", "steps", "step", "matching")
_RANGE = forms.table(
    {key: {} for key in RANGE_KEYS},
    optional=RANGE_KEYS,
    meaning="A range with both ends, by its number of `steps` or its `step`; or every pump or "
    'motor `matching` a pattern such as `"ACME *"` or `"library:*"`.',
)
# Only the command that searches reads these, so an editor offers a range and refuses nothing.
Values = Annotated[Any, written(_RANGE, {})]
_VariedKey = Annotated[str, Shown("varied keys")]
_Goals = Annotated[f.Names, Shown(words=("npv", "investment", "annual_cost", "peak_kw"))]
_OR_TRUE = also(forms.one_of(True))


def _non_empty_list(value: Any) -> list[Any]:
    if not (found := list(value) if isinstance(value, list | tuple) else [value]):
        raise InputError("The list is empty. Give at least one value, or leave the key out.")
    return found


@written(forms.SWITCH, forms.NAMES)
def _all_or_some(value: Any) -> bool | tuple[str, ...]:
    return value if isinstance(value, bool) else f.names(value)


class CostCurveSpec(StudyTable):
    """One unit's price: `fixed` + `per_kw` × kW^`exponent`, or along `points`."""

    shorthand = "fixed"
    labels = {"fixed": "Fixed part", "points": "Prices by size"}

    fixed: f.Money = 0.0
    """The fixed part of a price that is `fixed` + `per_kw` × kW^`exponent`. Default: `0`."""
    per_kw: f.Money = 0.0
    """The price of each kW, once the kW are raised to `exponent`. Default: `0`."""
    exponent: Annotated[float, PlainValidator(f.plain(0.1, 2))] = 1.0
    """The power to which the kW are raised. Default: `1`."""
    points: Points = ()
    """A curve as sizes and prices, with a power law between them and no price beyond."""

    @field_validator("points", mode="plain")
    @classmethod
    @written(forms.sizes_and_prices(forms.quantity("power")))
    def _points(cls, value: Any) -> Points:
        rows = _non_empty_list(value)
        if len(rows) < 2 or any(not isinstance(x, list | tuple) or len(x) != 2 for x in rows):
            raise InputError('Give two or more, as in [["30 kW", 9000], ["90 kW", 21000]].')
        return f.points([(f.load(power), f.positive(price)) for power, price in rows])

    @model_validator(mode="after")
    def _one_form(self) -> "CostCurveSpec":
        if not self.model_fields_set or (self.points and len(self.model_fields_set) > 1):
            raise BadKeyError("points", "Give either these, or `fixed`, `per_kw` and `exponent`.")
        return self


class EquipmentPricesSpec(StudyTable):
    """The prices of equipment that has no `price` of its own."""

    labels = {"trim": "Impeller trim"}

    pump: CostCurveSpec | None = None
    """One pump's price, as a sum or a curve by its kW at the best point, untrimmed."""
    motor: CostCurveSpec | None = None
    """One motor's price, as a sum or a curve by its kW."""
    drive: CostCurveSpec | None = None
    """One drive's price, as a sum or a curve by its rated kW."""
    trim: f.Money = 0.0
    """The price of cutting one impeller. Default: `0`."""
    installation: MoneyOrShare = (0.0, 0.0)
    """A sum, or a share of what is bought, at each station that gets something. Default: `0`."""


class ChoicesSpec(StudyTable):
    """What one station may get. A list may also be a range, or the names that match a pattern."""

    everyday = ("pumps", "counts", "motors", "drives")
    labels = {"counts": "Duty pumps", "standby": "Standby pumps", "control": "Setpoint control"}

    pumps: Annotated[Values, Shown(values_of="Pump.like", words=("today",))] = None
    """The pumps to try, from the study or its catalogues. Default: today's, and all that no
    station has."""
    counts: Annotated[Values, Shown(values_of="Change.count")] = None
    """The numbers of duty pumps to try. Default: today's."""
    standby: Annotated[Values, Shown(values_of="Item.standby")] = None
    """Numbers of further units that are bought and never run. Default: none, or with
    `firm_capacity` also one."""
    trims: Annotated[Values, Shown(values_of="Pump.trim")] = None
    """Shares or diameters. Today's pump is trimmed only if it is named and has no `wear`. Default:
    `"100 %"`."""
    motors: Annotated[Values, Shown(values_of="Motor.like", words=("today",))] = None
    """The motors to try, from the study or its catalogues. Default: today's, and all that no
    station has."""
    drives: Annotated[Values, Shown(values_of="Change.drive")] = None
    """The [drives](#drive) to try: `"none"`, `"typical"` or your own. Default: today's; else none,
    and a typical one if a control or speed is given."""
    control: Annotated[dict[str, Any], Shown(like="Change.control")] | None = None
    """What a drive [holds](#control). Default: the discharge pressure."""
    setpoints: Annotated[Values, Shown(values_of="Control.setpoint")] = None
    """The setpoints to try with each drive. Default: today's, or else the lowest that serves."""
    speeds: Annotated[Values, Shown(values_of="Change.speed")] = None
    """Fixed speeds to try with each drive, in place of setpoints."""
    installation: MoneyOrShare | None = None
    """This station's, in place of the one in `prices`."""


class SearchSpec(StudyTable):
    """A search, which may be just `true` to take all its defaults."""

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        return {} if value is True else value


class SetpointSearchSpec(SearchSpec):
    """A search for the lowest setpoint that serves the customers."""

    everyday = ("stations", "shape")
    labels = {"node": "At node"}

    stations: f.Stations = ()
    """The stations, each lowered in turn, so the order matters where they share a zone. Default:
    those in `equipment`, or else those with a drive; none if `valves` are given."""
    valves: bool | Annotated[tuple[str, ...], Shown("valves")] = False
    """The PRVs whose [lowest settings](search.md#valve-settings) are sought: the model's, or new
    ones of the `scenario`. `true` is all that feed customers and no tank. Default: `false`."""
    shape: Literal["constant", "timed", "flow"] = "constant"
    """How the setpoint may vary: `"constant"`, `"timed"` for by time of day, or `"flow"` for by
    flow. Default: `"constant"`."""
    hold: Literal["pressure", "head"] | None = None
    """`"pressure"` or `"head"`. Default: the station's own, or else the discharge pressure."""
    node: f.HeldNode | None = None
    """Where it is held. Default: the station's or valve's own node, or else its outlet."""
    times: tuple[int, ...] = tuple(range(0, int(DAY), int(HOUR)))
    """The times at which a timed setpoint changes. Default: each hour."""
    points: f.Knots = 4
    """How many points a setpoint by flow has, spread over the station's flows. Default: `4`."""

    _valves = field_validator("valves", mode="plain")(_all_or_some)

    @field_validator("times", mode="plain")
    @classmethod
    @written(forms.one_or_list(schedules.TIME))
    def _times(cls, value: Any) -> tuple[int, ...]:
        return tuple(sorted({time_of_day(x) % int(DAY) for x in _non_empty_list(value)}))

    @model_validator(mode="after")
    def _suits_the_shape(self) -> "SetpointSearchSpec":
        for key, shape in (("times", "timed"), ("points", "flow")):
            if key in self.model_fields_set and self.shape != shape:
                raise BadKeyError(key, f'This goes with shape = "{shape}". Add that.')
        return self


class OperatingSpec(SearchSpec):
    """The rules that searches for schedules and for trigger levels share."""

    everyday = ("stations", "max_starts", "reserve")
    labels = {
        "max_starts": "Most starts a day",
        "full_tanks": "Tanks that may fill",
        "free_tanks": "Tanks left out",
        "reserve": "Tank reserve",
    }

    stations: f.Stations = ()
    """The stations, in which every pump but a `standby` may run. Default: all that can be
    searched."""
    max_starts: f.Starts = 4
    """The most starts for each pump and day, round the clock. If it is not set, guards and
    triggers may start as often as today. Default: `4`."""
    full_tanks: bool | Annotated[tuple[str, ...], Shown("tanks")] = False
    """`true`, or the tanks that may fill. If it is not set, those that fill today may. Default:
    `false`."""
    free_tanks: Annotated[f.Names, Shown("tanks")] = ()
    """Tanks that the [rules](search.md#schedules-and-trigger-levels) leave out, such as one that no
    pumping could refill."""
    reserve: Annotated[float, PlainValidator(f.within("percent", 0, 0.95, "0 % to 95 %"))] = 0.0
    """The share of each tank's range of level that is never used. Default: `"0 %"`."""

    _full_tanks = field_validator("full_tanks", mode="plain")(_all_or_some)


class ScheduleSearchSpec(OperatingSpec):
    """A search for the pump schedule with the least bill."""

    guard_levels: StrictBool = False
    """`true` lets [tank levels overrule](search.md#guarded-schedules) the schedule, so that it
    holds day after day. Default: `false`."""
    step: f.Slot = HOUR
    """How often a schedule may switch a pump. Default: `"1 h"`."""
    speeds: tuple[float, ...] = ()
    """A schedule's speeds for pumps on drives, as in `["80 %", "100 %"]`. Default: on or off."""

    @field_validator("speeds", mode="plain")
    @classmethod
    @written(forms.one_or_list(forms.PERCENT))
    def _speeds(cls, value: Any) -> tuple[float, ...]:
        return tuple(sorted(set(map(f.share_of_speed, _non_empty_list(value)))))

    @field_validator("step")
    @classmethod
    def _fits_a_day(cls, value: float) -> float:
        if round(value) % 60 or DAY % round(value):
            raise InputError('Give whole minutes that divide a day, such as "30 min" or "2 h".')
        return round(value)


class TriggerSearchSpec(OperatingSpec):
    """A search for the tank trigger levels with the least bill."""

    tanks: dict[f.Station, f.Tank] = {}
    """The triggers' tank, by station. Default: the one that switches it today, or else the nearest
    that it feeds."""
    periods: tuple[Hours, ...] | None = None
    """The hours that get trigger levels of their own. Default: up to two dearer periods of the
    tariff."""

    @field_validator("periods", mode="plain")
    @classmethod
    @written(forms.one_or_list(schedules.HOURS))
    def _periods(cls, value: Any) -> tuple[Hours, ...]:
        each = value if isinstance(value, list | tuple) else [value]
        return tuple(filter(None, map(schedules.hours, each)))


class OptimiseSpec(StudyTable):
    """The [optimise] table."""

    everyday = ("schedule", "triggers", "setpoint", "equipment", "scenario", "time_limit")
    labels = {
        "scenario": "Start from",
        "schedule": "Cheapest schedule",
        "triggers": "Cheapest tank levels",
        "setpoint": "Lowest setpoint",
        "equipment": "Best equipment",
    }

    scenario: Annotated[str, Shown("scenarios")] | None = None
    """The scenario to start from, with its changes, tariff and investment. Default: today's
    stations."""
    goal: Literal["npv", "life_cycle_cost", "annual_cost"] | None = None
    """For equipment, `"npv"` or `"life_cycle_cost"`, which rank alike; or `"annual_cost"`, the
    default without `[economics]`."""
    budget: f.Money | None = None
    """The most investment, before any grant."""
    demand_growth: f.Growth = 0.0
    """Equipment must also serve at this growth. Default: `"0 %"`."""
    firm_capacity: StrictBool = False
    """Each changed station must serve with any one unit out, at that growth too. Pumps that a
    smaller count takes out do not count as spares. Default: `false`."""
    shortlist: f.Shortlist = 5
    """How many candidates to list. Default: `5`."""
    time_limit: f.Timeout | None = None
    """How long to search. Default: 60 s, unless `evaluations` is given. With `guard_levels` it
    is 14 times the baseline's run if that is longer, up to 240 s."""
    evaluations: f.Evaluations | None = None
    """How many periods to simulate. A few more may be needed to prove the best."""
    seed: f.Seed = 0
    """With `evaluations` and no time limit, a seed gives the same answer each time. Default:
    `0`."""
    equipment: dict[f.Station, ChoicesSpec] = {}
    """The equipment that each station may get, under the station's name."""
    prices: EquipmentPricesSpec = EquipmentPricesSpec()
    """The prices of what has no `price` of its own. A missing price is an error."""
    setpoint: Annotated[SetpointSearchSpec | None, _OR_TRUE] = None
    """A search for the lowest setpoint that serves."""
    schedule: Annotated[ScheduleSearchSpec | None, _OR_TRUE] = None
    """A search for the schedule with the least bill."""
    triggers: Annotated[TriggerSearchSpec | None, _OR_TRUE] = None
    """A search for the tank levels at which to switch the pumps for the least bill."""

    @field_validator("equipment", mode="before")
    @classmethod
    @also()
    def _by_station(cls, value: Any) -> Any:
        for key, x in value.items() if isinstance(value, Mapping) else ():
            if key in ChoicesSpec.model_fields and not isinstance(x, Mapping):
                raise BadKeyError(key, "Put it under its station, as in [optimise.equipment.main].")
        return value


class ParetoSpec(StudyTable):
    """The goals of a sweep's Pareto set."""

    labels = {"min": "Minimise", "max": "Maximise"}

    min: _Goals = ()
    """The result keys to minimise."""
    max: _Goals = ()
    """The result keys to maximise."""


class SweepSpec(StudyTable):
    """The [sweep] table."""

    everyday = ("scenario", "vary")
    labels = {
        "vary": "What to vary",
        "sample": "What to sample",
        "samples": "Number of samples",
        "pareto": "Trade-offs",
        "timeout": "Time for each row",
        "share_duty": "Share simulations",
    }

    scenario: Annotated[str, Shown("scenarios", words=("baseline",))] | None = None
    """The scenario to vary. In a study with none, or with `"baseline"`, it starts from today's
    stations. Default: the only one."""
    vary: dict[_VariedKey, Values] = {}
    """Each key to vary, with a range or a list of its values. Every combination is tried."""
    cases: list[dict[_VariedKey, Any]] = []
    """A list of tables of keys that go together, such as a pump and its price. Each may have a
    `name`."""
    sample: dict[_VariedKey, Values] = {}
    """The keys of a Latin hypercube. A range with no steps is continuous, so give whole numbers a
    `step`."""
    samples: f.Samples | None = None
    """The size of the hypercube."""
    seed: f.Seed = 0
    """The seed of the samples. Default: `0`."""
    pareto: ParetoSpec | None = None
    """The result keys of the [Pareto set](search.md#the-best-rows), as in `{ min = "peak_kw", max =
    ["npv", "irr"] }`."""
    timeout: f.Timeout | None = None
    """The time allowed for one row. Default: 100 times the baseline's, and at least 60 s."""
    share_duty: StrictBool = True
    """`false` gives every candidate a simulation of its own. Default: `true`."""

    @field_validator("cases", mode="before")
    @classmethod
    @also()
    def _records(cls, value: Any) -> Any:
        """Read the cases from a DataFrame, in which an empty cell leaves its key alone."""
        if not hasattr(value, "dropna"):
            return value
        return [
            {x: y for x, y in row.items() if y is not None and y == y}
            for row in value.to_dict("records")
        ]


class ScreenPricesSpec(EquipmentPricesSpec):
    """The prices of what a screening may buy."""

    capacitors_per_kvar: f.Money | None = None
    """The price of each kvar of a capacitor bank."""


class ScreenSpec(StudyTable):
    """The [screen] table."""

    everyday = ("stations", "budget", "time_limit")

    stations: f.Stations = ()
    """The stations at which measures are tried. Default: all."""
    measures: f.Names = ()
    """The [kinds of measure](screening.md#measures) to try. Default: all."""
    prices: ScreenPricesSpec = ScreenPricesSpec()
    """The prices of what has no `price` of its own. Default: those of `[optimise]`."""
    budget: f.Money | None = None
    """The most that the chosen projects may cost together. Default: that of `[optimise]`, or no
    limit."""
    time_limit: f.Timeout = 300.0
    """How long to go on. Today's year is always simulated to its end. Default: `"5 min"`."""
