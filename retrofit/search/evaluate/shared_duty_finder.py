"""Match a row to a duty that it can share, and to the equipment that it tries on that duty.

Both are cached, each under the levels of only those keys that can change it. A sweep of 500 pumps
at 20 setpoints thus simulates 20 duties and builds 500 sets of equipment.
"""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

from retrofit.core.cache import ResultCache
from retrofit.search.evaluate.batch_appraisal import PricedRows
from retrofit.search.evaluate.shared_duty import StationEquipment, shared_duty, station_equipment
from retrofit.search.evaluate.shared_duty_batch import SharedDutyCandidate
from retrofit.search.space.job import SweepJob
from retrofit.search.space.keys import Stage, VariedKey, level_picker
from retrofit.search.space.rows import Levels
from retrofit.search.space.variants import Settings, Variant, scenario_spec
from retrofit.study.billing.meters import check_installed
from retrofit.study.schema.study import ChangeSpec

_MOST_DUTIES, _MOST_EQUIPMENT = 128, 2048


class SharedDutyCache:
    """Duties and equipment, which outlast a variant, since another tariff changes neither."""

    def __init__(self) -> None:
        self.duties, self.equipment = ResultCache(_MOST_DUTIES), ResultCache(_MOST_EQUIPMENT)


class SharedDutyFinder:
    """Finds the shared duties for the rows of one variant."""

    def __init__(self, variant: Variant, cache: SharedDutyCache) -> None:
        self._variant, self._cache, job = variant, cache, variant.job
        self._equipment_levels = {
            name: level_picker(job.origin.keys, partial(_changes_equipment, name))
            for name in (variant.spec.stations if job.share_duty else ())
            if variant.spec.stations[name].control or _may_set(job, name, "control")
        }
        today = variant.runner.source.cases[0].stations.values()
        # A token stands for today's stations in each row's key, since it is quicker to hash.
        self._today = cache.equipment(tuple(x.setup for x in today), object)
        self._duty_levels: dict[tuple[str, ...], Callable[[Levels], Hashable]] = {}
        meters = variant.runner.accounts.meters[variant.name]
        self._meters_on_rating = [x for x in meters if x.tariff.bills_installed_kw]

    def find(
        self, levels: Levels, settings: Callable[[], Settings], rows: PricedRows
    ) -> SharedDutyCandidate | None:
        """Return a row's duty and equipment, or None if it needs a simulation of its own."""
        equipment = {}
        for name, pick in self._equipment_levels.items():
            build = partial(self._equipment, name, settings)
            if found := self._cache.equipment((name, pick(levels)), build):
                equipment[name] = found
        if not (names := tuple(equipment)):
            return None
        if names not in self._duty_levels:
            self._duty_levels[names] = level_picker(
                self._variant.job.origin.keys, self._changes_duty(names)
            )
        key = (self._today, names, self._duty_levels[names](levels))
        variant = self._variant
        duty = self._cache.duties(
            key, lambda: shared_duty(variant, variant.case(settings()), names)
        )
        if duty is None:
            return None
        for meter in self._meters_on_rating:
            case = duty.outcome.case
            own = {
                name: replace(case.stations[name], setup=x.setup) for name, x in equipment.items()
            }
            check_installed(meter, replace(case, stations=case.stations | own), variant.job.origin)
        return SharedDutyCandidate(duty, tuple(equipment.values()), rows)

    def _equipment(self, name: str, settings: Callable[[], Settings]) -> StationEquipment | None:
        changes = scenario_spec(self._variant.job, settings()).stations
        return station_equipment(self._variant, name, changes.get(name, ChangeSpec()))

    def _changes_duty(self, held: tuple[str, ...]) -> Callable[[VariedKey], bool]:
        """Return a test of whether a key changes the duty of the `held` stations."""
        job, others = self._variant.job, set(self._variant.spec.stations) - set(held)
        equips = any(
            _may_set(job, name, key) for name in others for key in ("pump", "trim", "motor")
        )

        def changes_duty(key: VariedKey) -> bool:
            if key.stage == Stage.EQUIPMENT:
                return key.path[1] not in held
            return key.stage <= Stage.DUTY or (key.stage == Stage.CATALOGUE and equips)

        return changes_duty


def _may_set(job: SweepJob, station: str, name: str) -> bool:
    """Return whether any row's scenario could set this key of a station."""
    own = VariedKey("", ("stations", station, name), True, ())
    stations = {str(x): y for x, y in job.scenario.get("stations", {}).items()}
    return name in stations.get(station, ()) or any(map(own.overlaps, job.origin.keys))


def _changes_equipment(station: str, key: VariedKey) -> bool:
    """Return whether a key could change the equipment of a station."""
    if not key.of_scenario:
        return key.stage != Stage.BILLING
    whole = VariedKey("", ("stations", station), True, ())
    return key.overlaps(whole) and key.path[2:4] != ("control", "setpoint")
