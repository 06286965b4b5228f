"""The tables of a design, from its document."""

from collections.abc import Iterator
from typing import Any

from retrofit.core.phrases import joined, say
from retrofit.report.tables.comparison import BILL, ENERGY
from retrofit.report.tables.machines import FLOW, NPSH_MARGIN
from retrofit.report.tables.table import (
    SCENARIO,
    STATUS,
    Block,
    Column,
    Notes,
    Table,
    figure,
    findings,
    notes,
    table,
    tagged,
)

Row = dict[str, Any]

WAYS = {"speed": say("speed"), "trim": say("trim"), "throttle": say("throttle")}
_HEAD = Column(say("Head"), "sig", "head")
_SHAFT = Column(say("Shaft"), "sig", suffix="kW")
_VELOCITY = Column(say("Velocity"), ",.2f", "velocity")
_BILL = Column(BILL.label, "money")
_POINTS = {
    "name": SCENARIO,
    "flow_m3h": FLOW,
    "head_m": _HEAD,
    "pump_efficiency": Column(say("Pump efficiency"), ".1%"),
    "shaft_kw": _SHAFT,
    "input_kw": Column(say("Input power"), "sig", suffix="kW"),
    "hours_a_day": Column(say("Hours a day"), ".1f"),
    "annual_energy_kwh": ENERGY,
    "annual_cost": _BILL,
}
_PUMPS = {
    "name": Column(say("Pump")),
    "flow_m3h": FLOW,
    "head_m": _HEAD,
    "shaft_kw": _SHAFT,
    "rating": Column(say("Motor to buy"), "g"),
    "npsh_available_m": Column(say("NPSH available"), ",.2f", "head"),
    "npsh_required_m": Column(say("NPSH required"), ",.2f", "head"),
    "npsh_margin_m": Column(NPSH_MARGIN.label, ",.2f", "head"),
    "max_suction_lift_m": Column(say("Highest lift"), ",.2f", "head"),
}
_PIPES = {
    "name": Column(say("Pipe")),
    "diameter_mm": Column(say("Bore"), "g", "diameter"),
    "length_m": Column(say("Length"), ",.6g", "length"),
    "equivalent_length_m": Column(say("Fittings"), ",.5g", "length"),
    "k": Column("K", ",.4g"),
    "velocity_ms": _VELOCITY,
    "reynolds": Column("Reynolds", ",.0f"),
    "friction_factor": Column(say("Darcy f"), ".4f"),
    "loss_m": Column(say("Loss"), "sig", "head"),
}
COSTS = {"pipe": "pipe_cost", "pump_set": "pump_sets_cost"}
_SIZES = {
    "name": Column(say("Bore")),
    "velocity_ms": _VELOCITY,
    "head_m": _HEAD,
    "rating": Column(say("Each motor"), "g"),
    "pipe_cost": Column(say("Pipe cost"), "money"),
    "pump_sets_cost": Column(say("Pump sets cost"), "money"),
    "annual_cost": _BILL,
    "life_cycle_cost": Column(say("Life-cycle cost"), "money"),
}


def rating(row: Row) -> str | None:
    """Write a row's motor rating with its unit."""
    if row["motor_rating"]:
        return figure(row["motor_rating"], "g") + f" {row['motor_unit']}"
    return figure(row["motor_needed_kw"]) + " kW" if row["motor_needed_kw"] else None


def setting(way: Row) -> str:
    """Write what one way to the design point sets: a speed, a trim or a throttle."""
    value: str
    if way["status"] == "impossible":
        value = say("impossible")
    elif way["way"] == "speed":
        value = figure(way["rpm"]) + " rpm" if way["rpm"] else figure(way["speed"], ".1%")
    elif way["way"] == "trim" and way["impeller_mm"]:
        value = say("{size:,.1f diameter}", size=way["impeller_mm"])
    elif way["way"] == "trim":
        value = figure(way["trim"], ".1%")
    else:
        value = say("{size:sig head}", size=way["throttled_m"])
    return WAYS[way["way"]] + ": " + value


def terms(data: Row) -> list[str]:
    """List what a design's figures rest on."""
    said: list[str] = []
    if data["daily_volume_m3"]:
        said.append(say("{volume:sig volume} a day", volume=data["daily_volume_m3"]))
    return said + [say("money in {currency}", currency=data["currency"])] * bool(data["currency"])


def _cases(data: Row) -> list[Row]:
    scenarios = [x | {"scenario": x["name"]} for x in data["scenarios"]]
    return scenarios or [data | {"name": say("design point")}]


def ways(data: Row) -> list[Row]:
    """List the ways to the design point, if there is one."""
    return list(data["design_point"]["ways"]) if data["design_point"] else []


def points(data: Row) -> list[Table]:
    """Tabulate the operating point of each case, and of each way to the design point."""
    rows = [*_cases(data), *(x | {"name": setting(x)} for x in ways(data))]
    for x in rows:
        x["name"] = tagged(x["name"], [STATUS["infeasible"] * (x["status"] == "infeasible")])
    return table(say("Operating points"), _POINTS, rows)


