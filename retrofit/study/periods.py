"""Run a case through each period of the year, and bill them together."""

from dataclasses import dataclass, replace

from retrofit.economics.bill import Bill
from retrofit.findings import Finding, worst_first
from retrofit.network.simulate import Share
from retrofit.study.billing.accounts import Accounts
from retrofit.study.cases import Case
from retrofit.study.catalogue import Catalogue
from retrofit.study.kept import Kept
from retrofit.study.origin import Origin
from retrofit.study.outcome import Outcome, with_periods
from retrofit.study.reader import check_table
from retrofit.study.schema import ScenarioSpec, StudySpec
from retrofit.study.schema_tariff import TypicalSpec
from retrofit.study.sources import Source, open_source


@dataclass(frozen=True)
class _Typical:
    source: Source
    demand_factor: float


class YearRunner:
    def __init__(
        self, spec: StudySpec, origin: Origin, catalogue: Catalogue, kept: Kept | None = None
    ) -> None:
        self.source, self._kept = open_source(spec, origin, catalogue, kept), kept
        self.accounts = Accounts(spec, origin, self.source)
        self._others = [
            _Typical(self._open(spec, origin, catalogue, i, x), x.demand_factor)
            for i, x in enumerate(spec.calendar.periods)
        ]
        self.paths = [*self.accounts.tariffs.paths, *self.source.paths]
        self.paths += [path for x in self._others for path in x.source.paths]

    def _open(
        self, spec: StudySpec, origin: Origin, catalogue: Catalogue, place: int, table: TypicalSpec
    ) -> Source:
        key = ("calendar", "periods", place)
        own = {x: y for x in ("file", "duration") if (y := getattr(table, x)) is not None}
        if not own:
            if "demand_factor" not in table.model_fields_set:
                raise origin.error(
                    key, "Nothing sets it apart. Give a `demand_factor` or a `file`."
                )
            return self.source
        if spec.system:
            message = "A [system] has one day for the whole year. Give a `demand_factor`."
            raise origin.error((*key, next(iter(own))), message)
        if spec.log and "duration" in own:
            raise origin.error((*key, "duration"), "A log has its own. Remove this.")
        name = "log" if spec.log else "network"
        given = getattr(spec, name)
        checked = check_table(type(given), {"file": own.get("file", given.file)}, origin, key)
        duty = given.model_copy(update=own | {"file": checked.file})
        other = spec.model_copy(update={name: duty} | ({} if spec.log else {"loggers": []}))
        with origin.at(key):
            source = open_source(
                other, replace(origin, text="", place="With its file"), catalogue, self._kept
            )
        ours, theirs = (
            set(x.model.network.pumps if x.model else ()) for x in (source, self.source)
        )
        if odd := ours ^ theirs:
            message = f"Pump {min(odd)} is in only one of the two models. Give both the same pumps."
            raise origin.error((*key, "file"), message)
        return source

    def swap(self, scenario: ScenarioSpec) -> Case:
        """Put this in the place of a study's one scenario, whose name and meters it has."""
        for source in (
            self.source,
            *(x.source for x in self._others if x.source is not self.source),
        ):
            source.cases[1] = source.builder.case(scenario, 0)
        return self.source.cases[1]

    def baseline(self, progress: Share) -> Outcome:
        """With what holds for the whole study."""
        case, others = self.source.cases[0], []
        for other in self._others:
            source, own = other.source, self._own(other, case)
            if source is self.source:
                others.append(source.runner.outcome(own, None))
            else:
                others.append(source.runner.baseline(own, None))
        return self._billed(self.source.runner.baseline(case, progress), others)

    def outcome(
        self,
        case: Case,
        baseline: Outcome | None,
        progress: Share = None,
        since: Bill | None = None,
    ) -> Outcome:
        """For a later year, `since` is the same case's bill today."""
        outcome, others = self.source.runner.outcome(case, baseline, progress), []
        for i, other in enumerate(self._others if outcome.steps else ()):
            against = baseline.periods[i] if baseline and baseline.periods else None
            others.append(other.source.runner.outcome(self._own(other, case), against))
        return self._billed(outcome, others, since)

    def as_it_was(self, baseline: Outcome) -> Outcome:
        """With no growth, as a real bill would have it."""
        first = self.source.runner.as_it_was(baseline)
        if first is baseline or not baseline.bill:
            return baseline
        pairs = zip(self._others, baseline.periods, strict=True)
        return self._billed(first, [x.source.runner.as_it_was(y) for x, y in pairs])

    def _own(self, period: _Typical, case: Case) -> Case:
        """The period's own copy of a case, with the growth and the wear that this one was given."""
        if period.source is self.source:
            return case.grown(period.demand_factor)
        sources = (period.source, self.source)
        own, usual = (next(x for x in y.cases if x.name == case.name) for y in sources)
        stations = dict(own.stations)
        for name, station in case.stations.items():
            if station is not usual.stations[name]:
                stations[name] = stations[name].with_pumps(station.refit.pumps)
        works = replace(own.works, demand_growth=case.works.demand_growth)
        return replace(own, stations=stations, works=works).grown(period.demand_factor)

    def _billed(self, first: Outcome, others: list[Outcome], since: Bill | None = None) -> Outcome:
        if not first.steps:
            return first
        year = self.accounts.year
        first, *others = (
            replace(x, period=year.names[i], days=year.count(i))
            for i, x in enumerate((first, *others))
        )
        outcome = with_periods(first, others)
        if outcome.steps:
            return self.accounts.billed(outcome, since)
        errors: tuple[Finding, ...] = worst_first(
            x for y in others if not y.steps for x in y.named_findings[:1]
        )
        return Outcome(first.case, "failed", errors)
