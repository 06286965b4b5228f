"""Lower the setpoints of the stations that keep their equipment, each in turn."""

from dataclasses import replace

from retrofit.search.optimiser.answer import SearchResult
from retrofit.search.optimiser.lowest_setpoint import LowestSetpointSearch
from retrofit.search.optimiser.problem import SearchProblem
from retrofit.search.optimiser.search_budget import SearchBudget


def find_setpoints(
    problem: SearchProblem, search_budget: SearchBudget, share: float
) -> SearchResult:
    asked, names = problem.asked.setpoint, _stations(problem)
    assert asked
    known: dict[str, int | None] = {}
    for name in names[1:]:
        # The first must not be lowered in the belief that the others stay at full speed.
        search = LowestSetpointSearch(problem, asked, name, search_budget, any_pump=False)
        if known.setdefault(name, search.highest(share / 4 / len(names))):
            problem = problem.changed({name: search.change})
        if search_budget.stopped == "interrupted":
            raise KeyboardInterrupt
    # Lowering one may leave room for those before it.
    turns, done = [*names, *names[:-1]], dict[str, LowestSetpointSearch]()
    for i, name in enumerate(turns):
        search = LowestSetpointSearch(problem, asked, name, search_budget, any_pump=False)
        search.run(share / (len(turns) - i), known.pop(name, None))
        if name not in done or not search.misses:
            problem, done[name], misses = (
                problem.changed({name: search.change}),
                search,
                search.misses,
            )
        if search_budget.stopped == "interrupted" or (
            search_budget.stopped and len(done) == len(names)
        ):
            break
    problem = replace(problem, said=(*problem.said, *(x.label for x in done.values())))
    return SearchResult(
        "setpoint", [problem], misses, findings=[x for y in done.values() for x in y.findings()]
    )


def _stations(problem: SearchProblem) -> list[str]:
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
