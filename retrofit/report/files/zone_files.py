"""Describe the pressure zones as plain data and as tables, and write their files."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from retrofit.core.finding_codes import kind_of
from retrofit.core.phrases import DisplaySettings, plain_data
from retrofit.network.analysis.service import ZoneService, zone_feeds
from retrofit.network.toolkit.codes import NodeKind
from retrofit.report.documents.csv_text import to_csv
from retrofit.report.documents.formats import to_json, versions
from retrofit.report.documents.frames import frame
from retrofit.report.documents.zones import fed_by
from retrofit.report.files.atomic_write import write_all
from retrofit.report.files.study_text import study_files
from retrofit.report.tables.zone_proposals import proposals_document
from retrofit.study.run.runner import Comparison
from retrofit.zoning.results import ZoneProposals

if TYPE_CHECKING:
    from pandas import DataFrame

ZONES_STUDY, ZONES_PAGE = "study.toml", "zones.html"
_NOTE = "The changes that `retrofit zones` proposes, as scenarios for `retrofit run`."


def zones_document(comparison: Comparison, proposed: ZoneProposals | None = None) -> dict[str, Any]:
    """Describe the zones as plain data. If the run failed, they have no pressures or volumes."""
    network, outcome = comparison.network_model.network, comparison.outcomes[0]
    zones, rows = comparison.source.zones, []
    fed = zone_feeds(network, zones, outcome.run if outcome.bill else None)
    services = outcome.zones or [ZoneService(x.name, len(x.customers)) for x in zones]
    for zone, served in zip(zones, services, strict=True):
        junctions = zone.nodes[network.node_kinds[zone.nodes] == NodeKind.JUNCTION]
        ground = network.elevations[zone.customers if zone.customers.size else junctions]
        row = {
            "zone": zone.name,
            "junctions": len(junctions),
            "min_elevation_m": float(ground.min()),
            "max_elevation_m": float(ground.max()),
            "critical_node": served.min_pressure_node,
            **asdict(served),
            "feeds": [asdict(feed) for feed in fed[zone.name]],
            "nodes": [network.node_ids[i] for i in zone.nodes],
        }
        rows.append(row)
    return {
        **versions(),
        "name": comparison.title,
        "status": outcome.status,
        "zones": rows,
        "findings": [asdict(x) for x in outcome.findings if kind_of(x.code).hydraulic],
        **(proposals_document(proposed) if proposed else {}),
    }


def zones_table(document: dict[str, Any]) -> "DataFrame":
    """Tabulate the zones of a document, with their feeds in words."""
    rows = [zone | {"feeds": str(fed_by(zone))} for zone in document["zones"]]
    table = frame(rows, columns=None if rows else ["zone", "nodes"])
    return table.drop(columns="nodes").set_index("zone")


def zone_of_nodes(document: dict[str, Any]) -> "DataFrame":
    """Tabulate the zone of each node."""
    rows = [(node, zone["zone"]) for zone in document["zones"] for node in zone["nodes"]]
    return frame(rows, columns=["node", "zone"]).set_index("node")


def write_zones(
    comparison: Comparison,
    proposed: ZoneProposals | None,
    page: str,
    folder: Path,
    display: DisplaySettings,
) -> None:
    """Write all that `zones --out` writes."""
    from retrofit.report.plots import pictures

    document = zones_document(comparison, proposed)
    files = {
        "zones.csv": to_csv(zones_table(document).reset_index()),
        "zone_nodes.csv": to_csv(zone_of_nodes(document).reset_index()),
        **pictures.of_zones(comparison, display),
        ZONES_PAGE: page.encode(),
    }
    if proposed and proposed.proposals:
        tables = plain_data(proposed.tables)
        files |= study_files(tables, proposed.origin.folder, folder, ZONES_STUDY, _NOTE)
    files["zones.json"] = to_json(document)
    write_all(folder, files, inputs=comparison.inputs)
