"""An electricity tariff, and its bill for a record of power."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal

from retrofit.billing.bill import bills
from retrofit.billing.charges.base import KINDS
from retrofit.billing.tariff import TariffModel
from retrofit.library.arguments import argument_error
from retrofit.library.charges import Charge, Tiers, stated_rates
from retrofit.library.tables import StudyInput
from retrofit.study.billing.reader.builder import TariffBuilder
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_table
from retrofit.study.schema.tariff import TariffSpec

if TYPE_CHECKING:
    import pandas as pd

_ITEM_COLUMNS = ["month", "kind", "item", "quantity", "unit", "price", "cost"]


@dataclass(frozen=True, eq=False)
class Bill:
    """What a record of power costs, month by month. `Tariff.bill` makes it.

    Attributes
    ----------
    total : float
        The sum of every month's bill, with its taxes.
    currency : str or None
        The tariff's label for the money.
    months : DataFrame
        A row for each calendar month. It has the `hours` that the record covers, `energy_kwh`,
        `peak_kw`, the cost of `energy`, `demand`, `reactive`, `fixed` and `tax`, and their `total`.
    items : DataFrame
        A row for each line of each month's bill, with its `kind`, `item`, `quantity`, `unit`,
        `price` and `cost`. Its index is the month.

    Examples
    --------
    >>> import pandas as pd
    >>> power_kw = pd.Series(100.0, pd.date_range("2029-01-01", periods=31, freq="D"))
    >>> Tariff(energy=0.1, demand=8).bill(power_kw).items  # doctest: +NORMALIZE_WHITESPACE
               kind       item  quantity unit  price    cost
    month
    2029-01  energy  all hours   74400.0  kWh    0.1  7440.0
    2029-01  demand  all hours     100.0   kW    8.0   800.0
    """

    total: float
    currency: str | None
    months: "pd.DataFrame" = field(repr=False)
    items: "pd.DataFrame" = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Tariff(StudyInput):
    """What a utility charges for electricity.

    A `Study` takes it as its `tariff`, or as one of its `tariffs`. For presets, contracts,
    holidays and imported rates, give the study a table instead.

    Parameters
    ----------
    energy : float or Tiers, optional
        The price of a kWh. Without it, `bill` charges nothing for energy, and a study uses the
        prices in its model.
    demand : float or Tiers, optional
        The price on each calendar month's peak, which is its highest mean over 15 minutes.
    demand_unit : {"kW", "kVA", "hp"}, default "kW"
        What each price on demand is for. An hp is 0.7457 kW of the peak.
    demand_per : {"month", "day"}, default "month"
        With "day", the month's peak is paid for on each of its days.
    window_type : {"sliding", "fixed"}, default "sliding"
        "fixed" keeps to the quarter-hours of the clock, as most meters do. A "sliding" window
        starts at any time, so it can read more.
    charges : sequence of Charge, optional
        Any further charges. Their order does not change the total.
    currency : str, optional
        A label for the money.

    Raises
    ------
    InputError
        If the charges conflict, or price energy at some times only. A price of energy or demand
        may be below zero, and is then a credit.

    Examples
    --------
    >>> from retrofit import Tax, TimeOfUse
    >>> peak = TimeOfUse("18:00-21:00", days="weekdays", energy=0.9, name="peak")
    >>> tariff = Tariff(energy=0.1, demand=8, charges=[peak, Tax(0.05)], currency="EUR")
    >>> tariff.to_dict()["taxes"]
    [{'name': 'tax', 'rate': '5 %', 'on': 'net'}]
    """

    energy: float | Tiers | None = None
    demand: float | Tiers | None = None
    demand_unit: Literal["kW", "kVA", "hp"] = "kW"
    demand_per: Literal["month", "day"] = "month"
    window_type: Literal["sliding", "fixed"] = "sliding"
    charges: Sequence[Charge] = ()
    currency: str | None = None
    _model: TariffModel = field(init=False, repr=False, compare=False)

    _section = "tariffs"

    def __post_init__(self) -> None:
        charges = tuple(self.charges) if isinstance(self.charges, Iterable) else (None,)
        if not all(isinstance(x, Charge) for x in charges):
            fix = "such as [Tax(0.2), FixedCharge(per_month=40)]"
            raise argument_error("charges", f"must be a list of Charge objects, {fix}.")
        object.__setattr__(self, "charges", charges)
        origin = Origin(place="Tariff")
        table = check_table(TariffSpec, self.to_dict(), origin)
        model = TariffBuilder(table, TariffModel.name, origin, ()).build()
        object.__setattr__(self, "_model", model)

    def to_dict(self) -> dict[str, Any]:
        """Return this tariff as the `[tariff]` table of a study, in plain data.

        Examples
        --------
        >>> Tariff(energy=0.1, demand=8).to_dict()
        {'energy': 0.1, 'demand': 8.0}
        """
        table = stated_rates(energy=self.energy, demand=self.demand)
        for name in ("demand_unit", "demand_per", "window_type", "currency"):
            if getattr(self, name) != getattr(Tariff, name):
                table[name] = getattr(self, name)
        for charge in self.charges:
            if charge._repeats:
                table.setdefault(charge._key, []).append(charge._table())
            elif charge._key in table:
                name = type(charge).__name__
                raise argument_error("charges", f"has more than one {name}. Join them into one.")
            else:
                table[charge._key] = charge._table()
        return table

    def bill(self, power_kw: "pd.Series[Any]", kvar: "pd.Series[Any] | None" = None) -> Bill:
        """Bill a record of power, for each calendar month that it reaches.

        A month costs energy × kWh + demand × peak kW, and then its other charges.

        Parameters
        ----------
        power_kw : Series
            The power drawn, in kW, with a rising DatetimeIndex. Each time is the start of its
            step, and its value holds until the next time. A gap is therefore billed at the value
            before it, with a warning. The last value holds for one step of the index's frequency,
            or else for the median step.
        kvar : Series, optional
            The reactive power at the same times, which a charge on kVA, kvar or the power factor
            needs. A leading value, below zero, counts as zero.

        Returns
        -------
        Bill
            The total, each month's figures and every line.

        Raises
        ------
        InputError
            If the times are missing, repeated or out of order, or if a value is missing or a
            power is negative.

        Notes
        -----
        Only the time that the record covers is billed, and nothing is scaled up to a year, as it
        is in a study. A part of a month pays the whole price of its peak and the whole of any
        monthly charge. `Bill.months` shows the hours that each month has.

        Hours and months go by the clock of the index. If that has a time zone, energy goes by
        real time, so the days on which the clock changes have 23 and 25 hours. No 15-minute mean
        spans the end of a month or a change of the clock.

        Examples
        --------
        January has 744 hours, so 100 kW costs 7,440 for energy and 800 for demand:

        >>> import pandas as pd
        >>> power_kw = pd.Series(100.0, pd.date_range("2029-01-01", periods=744, freq="h"))
        >>> round(Tariff(energy=0.1, demand=8).bill(power_kw).total, 2)
        8240.0
        """
        if kvar is None and self._model.needs_kvar:
            raise argument_error(
                "kvar", "is missing. A charge on kVA or kvar, or a ReactiveCharge, needs it."
            )
        import pandas as pd

        from retrofit.library.power_series import PowerRecord

        months, items = [], []
        for month, hours, usage in PowerRecord(power_kw, kvar).usage_by_month(self._model):
            billed, place = bills(self._model, usage), month.month - 1
            if not self._model.energy:  # There is no model here whose prices could stand in.
                billed = replace(billed, lines=tuple(x for x in billed.lines if x.kind != "energy"))
            items += [{"month": month, **x} for x in billed.item_rows(place)]
            months.append(
                {
                    "month": month,
                    "hours": hours,
                    "energy_kwh": usage.kwh[:, place].sum(),
                    "peak_kw": usage.peak_kw[place],
                    **{str(kind): billed.cost(kind)[place] for kind in KINDS},
                    "total": billed.cost()[place],
                }
            )
        by_month = pd.DataFrame(months).set_index("month")
        lines = pd.DataFrame(items, columns=_ITEM_COLUMNS).set_index("month")
        return Bill(float(by_month["total"].sum()), self.currency, by_month, lines)
