"""Propose guarded schedules: a few by rule of thumb, and then changes at random."""

import random
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from retrofit.control.plan import Hours, within
from retrofit.core.units import DAY
from retrofit.search.guards.plans import Band, GroupPlan, GuardedPump, PumpPlan


class RuleOfThumb(NamedTuple):
    """A rule of thumb for the levels. Each figure is a share."""

    lead_raised: float  # of the way from today's levels to the top, in the scheduled hours
    lag_raised: float
    lowered: float  # of the way from today's start level to the lowest, in the other hours
    band: float  # of the tank's range, between a start and a stop


_FILL_AND_DRAW = RuleOfThumb(1.0, 0.5, 0.6, 0.2)
_NO_LOWER = RuleOfThumb(1.0, 0.0, 0.0, 0.25)  # It needs no more storage or pumps than today.
_WHOLE_RANGE = RuleOfThumb(1.0, 1.0, 1.0, 0.15)


def cheap_slots(dear: Sequence[Hours], stops: Hours, step_s: int) -> list[tuple[bool, ...]]:
    """Mark the slots to fill the tank in: the cheapest, and then all but the dearest."""
    middles = range(step_s // 2, int(DAY), step_s)
    choices = (
        tuple(not any(within(hours, time) for hours in (*avoided, stops)) for time in middles)
        for avoided in (dear, dear[-1:])
    )
    return [x for x in dict.fromkeys(choices) if any(x)] or [(True,) * len(middles)]


def guessed_plans(pumps: Sequence[GuardedPump], cheap: Sequence[bool]) -> list[GroupPlan]:
    """List the plans to try first. The last keeps the tank low, so that the pumps lift less."""
    plans = [guessed_plan(pumps, cheap, x) for x in (_NO_LOWER, _FILL_AND_DRAW, _WHOLE_RANGE)]
    wide = guessed_plan(pumps, cheap, _FILL_AND_DRAW._replace(band=0.3))
    return [*plans, tuple(x.with_levels(x.low, x.low) for x in wide)]


def guessed_plan(
    pumps: Sequence[GuardedPump], cheap: Sequence[bool], rule: RuleOfThumb
) -> GroupPlan:
    """Fill the tank in the slots that are `cheap`, and draw on it in the others."""
    plans = []
    for pump in pumps:
        (start, stop), band = pump.today, rule.band * pump.depth
        ahead = sum(x.tank == pump.tank and x.today[0] > start for x in pumps)
        # A lag pump that is not needed today would only add to the friction and the peak.
        raised = rule.lag_raised * (not pump.rests) if ahead else rule.lead_raised
        # Each lag pump stays a little under the one before, so that they do not switch together.
        top = pump.highest - ahead * band / 3
        high = start + raised * max(top - band - start, 0), stop + raised * max(top - stop, 0)
        behind = sum(x.tank == pump.tank and x.today[0] < start for x in pumps)
        low = start - rule.lowered * max(start - pump.lowest - behind * band / 2, 0)
        speeds = tuple(pump.speeds[-1] * x for x in cheap)
        plans.append(PumpPlan(pump, speeds, high, high).with_levels((low, low + band), high))
    return tuple(plans)


def random_guess(plan: GroupPlan, draws: random.Random) -> GroupPlan:
    """Draw new levels for the hours of a first guess, to get away from a local optimum."""
    rule = RuleOfThumb(
        draws.random() ** 0.3, draws.random(), draws.random(), draws.uniform(0.05, 0.5)
    )
    return guessed_plan([x.pump for x in plan], [x > 0 for x in plan[0].speeds], rule)


def todays_plan(plan: GroupPlan) -> GroupPlan:
    """Return a plan with today's levels at all hours."""
    return tuple(x.with_levels(x.pump.today, x.pump.today) for x in plan)


def with_wider_bands(plan: GroupPlan, pumps: Collection[str]) -> GroupPlan:
    """Move these pumps' start and stop levels further apart, so that they start less often."""

    def wider(own: PumpPlan) -> PumpPlan:
        low, high = own.low, own.high
        more = max(min(low[1] - low[0], high[1] - high[0]) / 2, 0.05 * own.pump.depth)
        return own.with_levels((low[0], low[1] + more), (high[0] - more, high[1] + more))

    return tuple(wider(x) if x.pump.name in pumps else x for x in plan)


def with_raised_starts(plan: GroupPlan, share: float) -> GroupPlan:
    """Raise each pair of levels whose start is under today's, by this share of the difference."""

    def raised(band: Band, pump: GuardedPump) -> Band:
        rise = share * max(pump.today[0] - band[0], 0.0)
        return band[0] + rise, band[1] + rise

    return tuple(x.with_levels(raised(x.low, x.pump), raised(x.high, x.pump)) for x in plan)


def changed_plan(plan: GroupPlan, draws: random.Random) -> GroupPlan:
    """Make one random change, to one pump or alike to all."""
    # A change may be undone by the limits on levels.
    attempts = (_random_change(plan, draws) for _ in range(10))
    return next((x for x in attempts if x != plan), plan)


def _random_change(plan: GroupPlan, draws: random.Random) -> GroupPlan:
    has_speeds = any(len(x.pump.speeds) > 1 for x in plan)
    moves = (_move_levels, _move_hours, _add_hours, _change_speed, _swap_roles)
    (move,) = draws.choices(moves, (10, 6, 2, 5 * has_speeds, len(plan) > 1))
    chosen = range(len(plan)) if draws.random() < 0.4 else [draws.randrange(len(plan))]
    moved = move(plan, draws)
    if move is _swap_roles:
        return moved
    # A pump needs some hours, since they also give the speed at which its low guard starts it.
    return tuple(
        new if i in chosen and any(new.speeds) else old
        for i, (old, new) in enumerate(zip(plan, moved, strict=True))
    )


def _move_levels(plan: GroupPlan, draws: random.Random) -> GroupPlan:
    """Move one level, one pair or all four by a share of the tank's range."""
    share = draws.choice((-1, 1)) * draws.choice((0.04, 0.08, 0.15, 0.3))
    low, high = draws.choice(
        [
            *((x, (0, 0)) for x in ((1, 1), (1, 1), (1, 0), (0, 1))),
            *(((0, 0), x) for x in ((1, 1), (1, 0), (0, 1))),
            ((1, 1), (1, 1)),
        ]
    )

    def moved(band: Band, which: tuple[int, int], by: float) -> Band:
        return band[0] + which[0] * by, band[1] + which[1] * by

    return tuple(
        x.with_levels(
            moved(x.low, low, share * x.pump.depth), moved(x.high, high, share * x.pump.depth)
        )
        for x in plan
    )


def _move_hours(plan: GroupPlan, draws: random.Random) -> GroupPlan:
    """Move one time at which the schedule changes, earlier or later."""
    speeds = draws.choice(plan).speeds
    if not (edges := [i for i, x in enumerate(speeds) if x != speeds[i - 1]]):
        return _add_hours(plan, draws)
    edge, count = draws.choice(edges), _some_slots(plan, draws)
    if draws.random() < 0.5:
        return tuple(_with_speed(x, edge, count, x.speeds[edge - 1]) for x in plan)
    return tuple(_with_speed(x, edge - count, count, x.speeds[edge]) for x in plan)


def _add_hours(plan: GroupPlan, draws: random.Random) -> GroupPlan:
    """Switch a few slots from off to on, or from on to off."""
    first, count = draws.randrange(len(plan[0].speeds)), _some_slots(plan, draws)
    is_on = draws.choice(plan).speeds[first] > 0
    return tuple(_with_speed(x, first, count, 0.0 if is_on else max(x.speeds)) for x in plan)


def _change_speed(plan: GroupPlan, draws: random.Random) -> GroupPlan:
    """Give another speed to all the scheduled hours, or to a few slots."""
    share, slots = draws.random(), len(plan[0].speeds)
    each = [(x, x.pump.speeds[int(share * len(x.pump.speeds))]) for x in plan]
    if draws.random() < 0.5:
        return tuple(replace(x, speeds=tuple(y and speed for y in x.speeds)) for x, speed in each)
    first, count = draws.randrange(slots), 2 * _some_slots(plan, draws)
    return tuple(_with_speed(x, first, count, speed) for x, speed in each)


def _swap_roles(plan: GroupPlan, draws: random.Random) -> GroupPlan:
    """Let two pumps on one tank change levels, since the lag pump may be the better one."""
    one, other = draws.sample(plan, 2)
    if one.pump.tank != other.pump.tank:
        return plan
    swapped = {
        one: one.with_levels(other.low, other.high),
        other: other.with_levels(one.low, one.high),
    }
    return tuple(swapped.get(x, x) for x in plan)


def _some_slots(plan: GroupPlan, draws: random.Random) -> int:
    """Draw a number of slots, from one up to about four hours."""
    return max(round(len(plan[0].speeds) / 24 * draws.choice((0, 1, 2, 2, 3, 4))), 1)


def _with_speed(plan: PumpPlan, first: int, count: int, speed: float) -> PumpPlan:
    slots = len(plan.speeds)
    speeds = (speed if (i - first) % slots < count else x for i, x in enumerate(plan.speeds))
    return replace(plan, speeds=tuple(speeds))
