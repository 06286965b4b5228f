"""Write an answer's way of operating as sections of an EPANET model, which repeat."""

from collections.abc import Iterator

from retrofit.core.errors import listed
from retrofit.core.phrases import DisplaySettings, say
from retrofit.core.units import DAY, HOUR
from retrofit.network.editing.switching import clock_time
from retrofit.network.inp import controls
from retrofit.network.inp.text import Inp, InpLine, comment, control_time, time_of, word
from retrofit.network.simulation.link_commands import command_for
from retrofit.network.simulation.long_run import cycle_days
from retrofit.network.simulation.record import Simulation
from retrofit.report.documents.control_room import operated_result
from retrofit.search.optimiser.results import OptimiserResult

# EPANET's clock repeats only by the day, so a period of several days is written out this far.
_DAYS_WRITTEN = 365


def controls_text(answer: OptimiserResult, display: DisplaySettings) -> str | None:
    """Return all the controls and rules of an answer, with the initial statuses that it sets."""
    if (result := operated_result(answer)) is None:
        return None
    assert result.scenario_model and result.run  # noqa: PT018
    inp, original = result.scenario_model.inp, answer.comparison.network_model.inp
    timers = [x for x in inp.rows("CONTROLS") if x.has(4, "TIME") and not x.has(-1, "DISA")]
    days = cycle_days(inp, result.run.network)
    notes = [say("Put these controls and rules in the place of the model's, and add the statuses.")]
    if timers and days > 1:
        notes.append(say("Timed controls are written out for {days} days.", days=_DAYS_WRITTEN))
    pumps = {tuple(x.tokens) for x in original.rows("PUMPS")}
    if changed := [x.tokens[0] for x in inp.rows("PUMPS") if tuple(x.tokens) not in pumps]:
        names = listed(changed)
        notes.append(say("Take the [PUMPS] lines of {names} from network.inp.", names=names))
    if replayed := result.run.plan.replayed:
        names = listed(replayed)
        notes.append(say("Not written here: the setpoints or stop hours of {names}.", names=names))
    statuses = {x.text for x in original.rows("STATUS")}
    lines = [
        *(comment(display(x)) for x in notes),
        "\n[STATUS]",
        *(x.text for x in inp.rows("STATUS") if x.text not in statuses),
        "\n[CONTROLS]",
        *(x.text for x in inp.rows("CONTROLS") if x not in timers),
        *_repeated(inp, timers, days, result.run),
        "\n[RULES]",
        *(x.text for x in inp.rows("RULES")),
    ]
    return "\n".join(lines) + "\n"


def _repeated(inp: Inp, timers: list[InpLine], days: int, run: Simulation) -> Iterator[str]:
    """Rewrite controls that go by the elapsed time, so that they repeat as in the settled year."""
    network, cycle_s = run.network, days * int(DAY)
    # Where only timers switch a link, its initial status is part of that timetable.
    only_timed = {x for x, y in controls.switched_by_time(inp).items() if y == "only"}
    events = [
        (0, link, command_for(network.link_kinds[network.links[link]], *run.states[link][0]))
        for link in dict.fromkeys(map(controls.link_of, timers))
        if link in only_timed
    ]
    for line in timers:
        time, link = round((time_of(line)[1] or 0.0) * HOUR), controls.link_of(line)
        if 0 < time < cycle_s or (time <= cycle_s and link not in only_timed):
            events.append((time, link, controls.value_of(line)))
    for first_s in range(0, _DAYS_WRITTEN * int(DAY), cycle_s) if days > 1 else (0,):
        for time, link, command in events:
            when = f"TIME {control_time(first_s + time)}"
            if days == 1:
                when = f"CLOCKTIME {clock_time(network.clock_s(time))}"
            yield f" LINK {word(link)} {command} AT {when}"
