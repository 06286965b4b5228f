"""Read a study's tables, once, into the objects that run and appraise its cases."""

from dataclasses import fields, replace

from retrofit.billing.calendar import days_text
from retrofit.core.cache import ResultCache
from retrofit.core.errors import suggest
from retrofit.core.phrases import joined, say
from retrofit.finance.lifecycle import EconomicTerms
from retrofit.finance.uncertainty import CHANGES, UncertainInputs
from retrofit.study.billing.reader.accounts import read_accounts
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.comparison.compare import Valuation
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_table
from retrofit.study.results.assumptions import STUDY, Assumption, stated_keys
from retrofit.study.results.real_bill import RealBill
from retrofit.study.run.risk import ASSUMED_RANGES
from retrofit.study.run.settings import StudySettings, Uncertainty
from retrofit.study.run.year_runner import TypicalPeriod, YearRunner
from retrofit.study.scenarios.costs import check_costs, make_terms
from retrofit.study.schema.economics import UncertaintySpec
from retrofit.study.schema.study import StudySpec
from retrofit.study.schema.tariff import TypicalSpec
from retrofit.study.settled.runner import SettledYearRunner
from retrofit.study.sources.base import DutySource
from retrofit.study.sources.opening import open_source

KEPT_LONG_RUNS = 8
# The lowest draw that makes sense, for the inputs where that is not -100 %.
_LEAST = {
    "life": 0.5,
    "todays_efficiency": -0.9,
    "demand": -0.9,
    "discount_rate": -0.9,
    "energy_escalation": -0.9,
}


def open_year(
    spec: StudySpec,
    origin: Origin,
    catalogue: Catalogue,
    sweep_cache: ResultCache | None = None,
    long_runs: ResultCache | None = None,
    models: ResultCache | None = None,
) -> YearRunner:
    """Open a study's source of duty, its tariffs and the periods of its year.

    The studies of one sweep share `sweep_cache`. Any studies of one network may share `long_runs`,
    and any at all may share `models`.
    """
    source = open_source(spec, origin, catalogue, sweep_cache, models)
    accounts = read_accounts(spec, origin, source)
    others = [
        TypicalPeriod(
            _open_period(source, sweep_cache, spec, origin, catalogue, i, x), x.demand_factor
        )
        for i, x in enumerate(spec.calendar.periods)
    ]
    long_runs = long_runs or ResultCache(KEPT_LONG_RUNS)
    settler = SettledYearRunner(accounts, spec.leakage.value or 0.0, long_runs)
    return YearRunner(source, others, accounts, settler)


def _open_period(
    first: DutySource,
    sweep_cache: ResultCache | None,
    spec: StudySpec,
    origin: Origin,
    catalogue: Catalogue,
    place: int,
    table: TypicalSpec,
) -> DutySource:
    """Open the source of a typical period, which is the `first` one unless it has its own file."""
    key = ("calendar", "periods", place)
    own = {x: y for x in ("file", "duration") if (y := getattr(table, x)) is not None}
    if not own:
        if "demand_factor" not in table.model_fields_set:
            raise origin.error(key, "Nothing sets it apart. Give a `demand_factor` or a `file`.")
        return first
    if spec.system:
        message = "A [system] has one day for the whole year. Give a `demand_factor`."
        raise origin.error((*key, next(iter(own))), message)
    if spec.log and "duration" in own:
        raise origin.error((*key, "duration"), "A log has its own. Remove this.")
    if "file" in own and any(x.network for x in spec.scenarios):
        message = "A scenario's own `network` has no model for this period. Use a `demand_factor`."
        raise origin.error((*key, "file"), message)
    name = "log" if spec.log else "network"
    given = getattr(spec, name)
    checked = check_table(type(given), {"file": own.get("file", given.file)}, origin, key)
    duty = given.model_copy(update=own | {"file": checked.file})
    other = spec.model_copy(
        update={name: duty} | ({} if spec.log else {"loggers": [], "scada": None})
    )
    with origin.at(key):
        source = open_source(
            other, replace(origin, text="", place="With its file"), catalogue, sweep_cache
        )
    ours, theirs = (set(x.model.network.pumps if x.model else ()) for x in (source, first))
    if odd := ours ^ theirs:
        message = f"Pump {min(odd)} is in only one of the two models. Give both the same pumps."
        raise origin.error((*key, "file"), message)
    return source


def read_settings(spec: StudySpec, origin: Origin, runner: YearRunner) -> StudySettings:
    """Read and check a study's economics, its uncertain inputs and its real bill."""
    terms = make_terms(spec.economics) if spec.economics else None
    uncertainty = None
    if spec.uncertainty and terms:
        uncertainty = _read_uncertainty(spec.uncertainty, terms, origin)
    check_costs(spec, origin, [case.costs for case in runner.source.cases])
    return StudySettings(
        name=spec.name,
        valuation=Valuation(terms, spec.leakage.value),
        uncertainty=uncertainty,
        real_bill=_read_real_bill(spec, origin, runner),
        report=spec.report,
        periods=tuple(map(_describe_period, spec.calendar.periods)),
        stated=read_stated(spec),
    )


def read_stated(spec: StudySpec) -> dict[str, frozenset[str]]:
    """Return the keys that the study gives in each table whose defaults a report lists."""
    tables = {x: getattr(spec, x) for x in ("calendar", "economics", "uncertainty", "tariff")}
    tables |= {f"tariffs.{name}": x for name, x in spec.tariffs.items()}
    return {name: stated_keys(x) for name, x in tables.items()}


def _describe_period(period: TypicalSpec) -> Assumption:
    parts = [
        days_text(period.days, period.season),
        say("demand times {factor:g}", factor=period.demand_factor),
        "" if period.file is None else say("a file of its own"),
    ]
    return say("Period {name}", name=period.name), joined("; ", filter(None, parts)), STUDY


def _read_real_bill(spec: StudySpec, origin: Origin, runner: YearRunner) -> RealBill | None:
    if (table := spec.real_bill) is None:
        return None
    meters = [x.name for x in runner.accounts.today]
    if table.meter not in (None, *meters):
        hint = suggest(str(table.meter), meters, "meters")
        raise origin.error(("real_bill", "meter"), f'There is no meter "{table.meter}". {hint}')
    return RealBill(*(getattr(table, x.name) for x in fields(RealBill)))


def _read_uncertainty(table: UncertaintySpec, terms: EconomicTerms, origin: Origin) -> Uncertainty:
    """Read the ranges of the uncertain inputs, and refuse any whose draws would make no sense."""
    inputs = UncertainInputs(table.ranges or ASSUMED_RANGES, terms)
    for name, ends in inputs.ranges.items():
        key = ("uncertainty", name)
        if ends.shape == "triangular" and not ends.low <= inputs.likeliest[name] <= ends.high:
            message = (
                "The range leaves out the study's own value, which is the likeliest. Widen it, or "
                'give `low`, `high` and shape = "uniform".'
            )
            if name in CHANGES:
                message += ' This one is a change, as in ["-20 %", "+30 %"].'
            raise origin.error(key, message)
        if ends.reach[0] < _LEAST.get(name, -1.0):
            raise origin.error(key, "Its draws would fall too low. Raise the low end.")
    if inputs.levels()[1] > 20:
        message = "Demand could grow over twentyfold. Narrow its ranges."
        raise origin.error(("uncertainty",), message)
    return Uncertainty(inputs, table.draws, table.seed, ranges_assumed=not table.ranges)
