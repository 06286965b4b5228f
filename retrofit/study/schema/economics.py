"""The tables of a study that describe costs, rates and the doubt in them."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import PlainValidator, field_validator

from retrofit.core.errors import InputError
from retrofit.finance.uncertainty import InputRange, Shape
from retrofit.study.schema import fields as f
from retrofit.study.schema.base import StudyTable


def _money_or_share(value: Any) -> tuple[float, float]:
    """An amount and a share, of which one is zero."""
    if isinstance(value, str) and "%" in value:
        return 0.0, f.within("percent", 0, 10, "from 0 % to 1000 %")(value)
    return f.number(value), 0.0


MoneyOrShare = Annotated[tuple[float, float], PlainValidator(_money_or_share)]


class ItemSpec(StudyTable):
    name: f.Id
    cost: MoneyOrShare
    count: f.Units = 1
    standby: f.Spares = 0
    life: f.Life | None = None
    maintenance: MoneyOrShare = (0.0, 0.0)


class ReplacementSpec(ItemSpec):
    year: f.YearOfLife


class UpkeepSpec(StudyTable):
    """In [economics] these are today's. A scenario that names one replaces it."""

    maintenance: f.Money = 0.0
    replacements: list[ReplacementSpec] = []
    residual_value: f.Signed = 0.0


class EconomicsSpec(UpkeepSpec):
    discount_rate: f.Rate
    life: f.Life
    rates: Literal["real", "nominal"] = "real"
    inflation: f.Rate | None = None
    energy_escalation: f.Rate | None = None
    demand_growth: f.YearlyGrowth = 0.0
    simulate_every: f.Life = 1
    emissions: f.Emissions | None = None


class CostsSpec(UpkeepSpec):
    investment: list[ItemSpec] | None = None
    grant: MoneyOrShare = (0.0, 0.0)
    over: f.Id | None = None

    @field_validator("investment", mode="wrap")
    @classmethod
    def _one_sum(cls, value: Any, read: Any) -> Any:
        if isinstance(value, Mapping):
            return read([{"name": name, "cost": x} for name, x in value.items()])
        if not isinstance(value, list | tuple | None):
            return read([{"name": "investment", "cost": f.number(value)}])
        return read(value)


def _range(read: Callable[[Any], float], example: str) -> PlainValidator:
    def ranged(value: Any) -> InputRange:
        table = value if isinstance(value, Mapping) else {}
        if isinstance(value, list | tuple) and len(value) == 2:
            table = {"low": value[0], "high": value[1]}
        shape = table.get("shape", InputRange.shape)
        if set(table) - {"shape"} != {"low", "high"} or shape not in get_args(Shape):
            raise InputError(
                f"Give a low and a high value, as in {example}; or a table of `low`, `high` and a "
                '`shape` of "triangular", "uniform" or "normal".'
            )
        if (low := read(table["low"])) > (high := read(table["high"])):
            raise InputError(f"Give the low value first, as in {example}.")
        return InputRange(low, high, shape)

    return PlainValidator(ranged)


_SHARES = '["-20 %", "+30 %"]'
Change = Annotated[
    InputRange, _range(f.within("percent", -1, 10, "from -100 % to 1000 %"), _SHARES)
]
Rates = Annotated[InputRange, _range(f.rate, '["4 %", "10 %"]')]


class UncertaintySpec(StudyTable):
    draws: f.Draws = 10_000
    seed: f.Seed = 0
    energy_price: Change | None = None
    demand_price: Change | None = None
    investment: Change | None = None
    maintenance: Change | None = None
    saving: Change | None = None
    water_value: Change | None = None
    discount_rate: Rates | None = None
    energy_escalation: Rates | None = None
    life: Annotated[InputRange, _range(f.years, '["10 years", "20 years"]')] | None = None
    demand: Change | None = None
    demand_growth: Annotated[InputRange, _range(f.yearly_growth, '["0 %", "3 %"]')] | None = None

    @property
    def ranges(self) -> dict[str, InputRange]:
        return {name: x for name, x in vars(self).items() if isinstance(x, InputRange)}
