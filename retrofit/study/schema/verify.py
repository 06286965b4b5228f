"""The table of a study that names a meter's readings from before and after an upgrade."""

from typing import Literal

from pydantic import StrictBool

from retrofit.study.schema import fields as f
from retrofit.study.schema.measurements import ColumnSpec, MeasuredColumns, TimedFileSpec


class MeterColumnSpec(ColumnSpec):
    """A column of energy or of water."""

    labels = {"total": "Running total"}

    total: StrictBool | None = None
    """Whether the column is a running total. Default: it is one if it nearly always rises."""


class VerifySpec(MeasuredColumns, TimedFileSpec):
    """The [verify] table: interval readings or bills, and the date of the upgrade."""

    everyday = ("file", "installed", "energy", "volume", "scenario")
    labels = {
        "installed": "Date of the upgrade",
        "energy": "Energy column",
        "volume": "Volume column",
        "head": "Head column",
        "drivers": "Other influences",
        "until": "End date column",
        "dated": "Times mark the",
        "scenario": "Scenario built",
    }

    installed: f.Moment
    """The date from which the saving counts, such as `2026-01-01`."""
    energy: MeterColumnSpec = MeterColumnSpec()
    """The column of energy, or of power. Default: found by its header."""
    volume: MeterColumnSpec = MeterColumnSpec()
    """The column of volume, or of flow, or `"none"`. Default: found by its header."""
    head: ColumnSpec = ColumnSpec()
    """The column of the pumps' head, or `"none"`. Default: found by its header, if there is one."""
    drivers: f.Columns = ()
    """Other columns that the energy depends on, such as a temperature."""
    until: f.Column | None = None
    """The column of each bill's last date. Default: a second column of dates, if there is one."""
    dated: Literal["start", "end"] | None = None
    """Whether a row's time is the `"start"` or the `"end"` of what it covers. Default: the start,
    unless all dates are the last of a month."""
    baseline_start: f.Moment | None = None
    """The date on which the baseline starts. Default: the first reading's."""
    baseline_end: f.Moment | None = None
    """The first date after the baseline, to leave out the works. Default: the day installed."""
    scenario: f.Scenario | None = None
    """The scenario that was built. The study is then run, for the saving that it predicted."""
    investment: f.Money | None = None
    """What the upgrade cost. Default: the scenario's investment."""
