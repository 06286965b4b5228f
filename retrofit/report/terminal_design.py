"""A design, for a person at a terminal."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from rich.console import Console
from rich.text import Text

from retrofit.findings import significant
from retrofit.report.console import figure, in_use, plain, print_notes, print_table

Row = dict[str, Any]
Columns = dict[str, tuple[str, Callable[[Any], str]]]


def _as(spec: str) -> Callable[[Any], str]:
    return partial(figure, spec=spec)


def _money(value: float | None) -> str:
    return figure(value, ",.2f" if value and abs(value) < 1000 else ",.0f")


_POINT: Columns = {"flow_m3h": ("Flow\nm³/h", significant), "head_m": ("Head\nm", significant)}
_POWER: Columns = {
    "pump_efficiency": ("Pump\neff.", _as(".1%")),
    "shaft_kw": ("Shaft\nkW", significant),
    "input_kw": ("Input\nkW", significant),
}
_YEAR: Columns = {
    "hours_a_day": ("Hours\na day", _as(".1f")),
    "annual_energy_kwh": ("Energy\nkWh/year", _as(",.0f")),
    "annual_cost": ("Bill\na year", _money),
}
_PUMPS: Columns = {
    **_POINT,
    "shaft_kw": _POWER["shaft_kw"],
    "rating": ("Motor\nto buy", lambda x: x or "-"),
    "npsh_available_m": ("NPSH\navail. m", _as(",.2f")),
    "npsh_required_m": ("NPSH\nneed m", _as(",.2f")),
    "npsh_margin_m": ("Margin\nm", _as(",.2f")),
    "max_suction_lift_m": ("Highest\nlift m", _as(",.2f")),
}
_PIPES: Columns = {
    "diameter_mm": ("Bore\nmm", _as("g")),
    "length_m": ("Length\nm", _as(",.6g")),
    "equivalent_length_m": ("Fittings\nm", _as(",.5g")),
    "k": ("K", _as(",.4g")),
    "velocity_ms": ("Speed\nm/s", _as(",.2f")),
    "reynolds": ("Reynolds", _as(",.0f")),
    "friction_factor": ("Darcy\nf", _as(".4f")),
    "loss_m": ("Loss\nm", significant),
}
_COSTS = {"pipe": "pipe_cost", "pump_set": "pump_sets_cost"}
_SIZES: Columns = {
    "velocity_ms": _PIPES["velocity_ms"],
    "head_m": _POINT["head_m"],
    "rating": ("Each\nmotor", _PUMPS["rating"][1]),
    "pipe_cost": ("Pipe\ncost", _money),
    "pump_sets_cost": ("Pump sets\ncost", _money),
    "annual_cost": _YEAR["annual_cost"],
    "life_cycle_cost": ("Life-cycle\ncost", _money),
}


def design_verdict(data: Row) -> str:
    if data["flow_m3h"] is None:
        text = "There is no operating point: see the findings."
    else:
        point = f"{significant(data['flow_m3h'])} m³/h at {significant(data['head_m'])} m"
        text = f"The station gives {point}." if data["pumps"] else f"The system needs {point}."
    if not data["pumps"] and (motor := _rating(data["sizing"])):
        count = data["sizing"]["count"]
        text += f" That takes {f'{count} motors' if count > 1 else 'a motor'} of {motor}."
    if data["status"] != "ok" and data["flow_m3h"] is not None:
        text += " That is infeasible: see the findings."
    if data["pumps"] and (wanted := data["design_point"]):
        text += f" {_best_way(wanted, data)}"
    if data["npsh_margin_m"] is not None and data["npsh_margin_m"] < 0:
        text += " As it stands, it cavitates."
    return text


def _running_cost(row: Row) -> tuple[float, float]:
    return row["annual_cost"] or 0.0, row["annual_energy_kwh"]


def _best_way(wanted: Row, today: Row) -> str:
    if not today["throttled_m"] and abs((today["flow_m3h"] or 0) / wanted["flow_m3h"] - 1) < 0.005:
        return "That is the design point, to within 0.5 %."
    point = f"{significant(wanted['flow_m3h'])} m³/h at {significant(wanted['head_m'])} m"
    sound = [
        x
        for x in wanted["ways"]
        if x["status"] == "ok" and all(y["severity"] != "error" for y in x["findings"])
    ]
    if not sound:
        return f"No sound way brings it to {point}."
    best = min(sound, key=_running_cost)
    cost = f"{best['annual_energy_kwh']:,.0f} kWh"
    if best["annual_cost"] is not None:
        cost = f"{_money(best['annual_cost'])} {today['currency'] or ''}".strip()
    cheaper = today["status"] == "ok" and _running_cost(today) < _running_cost(best)
    alone = " Left as it is, it lifts the same water for less." * (
        cheaper and not today["throttled_m"]
    )
    which = "the cheapest to run" if len(sound) > 1 else "the only way"
    warned = any(x["severity"] == "warning" for x in (*best["findings"], *today["findings"]))
    doubt = " Read the warnings first." * warned
    return f"For {point}, {which} is by {_setting(best)}, at {cost} a year.{alone}{doubt}"


def _rating(row: Row) -> str | None:
    if row["motor_rating"]:
        return f"{row['motor_rating']:g} {row['motor_unit']}"
    return f"{row['motor_needed_kw']:,.0f} kW" if row["motor_needed_kw"] else None


def _setting(way: Row) -> str:
    if way["status"] == "impossible":
        return f"{way['way']}: impossible"
    if way["way"] == "speed":
        return "speed: " + (f"{way['rpm']:,.0f} rpm" if way["rpm"] else f"{way['speed']:.1%}")
    if way["way"] == "trim":
        mm = way["impeller_mm"]
        return "trim: " + (f"{mm:,.1f} mm" if mm else f"{way['trim']:.1%}")
    return f"throttle: {significant(way['throttled_m'])} m"


def _table(
    console: Console, title: str, names: Sequence[str], rows: Sequence[Row], columns: Columns
) -> None:
    if used := in_use(columns, rows):
        cells = [
            [x, *(f(row[key]) for key, (_, f) in used.items())]
            for x, row in zip(names, rows, strict=True)
        ]
        print_table(console, [title, *(label for label, _ in used.values())], cells)


def _named(name: str, row: Row) -> str:
    return f"{name} (infeasible)" if row["status"] == "infeasible" else name


def show_design(console: Console, data: Row) -> None:
    notes = [f"{significant(data['daily_volume_m3'])} m³ a day"] if data["daily_volume_m3"] else []
    notes += [f"money in {data['currency']}"] * bool(data["currency"])
    suffix = f" ({', '.join(notes)})" if notes else ""
    console.print(Text.assemble((plain(data["name"]), "bold"), plain(suffix)))
    console.print(Text(plain(design_verdict(data))))
    cases = data["scenarios"] or [data | {"name": "design point"}]
    ways = data["design_point"]["ways"] if data["design_point"] else []
    names = [*(_named(x["name"], x) for x in cases), *(_named(_setting(x), x) for x in ways)]
    _table(console, "", names, [*cases, *ways], _POINT | _POWER | _YEAR)
    for title, key, columns in (("Pumps", "pump", _PUMPS), ("Pipes", "pipe", _PIPES)):
        each = [(x["name"], y) for x in cases for y in x[f"{key}s"]]
        names = [f"{name}: " * (len(cases) > 1) + row[key] for name, row in each]
        rows = [
            x | ({"rating": _rating(x)} if key == "pump" else {"k": x["k"] or None})
            for _, x in each
        ]
        _table(console, title, names, rows, columns)
    if sizing := data["sizing"]:
        _diameters(console, sizing)
        print_notes(console, "Sizing", _sizing(data, sizing))
    print_notes(console, "The design point", _reached(ways))
    groups = [("Findings", data), *((x["name"], x) for x in cases[1:])]
    for heading, row in (*groups, *((f"By {x['way']}", x) for x in ways)):
        print_notes(console, heading, ((x["severity"], x["message"]) for x in row["findings"]))


def _diameters(console: Console, sizing: Row) -> None:
    marks = {
        "used": sizing["diameter_mm"],
        "Bresse": sizing["bresse_size_mm"],
        "least cost": sizing["economic_size_mm"],
    }
    rows = [x | {"rating": _rating(x)} for x in sizing["diameters"]]
    if places := [i for i, x in enumerate(rows) if x["diameter_mm"] in marks.values()]:
        rows = rows[max(places[0] - 2, 0) : places[-1] + 3]
        tags = (", ".join(k for k, mm in marks.items() if mm == x["diameter_mm"]) for x in rows)
        names = [
            f"{x['diameter_mm']:g} mm" + f" ({tag})" * bool(tag)
            for x, tag in zip(rows, tags, strict=True)
        ]
        columns = dict(_SIZES)
        for key, what in _COSTS.items():
            if not (basis := sizing["costs"][key])["in_study_money"]:
                label = f"{_SIZES[what][0].splitlines()[0]}\n{basis['currency']} {basis['year']}"
                columns[what] = (label, _money)
        _table(console, "Delivery", names, rows, columns)


def _sizing(data: Row, sizing: Row) -> Iterator[tuple[str, str]]:
    pipes = "With K = {bresse_k:g}, Bresse's diameter is {bresse_mm:,.1f} mm."
    if sizing["diameters"] and sizing["suction_size_mm"]:
        pipes += " One size up from {diameter_mm:g} mm, a suction is {suction_size_mm:g} mm."
    yield "pipes", pipes.format_map(sizing)
    if sizing["diameters"] and sizing["pump_efficiency"]:
        made = (
            "Each has a pump made for its head, of {pump_efficiency:.0%} efficiency. At "
            "{diameter_mm:g} mm its motor's is {motor_efficiency:.0%}."
        )
        yield "sizes", made.format_map(sizing)
    if not data["pumps"] and sizing["shaft_kw"]:
        yield (
            "motor",
            f"{significant(sizing['shaft_kw'])} kW at each shaft and a margin of "
            f"{sizing['motor_margin']:.0%} come to {significant(sizing['motor_needed_kw'])} kW."
            + f" The next standard rating is {_rating(sizing)}."
            * bool(sizing["motor_rating"]),
        )
    if not data["pumps"] and data["npsh_available_m"] is not None:
        yield "NPSH", f"{data['npsh_available_m']:,.2f} m is available."
    for key, what in _COSTS.items():
        basis = sizing["costs"][key]
        money = " of ".join(str(x) for x in (basis["currency"], basis["year"]) if x)
        if sizing[what] is not None:
            cost = f"{_money(sizing[what])} {money}".strip()
            yield key.replace("_", " "), f"{cost}, from {basis['source']}."


def _reached(ways: Sequence[Row]) -> Iterator[tuple[str, str]]:
    for x in ways:
        if x["why_not"]:
            yield x["way"], f"It cannot be done: {x['why_not']}."
        elif x["homologous_flow_m3h"]:
            hertz = (
                f" ({x['frequency_hz']:.1f} Hz)"
                if x["way"] == "speed" and x["frequency_hz"]
                else ""
            )
            share = f"{x['trim']:.1%} of the diameter" if x["trim"] else f"{x['speed']:.1%} speed"
            yield (
                x["way"],
                f"{share}{hertz}. The homologous point is {significant(x['homologous_flow_m3h'])} "
                f"m³/h at {significant(x['homologous_head_m'])} m.",
            )
