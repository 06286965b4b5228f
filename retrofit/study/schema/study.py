"""The tables and keys of a study, format 1."""

import re
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, get_args

from pydantic import PlainValidator, StrictBool, ValidationInfo, field_validator, model_validator

from retrofit.control.plan import Hours, Setpoint
from retrofit.control.staging import Rule, StagingRules
from retrofit.core.errors import InputError, OutOfRange
from retrofit.core.functions import UserFunction
from retrofit.core.phrases import Language, System
from retrofit.equipment.curve_fits import Points
from retrofit.station.equipment_checks import EquipmentLimits
from retrofit.study.schema import fields as f
from retrofit.study.schema import forms, schedules
from retrofit.study.schema.base import BadKeyError, StudyTable
from retrofit.study.schema.checks import ChecksSpec
from retrofit.study.schema.economics import CostsSpec, EconomicsSpec, UncertaintySpec
from retrofit.study.schema.equipment import (
    DriveSpec,
    MotorSpec,
    PumpSpec,
    SiteSpec,
    SuctionSpec,
    WearSpec,
)
from retrofit.study.schema.forms import Shown, also, also_spelt, written
from retrofit.study.schema.measurements import (
    FileSpec,
    LoggerSpec,
    LogSpec,
    RealBillSpec,
    ScadaSpec,
)
from retrofit.study.schema.optimise import OptimiseSpec, ScreenSpec, SweepSpec
from retrofit.study.schema.system import DesignSpec, PipeworkSpec, SystemSpec
from retrofit.study.schema.tariff import CalendarSpec, MeterSpec, SupplySpec, TariffSpec
from retrofit.study.schema.verify import VerifySpec
from retrofit.study.schema.works import BoosterSiteSpec, OwnNetworkSpec, PipeSpec, TankSpec

FORMAT = 1

_SPELLINGS = {"si": "SI", "metric": "SI", "us": "US"}
_SPELLINGS |= dict.fromkeys(("en", "en-us", "en-gb"), "en")
_SPELLINGS |= dict.fromkeys(("pt", "pt-br"), "pt-BR")

_SETTING = forms.quantity("head", "m", "psi", "m3/h", "L/s", "gpm", "%", us="psi")

Timetable = Annotated[tuple[Points, ...], PlainValidator(schedules.timetable)]


class NetworkSpec(StudyTable):
    """The [network] table: an EPANET model, and the period to simulate."""

    everyday = ("file", "duration", "year")
    labels = {"file": "Model", "unbalanced": "If unbalanced"}

    file: f.FileOrObject
    """An `.inp` file, or `library:NAME` for a network that WNTR or else EPyT installs."""
    duration: f.Duration | None = None
    """The period to simulate. Default: the model's own, or its first instant held for 24 h if it
    has none."""
    encoding: str | None = None
    """The model's encoding. Default: [detected](files.md#text)."""
    unbalanced: Literal["continue"] | None = None
    """`"continue"` goes on where the model's `UNBALANCED STOP` would halt."""
    year: Literal["settled", "repeated"] = "settled"
    """With tanks, `"settled"` takes the year's figures from [a long
    run](methods.md#the-settled-year). `"repeated"` takes the period for 365 days, which is a quick
    look and gives no band. Default: `"settled"`."""


