"""Build a TariffModel from one tariff's table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from retrofit.billing.calendar import (
    HOLIDAY,
    MONTHS,
    WEEKDAY_NAMES,
    Days,
    Holidays,
    TariffTimes,
    TimeWindow,
    edges_of,
)
from retrofit.billing.charges.base import ChargeModel
from retrofit.billing.charges.demand import DemandCharge, Overrun
from retrofit.billing.charges.energy import EnergyCharge, EnergyPeriod
from retrofit.billing.charges.fixed import MinimumBill
from retrofit.billing.charges.power_factor import PowerFactorCharge
from retrofit.billing.charges.taxes import BillTaxes, TaxRule
from retrofit.billing.rates import HourlyPrices, MonthlyRate, Ratchet
from retrofit.billing.tariff import TariffModel
from retrofit.core.arrays import Mask
from retrofit.core.errors import InputError, suggest
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.time_text import elapsed
from retrofit.network.model.sources import resolve
from retrofit.study.billing.reader import brazil
from retrofit.study.billing.reader.price_series import read_series
from retrofit.study.billing.reader.urdb import read_urdb
from retrofit.study.files.origin import Key, Origin
from retrofit.study.files.reader import check_table
from retrofit.study.schema.tariff import AmountSpec, DemandTerms, TariffSpec, TaxSpec


class PeriodOverlaps:
    """Lays periods on every date as every kind of day, to find their overlaps in any year."""

    def __init__(self, names: Sequence[str], times: Sequence[TariffTimes], holidays: bool) -> None:
        kinds = HOLIDAY + holidays
        year = Days.of(np.repeat(date(2000, 1, 1).toordinal() + np.arange(366), kinds))
        self._names, self._days = names, replace(year, kind=np.tile(np.arange(kinds), 366))
        self.edges = edges_of(when.hours for x in times for when in x.parts)
        self.cells = [x.cells(self._days, self.edges[:-1]) for x in times]

    def first_time(self, cells: Mask) -> str:
        """Describe the first of some times, for an error."""
        day, slot = np.argwhere(cells)[0]
        month, number = divmod(int(self._days.date[day]), 100)
        kind = (*WEEKDAY_NAMES, "holiday")[self._days.kind[day]]
        return f"a {kind}, {number} {MONTHS[month - 1]}, at {elapsed(self.edges[slot])}"

    def widest_first(self, among: Sequence[int]) -> list[int]:
        """Order periods from the widest, and refuse two that overlap in part."""
        order = sorted(among, key=lambda i: -int(self.cells[i].sum()))
        for place, narrow in enumerate(order):
            ours = self.cells[narrow]
            for wide in order[:place]:
                if (both := ours & self.cells[wide]).any() and (
                    (both != ours).any() or (both == self.cells[wide]).all()
                ):
                    for narrower in order[place + 1 :]:
                        both = both & ~self.cells[narrower]
                    if both.any():
                        raise InputError(
                            f'"{self._names[wide]}" and "{self._names[narrow]}" both apply on '
                            f"{self.first_time(both)}, and neither lies within the other. "
                            "Narrow one, or add a period for the times that they share."
                        )
        return order


ALL_HOURS = say("all hours")


class TariffBuilder:
    """Builds one tariff, and gathers the files that it read and its findings."""

    def __init__(self, spec: TariffSpec, name: str, origin: Origin, key: Key) -> None:
        self.spec, self.name, self._origin, self.key = spec, name, origin, key
        self.paths: list[Path | None] = []
        self.findings: list[Finding] = []

    def error(self, key: Key, message: str) -> InputError:
        """Make an error at a key of this tariff's table."""
        return self._origin.error((*self.key, *key), message)

    def build(self) -> TariffModel:
        """Apply any imported rate or preset, check the keys together, and make the charges."""
        self.spec = self._with_import()
        brazil.check_preset(self.spec, self.error)
        spec = self.spec = brazil.expand_preset(self.spec) if self.spec.preset else self.spec
        names = [x.name or say("period {number}", number=i) for i, x in enumerate(spec.periods, 1)]
        times = [self._times(i, names) for i in range(len(names))]
        overlaps = PeriodOverlaps(names, times, spec.holidays != Holidays()) if names else None
        demand = tuple(self._demand_charges(names, times, overlaps))
        periods = self._energy_periods(names, times, overlaps)
        by_month = spec.blocks_count == "month"
        energy = EnergyCharge(periods, self._series(), by_month, _ratchet(spec))
        charges: list[ChargeModel] = [energy]
        if reactive := self._reactive(energy, bool(demand)):
            charges.append(reactive)
        charges += [replace(x, reactive=reactive) for x in demand]
        charges += spec.standalone_charges()
        if spec.minimum != AmountSpec():
            charges.append(MinimumBill(**vars(spec.minimum)))
        if spec.taxes:
            charges.append(BillTaxes(self._taxes()))
        tariff = TariffModel(
            name=self.name,
            charges=tuple(charges),
            window_s=spec.window,
            holidays=spec.holidays,
            open_to_kw=(spec.min_peak, spec.max_peak or math.inf),
            open_to_kwh=(spec.min_energy, spec.max_energy or math.inf),
        )
        sized = any(x.per == "kW" for y in periods for blocks in y.rate.months for x in blocks)
        for name in sorted(spec.model_fields_set & set(DemandTerms.model_fields)):
            if not (demand or sized) and getattr(spec, name):
                message = "There is no demand charge for this to act on. Give `demand`."
                raise self.error((name,), message)
        if "contracted" not in spec.model_fields_set:
            return tariff
        with self._origin.at((*self.key, "contracted")):
            return tariff.with_contracts(spec.contracted)

    def _with_import(self) -> TariffSpec:
        """Read any `urdb` file, and put the study's own keys on top of its keys."""
        spec = self.spec
        if spec.urdb is None:
            return spec
        for name in sorted(spec.model_fields_set & {"preset", "energy", "periods"}):
            raise self.error((name,), "The `urdb` file gives this. Remove one of the two.")
        self.paths.append(path := resolve(spec.urdb.file, self._origin.folder))
        with self._origin.reading((*self.key, "urdb")):
            keys, notes = read_urdb(path, spec.urdb)
            read = check_table(TariffSpec, keys, Origin(place=f"{path}, as imported"))
        self.findings += notes
        own = {name: getattr(spec, name) for name in spec.model_fields_set}
        # Checking made plain text of the names that the import gave.
        pairs = zip(read.periods, keys["periods"], strict=True)
        own["periods"] = [x.model_copy(update={"name": y["name"]}) for x, y in pairs]
        surcharges = {name: read.surcharges[name] for name in keys.get("surcharges", ())}
        return read.model_copy(update=own | {"surcharges": surcharges | spec.surcharges})

    def _series(self) -> HourlyPrices | None:
        if self.spec.prices is None:
            return None
        with self._origin.at((*self.key, "prices")):
            series, path, notes = read_series(self.spec.prices, self._origin.folder)
        self.paths.append(path)
        self.findings += notes
        return series

    def _times(self, place: int, names: list[str]) -> TariffTimes:
        period, at = self.spec.periods[place], ("periods", place)
        if names[place] in (*names[place + 1 :], ALL_HOURS):
            message = f'"{names[place]}" is taken. Rename it, or list all of its times in `when`.'
            raise self.error((*at, "name"), message)
        if period.when and period.model_fields_set & {"hours", "days", "season"}:
            raise self.error((*at, "when"), "Move `hours`, `days` and `season` into this list.")
        unless = []
        for name in period.outside:
            if name not in names or self.spec.periods[names.index(name)].outside:
                hint = suggest(name, (x for x in names if x != name), "periods")
                message = f"Name a period that has times of its own. {hint}"
                raise self.error((*at, "outside"), message)
            unless.append(self._times(names.index(name), names))
        if not (period.energy or period.demand):
            raise self.error(at, "It has no price. Give `energy`, `demand` or both.")
        when = (TimeWindow(x.hours, x.days, x.season) for x in period.when or [period])
        return TariffTimes(tuple(when), tuple(unless))

    def _energy_periods(
        self, names: list[str], times: list[TariffTimes], overlaps: PeriodOverlaps | None
    ) -> tuple[EnergyPeriod, ...]:
        spec = self.spec
        rates = {i: x.energy for i, x in enumerate(spec.periods) if x.energy}
        usual = spec.energy or (MonthlyRate.flat(0.0) if spec.prices else None)
        if not (rates and overlaps):
            return (EnergyPeriod(ALL_HOURS, TariffTimes(), usual),) if usual else ()
        with self._origin.at((*self.key, "periods")):
            periods = tuple(
                EnergyPeriod(names[i], times[i], rates[i]) for i in overlaps.widest_first([*rates])
            )
        if not (rest := ~np.any([overlaps.cells[i] for i in rates], axis=0)).any():
            return periods
        if usual is None:
            raise self.error(("energy",), f"Missing. No period prices {overlaps.first_time(rest)}.")
        return (EnergyPeriod(say("other hours"), TariffTimes(), usual), *periods)

    def _demand_charges(
        self, names: list[str], times: list[TariffTimes], overlaps: PeriodOverlaps | None
    ) -> Iterator[DemandCharge]:
        spec = self.spec
        if spec.demand:
            yield self._demand_charge(ALL_HOURS, TariffTimes(), spec.demand, spec, ())
        for i, period in enumerate(spec.periods):
            assert overlaps
            at, longest = ("periods", i), (overlaps.cells[i] @ np.diff(overlaps.edges)).max()
            if not longest:
                raise self.error(at, "It never applies. Check its times, and `holidays`.")
            if period.demand and longest < spec.window:
                raise self.error(at, "It is shorter than the demand `window`. Correct one.")
            if period.demand:
                own = period.model_fields_set & set(DemandTerms.model_fields)
                terms = spec.model_copy(update={name: getattr(period, name) for name in own})
                yield self._demand_charge(names[i], times[i], period.demand, terms, at)

    def _demand_charge(
        self, name: str, times: TariffTimes, rate: MonthlyRate, terms: DemandTerms, at: Key
    ) -> DemandCharge:
        overrun = None
        if given := terms.overrun:
            if (given.multiple is None) == (given.price is None):
                message = "Give either a `price` for each kW over, or a `multiple` of the rate."
                raise self.error((*at, "overrun"), message)
            overrun = Overrun(given.tolerance, given.multiple or 0.0, given.price or 0.0)
        if terms.ratchet and terms.demand_on != "measured":
            message = 'This acts only with demand_on = "measured". Remove one.'
            raise self.error((*at, "ratchet"), message)
        charge = DemandCharge(
            name, times, rate, terms.demand_on, None, terms.min_contracted, overrun, _ratchet(terms)
        )
        return replace(charge, contracted="best") if charge.needs_contract else charge

    def _reactive(self, energy: EnergyCharge, has_demand: bool) -> PowerFactorCharge | None:
        if (given := self.spec.reactive) is None:
            return None
        if given.demand and not has_demand:
            raise self.error(("reactive", "demand"), "This needs a demand charge. Give `demand`.")
        price = given.energy or (MonthlyRate.flat(0.0) if given.kvarh else energy)
        return PowerFactorCharge(given.limit, price, given.demand, given.kvarh)

    def _taxes(self) -> tuple[TaxRule, ...]:
        taxes = tuple(
            TaxRule(_tax_name(x), x.rate, x.on == "gross", x.without) for x in self.spec.taxes
        )
        names = [x.name for x in taxes]
        for i, tax in enumerate(taxes):
            if tax.name in names[:i]:
                raise self.error(("taxes", i, "name"), "Give each tax a name of its own.")
            if tax.without and not (tax.gross and set(tax.without) <= set(names) - {tax.name}):
                message = "Name other taxes of this tariff, and only for a tax on the gross."
                raise self.error(("taxes", i, "without"), message)
        if sum(x.rate for x in taxes if x.gross) >= 0.9:
            raise self.error(
                ("taxes",), "Those on the gross come to 90 % or more. Check the rates."
            )
        return taxes


def _tax_name(tax: TaxSpec) -> str:
    return tax.name if "name" in tax.model_fields_set else say("tax")


def _ratchet(terms: DemandTerms) -> Ratchet | None:
    return Ratchet(**vars(terms.ratchet)) if terms.ratchet else None
