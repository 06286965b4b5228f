"""Lower the setpoints of the stations that keep their equipment, each in turn."""

from dataclasses import replace

from retrofit.search.optimiser.answer import Found
from retrofit.search.optimiser.lowest_setpoint import Lowest
from retrofit.search.optimiser.problem import Problem
from retrofit.search.optimiser.search_budget import Allowance


def find_setpoints(problem: Problem, allowance: Allowance, share: float) -> Found:
    asked, names = problem.asked.setpoint, _stations(problem)
    assert asked
    known: dict[str, int | None] = {}
    for name in names[1:]:
        # The first must not be lowered in the belief that the others stay at full speed.
        search = Lowest(problem, asked, name, allowance, any_pump=False)
        if known.setdefault(name, search.highest(share / 4 / len(names))):
            problem = problem.changed({name: search.change})
        if allowance.stopped == "interrupted":
            raise KeyboardInterrupt
    # Lowering one may leave room for those before it.
    turns, done = [*names, *names[:-1]], dict[str, Lowest]()
    for i, name in enumerate(turns):
        search = Lowest(problem, asked, name, allowance, any_pump=False)
        search.run(share / (len(turns) - i), known.pop(name, None))
        if name not in done or not search.misses:
            problem, done[name], misses = (
                problem.changed({name: search.change}),
                search,
                search.misses,
            )
        if allowance.stopped == "interrupted" or (allowance.stopped and len(done) == len(names)):
            break
    problem = replace(problem, said=(*problem.said, *(x.label for x in done.values())))
    return Found(
        "setpoint", [problem], misses, findings=[x for y in done.values() for x in y.findings()]
    )


def _stations(problem: Problem) -> list[str]:
    asked = problem.asked
    assert asked.setpoint
    named = problem.stations(asked.setpoint.stations, ("setpoint", "stations"))
    names = [x for x in named if x not in asked.equipment]
    if not asked.setpoint.stations:
        names = [x for x in names if problem.station(x).drive] or names
    for name in (x for x in names if not problem.station(x).drive):
        message = f"Station {name} has no drive. Start from a `scenario` that adds one."
        raise problem.error(("setpoint",), message)
    return names