def _each(data: Row, key: str) -> list[Row]:
    cases = _cases(data)
    return [
        y | {"name": (x["name"] + ": ") * (len(cases) > 1) + y[key], "scenario": x.get("scenario")}
        for x in cases
        for y in x[f"{key}s"]
    ]


def pumps(data: Row) -> list[Table]:
    """Tabulate each pump of each case at its operating point."""
    return table(say("Pumps"), _PUMPS, (x | {"rating": rating(x)} for x in _each(data, "pump")))


def pipes(data: Row) -> list[Table]:
    """Tabulate the velocity and the losses in each pipe."""
    return table(say("Pipes"), _PIPES, (x | {"k": x["k"] or None} for x in _each(data, "pipe")))


def sizing(data: Row) -> list[Block]:
    """Tabulate the diameters that were tried, and say how pipes, pump and motor were sized."""
    if not (sized := data["sizing"]):
        return []
    return [*_diameters(sized), *notes(say("Sizing"), _sizing(data, sized))]


def _diameters(sized: Row) -> list[Table]:
    marks = {
        say("used"): sized["diameter_mm"],
        "Bresse": sized["bresse_size_mm"],
        say("least cost"): sized["economic_size_mm"],
    }
    rows = [x | {"rating": rating(x)} for x in sized["diameters"]]
    if not (places := [i for i, x in enumerate(rows) if x["diameter_mm"] in marks.values()]):
        return []
    for x in rows:
        tags = joined(", ", (name for name, mm in marks.items() if mm == x["diameter_mm"]))
        x["name"] = tagged(say("{size:g diameter}", size=x["diameter_mm"]), [tags])
    columns = dict(_SIZES)
    for key, what in COSTS.items():
        if not (basis := sized["costs"][key])["in_study_money"]:
            money = f"{basis['currency']} {basis['year']}"
            columns[what] = Column(_SIZES[what].label, "money", suffix=money)
    return table(say("Delivery"), columns, rows[max(places[0] - 2, 0) : places[-1] + 3])


def _sizing(data: Row, sized: Row) -> Iterator[tuple[str, str]]:
    text = say("With K = {bresse_k:g}, Bresse's diameter is {bresse_mm:,.1f diameter}.", **sized)
    if sized["diameters"] and sized["suction_size_mm"]:
        text += " " + say(
            "One size up from {diameter_mm:g diameter}, a suction is {suction_size_mm:g diameter}.",
            **sized,
        )
    yield say("pipes"), text
    if sized["diameters"] and sized["pump_efficiency"]:
        text = say(
            "Each has a pump made for its head, of {pump_efficiency:.0%} efficiency. At "
            "{diameter_mm:g diameter} its motor's is {motor_efficiency:.0%}.",
            **sized,
        )
        yield say("sizes"), text
    if not data["pumps"] and sized["shaft_kw"]:
        text = say(
            "{shaft_kw:sig} kW at each shaft and a margin of {motor_margin:.0%} come to "
            "{motor_needed_kw:sig} kW.",
            **sized,
        )
        if sized["motor_rating"]:
            text += " " + say("The next standard rating is {rating}.", rating=rating(sized))
        yield say("motor"), text
    if not data["pumps"] and data["npsh_available_m"] is not None:
        yield "NPSH", say("{npsh:,.2f head} is available.", npsh=data["npsh_available_m"])
    for (key, what), label in zip(COSTS.items(), (say("pipe"), say("pump set")), strict=True):
        if sized[what] is not None:
            basis = sized["costs"][key]
            cost = joined(" ", filter(None, [figure(sized[what], "money"), basis["currency"]]))
            if basis["year"]:
                cost = say("{cost} of {year}", cost=cost, year=basis["year"])
            yield label, say("{cost}, from {source}.", cost=cost, source=basis["source"])


def reached(data: Row) -> list[Notes]:
    """Say how each way reaches the design point, or why it cannot."""
    return notes(say("The design point"), _reached(data))


def _reached(data: Row) -> Iterator[tuple[str, str]]:
    for x in ways(data):
        if x["why_not"]:
            yield WAYS[x["way"]], say("It cannot be done: {why}.", why=x["why_not"])
        elif x["homologous_flow_m3h"]:
            share = say("{trim:.1%} of the diameter" if x["trim"] else "{speed:.1%} speed", **x)
            if x["way"] == "speed" and x["frequency_hz"]:
                share += " (" + figure(x["frequency_hz"], ".1f") + " Hz)"
            text = say(
                "{share}. The homologous point is {flow:sig flow} at {head:sig head}.",
                share=share,
                flow=x["homologous_flow_m3h"],
                head=x["homologous_head_m"],
            )
            yield WAYS[x["way"]], text


def remarks(data: Row) -> Iterator[Notes]:
    """List the findings of a design and of its cases."""
    yield from findings(say("Findings"), data["findings"])
    for case in _cases(data)[1:]:
        yield from findings(case["name"], case["findings"])
    for way in ways(data):
        yield from findings(say("By {way}", way=WAYS[way["way"]]), way["findings"])
