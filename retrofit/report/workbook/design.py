"""Write the sheets of a design."""

from dataclasses import replace
from typing import Any

from retrofit.core.findings import Finding
from retrofit.core.phrases import joined, say
from retrofit.report.tables.design import COSTS, ways
from retrofit.report.workbook.book import Workbook
from retrofit.report.workbook.field import CENTS, MONEY, PERCENT, WHOLE, Field
from retrofit.report.workbook.labels import FIELDS, VERDICT
from retrofit.report.workbook.summary import add_findings
from retrofit.report.workbook.tables import Record, add_side_by_side, add_table, columns_of

_WAYS = {"speed": say("by speed"), "trim": say("by trim"), "throttle": say("by throttling")}
_FIELDS = FIELDS | {
    "why_not": Field(say("Why it cannot be done")),
    "static_head_m": Field(say("Static head"), measure="head", form=CENTS),
    "daily_volume_m3": Field(say("Volume a day"), measure="volume"),
    "hours_a_day": Field(say("Time running a day"), "h", form="0.0"),
    "trim": Field(say("Share of the full impeller"), form=PERCENT),
    "impeller_mm": Field(say("Impeller diameter"), measure="diameter"),
    "homologous_flow_m3h": Field(say("Homologous flow"), measure="flow"),
    "homologous_head_m": Field(say("Homologous head"), measure="head", form=CENTS),
    "running": Field(say("Running")),
    "current_a": Field(say("Electric current"), "A"),
    "reactive_kvar": Field(say("Reactive power"), "kvar"),
    "motor_margin": Field(say("Motor margin"), form="0%"),
    "motor_needed_kw": Field(say("Motor power needed"), "kW"),
    "motor_rating": Field(say("Motor to buy"), form="General"),
    "motor_unit": Field(say("Unit")),
    "pipe": Field(say("Pipe")),
    "loss_m": Field(say("Head loss"), measure="head", form="#,##0.000"),
    "formula": Field(say("Formula")),
    "diameter_mm": Field(say("Diameter"), measure="diameter"),
    "velocity_ms": Field(say("Velocity"), measure="velocity", form=CENTS),
    "length_m": Field(say("Length"), measure="length"),
    "equivalent_length_m": Field(say("Equivalent length of fittings"), measure="length"),
    "k": Field(say("K of fittings"), form=CENTS),
    "reynolds": Field(say("Reynolds number"), form=WHOLE),
    "friction_factor": Field(say("Darcy friction factor"), form="0.0000"),
    "loss_m_per_m": Field(say("Hydraulic gradient"), form="0.00000"),
    "bresse_k": Field(say("Bresse's K"), form=CENTS),
    "bresse_mm": Field(say("Bresse's diameter"), measure="diameter"),
    "bresse_size_mm": Field(say("Size nearest to Bresse's"), measure="diameter"),
    "economic_size_mm": Field(say("Size of least life-cycle cost"), measure="diameter"),
    "suction_size_mm": Field(say("Suction size"), measure="diameter"),
    "count": Field(say("Pumps"), form="0"),
    "pipe_cost": Field(say("Cost of the pipe"), MONEY),
    "pump_sets_cost": Field(say("Cost of the pump sets"), MONEY),
    "in_use": Field(say("In use")),
}
_SECTIONS = {
    say("Operating point"): (
        "flow_m3h head_m static_head_m throttled_m water_kw shaft_kw input_kw pump_efficiency "
        "npsh_available_m npsh_margin_m max_suction_lift_m"
    ),
    say("Reaching the design flow"): (
        "why_not speed rpm frequency_hz trim impeller_mm homologous_flow_m3h homologous_head_m"
    ),
    say("A year of running"): "daily_volume_m3 hours_a_day annual_energy_kwh annual_cost",
}


def add_design(book: Workbook, data: dict[str, Any], verdict: str) -> None:
    """Add all the sheets of a design, from its document."""
    name = data["scenarios"][0]["name"] if data["scenarios"] else say("design point")
    cases: list[Record] = [data | {"name": name}, *data["scenarios"][1:]]
    cases += [x | {"name": _WAYS[x["way"]]} for x in ways(data)]
    sections = [(name, {x: _FIELDS[x] for x in keys.split()}) for name, keys in _SECTIONS.items()]
    add_side_by_side(book, say("Summary"), data["name"], verdict, cases, [("", VERDICT), *sections])
    add_findings(book, ((x["name"], [Finding(**y) for y in x["findings"]]) for x in cases))
    for key, name in (("pumps", say("Pumps")), ("pipes", say("Pipes"))):
        rows = ({"scenario": x["name"], **row} for x in cases for row in x[key])
        add_table(book, name, columns_of(rows, _FIELDS), fixed=2)
    if data["sizing"]:
        _add_sizing(book, data["sizing"])


def _add_sizing(book: Workbook, sizing: Record) -> None:
    fields, sources = dict(_FIELDS), []
    del fields["motor_unit"]
    unit = next((y for x in (sizing, *sizing["diameters"]) if (y := x["motor_unit"])), "")
    fields["motor_rating"] = replace(fields["motor_rating"], unit=unit)
    for what, key in COSTS.items():
        basis = sizing["costs"][what]
        if not basis["in_study_money"]:
            fields[key] = replace(fields[key], unit=f"{basis['currency']} {basis['year']}")
        if any(x[key] is not None for x in (sizing, *sizing["diameters"])):
            sources.append(fields[key].label + ": " + basis["source"] + ".")
    made = say("Each size has a pump made for its head. Powers are those of one pump.")
    name, note = say("Sizing"), joined(" ", [made, *sources])
    own = {key: fields[key] for key in sizing if key in fields}
    add_side_by_side(book, name, name, note, [{**sizing, "name": say("design point")}], [("", own)])
    rows = (x | {"in_use": x["diameter_mm"] == sizing["diameter_mm"]} for x in sizing["diameters"])
    add_table(book, say("Diameters"), columns_of(rows, fields), note)
