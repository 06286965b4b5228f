"""Which stations are on which meter, and on what terms, in each case."""

from dataclasses import dataclass, replace

from retrofit.billing.tariff import TariffModel
from retrofit.core.errors import InputError, suggest
from retrofit.core.phrases import say
from retrofit.study.billing.builder import with_contracts
from retrofit.study.billing.tariffs import StudyTariffs
from retrofit.study.files.origin import Key, Origin
from retrofit.study.scenarios.cases import Case
from retrofit.study.schema.study import StudySpec
from retrofit.study.schema.tariff import MeterSpec, SupplySpec

_ALL, _REST = say("all"), say("others")


@dataclass(frozen=True)
class Meter:
    name: str
    stations: tuple[str | None, ...]  # None stands for the pumps that are in no station
    tariff: TariffModel
    spec: MeterSpec
    key: Key


def plan_meters(
    spec: StudySpec, origin: Origin, tariffs: StudyTariffs, cases: list[Case], loose_pumps: bool
) -> dict[str, tuple[Meter, ...]]:
    """By the case's name."""
    today = _todays(spec, origin, tariffs, [*cases[0].stations, *[None] * loose_pumps])
    plans = {cases[0].name: today}
    for i, scenario in enumerate(spec.scenarios):
        names = [x.name for x in today]
        for name in (name for name in scenario.meters if name not in names):
            message = (
                f'"{name}" is not among the study\'s [meters]. {suggest(name, names, "meters")}'
            )
            raise origin.error(("scenarios", i, "meters", name), message)
        for key in sorted(scenario.model_fields_set & {"contracted", "installed", "capacitors"}):
            value = getattr(scenario, key)
            if (
                len(today) > 1
                and value not in ("best", None)
                and not getattr(value, "power_factor", 0)
            ):
                message = "There are several meters. Give this for one, in [scenarios.meters.NAME]."
                raise origin.error(("scenarios", i, key), message)
        meters = [_changed(x, scenario, origin, tariffs, ("scenarios", i)) for x in today]
        plans[scenario.name] = tuple(
            _changed(
                x,
                scenario.meters.get(x.name, SupplySpec()),
                origin,
                tariffs,
                ("scenarios", i, "meters", x.name),
            )
            for x in meters
        )
    for i, case in enumerate(cases):
        _check_shared(plans[case.name], tariffs, origin, ("scenarios", i - 1) if i else ("meters",))
        for meter in plans[case.name]:
            check_installed(meter, case, origin)
    return plans


def _todays(
    spec: StudySpec, origin: Origin, tariffs: StudyTariffs, stations: list[str | None]
) -> tuple[Meter, ...]:
    tables = spec.meters
    owners: dict[str | None, str] = {}
    for name, table in tables.items():
        for station in table.stations or ():
            key = ("meters", name, "stations")
            if station not in stations:
                hint = suggest(station, filter(None, stations), "[stations]")
                raise origin.error(key, f'"{station}" is not among the study\'s [stations]. {hint}')
            if owners.setdefault(station, name) != name:
                raise origin.error(
                    key, f"{station} is already on meter {owners[station]}. List it once."
                )
    rest = [name for name, table in tables.items() if table.stations is None]
    if len(rest) > 1:
        message = f"Missing. Meter {rest[0]} already takes the pumps that no meter lists."
        raise origin.error(("meters", rest[1], "stations"), message)
    if not rest and (len(owners) < len(stations) or not tables):
        rest = [_REST + "_" * (_REST in tables) if tables else _ALL]
        tables = {**tables, rest[0]: MeterSpec()}
    meters = []
    for name, table in tables.items():
        own = tuple(x for x in stations if owners.get(x, "".join(rest)) == name)
        with origin.at(("meters", name, "candidates")):
            list(map(tariffs.named, table.candidates))
        meter = Meter(name, own, tariffs.today, table, ("meters", name))
        meters.append(_changed(meter, table, origin, tariffs, meter.key))
    return tuple(meters)


def _check_shared(
    meters: tuple[Meter, ...], tariffs: StudyTariffs, origin: Origin, key: Key
) -> None:
    shared = [
        x.tariff.name
        for x in meters
        if x.tariff is tariffs.by_name[x.tariff.name]
        and any(isinstance(y.contracted, float) for y in x.tariff.demand)
    ]
    if len(set(shared)) < len(shared):
        message = "Several meters share a tariff that gives one `contracted`. Give each its own."
        raise origin.error(key, message)


def _changed(
    meter: Meter, change: SupplySpec, origin: Origin, tariffs: StudyTariffs, key: Key
) -> Meter:
    """A contract belongs to its tariff, so another tariff comes with its own."""
    named, tariff = change.model_fields_set & set(SupplySpec.model_fields), meter.tariff
    if change.tariff not in (None, tariff.name):
        with origin.at((*key, "tariff")):
            tariff = tariffs.named(str(change.tariff))
    if "contracted" in named:
        with origin.at((*key, "contracted")):
            tariff = with_contracts(tariff, change.contracted)
    if (bank := change.capacitors) and (bank.size is None) == (bank.power_factor is None):
        message = 'Give their size, as in "60 kvar", or a target, as in { power_factor = 0.95 }.'
        raise origin.error((*key, "capacitors"), message)
    table = meter.spec.model_copy(update={name: getattr(change, name) for name in named})
    return replace(meter, tariff=tariff, spec=table)


def check_installed(meter: Meter, case: Case, origin: Origin) -> None:
    if meter.spec.installed is not None or all(x.basis != "installed" for x in meter.tariff.demand):
        return
    for name in meter.stations:
        if name is None or not all(x and x.rated_kw for x in case.stations[name].setup.motors):
            raise _no_rating(meter, name, origin)


def _no_rating(meter: Meter, station: str | None, origin: Origin) -> InputError:
    which = f"station {station} has" if station else "the pumps outside [stations] have"
    return origin.error(
        (*meter.key, "installed"),
        f'Missing. Tariff "{meter.tariff.name}" bills installed power, and {which} no motor with a '
        f'`power`. Name those motors, or give installed = "100 kW" in [meters.{meter.name}].',
    )
