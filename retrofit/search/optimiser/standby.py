"""Keep the units that never run today as standby, whatever a search tries."""

from dataclasses import replace

from retrofit.network.editing.duty_units import is_idle
from retrofit.network.model.sources import Model
from retrofit.network.model.topology import Layout
from retrofit.search.optimiser.problem import Problem

# With any of these, the study itself says which units run.
_DECIDING = ("standby", "count", "control", "schedule", "triggers", "always_on")


def with_standby(problem: Problem, model: Model) -> Problem:
    """Name as `standby`, in each station that is searched, the pumps that are never started."""
    asked, idle = problem.asked, {}
    searched = set(asked.equipment)
    if asked.schedule:
        searched.update(asked.schedule.stations or problem.spec.stations)
    for name in (x for x in problem.spec.stations if x in searched):
        station = problem.station(name)
        if "standby" in station.model_fields_set or any(getattr(station, x) for x in _DECIDING):
            continue
        own = [x for x in station.links if is_idle(model.inp, model.network, x)]
        layout = model.network.kept(Layout)
        if (
            0 < len(own) < len(station.links)
            and len(layout.stages(tuple(station.links)) or ()) == 1
        ):
            idle[name] = own
    changed = (
        problem.changed({name: {"standby": own} for name, own in idle.items()}) if idle else problem
    )
    return replace(changed, idle={name: len(own) for name, own in idle.items()})
