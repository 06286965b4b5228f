"""The page that asks vendors for a proposed pump, and the blank catalogues for their quotes.

It goes outside the utility, so it holds no saving and no price.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.phrases import DisplaySettings, say, unit
from retrofit.core.time_text import between
from retrofit.core.units import HOUR
from retrofit.equipment.pump import PumpModel
from retrofit.report.documents.csv_text import encode_for_excel
from retrofit.report.documents.display import title_to_share
from retrofit.report.page.headline import Headline
from retrofit.report.page.one_page import Topic, render_one_page
from retrofit.report.page.tiles import Tile
from retrofit.report.tables.table import Column, Table, figure, table
from retrofit.report.verdicts.comparison import sentences
from retrofit.screening.proposal import VendorDuty
from retrofit.screening.results import Project, ScreeningResult
from retrofit.screening.sizing.pump_fit import ratio_to_reach
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import Operation
from retrofit.study.results.case_result import CaseResult

PUMP_QUOTES, MOTOR_QUOTES = "quotes.csv", "motor_quotes.csv"
_BANDS, _BAND_WIDTH = 5, 0.05  # the most bands of flow, and their least width over the top flow
_COLUMNS = {
    "flow": Column(say("Flow of one pump"), ",.1f", "flow"),
    "head": Column(say("Head"), ",.1f", "head"),
    "speed": Column(say("Speed"), ".0%"),
    "hours": Column(say("Hours a year"), ",.0f"),
    "efficiency": Column(say("Efficiency counted on"), ".0%"),
}


@dataclass(frozen=True)
class ProposedPump:
    """The new pumps of a measure, as they ran in its full simulation."""

    project: Project
    duty: VendorDuty
    pump: PumpModel
    units: tuple[str, ...]

    @cached_property
    def steps(self) -> dict[str, Array]:
        """The figures of each unit at each step at which it runs, in every period of the year."""
        periods = self.project.result.each_period
        each = [_running_steps(x, name) for x in periods for name in self.units]
        return {key: np.concatenate([x[key] for x in each]) for key in each[0]}

    @property
    def first(self) -> Operation:
        """The first unit, whose motor, drive and intake stand for all."""
        return self.project.result.operations[self.units[0]]

    @property
    def head(self) -> float:
        """The head in m at the duty's flow. Only a drive can slow a pump to less than its own."""
        if self.duty.variable_speed and not self.pump.estimated:
            return self.duty.head
        return float(np.interp(self.duty.flow, *self.pump.head_table()))

    @property
    def efficiency(self) -> float:
        """The pump's own efficiency at the duty point, on which the saving rests."""
        flow = self.duty.flow / ratio_to_reach(self.pump, self.duty.flow, self.head)
        return float(self.pump.rated_efficiency(np.array(flow)))


def _running_steps(period: CaseResult, name: str) -> dict[str, Array]:
    operation = period.operations[name]
    duty, intake = operation.duty, operation.intake
    on = duty.running & (duty.length_s > duty.passing_s)
    # The long run says how much of the year a unit runs, and the period says at what duties.
    hours = 24 * period.days * period.running_share(name)
    at_no_lift = intake.at_no_lift(duty.flow, duty.specific_gravity) if intake else np.nan
    figures = {
        "flow": duty.flow * HOUR,
        "head": duty.head,
        "speed": duty.speed,
        "hours": hours * duty.length_s / (duty.seconds(on) or 1.0),
        "water_kw": operation.water_kw,
        "shaft_kw": operation.shaft_kw,
        "npsh": InstrumentReadings(operation).npsh_available,
        "npsh_at_no_lift": np.broadcast_to(at_no_lift, on.shape),
    }
    return {key: x[on] for key, x in figures.items()}


def proposed_pumps(result: ScreeningResult) -> Iterator[ProposedPump]:
    """Yield the pump of each measure that buys one."""
    today = result.today.outcomes[0]
    for project in result.measures:
        if (duty := project.proposal.duty) is None or project.station is None:
            continue
        old = _pump_models(today, project.station)
        names = {x.name for x in old.values()}
        now = _pump_models(project.result, project.station)
        if new := {link: x for link, x in now.items() if x.name not in names}:
            yield ProposedPump(project, duty, next(iter(new.values())), tuple(new))


def _pump_models(outcome: CaseResult, station: str) -> dict[str, PumpModel]:
    pumps = {x: outcome.operations[x].unit.pump for x in outcome.units[station]}
    return {link: x for link, x in pumps.items() if isinstance(x, PumpModel)}


def duty_sheet(result: ScreeningResult, proposed: ProposedPump, display: DisplaySettings) -> str:
    """Return a pump's duty sheet, as HTML."""
    flow, today = proposed.duty.flow * HOUR, result.today
    tiles = [
        Tile(say("Flow of one pump"), figure(flow, ",.1f", "flow"), unit("flow")),
        Tile(say("Head"), figure(proposed.head, ",.1f", "head"), unit("head")),
        Tile(
            say("Least efficiency"),
            figure(proposed.efficiency, ".1%"),
            note=say("of the pump alone, at this point"),
        ),
        Tile(say("Units"), str(len(proposed.units)), note=say("with no spare")),
    ]
    heading = say("Request for a quote: pumps for station {name}", name=proposed.project.station)
    why = say("This duty comes from a model of the network. Confirm it on site before ordering.")
    topics = [
        Topic(say("Speed"), [sentences(_speed(proposed))]),
        Topic(say("NPSH available"), [sentences(_suction(proposed))]),
        Topic(say("Motor"), [sentences(_motor(proposed))]),
        Topic(say("Please quote"), _to_quote(proposed)),
    ]
    title = title_to_share(today.title, today.settings.name)
    answer = Headline("plain", heading, [why], tiles)
    return render_one_page(display, title, say("Duty sheet"), answer, topics, _bands(proposed))