class LimitsSpec(StudyTable):
    """The [limits] table: what a scenario must keep to."""

    everyday = ("min_pressure", "max_pressure", "service_pressure")
    labels = {
        "preset": "Standard",
        "min_pressure_at": "Minimum pressure by node",
        "keep_up": "Tanks must refill",
    }

    preset: Literal["NBR 12218"] | None = None
    """`"NBR 12218"` is 10 m, 50 m and 3.5 m/s, unless other keys override it. The standard's 50 m
    is static, but is applied at every step."""
    min_pressure: f.Head | None = None
    """The lowest pressure at customers, which are the junctions with demand."""
    max_pressure: f.Head | None = None
    """The highest pressure at customers."""
    min_pressure_at: dict[f.Junction, f.Head] = {}
    """Minimum pressures by node ID, as in `{ "55" = "42 m" }`. Each replaces `min_pressure` at its
    node."""
    service_pressure: f.Head | None = None
    """No customer may fall below this pressure, or below its own lowest of today if that is
    [lower](methods.md#pressure-limits-and-changes). Nodes in `min_pressure_at` are exempt."""
    min_velocity: f.Velocity | None = None
    """The lowest velocity in pipes. A pipe that never reaches it gets only a warning."""
    max_velocity: f.Velocity | None = None
    """The highest velocity in pipes."""
    min_npsh_margin: f.SuctionLoss | None = None
    """The least margin, for pumps with `npsh` points. Without it, a margin under 1 m or 10 % is a
    warning, and cavitation an error finding."""
    max_motor_load: f.MotorLoad | None = None
    """A share of the rating. Passing it at a changed station rules the scenario out."""
    keep_up: StrictBool = False
    """`true` rules out a changed station that could not refill its tanks to within 0.5 % of its
    volume, or newly empties one. Otherwise it may fall [further behind](methods.md#storage).
    Searches for equipment or setpoints turn it on unless told. Default: `false`."""
    operating_region: tuple[float, float] | Literal["preferred"] | None = None
    """`"preferred"`, or two shares of the best-efficiency flow. Leaving it at a changed station
    rules the scenario out."""

    @field_validator("operating_region", mode="plain")
    @classmethod
    @written(forms.form_of(f.region), forms.one_of("preferred"))
    def _region(cls, value: Any) -> Any:
        return value if value in ("preferred", None) else f.region(value)

    @property
    def fitness(self) -> EquipmentLimits:
        """The limits that apply to pumps and motors."""
        return EquipmentLimits(self.max_motor_load, self.operating_region, self.min_npsh_margin)

    @field_validator("preset", mode="before")
    @classmethod
    @also_spelt()
    def _spelling(cls, value: Any) -> Any:
        return "NBR 12218" if re.fullmatch(r"(?i)nbr[ _-]?12218", str(value)) else value


class DemandSpec(StudyTable):
    """The [demand] table: how demand depends on pressure."""

    required_pressure: f.Head
    """The pressure from which all demand is met."""
    min_pressure: f.Head = 0.0
    """The pressure below which none is met. Default: `"0 m"`."""
    exponent: f.Exponent = 0.5
    """Between the two pressures, the demand that is met goes as pressure to this power. Default:
    `0.5`."""


class LeakageSpec(StudyTable):
    """The [leakage] table: how much leaks, and what that water is worth."""

    everyday = ("share", "value")
    labels = {
        "share": "Share that leaks",
        "coefficients": "Leaks by junction",
        "value": "Worth of water",
    }

    share: f.LeakShare | None = None
    """The share of the model's demand that leaks at today's pressures."""
    coefficients: dict[f.Junction, f.Flow] = {}
    """In place of `share`, what each junction leaks at a pressure of 1 m, as in `{ J1 = "0.02 L/s"
    }`. These leaks add to the model's demand."""
    exponent: f.Exponent = 1.0
    """The power of pressure. It is at most 1.5, since EPANET stops converging towards 2. Default:
    `1`."""
    value: Annotated[f.Number, Shown(unit="{currency}/m³")] | None = None
    """The worth of a m³ saved, from the model's own leaks too. Leave out the energy to pump it,
    which the bill has."""

    @property
    def adds_leaks(self) -> bool:
        """Whether the study gives the model leaks."""
        return bool(self.share or self.coefficients)


