"""The [checks] table: what the network must do on days that are not ordinary."""

from typing import Annotated, Any

from pydantic import BeforeValidator, field_validator

from retrofit.core.units import DAY
from retrofit.study.schema import fields as f
from retrofit.study.schema import forms
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.forms import Shown

FireDuration = Annotated[float, f.in_range("time", 0, DAY, "from 0 to 24 h", "h", "min")]
LongTime = Annotated[float, f.in_range("time", 60, 365 * DAY, "from 1 min to 365 days", "h")]
CutDuration = Annotated[float, f.in_range("time", 60, 14 * DAY, "from 1 min to 14 days", "h")]
PeakFactor = Annotated[float, BeforeValidator(f.plain(1, 10))]


class FireSpec(StudyTable):
    """The `fire` check."""

    labels = {"flow": "Fire flow", "nodes": "Hydrants", "min_pressure": "Residual pressure"}

    flow: f.Flow
    """The flow that each node must be able to draw above its own demand, one node at a time."""
    nodes: Annotated[f.Names, Shown("junctions", words=("all",))] = ()
    """The junctions that have a hydrant, or `"all"` for every customer. Default: each zone's
    weakest customer."""
    min_pressure: f.Head = 14.0
    """The residual pressure, at the hydrant and at every customer who has it without the fire.
    The usual 20 psi is 14 m. Default: `"14 m"`."""
    duration: FireDuration = 0.0
    """How long the fire lasts, while the tanks draw down. Default: `"0 h"`."""


class OutageSpec(StudyTable):
    """The `outage` check."""

    everyday = ()

    stations: f.Stations = ()
    """The stations whose largest unit is taken out, one station at a time. Default: all."""
    min_pressure: f.Head | None = None
    """The lowest pressure at customers. Default: that of `[limits]`, or else 14 m."""


class PeakDaySpec(StudyTable):
    """The `peak_day` check."""

    everyday = ("demand_factor",)

    demand_factor: PeakFactor
    """The peak day's demand over the model's. The checks of fire and outage use it too."""
    min_pressure: f.Head | None = None
    """The lowest pressure at customers. Default: that of `[limits]`, or else 21 m."""


class WaterAgeSpec(StudyTable):
    """The `water_age` check."""

    labels = {"max": "Greatest age"}

    max: LongTime
    """The greatest age of the water that any customer draws, such as `"120 h"`."""


class TurnoverSpec(StudyTable):
    """The `turnover` check."""

    labels = {"max": "Longest turnover"}

    max: LongTime = 5 * DAY
    """The longest time in which a tank may give out as much as it holds. A common rule, which we
    have not verified, is 3 to 5 days. Default: `"5 days"`."""


class StartsSpec(StudyTable):
    """The `starts` check."""

    labels = {"max_per_hour": "Most starts an hour"}

    max_per_hour: f.Starts = 6
    """The most starts of one motor in any 60 minutes. Take it from the motor's maker, since the
    default is unverified. Default: `6`."""


class PowerCutSpec(StudyTable):
    """The `power_cut` check."""

    everyday = ("duration",)

    duration: CutDuration
    """How long customers must be supplied with every pump stopped, such as `"4 h"`."""
    min_pressure: f.Head | None = None
    """The lowest pressure at customers. Default: 14 m, or that of `[limits]` if it is lower."""


class ChecksSpec(StudyTable):
    """The [checks] table. Each key turns on one check."""

    labels = {
        "fire": "Fire flow",
        "outage": "One pump out",
        "turnover": "Tank turnover",
        "starts": "Motor starts",
    }

    fire: FireSpec | None = None
    """The [flow at hydrants](#fire-flow), at the worst hour of the peak day."""
    outage: OutageSpec | None = None
    """`true` runs the peak day with [each station's largest unit out](#a-unit-out)."""
    peak_day: PeakDaySpec | None = None
    """[A day of higher demand](#the-peak-day)."""
    water_age: WaterAgeSpec | None = None
    """The [age of the water](#water-age) at customers, once it has settled."""
    turnover: TurnoverSpec | None = None
    """`true` checks [each tank's turnover](#tank-turnover)."""
    starts: StartsSpec | None = None
    """`true` checks [each motor's starts in an hour](#starts-per-hour)."""
    power_cut: PowerCutSpec | None = None
    """The hours that tanks carry each zone through [a power cut](#a-power-cut)."""

    @field_validator("outage", "turnover", "starts", mode="before")
    @classmethod
    @forms.also(forms.SWITCH)
    def _switch(cls, value: Any) -> Any:
        """Take `true` for a check with all its defaults, and `false` for no check."""
        if isinstance(value, bool):
            return {} if value else None
        return value
