"""What became of the candidates for the equipment, as an answer's tables."""

import math
from collections import Counter

from retrofit.core.findings import value
from retrofit.core.phrases import say
from retrofit.search.equipment.candidates import Candidate
from retrofit.search.equipment.history import CandidateHistory, CandidateRecord
from retrofit.search.equipment.search_order import EquipmentSearch
from retrofit.search.optimiser.results import Record, Violation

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
    "not_simulated",
    "budget",
    "price",
)
_UNPROVED = say("Not tried with more demand or a unit out.")


def nearest_miss(ledger: CandidateHistory) -> tuple[Candidate, Violation] | None:
    def distance(own: CandidateRecord, miss: Violation) -> tuple[int, bool, float]:
        unrun = own.figures is None
        if miss.limit == "budget" and own.proved and not unrun:
            return -1, False, own.investment
        by = {
            "min_pressure": -own.figure("min_pressure_m"),
            "max_pressure": own.figure("max_pressure_m"),
            "budget": own.investment,
        }.get(miss.limit, own.loss)
        order = _NEAREST.index(miss.limit) + len(_NEAREST) * unrun
        return order, math.isnan(by), own.investment if math.isnan(by) else by

    fallen = [(x, y, y.miss) for x, y in ledger.standings.items() if y.miss]
    best = min(fallen, key=lambda x: (distance(*x[1:]), repr(x[0])), default=None)
    return best and (best[0], best[2])


def tables(ledger: CandidateHistory, hunt: EquipmentSearch) -> dict[str, list[Record]]:
    offer, standings, ranked = ledger.offer, ledger.standings, ledger.ranked(proved=True)

    def record(x: Candidate) -> Record:
        row = {"choice": offer.label(x), "investment": value(standings[x].investment)}
        return row | {key: value(standings[x].figure(key)) for key in _FIGURES}

    def described(x: Candidate) -> Record:
        return record(x) | {"stations": offer.solution(x).scenario["stations"]}

    def promise(x: Candidate) -> tuple[float, str]:
        return math.inf if math.isnan(loss := standings[x].loss) else loss, repr(x)

    why = {x: miss for x in sorted(standings, key=promise) if (miss := standings[x].miss)}
    first = {miss.limit: x for x, miss in reversed(why.items())}
    sound = [
        record(x) | {"limit": None, "reason": None if standings[x].proved else _UNPROVED}
        for x in ledger.ranked()
    ]
    fallen = [record(x) | {"limit": y.limit, "reason": y.message} for x, y in why.items()]
    return {
        "shortlist": [described(x) for x in ledger.shortlist(ranked)],
        "front": [described(x) for x in ledger.front(ranked)],
        "ruled_out": [
            {"limit": limit, "candidates": count}
            | {"example": offer.label(first[limit]), "reason": why[first[limit]].message}
            for limit, count in Counter(x.limit for x in why.values()).most_common()
        ],
        "candidates": sound + fallen,
        "order": _order(ledger, hunt, ranked[0]) if ranked and len(offer.stations) > 1 else [],
    }


def _order(ledger: CandidateHistory, hunt: EquipmentSearch, best: Candidate) -> list[Record]:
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