class ControlSpec(StudyTable):
    """A station's `control`: the setpoint that its drive holds."""

    everyday = ("hold", "node", "setpoint")
    labels = {"node": "At node", "min_run": "Shortest run"}

    hold: Literal["pressure", "head", "flow", "level"]
    """What the drive keeps steady: `"pressure"`, `"head"` (the pumps' lift, summed over stages in
    series), `"flow"` or `"level"`."""
    node: f.HeldNode | None = None
    """The tank of a level. For a pressure, a junction, or `"critical"` for the [lowest
    customer](methods.md#setpoints) at each step. Default: where the pumps' outlets meet."""
    setpoint: Setpoint
    """The value to hold. It may go by time of day, each value until the next, as in
    `{ "6:00" = "30 m", "22:00" = "20 m" }`. A pressure or head may go by flow, linear between
    points and constant past them, as in `[["0 L/s", "20 m"], ["80 L/s", "35 m"]]`. `"today"` is the
    flow, pressure or head that [does today's
    job](methods.md#holding-todays-flow-or-pressure)."""
    staging: Rule | Annotated[tuple[str, ...], Shown("pump links")] = StagingRules.rule
    """[Which pumps run](methods.md#staging): `"least-power"`; `"lead-lag"`, in the order of
    `links`; a list of IDs, for another order; or `"model"`, as its controls call for. Default:
    `"least-power"`."""
    deadband: f.Deadband = StagingRules.deadband
    """A set of pumps that was dropped under two hours ago returns only if it saves this share, and
    could carry this much more flow. Default: `"2 %"`."""
    min_run: f.ShortDuration = StagingRules.min_run_s
    """How long a choice of pumps stands before it is changed to save power. Default: `"15 min"`."""

    @field_validator("setpoint", mode="plain")
    @classmethod
    @written(schedules.SETPOINT)
    def _setpoint(cls, value: Any, info: ValidationInfo) -> Any:
        return schedules.setpoint(value, info.data["hold"]) if "hold" in info.data else value

    @field_validator("staging", mode="plain")
    @classmethod
    @written(
        forms.one_of(*get_args(Rule)), forms.titled("In this order", forms.list_of(forms.NAME))
    )
    def _staging(cls, value: Any) -> Any:
        if isinstance(value, list | tuple):
            return f.names(value)
        if value not in get_args(Rule):
            rules = ", ".join(f'"{rule}"' for rule in get_args(Rule))
            raise InputError(f'"{value}" is not supported. Use {rules}, or a list of pump IDs.')
        return value


# A file cannot hold a function, so the schema knows only of the table.
if TYPE_CHECKING:
    SetpointOrFunction = ControlSpec | UserFunction
else:
    SetpointOrFunction = ControlSpec


class LevelsSpec(StudyTable):
    """The tank levels at which pumps start and stop."""

    labels = {"start": "Start below", "stop": "Stop above"}

    start: f.Levels
    """Pumps start below this level. A list gives lead and lag pumps their own."""
    stop: f.Levels
    """Pumps stop above this level. A list gives lead and lag pumps their own."""


class TimedLevelsSpec(LevelsSpec):
    """Trigger levels for some hours of the day."""

    everyday = ("hours", "start", "stop")

    hours: Annotated[Hours, PlainValidator(schedules.hours)]
    """When those levels apply."""


class TriggersSpec(LevelsSpec):
    """A station's `triggers`: the tank whose levels switch it."""

    everyday = ("tank", "start", "stop")

    tank: f.Tank
    """The tank's ID."""
    periods: list[TimedLevelsSpec] = []
    """A list of `hours` with their own `start` and `stop`. EPANET then switches only at each `RULE
    TIMESTEP`."""


class GuardLevelsSpec(StudyTable):
    """Two levels of a guard."""

    labels = {"start": "Start below", "stop": "Stop above"}

    start: f.Level
    """The pump starts below this level."""
    stop: f.Level
    """The pump stops above this level."""


class GuardSpec(StudyTable):
    """One pump's guard: the tank whose levels overrule its schedule."""

    labels = {"low": "Outside its hours", "high": "In its hours"}

    tank: f.Tank
    """The tank's ID."""
    low: GuardLevelsSpec
    """The tank levels that apply outside the pump's scheduled hours."""
    high: GuardLevelsSpec
    """The tank levels that apply in the pump's scheduled hours."""


