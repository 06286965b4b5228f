"""Choose the equipment of one station, or of several under one budget."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from retrofit.errors import RetrofitError
from retrofit.findings import value
from retrofit.search.front import Goal
from retrofit.search.optimiser.allowance import Allowance
from retrofit.search.optimiser.answer import Found, Miss, Record, general_misses
from retrofit.search.optimiser.choices import Choices
from retrofit.search.optimiser.hunt import Hunt, likely, spread
from retrofit.search.optimiser.ledger import Ledger, over_budget
from retrofit.search.optimiser.offer import Candidate, Offer
from retrofit.search.optimiser.pricing import OffCurveError
from retrofit.search.optimiser.problem import Problem
from retrofit.search.optimiser.setpoints import Lowest
from retrofit.search.optimiser.trials import Settings, trials_for
from retrofit.study.catalogue import Catalogue
from retrofit.study.outcome import Outcome
from retrofit.study.schema_optimise import SetpointSearchSpec

_FIGURES = (
    "annual_saving",
    "npv",
    "life_cycle_cost",
    "irr",
    "discounted_payback_years",
    "annual_cost",
    "annual_energy_kwh",
    "min_pressure_m",
    "max_pressure_m",
)
# A candidate that misses only the first of these came nearest.
_NEAREST = (
    "firm_capacity",
    "demand_growth",
    "tariff",
    "operating_region",
    "motor_load",
    "npsh_margin",
    "max_velocity",
    "max_pressure",
    "min_pressure",
    "capacity",
    "setpoint",
    "supply",
    "pump_curve",
    "budget",
    "not_simulated",
    "price",
)
_KEPT = 6


@dataclass
class Equipped(Found):
    def check(self, outcome: Outcome) -> list[Miss]:
        year = outcome.outgrown_in
        return general_misses(outcome) or [
            Miss("demand_growth", f"It is outgrown in year {year}.")
        ] * bool(year)


def find_equipment(
    problem: Problem,
    allowance: Allowance,
    share: float,
    baseline: Outcome,
    jobs: int | None,
    timeout_s: float,
) -> Found:
    asked, catalogue = problem.asked, Catalogue(problem.spec, problem.origin)
    if baseline.bill is None:
        raise RetrofitError(
            f"The baseline must run before a search. {baseline.findings[0].message}"
        )
    stations = [
        Choices(problem, catalogue, x, baseline)
        for x in problem.stations((*asked.equipment,), ("equipment",))
    ]
    offer, found = Offer(problem, stations), Equipped("equipment", [])
    floors: dict[str, Lowest] = {}
    for choices in (x for x in stations if x.wants_lowest):
        lowest = Lowest(
            problem, asked.setpoint or SetpointSearchSpec(), choices.name, allowance, any_pump=True
        )
        lowest.run(share / 3 / len(stations))
        choices.control = lowest.control
        choices.settings.insert(0, {"setpoint": choices.control.pop("setpoint")})
        floors[choices.name] = lowest
        if allowance.stopped == "interrupted":
            raise KeyboardInterrupt
    goal = Goal(
        "annual_saving" if asked.goal == "annual_cost" or not problem.spec.economics else "npv",
        True,
    )
    idle_loss = 0.0
    if not baseline.bill.priced:
        goal, idle_loss = Goal("annual_energy_kwh", False), baseline.bill.annual_energy_kwh
    tries = list(_tries(offer))
    pumps = {
        x: y
        for own in stations
        for option in own.trimmings()
        for x, y in own.trimmed(option).items()
    }
    with trials_for(problem, pumps, jobs, allowance, timeout_s) as trials:
        trials.check(tries)
        ledger = Ledger(offer, trials, goal, idle_loss, allowance)
        hunt = Hunt(ledger, asked.seed)
        with allowance.part(share):
            found.exhaustive = hunt.run()
            if not ledger.ranked() and any(
                x.miss and x.miss.limit == "budget" for x in ledger.standings.values()
            ):
                # To tell whether it is the budget that binds.
                ledger.lift_budget()
                hunt.run()
        # If the search was cut short, its last candidates may be the best.
        ledger.prove(rounds=2)
    for x in (
        ledger.standings.values()
        if asked.budget is not None and ledger.budget > asked.budget
        else ()
    ):
        x.miss = x.miss or over_budget(x.investment, asked.budget or 0.0)
    _fill(found, ledger, hunt, lifted=ledger.budget != asked.budget)
    chosen = found.best[0].scenario["stations"] if found.best else {}
    for name, lowest in floors.items():
        if chosen.get(name, {}).get("control") == lowest.control:
            found.findings += lowest.findings()
    return found


def _tries(offer: Offer) -> Iterator[list[Settings]]:
    """For each count, trim, drive and setting, a few candidates of which one must make sense."""
    for place, choices in enumerate(offer.stations):
        options = likely(choices) or list(itertools.islice(choices.options(choices.axes()), 64))
        if not options:
            message = (
                "No choice here changes the station. Name `pumps`, `motors`, `trims` or `drives`."
            )
            raise offer.problem.origin.error(choices.key, message)
        _, counts, _, _, _, _, settings = choices.axes()
        groups = [[x for x in options if x.units in (count, None)] for count in counts]
        driven = [x for x in options if choices.change(x).keys() & {"control", "speed"}]
        groups += (
            [[x._replace(setting=i) for x in spread(driven, 8)] for i in spread(settings, 64)]
            * bool(driven)
            if driven
            else []
        )
        for group in filter(None, groups):
            try:
                yield [
                    offer.settings(
                        tuple(x if i == place else None for i in range(len(offer.stations)))
                    )
                    for x in spread(group, 16)
                ]
            except OffCurveError:
                continue


def _fill(found: Found, ledger: Ledger, hunt: Hunt, *, lifted: bool) -> None:
    offer, standings, ranked = ledger.offer, ledger.standings, ledger.ranked(proved=True)
    best = ranked[:_KEPT]
    if not ranked:
        near = {x: y for x, y in standings.items() if y.miss and y.miss.limit != "price"}

        def distance(x: Candidate) -> tuple[int, float]:
            own = near[x]
            assert own.miss
            passes = own.miss.limit == "budget" and lifted and own.proved
            order = -1 if passes else _NEAREST.index(own.miss.limit)
            return order, own.investment if own.miss.limit == "budget" or math.isnan(
                own.loss
            ) else own.loss

        best = sorted(near, key=distance)[:1]
        found.misses = [x for x in (standings[y].miss for y in best or list(standings)[:1]) if x]
    found.best = [offer.solution(x) for x in best]
    found.expected = [standings[x].figure("annual_cost") for x in best]
    found.candidates = len(standings) if found.exhaustive else None

    def record(x: Candidate) -> Record:
        own = standings[x]
        row = {"choice": offer.label(x), "investment": value(own.investment)}
        return row | {key: value(own.figure(key)) for key in _FIGURES}

    def described(x: Candidate) -> Record:
        return record(x) | {"stations": offer.solution(x).scenario["stations"]}

    fallen = sorted(
        (x for x, y in standings.items() if y.miss),
        key=lambda x: (
            math.isnan(loss := standings[x].loss),
            0 if math.isnan(loss) else loss,
            repr(x),
        ),
    )
    why = {x: miss for x in fallen if (miss := standings[x].miss)}
    first = {miss.limit: x for x, miss in reversed(why.items())}
    found.tables = {
        "shortlist": [described(x) for x in ledger.shortlist(ranked)],
        "front": [described(x) for x in ledger.front(ranked)],
        "ruled_out": [
            {
                "limit": limit,
                "candidates": count,
                "example": offer.label(first[limit]),
                "reason": why[first[limit]].message,
            }
            for limit, count in Counter(x.limit for x in why.values()).most_common()
        ],
        "candidates": [
            record(x)
            | {
                "limit": why[x].limit if x in why else None,
                "reason": why[x].message
                if x in why
                else None
                if standings[x].proved
                else "Not tried with more demand or a unit out.",
            }
            for x in (*ledger.ranked(), *fallen)
        ],
        "order": _order(ledger, hunt, ranked[0]) if ranked and len(offer.stations) > 1 else [],
    }


def _order(ledger: Ledger, hunt: Hunt, best: Candidate) -> list[Record]:
    """Each station by itself: those that are chosen first, by what they return on their cost."""
    rows, fixed = [], ledger.offer.investment(hunt.nothing)
    for place, (choices, chosen) in enumerate(zip(ledger.offer.stations, best, strict=True)):
        alone = (
            next(hunt.alone(place, [chosen])) if chosen else next(iter(hunt.singles(place)), None)
        )
        option, own = (alone[place], ledger.standings.get(alone)) if alone else (None, None)
        price = ledger.offer.investment(alone) - fixed if alone else math.nan
        gains = {x: ledger.gain(own, x) if own else math.nan for x in ("annual_saving", "npv")}
        gain = gains["annual_saving" if math.isnan(gains["npv"]) else "npv"]
        row = {
            "station": choices.name,
            "chosen": bool(chosen),
            "choice": option and choices.label(option),
            "investment": value(price),
        }
        key = (not chosen, math.inf if math.isnan(gain) else -gain / max(price, 1e-9))
        rows.append((key, row | {x: value(y) for x, y in gains.items()}))
    return [row for _, row in sorted(rows, key=lambda x: x[0])]