def _span(values: Array, column: Column) -> str:
    low, high = column.cell(values.min()), column.cell(values.max())
    return low if low == high else between(low, high)


def _bands(proposed: ProposedPump) -> list[Table]:
    """Tabulate the year's running in a few equal bands of flow."""
    steps, flows = proposed.steps, proposed.steps["flow"]
    if not flows.size:
        return []
    count = min(_BANDS, 1 + int(np.ptp(flows) / flows.max() / _BAND_WIDTH))
    band = np.digitize(flows, np.linspace(flows.min(), flows.max(), count + 1)[1:-1])
    rows = []
    for within in (band == i for i in np.unique(band)):
        hours = steps["hours"][within]
        water, shaft = (steps[x][within] @ hours for x in ("water_kw", "shaft_kw"))
        spans = {x: _span(steps[x][within], _COLUMNS[x]) for x in ("flow", "head", "speed")}
        rows.append(spans | {"hours": hours.sum(), "efficiency": water / shaft if shaft else None})
    note = say("The hours are those of all the new units together.") * (len(proposed.units) > 1)
    return table(say("Where it will run"), _COLUMNS, rows, note=note)


def _speed(proposed: ProposedPump) -> Iterator[str]:
    speeds = proposed.steps["speed"]
    if proposed.first.unit.drive and speeds.size:
        yield say("On a drive, at {speeds} of full speed.", speeds=_span(speeds, _COLUMNS["speed"]))
    else:
        yield say("Fixed.")
    if rpm := proposed.pump.rated_rpm:
        yield say(
            "The pump that was studied turns at {rpm:,.0f} rpm, but another speed may be offered.",
            rpm=rpm,
        )
    yield say("That pump is generic, and no maker's.") * proposed.pump.estimated


def _suction(proposed: ProposedPump) -> Iterator[str]:
    npsh, at_no_lift = proposed.steps["npsh"], proposed.steps["npsh_at_no_lift"]
    if np.isfinite(npsh).any():
        yield say("At least {npsh:,.1f head}.", npsh=np.nanmin(npsh))
    elif np.isfinite(at_no_lift).any():
        yield say(
            "Not known, since the level of the pump is not given. With the water level with the "
            "pump's axis it would be {npsh:,.1f head}, less any further loss in the suction pipe.",
            npsh=np.nanmin(at_no_lift),
        )
    if intake := proposed.first.intake:
        yield say(
            "That is at an altitude of {altitude:,.0f length}, with water at {celsius:g} °C.",
            altitude=intake.altitude,
            celsius=intake.temperature,
        )
        unplaced = intake.suction.head is None and intake.suction.elevation is None
        if np.isfinite(npsh).any() and unplaced:
            yield say("The pump is taken to stand at the level of its inlet in the model.")


def _motor(proposed: ProposedPump) -> Iterator[str]:
    if (shaft := proposed.steps["shaft_kw"]).size:
        yield say(
            "The pump that was studied takes up to {kw:,.1f} kW at the shaft.", kw=shaft.max()
        )
    if (motor := proposed.first.unit.motor) and motor.rated_kw:
        yield say("Its motor is rated at {kw:,.1f} kW.", kw=motor.rated_kw)


def _to_quote(proposed: ProposedPump) -> Sequence[str]:
    others = say(
        "The drive, and the installation, each with its own price."
        if proposed.first.unit.drive
        else "The installation, with its own price."
    )
    return [
        say(
            "In {file}: the pump's head, efficiency and NPSH required at five or more flows, from "
            "shut-off to run-out, a row for each. On its first row, give its name, its speed and "
            "the price of one unit without its motor.",
            file=PUMP_QUOTES,
        ),
        say(
            "In {file}: a motor that carries the pump to run-out, with its efficiency and price.",
            file=MOTOR_QUOTES,
        ),
        others,
        say(
            "The test tolerance to which the efficiency is guaranteed, the least continuous "
            "flow, and the delivery time."
        ),
    ]


def blank_catalogues(display: DisplaySettings) -> dict[str, bytes]:
    """Return the header rows of a catalogue of pumps and of one of motors, by file name."""
    metric = display.units == "SI"
    flow, head, power = ("m3/h", "m", "kW") if metric else ("gpm", "ft", "hp")
    headers = {
        PUMP_QUOTES: say(
            "pump,speed (rpm),price,flow ({flow}),head ({head}),efficiency (%),npsh ({head})",
            flow=flow,
            head=head,
        ),
        MOTOR_QUOTES: say("motor,power ({power}),speed (rpm),efficiency (%),price", power=power),
    }
    return {name: encode_for_excel(display(x) + "\n") for name, x in headers.items()}