class ThrottleSpec(StudyTable):
    """A station's `throttle`: a valve on its discharge."""

    flow: f.Flow | None = None
    """The most flow that the valve lets through."""
    pressure: f.Head | None = None
    """The most pressure that the valve lets through."""
    loss_coefficient: f.LossCoefficient | None = None
    """A fixed loss coefficient."""
    diameter: f.Diameter | None = None
    """The bore that the loss coefficient is for."""


class ChangeSpec(StudyTable):
    """What a scenario may change in a station. Only the keys that it names count."""

    everyday: ClassVar[tuple[str, ...]] = ()
    labels = {
        "trim": "Impeller trim",
        "count": "Duty pumps",
        "standby": "Standby pumps",
        "drive": "Variable-speed drive",
        "control": "Setpoint control",
        "speed": "Fixed speed",
        "throttle": "Throttling valve",
        "triggers": "Tank levels",
        "swap": "Swap duties",
        "stop_hours": "Hours off",
        "overhaul": "Overhaul now",
    }

    pump: Annotated[f.OneOrEach, Shown("pumps", words=("model",))] | None = None
    """A pump's name, or a list with one for each link, where `"model"` keeps a link's curve and
    further names add units in parallel. Default: the model's own curves and efficiency."""
    trim: f.TrimShare | None = None
    """The diameter that every impeller is cut to, from 80 to 100 % of its full size. It serves the
    model's own pump too, as `wear` does. Default: `"100 %"`."""
    count: f.Count | None = None
    """The number of [duty pumps](methods.md#stations). Default: the links as the model runs
    them."""
    standby: f.PumpLinks = ()
    """Links that stay installed and never run. Under a `control`, any other may run, even one that
    the model leaves closed."""
    motor: Annotated[f.OneOrEach, Shown("motors")] | None = None
    """A motor's name, or a list with one for each pump. Default: none, so no motor losses are
    added but [those that a drive causes](methods.md#pump-and-motor-together)."""
    drive: Annotated[DriveSpec | None, also(forms.one_of("typical"))] = None
    """A [variable-frequency drive](#drive), or `"typical"` for one with all its defaults."""
    control: SetpointOrFunction | None = None
    """A [setpoint](#control) that the drive holds. In Python it may be a
    [function](python.md#a-function-as-a-controller)."""
    speed: f.Speed | None = None
    """A fixed speed, in %, Hz or rpm, whenever a pump is on. Add `drive` for its losses."""
    throttle: ThrottleSpec | None = None
    """A valve where the outlets meet, with one of its three settings."""
    triggers: TriggersSpec | None = None
    """New [tank levels](#triggers) that switch the duty pumps."""
    guards: dict[f.PumpLink, GuardSpec] | None = None
    """By link: the [tank levels](#guards) that overrule its `schedule`."""
    schedule: dict[f.PumpLink, Timetable] | None = None
    """By link: `"on"`, `"off"`, the spans in which it runs, or a table such as `{ "6:00" = "90 %",
    "18:00" = "off" }`. A list or array of 0, 1 and speeds such as 0.9 divides the day evenly from
    0:00, but goes by the hour if it has a value for each hour of the period or of a week. A list of
    tables or of such lists gives one to each 24 h, and repeats. Links not named stay off; name a
    unit that `count` adds by a new ID."""
    always_on: StrictBool = False
    """`true` drops the model's switching. Default: `false`."""
    swap: f.PumpLinks = ()
    """Two links in parallel, each of which takes the other's controls, rules, speed pattern and
    initial status. It changes which one leads, and cannot go with `count` or `standby`."""
    stop_hours: Annotated[Hours, PlainValidator(schedules.hours)] = ()
    """Hours of every day in which the station is off. They outrank all else. A bypass or valve that
    tank levels switch still follows those levels."""

    suction: SuctionSpec = SuctionSpec()
    """The suction side, for [NPSH](methods.md#npsh)."""
    wear: WearSpec | None = None
    """The pumps' [wear](#wear), as percent losses or by the ring model."""
    running_hours: f.RunningHours | None = None
    """The hours since new or overhauled. Default: those of today's `wear`, or zero for a pump that
    a scenario renews."""
    overhaul: StrictBool = False
    """`true`, in a scenario, makes the pumps as new today. A tested pump becomes the one that it is
    `like`. Default: `false`."""
    overhaul_cost: f.Money | None = None
    """The cost for each pump that is not `standby`. A scenario's `investment` includes today's
    overhaul, and defaults to it."""
    overhaul_every: f.Interval = None
    """Running hours between overhauls, or `"best"`. They enter the cash flow, and one that is
    overdue falls in year 0. Default: `"never"`."""

    @field_validator("control", mode="wrap")
    @classmethod
    @also()
    def _accept_function(cls, value: Any, as_table: Callable[[Any], Any]) -> Any:
        return UserFunction(value) if callable(value) else as_table(value)

    @field_validator(
        "drive",
        "control",
        "speed",
        "throttle",
        "triggers",
        "guards",
        "schedule",
        "standby",
        "swap",
        "trim",
        "wear",
        mode="before",
    )
    @classmethod
    @also(forms.NONE)
    def _accept_none(cls, value: Any, info: ValidationInfo) -> Any:
        if info.field_name == "swap":  # It takes two links, so a lone word is no link's name.
            value = forms.keyword(value, "none")
        if value == "none":
            return () if info.field_name in ("standby", "swap") else None
        return {"efficiency": value} if (value, info.field_name) == ("typical", "drive") else value


