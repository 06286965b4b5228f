"""A study's tariffs, checked against each other."""

from collections.abc import Mapping

from retrofit.billing.calendar import TariffTimes
from retrofit.billing.charges.demand import DemandCharge
from retrofit.billing.rates import MonthlyRate
from retrofit.billing.tariff import TariffModel
from retrofit.core.errors import InputError, suggest
from retrofit.study.billing.reader.builder import ALL_HOURS, TariffBuilder
from retrofit.study.files.origin import Origin
from retrofit.study.schema.tariff import TariffSpec


class StudyTariffs:
    """`today` is [tariff]. Where that prices no energy, the model's own prices stand."""

    def __init__(
        self,
        today: TariffSpec,
        tables: Mapping[str, TariffSpec],
        origin: Origin,
        models_demand: float,
    ) -> None:
        builders = [TariffBuilder(today, today.name or TariffModel.name, origin, ("tariff",))]
        for name, table in tables.items():
            if table.name or name == builders[0].name:
                message = "Its name is that of its table, and must differ from that of [tariff]."
                raise origin.error(("tariffs", name), message)
            builders.append(TariffBuilder(table, name, origin, ("tariffs", name)))
        self.today, *others = (x.build() for x in builders)
        for tariff in (x for x in others if not x.energy):
            raise origin.error(
                ("tariffs", tariff.name, "energy"), "Missing. Give the price of a kWh."
            )
        # A study that prices energy replaces the model's whole tariff, whose currency is unknown.
        self.models_demand = bool(models_demand) and not (self.today.energy or self.today.demand)
        if self.models_demand:
            own = DemandCharge(ALL_HOURS, TariffTimes(), MonthlyRate.flat(models_demand))
            self.today = self.today.with_demand([own])
        self.by_name = {x.name: x for x in (self.today, *others)}
        self._check_alike(builders, origin)
        self.paths = [path for x in builders for path in x.paths]
        self.findings = [finding for x in builders for finding in x.findings]
        self.currency = next((x.spec.currency for x in builders if x.spec.currency), None)
        for other in (x for x in builders if x.spec.currency not in (None, self.currency)):
            message = f"Another tariff is in {self.currency}. Give them all one `currency`."
            raise origin.error((*other.key, "currency"), message)

    def _check_alike(self, builders: list[TariffBuilder], origin: Origin) -> None:
        """What goes with the site, and is left out of one tariff, would pass for a saving."""
        priced = [x for x in builders if self.by_name[x.name].energy]
        presets = [x for x in priced if x.spec.preset]
        for key, among, none in (("taxes", priced, "[]"), ("flags", presets, "{}")):
            if first := next((x for x in among if getattr(x.spec, key)), None):
                for other in (x for x in among if key not in x.spec.model_fields_set):
                    raise origin.error(
                        (*other.key, key),
                        f'Missing. Tariff "{first.name}" has {key}, so give them here too, or '
                        f"write {key} = {none} if there are none.",
                    )

    def named(self, name: str) -> TariffModel:
        if name not in self.by_name:
            hint = suggest(name, self.by_name, "tariffs")
            raise InputError(f'"{name}" is not among the study\'s [tariffs]. {hint}')
        return self.by_name[name]
