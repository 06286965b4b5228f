"""Describe a network's map as plain data: its layout and pressures, and the words for them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import named
from retrofit.core.phrases import DisplaySettings, capital, say, unit
from retrofit.network.model.network import STAND_IN, Network
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.network.toolkit.codes import LinkKind, NodeKind
from retrofit.report.page.network_map import extremes_text, hour_text, pressure_bands
from retrofit.report.page.tiles import Tile
from retrofit.report.plots.maps.elements import LABELS, CaseMap, case_maps
from retrofit.report.tables.table import STATUS, figure, tagged
from retrofit.study.billing.station_shares import all_stations, station_years
from retrofit.study.comparison.pressure_changes import NOTICED_M
from retrofit.study.results.case_result import CaseResult
from retrofit.study.run.runner import Comparison

_LINK_KINDS = {LinkKind.CHECK_PIPE: "pipe", LinkKind.PIPE: "pipe", LinkKind.PUMP: "pump"}


def _mapped(comparison: Comparison) -> list[CaseResult]:
    """List the baseline, which has a layout even if it failed, and the scenarios that ran."""
    baseline, *others = comparison.outcomes
    return [baseline, *(x for x in others if _has_pressures(x))]


def _has_pressures(outcome: CaseResult) -> bool:
    return bool(outcome.bill and outcome.run and outcome.run.hourly_heads is not None)


def network_data(comparison: Comparison) -> dict[str, Any]:
    """Describe each case's layout and pressures, in SI units. Like layouts are given once."""
    outcomes, layouts, cases = _mapped(comparison), [], []
    maps = case_maps(comparison, outcomes)
    for outcome, drawn in zip(outcomes, maps, strict=True):
        own = [i for i, x in enumerate(drawn.network.node_ids) if not x.startswith(STAND_IN)]
        if (layout := _layout(comparison, outcome, drawn, own)) not in layouts:
            layouts.append(layout)
        cases.append(
            {
                "name": str(outcome.case.name),
                "layout": layouts.index(layout),
                "closed": drawn.symbols["closed"].tolist(),
                "changed": drawn.symbols["changed"].tolist(),
                "pressures_m": _pressures(outcome, own) if _has_pressures(outcome) else [],
            }
        )
    return {"to_scale": maps[0].to_scale, "layouts": layouts, "cases": cases}


def _pressures(outcome: CaseResult, nodes: list[int]) -> list[list[float | None]]:
    assert outcome.run and outcome.run.hourly_heads is not None  # noqa: PT018
    pressures = (outcome.run.hourly_heads - outcome.run.network.elevations)[:, nodes]
    return list(np.where(pressures > CUT_OFF_M, pressures.round(3), None).tolist())  # type: ignore[call-overload]


def _layout(
    comparison: Comparison, outcome: CaseResult, drawn: CaseMap, own: list[int]
) -> dict[str, Any]:
    network, customers = drawn.network, set(drawn.network.customers.tolist())
    zone_of = {node: x.zone for x in outcome.zones for node in x.nodes}
    if not zone_of:
        today = comparison.network_model.network
        zone_of = {node: x.name for x in comparison.source.zones for node in today.ids(x.nodes)}
    ids, links = [network.node_ids[i] for i in own], drawn.links.tolist()
    places = np.where(np.isnan(drawn.places), None, drawn.places)[own]  # type: ignore[call-overload]
    return {
        "nodes": {
            "id": ids,
            "kind": [NodeKind(network.node_kinds[i]).name.lower() for i in own],
            "x": places[:, 0].tolist(),
            "y": places[:, 1].tolist(),
            "elevation_m": network.elevations[own].round(3).tolist(),
            "customer": [i in customers for i in own],
            "zone": [zone_of.get(x) for x in ids],
        },
        "links": {
            "id": [network.link_ids[i] for i in links],
            "kind": [_LINK_KINDS.get(network.link_kinds[i], "valve") for i in links],
            "start": [network.node_ids[i] for i in network.link_ends[links, 0]],
            "end": [network.node_ids[i] for i in network.link_ends[links, 1]],
            "vertices": list(map(_vertices, drawn.paths, drawn.middles)),
            "length_m": network.link_lengths[links].round(2).tolist(),
            "diameter_mm": (1000 * network.link_diameters[links]).round(1).tolist(),
        },
        "stations": [
            {"name": name, "pumps": list(pumps)}
            for name, pumps in _stations(outcome, network).items()
        ],
    }


