"""Find, for a row, the duty that it can share and the equipment that it brings."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

from retrofit.core.cache import ResultCache
from retrofit.search.evaluate.batch_appraisal import Priced
from retrofit.search.evaluate.shared_duty import StationEquipment, kit_of, shared_duty
from retrofit.search.evaluate.shared_duty_batch import SharedDutyCandidate
from retrofit.search.space.job import SweepJob
from retrofit.search.space.keys import Stage, VariedKey, picker
from retrofit.search.space.rows import Levels
from retrofit.search.space.variants import Settings, Variant, scenario_spec
from retrofit.study.billing.meters import check_installed
from retrofit.study.schema.study import ChangeSpec

_MOST_DUTIES, _MOST_KITS = 128, 2048


class SharedDutyCache:
    """Duties and kits outlast a variant, for another tariff changes neither."""

    def __init__(self) -> None:
        self.duties, self.kits = ResultCache(_MOST_DUTIES), ResultCache(_MOST_KITS)


class SharedDutyFinder:
    """For the rows of one variant."""

    def __init__(self, variant: Variant, shelves: SharedDutyCache) -> None:
        self._variant, self._shelves, job = variant, shelves, variant.job
        self._held = {
            name: picker(job.origin.keys, partial(_makes_the_kit, name))
            for name in (variant.spec.stations if job.share_duty else ())
            if variant.spec.stations[name].control or _may_set(job, name, "control")
        }
        today = variant.runner.source.cases[0].stations.values()
        self._today = shelves.kits(tuple(x.setup for x in today), object)
        self._picks: dict[tuple[str, ...], Callable[[Levels], Hashable]] = {}
        meters = variant.runner.accounts.meters[variant.name]
        self._rated = [x for x in meters if any(y.basis == "installed" for y in x.tariff.demand)]

    def find(
        self, levels: Levels, settings: Callable[[], Settings], rows: Priced
    ) -> SharedDutyCandidate | None:
        """None if the row needs a simulation of its own."""
        kits = {}
        for name, pick in self._held.items():
            if kit := self._shelves.kits((name, pick(levels)), partial(self._kit, name, settings)):
                kits[name] = kit
        if not (names := tuple(kits)):
            return None
        if names not in self._picks:
            self._picks[names] = picker(self._variant.job.origin.keys, self._makes_the_duty(names))
        key = (self._today, names, self._picks[names](levels))
        variant = self._variant
        duty = self._shelves.duties(
            key, lambda: shared_duty(variant, variant.case(settings()), names)
        )
        if duty is None:
            return None
        for meter in self._rated:
            case = duty.outcome.case
            own = {name: replace(case.stations[name], setup=x.setup) for name, x in kits.items()}
            check_installed(meter, replace(case, stations=case.stations | own), variant.job.origin)
        return SharedDutyCandidate(duty, tuple(kits.values()), rows)

    def _kit(self, name: str, settings: Callable[[], Settings]) -> StationEquipment | None:
        changes = scenario_spec(self._variant.job, settings()).stations
        return kit_of(self._variant, name, changes.get(name, ChangeSpec()))

    def _makes_the_duty(self, held: tuple[str, ...]) -> Callable[[VariedKey], bool]:
        job, others = self._variant.job, set(self._variant.spec.stations) - set(held)
        equips = any(
            _may_set(job, name, key) for name in others for key in ("pump", "trim", "motor")
        )

        def chosen(key: VariedKey) -> bool:
            if key.stage == Stage.EQUIPMENT:
                return key.path[1] not in held
            return key.stage <= Stage.DUTY or (key.stage == Stage.CATALOGUE and equips)

        return chosen


def _may_set(job: SweepJob, station: str, name: str) -> bool:
    """Whether any row's scenario could give this key of a station."""
    own = VariedKey("", ("stations", station, name), True, ())
    stations = {str(x): y for x, y in job.scenario.get("stations", {}).items()}
    return name in stations.get(station, ()) or any(map(own.overlaps, job.origin.keys))


def _makes_the_kit(station: str, key: VariedKey) -> bool:
    if not key.of_scenario:
        return key.stage != Stage.BILLING
    whole = VariedKey("", ("stations", station), True, ())
    return key.overlaps(whole) and key.path[2:4] != ("control", "setpoint")