class StationSpec(ChangeSpec):
    """A station as it is today."""

    everyday = ("links", "pump", "count", "motor")
    labels = {"links": "Pumps in the model"}

    links: list[f.PumpLink] = []
    """The model's pump IDs, in parallel or in series."""
    calibrated: f.PumpLinks = ()
    """The links whose curves in the model are [calibrated](calibration.md#todays-equipment), so
    that they already hold today's `pump`, `trim`, `wear`, `motor` and `drive`. `retrofit calibrate`
    writes this."""


class ValveControlSpec(StudyTable):
    """A pressure-reducing valve's `control`: the pressure that it holds."""

    everyday = ("node", "setpoint")
    labels = {"node": "At node"}

    hold: Literal["pressure"] = "pressure"
    """What is held, which for a valve is always a pressure. Default: `"pressure"`."""
    node: f.HeldNode | None = None
    """A junction beyond the valve, or `"critical"` for the lowest customer of its zone at each
    step. Default: the valve's outlet."""
    setpoint: Setpoint
    """One pressure; pressures by time, as in `{ "6:00" = "30 m", "22:00" = "20 m" }`; or a pressure
    linear in the valve's flow, as in `[["0 L/s", "20 m"], ["80 L/s", "35 m"]]`."""

    @field_validator("setpoint", mode="plain")
    @classmethod
    @written(schedules.STATED_SETPOINT)
    def _setpoint(cls, value: Any) -> Any:
        found = schedules.setpoint(value, "pressure")
        if found.range[0] <= 0:
            raise InputError(OutOfRange('Give a pressure above zero, such as "25 m".'))
        return found


class ValveSpec(StudyTable):
    """A scenario's change to a valve of any kind, or a new pressure-reducing valve."""

    everyday = ("setting", "status")
    labels = {"control": "Setpoint control", "pipe": "New, on pipe"}

    setting: Annotated[Any, written(_SETTING, forms.TEXT, forms.NUMBER)] = None
    """The new setting, for whenever the model does not shut the valve: a pressure for a PRV, PSV or
    PBV, a flow for an FCV, a plain loss coefficient for a TCV, an opening in % for a PCV, or a
    curve's ID for a GPV."""
    status: Literal["open", "closed"] | None = None
    """In place of a setting. `"open"` leaves only the valve's minor loss, whenever the model does
    not shut it. `"closed"` shuts it for good."""
    control: ValveControlSpec | None = None
    """For a PRV, a pressure to hold by the clock, by flow or at a distant node. A `setting` beside
    it says only how [valves that move together](methods.md#valve-setpoints) share the flow."""
    pipe: f.Pipe | None = None
    """For a new valve, the pipe at whose downstream end it goes."""


