"""Write an answer's way of operating as sections of an EPANET model, which repeat."""

from retrofit.core.errors import listed
from retrofit.core.phrases import DisplaySettings, say
from retrofit.core.units import DAY
from retrofit.network.editing.changes import StationEdit
from retrofit.network.inp import controls
from retrofit.network.inp.text import comment
from retrofit.report.documents.control_room import operated_result
from retrofit.search.optimiser.results import OptimiserResult
from retrofit.study.scenarios.modes.schedule import PumpSchedule

# EPANET's clock repeats only by the day, so a schedule of several days is written out this far.
_DAYS_WRITTEN = 364


def controls_text(answer: OptimiserResult, display: DisplaySettings) -> str | None:
    """Return all the controls and rules of an answer, with the initial statuses that it sets."""
    if (result := operated_result(answer)) is None:
        return None
    edited, model = result.scenario_model, answer.comparison.network_model
    assert edited
    inp = edited.inp.copy()
    notes = [say("Put these controls and rules in the place of the model's, and add the statuses.")]
    network = model.network.with_numbers(duration_s=_DAYS_WRITTEN * int(DAY))
    for name, station in result.case.stations.items():
        if isinstance(mode := station.setup.switching, PumpSchedule) and mode.days > 1:
            companions = edited.companions[name]
            controls.drop_commands(inp, [*mode.units, *companions])
            mode.edit_model(StationEdit(inp, network, name, mode.units, {}, companions))
            notes.append(say("Schedules are written out for {days} days.", days=_DAYS_WRITTEN))
    pumps = {tuple(x.tokens) for x in model.inp.rows("PUMPS")}
    if changed := [x.tokens[0] for x in inp.rows("PUMPS") if tuple(x.tokens) not in pumps]:
        notes.append(
            say("Take the [PUMPS] lines of {names} from network.inp.", names=listed(changed))
        )
    if replayed := edited.plan.replayed:
        names = listed(replayed)
        notes.append(say("Not written here: the setpoints or stop hours of {names}.", names=names))
    lines = [comment(display(x)) for x in dict.fromkeys(notes)]
    own = {x.text for x in model.inp.rows("STATUS")}
    sections = {
        "STATUS": [x for x in inp.rows("STATUS") if x.text not in own],
        "CONTROLS": inp.rows("CONTROLS"),
        "RULES": inp.rows("RULES"),
    }
    for section, rows in sections.items():
        lines += ["", f"[{section}]", *(x.text for x in rows)]
    return "\n".join(lines) + "\n"
