"""The tables with which a scenario changes pipes and tanks, adds a booster, or brings a model."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from retrofit.study.schema import fields as f
from retrofit.study.schema.base import StudyTable

_Length = Annotated[float, f.in_range("length", 0.1, 1e6, "from 0.1 m to 1000 km", "m")]
_Width = Annotated[float, f.in_range("length", 0.5, 1000, "from 0.5 m to 1000 m", "m")]
_Level = Annotated[float, f.in_range("length", 0, 500, "from 0 to 500 m", "m")]
_Elevation = Annotated[float, f.in_range("length", -1000, 9000, "from -1000 m to 9000 m", "m")]


class PipeSpec(StudyTable):
    """A scenario's change to a pipe, or a new pipe."""

    everyday = ("diameter", "status")

    diameter: f.Diameter | None = None
    """A new bore."""
    hazen_williams: f.HazenWilliams | None = None
    """A new C, in a model that uses Hazen-Williams."""
    roughness: f.Roughness | None = None
    """A new roughness, in a model that uses Darcy-Weisbach."""
    manning: f.Manning | None = None
    """A new n, in a model that uses Chezy-Manning."""
    status: Literal["open", "closed"] | None = None
    """Whether the pipe is `"open"` or `"closed"`."""
    start: f.Node | None = Field(None, alias="from")
    """For a new pipe, the node at which it starts. It also needs `to`, `length`, `diameter` and a
    roughness."""
    to: f.Node | None = None
    """The node at which a new pipe ends."""
    length: _Length | None = None
    """A new pipe's length."""

    @property
    def is_new(self) -> bool:
        """Whether it has any key that only a new pipe takes."""
        return (self.start, self.to, self.length) != (None, None, None)


class TankSpec(StudyTable):
    """A scenario's change to a tank, or a new tank."""

    diameter: _Width | None = None
    """The diameter of a cylinder, which replaces any volume curve. A new tank needs it."""
    elevation: _Elevation | None = None
    """The elevation of its floor. A new tank needs it."""
    max_level: _Level | None = None
    """The highest level above the floor. A new tank needs it."""
    min_level: _Level | None = None
    """The lowest level. Default: today's, or zero for a new tank."""
    initial_level: _Level | None = None
    """The level at the start. Default: today's, or half full for a new tank."""


class BoosterSiteSpec(StudyTable):
    """Where a new booster stands, and how it is supplied."""

    labels = {"to": "Towards"}

    pipe: f.Pipe
    """The pipe at whose upstream end it stands, which may be a new one."""
    to: f.Node | None = None
    """The end of the pipe that it pumps towards. Default: the way that the pipe flows in this
    scenario, or a new pipe's `to`."""
    bypass: StrictBool = True
    """A check valve beside the pumps, through which the pipe flows as it does today whenever they
    add no head. `false` leaves it out. Default: `true`."""
    meter: f.Meter | None = None
    """The meter that it is on. Default: a new one with the booster's name, on today's tariff."""
    min_suction_pressure: f.Head = f.head("20 psi")
    """The scenario is infeasible if the booster runs with less at its inlet junction. Default:
    `"20 psi"`."""


class OwnNetworkSpec(StudyTable):
    """A scenario's `network`: a model of its own, in place of the study's."""

    shorthand = "file"
    everyday = ("file",)

    file: f.FileOrObject
    """An `.inp` file, or `library:NAME`. It may stand alone, as in `network = "split.inp"`."""
    encoding: str | None = None
    """The model's encoding. Default: that of [network], or [detected](files.md#text)."""
    stations: dict[f.Station, list[f.PumpLink]] = {}
    """The pump IDs of each station that is new or has other pumps in this model. `[]` removes a
    station."""
