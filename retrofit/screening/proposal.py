"""What a measure puts forward: a scenario as a user would write it, or advice with no scenario."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from retrofit.core.phrases import joined
from retrofit.search.space.problem import Tables

NEARLY = 0.8  # of a larger project's saving, at which the smaller one is preferred


@dataclass(frozen=True)
class VendorDuty:
    """What to ask vendors for: one pump's flow in m³/s and head in m, and how many are on duty."""

    flow: float
    head: float
    count: int = 1
    variable_speed: bool = False


@dataclass(frozen=True)
class Proposal:
    """One way to carry out a measure, as plain tables of a study.

    The scenario has an `investment` only where the user's prices cover all that it buys.
    """

    description: str  # a phrase with no capital or stop, such as "trim the impellers to 92 %"
    scenario: Tables  # one of [[scenarios]], without its name
    pumps: Tables = field(default_factory=dict)  # for [pumps]; put the station in each name
    motors: Tables = field(default_factory=dict)  # likewise, for [motors]
    estimate: float | None = None  # of the yearly saving; by default that of a one-period trial
    # Money a year to add to the two ends of the simulated band, for what is not known. The first
    # is zero or negative.
    spread: tuple[float, float] = (0.0, 0.0)
    uncounted: float = 0.0  # of the yearly saving, that is owed to chance or to how curves are read
    purchases: tuple[str, ...] = ()  # what to buy or have done, a phrase for each item
    notes: tuple[str, ...] = ()  # whole sentences on what it assumes
    generic: bool = False  # its pump is no maker's
    duty: VendorDuty | None = None


@dataclass(frozen=True)
class Advice:
    """A next step that cannot be simulated, such as a pump test. It is in no ranking or total."""

    station: str
    kind: str
    message: str  # whole sentences
    worth: tuple[float, float]  # the least and the most that it could lead to, in money a year


def together(proposals: Sequence[Proposal]) -> Proposal:
    """Make one proposal that carries out all of these. Where two set one key, the later holds."""
    scenario: Tables = {}
    for proposal in proposals:
        scenario = _merged(scenario, proposal.scenario)
    if stations := scenario.get("stations"):
        scenario["stations"] = {name: _with_duty_guards(x) for name, x in stations.items()}
    # A sum for some of the parts would pass for the price of the whole.
    scenario.pop("investment", None)
    if all("investment" in x.scenario for x in proposals):
        scenario["investment"] = [item for x in proposals for item in _items(x)] or 0
    return Proposal(
        description=joined("; ", (x.description for x in proposals)),
        scenario=scenario,
        pumps={name: table for x in proposals for name, table in x.pumps.items()},
        motors={name: table for x in proposals for name, table in x.motors.items()},
        spread=(sum(x.spread[0] for x in proposals), sum(x.spread[1] for x in proposals)),
        uncounted=sum(x.uncounted for x in proposals),
        purchases=tuple(item for x in proposals for item in x.purchases),
        notes=tuple(dict.fromkeys(note for x in proposals for note in x.notes)),
        generic=any(x.generic for x in proposals),
    )


def _merged(first: Tables, second: Tables) -> Tables:
    both = first | second
    for key in first.keys() & second.keys() & {"stations", "meters", "valves", "pipes"}:
        both[key] = first[key] | {x: first[key].get(x, {}) | y for x, y in second[key].items()}
    return both


def _with_duty_guards(station: Tables) -> Tables:
    """Keep a guarded schedule to the duty pumps: the `count` that start first, and no standby."""
    if not isinstance(guards := station.get("guards"), dict):
        return station
    duty = [x for x in guards if x not in station.get("standby", ())]
    duty.sort(key=lambda x: -float(guards[x]["high"]["start"].removesuffix(" m")))
    kept = duty[: station.get("count")]
    return station | {key: {x: station[key][x] for x in kept} for key in ("schedule", "guards")}


def _items(proposal: Proposal) -> list[Tables]:
    """List the items of an investment, which is one sum or a list of items priced in money."""
    investment = proposal.scenario["investment"]
    if isinstance(investment, list):
        return investment
    return [{"name": str(proposal.description), "cost": investment}] if investment else []
