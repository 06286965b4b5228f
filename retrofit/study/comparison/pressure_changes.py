"""Find how a scenario changes the pressure in each zone, up or down."""

from dataclasses import replace

import numpy as np

from retrofit.core.arrays import Array, Indices
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding, Severity
from retrofit.core.phrases import say
from retrofit.network.model.network import Network
from retrofit.network.simulation.statistics import CUT_OFF_M
from retrofit.study.results.case_result import CaseResult, with_findings

# Tanks that cycle at other hours move a customer's extremes by less than the first of these.
NOTICED_M, _LARGE_M = 1.0, 5.0


def with_pressure_changes(outcome: CaseResult, baseline: CaseResult) -> CaseResult:
    """Compare each customer's lowest and highest pressure of the year with the baseline's.

    Every zone gets the largest change among its customers, and one that is affected gets a finding.
    """
    if not (outcome.run and outcome.delivery and baseline.delivery and outcome.zones):
        return outcome
    network, rows, found = outcome.run.network, [], []
    now, before = customer_extremes(outcome, network), customer_extremes(baseline, network)
    supplied_in_both = np.minimum(now[0], before[0]) > CUT_OFF_M
    for row in outcome.zones:
        in_zone = np.zeros(len(network.node_ids), bool)
        in_zone[[network.nodes[x] for x in row.nodes]] = True
        at = np.flatnonzero(in_zone[network.customers] & supplied_in_both)
        if at.size:
            low, high = (float(x[np.abs(x).argmax()]) for x in now[:, at] - before[:, at])
            row = replace(row, min_pressure_change_m=low, max_pressure_change_m=high)
            if (size := max(abs(low), abs(high))) > NOTICED_M:
                message = _in_words(row.zone, network, at, now[:, at], before[:, at])
                severity: Severity = "warning" if size > _LARGE_M else "info"
                found.append((size, Finding(Code.PRESSURE_CHANGE, severity, message)))
        rows.append(row)
    found.sort(key=lambda x: -x[0])
    return with_findings(replace(outcome, zones=tuple(rows)), *(x for _, x in found))


def customer_extremes(outcome: CaseResult, network: Network) -> Array:
    """Return each customer's lowest pressure of the year in one row, and the highest in another.

    The customers are those of `network`. One that the case does not have gets NaN.
    """
    each = [x.delivery.on(network) for x in outcome.each_period if x.delivery]
    lowest, highest = [x.lowest for x in each], [x.highest for x in each]
    return np.array([np.fmin.reduce(lowest), np.fmax.reduce(highest)])


def _in_words(zone: str, network: Network, at: Indices, now: Array, before: Array) -> str:
    """Describe a zone's change, and name the node if the zone's range hides a larger one."""
    message = say(
        "In zone {zone} the lowest pressure goes from {low:,.1f pressure bare} to "
        "{new_low:,.1f pressure}, and the highest from {high:,.1f pressure bare} to "
        "{new_high:,.1f pressure}.",
        zone=zone,
        low=before[0].min(),
        new_low=now[0].min(),
        high=before[1].max(),
        new_high=now[1].max(),
    )
    changes = np.abs(now - before)
    side, place = np.unravel_index(changes.argmax(), changes.shape)
    told = max(abs(now[0].min() - before[0].min()), abs(now[1].max() - before[1].max()))
    if changes.max() > max(1.5 * told, told + NOTICED_M):
        message += " " + say(
            "At {node} the highest goes from {old:,.1f pressure bare} to {new:,.1f pressure}."
            if side
            else "At {node} the lowest goes from {old:,.1f pressure bare} to {new:,.1f pressure}.",
            node=network.node_ids[network.customers[at[place]]],
            old=before[side, place],
            new=now[side, place],
        )
    return message
