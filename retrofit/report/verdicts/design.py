"""A station's operating point, and the cheapest way to its design point."""

from collections.abc import Iterator

from retrofit.core.phrases import say
from retrofit.report.tables.design import Row, rating, setting
from retrofit.report.tables.table import figure
from retrofit.report.verdicts.comparison import sentences


def point_text(row: Row) -> str:
    """Write a flow and a head as an operating point."""
    return say("{flow_m3h:sig flow} at {head_m:sig head}", **row)


def design_verdict(data: Row) -> str:
    """Give a design's answer in a few sentences, from its JSON document."""
    return sentences(_sentences_of(data))


def _sentences_of(data: Row) -> Iterator[str]:
    if data["flow_m3h"] is None:
        yield say("There is no operating point: see the findings.")
    else:
        yield say(
            "The station gives {point}." if data["pumps"] else "The system needs {point}.",
            point=point_text(data),
        )
    if not data["pumps"] and (motor := rating(data["sizing"])):
        count = data["sizing"]["count"]
        yield say(
            "That takes {count} motors of {motor}."
            if count > 1
            else "That takes a motor of {motor}.",
            count=count,
            motor=motor,
        )
    if data["status"] != "ok" and data["flow_m3h"] is not None:
        yield say("That is infeasible: see the findings.")
    if data["pumps"] and data["design_point"]:
        yield from _best_way(data)
    if data["npsh_margin_m"] is not None and data["npsh_margin_m"] < 0:
        yield say("As it stands, it cavitates.")


def _running_cost(row: Row) -> tuple[float, float]:
    return row["annual_cost"] or 0.0, row["annual_energy_kwh"]


def _is_at_design_point(today: Row) -> bool:
    share = (today["flow_m3h"] or 0) / today["design_point"]["flow_m3h"]
    return not today["throttled_m"] and abs(share - 1) < 0.005


def is_sound(case: Row) -> bool:
    """Tell whether a design, or one way to its design point, is feasible and has no errors."""
    return case["status"] == "ok" and all(x["severity"] != "error" for x in case["findings"])


def sound_ways(data: Row) -> list[Row]:
    """List the sound ways to the design point, cheapest to run first.

    There are none if the station is at its design point already.
    """
    if not data["design_point"] or _is_at_design_point(data):
        return []
    sound = filter(is_sound, data["design_point"]["ways"])
    return sorted(sound, key=_running_cost)


def _best_way(today: Row) -> Iterator[str]:
    point, sound = point_text(today["design_point"]), sound_ways(today)
    if _is_at_design_point(today):
        yield say("That is the design point, to within 0.5 %.")
        return
    if not sound:
        yield say("No sound way brings it to {point}.", point=point)
        return
    best = sound[0]
    cost = figure(best["annual_energy_kwh"]) + " kWh"
    if best["annual_cost"] is not None:
        cost = figure(best["annual_cost"], "money") + f" {today['currency'] or ''}".rstrip()
    yield say(
        "For {point}, the cheapest to run is by {way}, at {cost} a year."
        if len(sound) > 1
        else "For {point}, the only way is by {way}, at {cost} a year.",
        point=point,
        way=setting(best),
        cost=cost,
    )
    cheaper = today["status"] == "ok" and _running_cost(today) < _running_cost(best)
    if cheaper and not today["throttled_m"]:
        yield say("Left as it is, it lifts the same water for less.")
    if any(x["severity"] == "warning" for x in (*best["findings"], *today["findings"])):
        yield say("Read the warnings first.")
