"""Point to a valve that throttles a station, with what it costs and the lines that open it."""

import json
import re
from collections.abc import Container, Iterator, Sequence

from retrofit.core.errors import listed, named
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import amount, joined, say
from retrofit.network.analysis.throttling import ThrottlingValve, WaterPaths, throttling_valves
from retrofit.study.billing.accounts import Accounts
from retrofit.study.billing.station_shares import StationYear, all_stations, station_years
from retrofit.study.results.case_result import CaseResult
from retrofit.study.scenarios.cases import Case
from retrofit.study.sources.base import DutySource

_WORTH_SAYING = 0.03  # of the station's energy


def check_throttles(
    result: CaseResult, accounts: Accounts, source: DutySource
) -> Iterator[Finding]:
    """Report the baseline's throttles, or those that a scenario leaves behind a new drive."""
    run, model, case = result.run, result.scenario_model, result.case
    if not (result.bill and run and run.totals and model and model.inp.rows("VALVES")):
        return
    assert source.model
    cases, own = source.cases, source.model_of(case).network.links
    is_baseline, today = case.name == cases[0].name, cases[0].stations
    driven = {x for x, y in today.items() if y.setup.drive}
    new_drives = [x for x, y in case.stations.items() if y.setup.drive and x not in driven]
    if not (is_baseline or new_drives):
        return
    stations = all_stations(result)
    paths, years = WaterPaths(run, model.inp), station_years(result, accounts, stations)
    changed = {x.name for x in case.network_changes.valves}
    tried_valves, tried_stations = what_is_tried(cases)
    for name in stations if is_baseline else new_drives:
        valves = [x for x in throttling_valves(paths, stations[name]) if x.valve not in changed]
        if sum(x.share for x in valves) < _WORTH_SAYING:
            continue
        pumps = named("station", [name]) if name in result.units else named("pump", stations[name])
        parts = [_waste(valves, pumps, years[name], priced=result.bill.priced)]
        if not is_baseline:
            parts.append(say("The new drive cannot save that while the valve stays as it is."))
        parts.append(
            say("Try a scenario with these lines: {lines}.", lines=_lines(name, valves, own))
        )
        if name not in result.units:
            line = f"stations.{_key(name)}.links = {json.dumps(stations[name], ensure_ascii=False)}"
            parts.append(say("The study needs {line}.", line=line))
        is_known = is_baseline and all(
            x.valve in tried_valves if x.valve in own else name in tried_stations for x in valves
        )
        yield Finding(Code.STATION_THROTTLED, "info" if is_known else "warning", joined(" ", parts))


def what_is_tried(cases: Sequence[Case]) -> tuple[frozenset[str], frozenset[str]]:
    """Name the valves and the stations that any case changes. Their throttles are known of."""
    valves = frozenset(x.name for case in cases for x in case.network_changes.valves)
    return valves, frozenset(x for case in cases for x in case.named_stations)


def _waste(
    valves: Sequence[ThrottlingValve], pumps: str, year: StationYear, *, priced: bool
) -> str:
    share = sum(x.share for x in valves)
    return say(
        "{valves}: throttling {pumps} burns {head} of head, which is {share:.0%} of the "
        "lift. Making that head takes about {worth} a year.",
        valves=named("Valve", [x.valve for x in valves]),
        pumps=pumps,
        head=listed(amount(x.head_m, ",.1f", "head") for x in valves),
        share=share,
        worth=say("{kwh:,.0f} kWh", kwh=share * year.kwh)
        if not priced
        else say(
            "{kwh:,.0f} kWh and {money:,.0f}",
            kwh=share * year.kwh,
            money=share * (year.energy_cost + year.demand_cost),
        ),
    )


def _lines(station: str, valves: Sequence[ThrottlingValve], own: Container[str]) -> str:
    """Write the scenario's keys that open these valves and have a drive do their job.

    A valve that is not among the model's `own` links comes from the station's `throttle`.
    """
    lines = [f'valves.{_key(x.valve)}.status = "open"' for x in valves if x.valve in own]
    control = ", ".join(
        f"{x} = {json.dumps(y, ensure_ascii=False)}" for x, y in valves[0].hold.items()
    )
    keys = 'throttle = "none", ' * (len(lines) < len(valves))
    keys += f'drive = "typical", control = {{ {control} }}'
    return "; ".join([*lines, f"stations.{_key(station)} = {{ {keys} }}"])


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else json.dumps(name, ensure_ascii=False)
