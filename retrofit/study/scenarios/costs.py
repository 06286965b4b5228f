"""Read and check a study's costs and rates."""

from collections.abc import Sequence

from retrofit.core.errors import OutOfRange, suggest
from retrofit.core.phrases import say
from retrofit.finance.costs import Costs, Purchase
from retrofit.finance.lifecycle import EconomicTerms
from retrofit.study.files.origin import Key, Origin
from retrofit.study.schema.economics import CostsSpec, EconomicsSpec, ItemSpec, UpkeepSpec
from retrofit.study.schema.study import StudySpec

# The schema's name for an investment that is not itemised.
_ONE_SUM = say("investment")


def make_terms(spec: EconomicsSpec) -> EconomicTerms:
    """Read the rates and the life from an [economics] table."""
    inflation = spec.inflation or 0.0
    escalation = inflation if spec.energy_escalation is None else spec.energy_escalation
    return EconomicTerms(
        spec.discount_rate,
        spec.life,
        escalation,
        inflation,
        nominal=spec.inflation is not None,
        demand_growth=spec.demand_growth,
        simulate_every=spec.simulate_every,
        emissions=spec.emissions,
    )


def make_costs(spec: CostsSpec, today: UpkeepSpec | None, overhaul: float | None = None) -> Costs:
    """Read a case's costs. Upkeep that it does not state is as `today`.

    `overhaul` is the investment of a scenario that gives none.
    """

    def source(key: str) -> UpkeepSpec:
        return spec if key in spec.model_fields_set or today is None else today

    items = _purchases(spec.investment or [])
    if spec.investment is None and overhaul is not None:
        items = (Purchase(say("overhaul"), overhaul),)
    return Costs(
        items,
        *spec.grant,
        maintenance=source("maintenance").maintenance,
        replacements=_purchases(source("replacements").replacements),
        residual_value=source("residual_value").residual_value,
        depreciated="residual_value" not in spec.model_fields_set,
    )


def _purchases(items: Sequence[ItemSpec]) -> tuple[Purchase, ...]:
    """Price a list of items. A cost in % is a share of those that are priced in money."""
    priced = sum(x.cost[0] * (x.count + x.standby) for x in items)
    return tuple(
        Purchase(
            _ONE_SUM if x.name == _ONE_SUM else x.name,
            x.cost[0] + x.cost[1] * priced,
            x.count,
            x.standby,
            getattr(x, "year", 0),
            x.life,
            *x.maintenance,
        )
        for x in items
    )


def check_costs(spec: StudySpec, origin: Origin, costs: Sequence[Costs]) -> None:
    """Check the economics of a whole study. `costs` are the baseline's, then the scenarios'."""
    if economics := spec.economics:
        if (economics.rates == "nominal") != (economics.inflation is not None):
            message = 'Give rates = "nominal" and `inflation` together. Real rates need neither.'
            raise origin.error(("economics", "inflation"), message)
        _check_items(economics.replacements, origin, ("economics", "replacements"), economics.life)
    elif spec.uncertainty:
        raise origin.error(("uncertainty",), "This is about the NPV, so it needs [economics].")
    names = ["baseline", *(x.name for x in spec.scenarios)]
    for i, scenario in enumerate(spec.scenarios):
        key: Key = ("scenarios", i)
        check_scenario_costs(scenario, costs[i + 1], spec, origin, key)
        if (over := scenario.over) is None:
            continue
        if over not in names or over == scenario.name:
            hint = suggest(over, (x for x in names if x != scenario.name), "others")
            raise origin.error((*key, "over"), f"Name another scenario. {hint}")
        growths = [0.0, *(x.demand_growth for x in spec.scenarios)]
        if growths[names.index(over)] != scenario.demand_growth:
            raise origin.error(
                (*key, "over"), "The two serve different demands. Give both one `demand_growth`."
            )


def check_scenario_costs(
    scenario: CostsSpec, costs: Costs, spec: StudySpec, origin: Origin, key: Key
) -> None:
    """Check one scenario's items and grant, and the keys that need [economics]."""
    economics = spec.economics
    for name in sorted(scenario.model_fields_set & {"replacements", "residual_value", "over"}):
        if economics is None:
            raise origin.error((*key, name), "This needs [economics]. Add that table.")
    _check_items(scenario.investment or [], origin, (*key, "investment"), 1)
    _check_items(
        scenario.replacements,
        origin,
        (*key, "replacements"),
        economics.life if economics else 0,
    )
    if costs.grant > costs.investment:
        raise origin.error(
            (*key, "grant"), OutOfRange("It is more than the `investment`. Check both.")
        )


def _check_items(items: Sequence[ItemSpec], origin: Origin, key: Key, life: int) -> None:
    for i, item in enumerate(items):
        if item.cost[1] and not any(x.cost[0] for x in items):
            raise origin.error(
                (*key, i, "cost"), "No item has a price for this to be a share of. Give one."
            )
        if getattr(item, "year", 0) >= life:
            message = OutOfRange(f"Give a year before the end of the life, from 0 to {life - 1}.")
            raise origin.error((*key, i, "year"), message)