def _vertices(path: Array, middle: Array) -> list[list[float]]:
    """Return a link's bends. A new booster or valve has no length, and goes out to its symbol."""
    is_at_node = (path == path[0]).all() and (middle != path[0]).any()
    return [middle.tolist()] if is_at_node else list(path[1:-1].tolist())


def _stations(outcome: CaseResult, network: Network) -> dict[str, tuple[str, ...]]:
    """Return each station's pumps. In a case that failed, each other pump stands alone."""
    if _has_pressures(outcome):
        return all_stations(outcome)
    stations = {name: x.setup.links for name, x in outcome.case.stations.items()}
    taken = {x for links in stations.values() for x in links}
    return {
        x: (x,) for x in network.pumps if x not in taken and not x.startswith(STAND_IN)
    } | stations


def map_words(comparison: Comparison, display: DisplaySettings) -> dict[str, Any]:
    """Give a map's legend, the name of each hour, and each case's extremes and stations."""
    outcomes = _mapped(comparison)
    each = [_customers(x) for x in outcomes]
    edges, bands = pressure_bands(
        np.concatenate([x.ravel() for x in each]), comparison.source.limits, display
    )
    network, leader = comparison.network_model.network, comparison.decision.leader
    return {
        "first_case": next((i for i, x in enumerate(outcomes) if x is leader), 0),
        "units": {
            x: {"unit": display.unit(x), "factor": display.factor(x)}
            for x in ("pressure", "length", "diameter")
        },
        "edges_m": edges,
        "bands": bands,
        "noticed_m": NOTICED_M,
        "symbols": {x: capital(LABELS[x]) for x in ("closed", "changed")},
        "hours": [hour_text(network, x) for x in range(max(map(len, each)))],
        "cases": [_case_words(comparison, x, y) for x, y in zip(outcomes, each, strict=True)],
    }


def _customers(outcome: CaseResult) -> Array:
    snapshots = outcome.run.snapshots if outcome.run and outcome.bill else None
    return np.empty((0, 0)) if snapshots is None else snapshots


def _case_words(comparison: Comparison, outcome: CaseResult, pressures: Array) -> dict[str, Any]:
    ids = outcome.run.network.customer_ids if outcome.run else ()
    return {
        "label": tagged(outcome.case.name, [STATUS[outcome.status] * (outcome.status != "ok")]),
        "extremes": [extremes_text(row, ids) for row in pressures if row.size],
        "lowest_hour": int(pressures.min(axis=1).argmin()) if pressures.size else 0,
        "stations": dict(_station_tiles(comparison, outcome)) if len(pressures) else {},
    }


def _station_tiles(comparison: Comparison, outcome: CaseResult) -> Iterator[tuple[str, list[Tile]]]:
    """Yield each station's part of the year, as a screening splits it."""
    assert outcome.bill
    stations = all_stations(outcome)
    for name, year in station_years(outcome, comparison.accounts, stations).items():
        cost = Tile(say("Cost a year"), figure(year.cost), comparison.currency or "")
        tiles = [
            *[cost] * outcome.bill.priced,
            Tile(say("Energy a year"), figure(year.kwh), "kWh", named("pump", stations[name])),
        ]
        if year.volume_m3 > 1e-3:
            each = figure(year.kwh / year.volume_m3, ",.3f", "per_volume")
            tiles.append(Tile(say("Specific energy"), each, "kWh/" + unit("per_volume")))
        yield name, tiles