class BoosterSpec(ChangeSpec, BoosterSiteSpec):
    """A scenario's new booster: where it stands, and the keys of a station."""

    everyday = ("pipe", "pump", "motor")

    @property
    def size(self) -> int:
        """The number of its pumps, on duty and on standby."""
        lists = (x for x in (self.pump, self.motor) if isinstance(x, tuple))
        return max([(self.count or 1) + len(self.standby), *map(len, lists)])


class ScenarioSpec(CostsSpec, SupplySpec):
    """One of the [[scenarios]]: what it changes, and what it costs."""

    everyday = ("name", "investment")
    labels = {"boosters": "New boosters", "network": "Model of its own", "system": "Pipeline"}

    name: str
    """Any name but `baseline`."""
    meters: dict[f.Meter, SupplySpec] = {}
    """Changes to [meters](#meters), by name."""
    stations: dict[f.Station, ChangeSpec] = {}
    """Changes to [stations](#stations), by name."""
    valves: dict[Annotated[f.Id, Shown("valves")], ValveSpec] = {}
    """Changes to valves, by ID."""
    pipes: dict[f.Pipe, PipeSpec] = {}
    """Changes to pipes, and [new pipes](#pipes-and-tanks), by ID."""
    tanks: dict[f.Tank, TankSpec] = {}
    """Changes to tanks, and [new tanks](#pipes-and-tanks), by ID."""
    boosters: dict[f.Id, BoosterSpec] = {}
    """[New boosters](#boosters), each under the name of its station."""
    network: OwnNetworkSpec | None = None
    """[A model of its own](#a-model-of-its-own), to which its other keys then apply."""
    system: PipeworkSpec | None = None
    """Changes to the [pipeline](#system), but not to `station`, `viscosity`, `hours`,
    `daily_volume` or `flows`. A key is replaced whole, and `"none"` takes a hose, nozzle or curve
    away."""
    demand_growth: f.Growth = 0.0
    """One step today in all consumption; leaks and negative demands stay. The saving is against
    today's station at the same growth. Default: `"0 %"`."""


class ReportSpec(StudyTable):
    """The [report] table: the units and language of what is shown."""

    units: Annotated[System | None, also_spelt("metric")] = None
    """The report's units: `"SI"` or `"US"`. Default: the model's, or SI with no model."""
    language: Annotated[Language, also_spelt("en-US", "en-GB")] = "en"
    """The report's language: `"en"` or `"pt-BR"`. Default: `"en"`."""

    @field_validator("units", "language", mode="before")
    @classmethod
    @also()
    def _spelling(cls, value: Any) -> Any:
        return _SPELLINGS.get(str(value).lower().replace("_", "-"), value)


