"""The tables of a study that describe costs, rates and the doubt in them."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Literal, get_args

from pydantic import PlainValidator, field_validator

from retrofit.core.errors import InputError
from retrofit.finance.uncertainty import InputRange, Shape
from retrofit.study.schema import fields as f
from retrofit.study.schema import forms
from retrofit.study.schema.base import StudyTable
from retrofit.study.schema.forms import Shown, also, written


@written(forms.NUMBER, forms.PERCENT)
def _money_or_share(value: Any) -> tuple[float, float]:
    """Read a sum of money or a share, as a pair of both in which the other is zero."""
    if isinstance(value, str) and "%" in value:
        return 0.0, f.within("percent", 0, 10, "from 0 % to 1000 %")(value)
    return f.number(value), 0.0


MoneyOrShare = Annotated[
    tuple[float, float], PlainValidator(_money_or_share), Shown(unit="{currency}")
]


class ItemSpec(StudyTable):
    """One item of an investment."""

    everyday: ClassVar[tuple[str, ...]] = ("name", "cost", "count", "life")
    labels = {"cost": "Unit price", "count": "Duty units", "standby": "Standby units"}

    name: f.Id
    """What the item is."""
    cost: MoneyOrShare
    """One unit's price. A price in % is a share of the list's priced items."""
    count: f.Units = 1
    """The units on duty. Default: `1`."""
    standby: f.Spares = 0
    """The units in reserve, which are bought too. Default: `0`."""
    life: f.Life | None = None
    """The item is bought again each time this ends, and what is left at the project's end is
    residual value, in a straight line. Default: it lasts the project and leaves nothing."""
    maintenance: MoneyOrShare = (0.0, 0.0)
    """A yearly sum for the item, or a share of its cost. Default: `0`."""


class ReplacementSpec(ItemSpec):
    """An item that is bought in a later year."""

    everyday = ("name", "cost", "year")

    year: f.YearOfLife
    """For a replacement only, the year in which it is bought."""


class UpkeepSpec(StudyTable):
    """Costs after the investment.

    Those in [economics] are today's, and a scenario's replace them.
    """

    labels = {"maintenance": "Yearly maintenance"}

    maintenance: f.Money = 0.0
    """A yearly sum, to which that of the items is added. Default: `0`."""
    replacements: list[ReplacementSpec] = []
    """A list of items that are bought later."""
    residual_value: Annotated[f.Signed, Shown(unit="{currency}")] = 0.0
    """The worth at the end of the life; negative for a cost of removal. A scenario's own also
    replaces the straight-line value of its investment. Default: `0`."""


class EconomicsSpec(UpkeepSpec):
    """The [economics] table: the rates and the life over which scenarios are appraised."""

    everyday = ("discount_rate", "life", "energy_escalation", "maintenance")
    labels = {
        "life": "Project life",
        "rates": "Rates are",
        "energy_escalation": "Rise in electricity prices",
    }

    discount_rate: f.Rate
    """The yearly discount rate."""
    life: f.Life
    """The project's life, in whole years."""
    rates: Literal["real", "nominal"] = "real"
    """`"real"` rates are above inflation, with flows in today's money. Under `"nominal"`, rates,
    flows and the IRR include it. Default: `"real"`."""
    inflation: f.Rate | None = None
    """The yearly rate, which nominal rates need."""
    energy_escalation: f.Rate | None = None
    """The yearly rise in the whole electricity bill. Default: it follows inflation."""
    demand_growth: f.YearlyGrowth = 0.0
    """The yearly [growth](methods.md#growth) in demand. Default: `"0 %"`."""
    simulate_every: f.Life = 1
    """With growth, how often a year is simulated. The others are interpolated. Default: `"1
    year"`."""
    emissions: f.Emissions | None = None
    """The electricity's CO₂, in `kg/kWh`, `g/kWh`, `t/MWh` or `lb/MWh`."""


class CostsSpec(UpkeepSpec):
    """A scenario's investment and later costs."""

    labels = {"over": "Compare with"}

    investment: Annotated[list[ItemSpec], Shown(unit="{currency}")] | None = None
    """What the upgrade costs: a sum, a table of sums by name, or a list of [items](#items)."""
    grant: MoneyOrShare = (0.0, 0.0)
    """A sum, or a share of the investment. Default: `0`."""
    over: f.Scenario | None = None
    """Another scenario, to show the increment over it."""

    @field_validator("investment", mode="wrap")
    @classmethod
    @also(forms.NUMBER, forms.titled("Sums by name", forms.by_name(forms.form_of(_money_or_share))))
    def _one_sum(cls, value: Any, read: Any) -> Any:
        if isinstance(value, Mapping):
            return read([{"name": name, "cost": x} for name, x in value.items()])
        if not isinstance(value, list | tuple | None):
            return read([{"name": "investment", "cost": f.number(value)}])
        return read(value)


def _range(read: Callable[[Any], float], example: str) -> PlainValidator:
    """Make the validator of a range whose two ends are read with `read`."""
    end = forms.form_of(read)
    as_table = forms.table(
        {"low": end, "high": end, "shape": forms.one_of(*get_args(Shape))},
        optional=["shape"],
        meaning='A range as a table. It is `"triangular"` about the study\'s own value unless it '
        'is `"uniform"`, or `"normal"` with 95 % of the draws inside.',
    )

    @written(forms.titled("From and to", forms.pair(end, end)), as_table)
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
    """The [uncertainty] table: the ranges of the inputs that are in doubt."""

    everyday = ("energy_price", "investment", "saving")
    labels = {
        "todays_efficiency": "Today's efficiency",
        "energy_escalation": "Rise in electricity prices",
        "demand": "Demand for water",
        "life": "Project life",
    }

    draws: f.Draws = 10_000
    """The number of draws. Default: `10000`."""
    seed: f.Seed = 0
    """The seed of the draws. Default: `0`."""
    energy_price: Change | None = None
    """A change in the charges per kWh."""
    demand_price: Change | None = None
    """A change in the rest of the bill."""
    investment: Change | None = None
    """A change in the investment. It is drawn apart for each scenario."""
    maintenance: Change | None = None
    """A change in the maintenance, in every year."""
    saving: Change | None = None
    """A change in the electricity saving. It is drawn apart for each scenario."""
    todays_efficiency: Change | None = None
    """A change in the efficiency of today's pumps. It moves the baseline's electricity, and that of
    the stations whose pumps a scenario keeps. `retrofit calibrate` writes it."""
    water_value: Change | None = None
    """A change in the worth of water, in every year."""
    discount_rate: Rates | None = None
    """The range of the discount rate itself."""
    energy_escalation: Rates | None = None
    """The range of the escalation itself."""
    life: Annotated[InputRange, _range(f.years, '["10 years", "20 years"]')] | None = None
    """The range of the life itself. Past the study's own life, its last year repeats."""
    demand: Change | None = None
    """A change in the demand for water, in every year."""
    demand_growth: Annotated[InputRange, _range(f.yearly_growth, '["0 %", "3 %"]')] | None = None
    """The range of the yearly growth itself."""

    @property
    def ranges(self) -> dict[str, InputRange]:
        """The ranges that the study gives, by key."""
        return {name: x for name, x in vars(self).items() if isinstance(x, InputRange)}