class StudySpec(StudyTable):
    """A whole study, as its file states it."""

    labels = {
        "network": "Network model",
        "log": "Logged flows",
        "system": "Pipeline",
        "tariffs": "Other tariffs",
        "demand": "Pressure-driven demand",
        "loggers": "Pressure loggers",
        "screen": "Screening",
        "optimise": "Search",
        "verify": "Verification",
    }

    format: Annotated[Any, written(forms.one_of(FORMAT))]
    """The version of this format, 1."""
    name: str | None = None
    """The title of the results."""
    network: NetworkSpec | None = None
    """The [EPANET model](#network) whose stations are studied."""
    log: LogSpec | None = None
    """One station's [logged flows](#log), in place of a model."""
    system: SystemSpec | None = None
    """[One pipeline](#system), in place of a model."""
    catalogues: list[FileSpec] = []
    """[Files of pumps and motors](#catalogues)."""
    site: SiteSpec = SiteSpec()
    """The altitude and the water's temperature, for NPSH."""
    real_bill: RealBillSpec | None = None
    """[A real bill](#checks-against-measurements) to compare with the baseline."""
    tariff: TariffSpec = TariffSpec()
    """[Today's tariff](#tariff). Default: the model's prices."""
    tariffs: dict[f.Id, TariffSpec] = {}
    """Other tariffs, by name, with the same keys."""
    meters: Annotated[dict[f.Id, MeterSpec], also(forms.one_of("each station"))] = {}
    """[Electricity meters](#meters) by name, or `"each station"` for one at each. Default: one
    for all pumps, named `all`."""
    calendar: CalendarSpec = CalendarSpec()
    """[The year](#calendar) that is billed."""
    economics: EconomicsSpec | None = None
    """[The investment case](#economics). Without it there is no NPV."""
    uncertainty: UncertaintySpec | None = None
    """[Ranges](#uncertainty) for a tornado chart and a Monte Carlo run."""
    limits: LimitsSpec = LimitsSpec()
    """[Limits](#limits) that a scenario must keep."""
    checks: ChecksSpec | None = None
    """[Checks](#checks) of every case on days that are not ordinary, such as a fire."""
    demand: DemandSpec | None = None
    """[Demand](#demand-and-leakage) that depends on pressure."""
    leakage: LeakageSpec = LeakageSpec()
    """[Leaks](#demand-and-leakage) that depend on pressure."""
    loggers: list[LoggerSpec] = []
    """[Logged pressures](#checks-against-measurements) to compare with the baseline."""
    scada: ScadaSpec | None = None
    """[A historian's readings](study/scada.md) to check and calibrate the model with."""
    pumps: dict[f.Id, PumpSpec] = {}
    """[Pumps](#pumps), each under its name."""
    motors: dict[f.Id, MotorSpec] = {}
    """[Motors](#motors), each under its name."""
    stations: dict[f.Id, StationSpec] = {}
    """[Today's stations](#stations), by name."""
    scenarios: list[ScenarioSpec] = []
    """[The upgrades](#scenarios) to compare with today."""
    screen: ScreenSpec = ScreenSpec()
    """What `retrofit screen` is to [try](#screen). Other commands leave it alone."""
    sweep: SweepSpec | None = None
    """What `retrofit sweep` is to [vary](#sweep). Other commands leave it alone."""
    optimise: OptimiseSpec | None = None
    """What `retrofit optimise` is to [search](#optimise). Other commands leave it alone."""
    design: DesignSpec | None = None
    """What `retrofit design` is to [size](#design). Other commands leave it alone."""
    verify: VerifySpec | None = None
    """The meter's readings for [`retrofit verify`](#verify). Other commands leave it alone."""
    report: ReportSpec = ReportSpec()
    """How the [terminal, report, workbook and plots](report.md) are written."""

    _one_file = field_validator("loggers", "catalogues", mode="before")(f.as_list)

    @model_validator(mode="before")
    @classmethod
    def _a_meter_each(cls, data: Any) -> Any:
        if not (isinstance(data, Mapping) and isinstance(data.get("meters"), str)):
            return data
        stations = data.get("stations")
        if forms.keyword(data["meters"], "each station") != "each station" or not (
            isinstance(stations, Mapping) and stations
        ):
            raise BadKeyError(
                "meters", 'Give [meters.NAME] tables; or, with [stations], "each station".'
            )
        return {**data, "meters": {name: {"stations": [name]} for name in stations}}

    @property
    def settles(self) -> bool:
        """Whether a period with tanks gets a long run."""
        return self.network is not None and self.network.year == "settled"

    @property
    def varies_demand(self) -> bool:
        """Whether any case, year or period has other demand than today's."""
        doubted = self.uncertainty and (self.uncertainty.demand or self.uncertainty.demand_growth)
        return bool(
            doubted
            or (self.economics and self.economics.demand_growth)
            or any(x.demand_growth for x in self.scenarios)
            or any(x.demand_factor != 1 for x in self.calendar.periods)
        )
