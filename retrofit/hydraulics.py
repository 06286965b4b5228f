"""Plain functions for one pump on one pipeline.

A number's unit is in its name. A `pipe`, `system` or `pump` is that table of a study, as a
dictionary. Flows may be arrays wherever the result is a loss or a head.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from retrofit.api import Study, design
from retrofit.core.errors import InputError
from retrofit.core.units import HOUR
from retrofit.library import Pipe, Pump, System
from retrofit.library.arguments import HUGE, checked_array, checked_number
from retrofit.library.pipelines import build_pipework
from retrofit.library.tables import as_tables
from retrofit.piping import friction, sizing
from retrofit.piping.system import NOZZLE_COEFFICIENT, Nozzle
from retrofit.station.suction import above_vapour
from retrofit.study.files.origin import Origin
from retrofit.study.files.reader import check_table
from retrofit.study.schema.system import LineSpec

__all__ = [
    "bresse_diameter_mm",
    "friction_factor",
    "head_loss_m",
    "homologous_point",
    "motor_rating",
    "nozzle_flow_m3h",
    "npsh_available_m",
    "operating_point",
    "pipe_cost_usd_2001",
    "pump_set_cost_usd_2001",
    "system_head_m",
    "typical_motor_efficiency",
    "typical_pump_efficiency",
]

_Table = Mapping[str, Any]
_AnyPump = Pump | _Table | str


def friction_factor(reynolds: ArrayLike, relative_roughness: ArrayLike = 0.0) -> Any:
    """Darcy's f: 64/Re up to Re 2000, Colebrook's from 4000, and a straight line between.

    >>> round(friction_factor(63_662, 0.04572 / 25), 6)
    0.025516
    """
    relative = checked_array("relative_roughness", relative_roughness, 0, 0.1)
    return _plain(friction.friction_factor(checked_array("reynolds", reynolds), relative))


def head_loss_m(flow_m3h: ArrayLike, pipe: Pipe | _Table, *, temperature_c: float = 20.0) -> Any:
    """The loss in a pipe and its fittings.

    >>> round(head_loss_m(144, {"length": "322 m", "diameter": "250 mm", "hazen_williams": 100}), 2)
    1.5
    """
    check_table(LineSpec, as_tables(pipe), Origin(place="The pipe"))
    return system_head_m(
        flow_m3h, {"static_head": "0 m", "pipes": [pipe]}, temperature_c=temperature_c
    )


def system_head_m(
    flow_m3h: ArrayLike, system: System | _Table, *, temperature_c: float = 20.0
) -> Any:
    """The head that a system needs, without the pumps' own branches.

    >>> system_head_m(40, {"static_head": "40 m", "curve": {"flow": "80 m3/h", "head": "80 m"}})
    50.0
    """
    built = build_pipework(as_tables(system), _celsius(temperature_c))
    return _plain(built.head(checked_array("flow_m3h", flow_m3h, 0) / HOUR))


def operating_point(
    pumps: _AnyPump | Sequence[_AnyPump], system: System | _Table, *, speed: float = 1.0
) -> dict[str, Any]:
    """What `retrofit design --json` gives, for one pump or a list, at a share of rated speed.

    A pump may be a `library:` name. With no crossing, `flow_m3h` is None and `findings` say why.

    >>> point = operating_point("library:Mark DY", {"static_head": "52 m"})
    >>> round(point["flow_m3h"], -1)
    140.0
    """
    station = {} if speed == 1 else {"speed": checked_number("speed", speed, 0.1, 1.5)}
    return design(_study(pumps, system, station)).to_dict()


def homologous_point(pump: _AnyPump, flow_m3h: float, head_m: float) -> dict[str, Any]:
    """The point of a pump's curve with the same Q²/H, and the speed or trim that leads from it.

    What cannot be done, or needs a `speed` or `impeller` that the pump lacks, is None.

    >>> found = homologous_point("library:Loureiro 290 mm", 140, 31)
    >>> round(found["rpm"]), round(found["impeller_mm"], 1)
    (1691, 280.2)
    """
    flow, head = checked_number("flow_m3h", flow_m3h), checked_number("head_m", head_m)
    system = {"static_head": "0 m", "curve": {"flow": f"{flow} m3/h", "head": f"{head} m"}}
    study = _study(pump, system, {}).replace(design={"flow": f"{flow} m3/h"})
    speed, trim, _ = design(study)["design_point"]["ways"]
    return {
        "flow_m3h": speed["homologous_flow_m3h"],
        "head_m": speed["homologous_head_m"],
        **{key: speed[key] for key in ("speed", "rpm")},
        **{key: trim[key] for key in ("trim", "impeller_mm")},
    }


def npsh_available_m(
    suction_lift_m: float, loss_m: float, *, altitude_m: float = 0.0, temperature_c: float = 20.0
) -> float:
    """(p_atm − p_vapour)/ρg − lift − loss, over an open tank. A flooded suction's lift is negative.

    >>> round(npsh_available_m(3, 1), 2)
    6.11
    """
    altitude = checked_number("altitude_m", altitude_m, -500, 6000)
    used = checked_number("suction_lift_m", suction_lift_m, -HUGE) + checked_number(
        "loss_m", loss_m, 0
    )
    return above_vapour(altitude, _celsius(temperature_c)) - used


def nozzle_flow_m3h(
    diameter_mm: float, head_m: float, coefficient: float = NOZZLE_COEFFICIENT
) -> float:
    """Q = Cd·A·√(2gH).

    >>> round(nozzle_flow_m3h(16, 12) * 1000 / 60)
    181
    """
    bore = checked_number("diameter_mm", diameter_mm) / 1000
    nozzle = Nozzle(bore, checked_number("coefficient", coefficient, 0.3, 1))
    return float(HOUR * (checked_number("head_m", head_m, 0) / nozzle.loss(1.0)) ** 0.5)


def bresse_diameter_mm(flow_m3h: float, k: float = sizing.BRESSE) -> float:
    """D = K·√Q, in m and m³/s. K is usually 0.9 to 1.3."""
    return 1000 * sizing.bresse(_flow(flow_m3h), checked_number("k", k, 0.5, 2))


def motor_rating(
    shaft_kw: float, unit: Literal["kW", "cv", "hp"] = "kW", margin: float | None = None
) -> float | None:
    """The least standard rating, in `unit`, with the table's margin or this share to spare.

    >>> motor_rating(10), motor_rating(10, "cv"), motor_rating(10, margin=0.05)
    (15.0, 20.0, 11.0)
    """
    if unit not in ("kW", "cv", "hp"):
        raise InputError(f'"{unit}" is not a unit of a rating. Use "kW", "cv" or "hp".')
    shaft = checked_number("shaft_kw", shaft_kw)
    spare = sizing.motor_margin(shaft) if margin is None else checked_number("margin", margin, 0, 1)
    return sizing.motor_rating(shaft * (1 + spare), unit)


def typical_pump_efficiency(flow_m3h: float) -> float:
    """A first estimate, as a fraction. Outside 18 to 720 m³/h it is the nearer end's."""
    return sizing.pump_efficiency(_flow(flow_m3h))


def typical_motor_efficiency(rated_kw: float) -> float:
    """A first estimate, as a fraction. Outside 0.37 to 74 kW it is the nearer end's."""
    return sizing.motor_efficiency(checked_number("rated_kw", rated_kw))


def pump_set_cost_usd_2001(rated_kw: float, flow_m3h: float) -> float:
    """Sabesp's curve for a pump and motor, supplied and fitted: 515.76·(cv × L/s)^0.291."""
    kw = checked_number("rated_kw", rated_kw)
    return sizing.pump_set_price(sizing.PUMP_SET, kw, _flow(flow_m3h)) or 0.0


def pipe_cost_usd_2001(diameter_mm: float, material: Literal["PVC", "cast iron"]) -> float:
    """Sabesp's curve for a metre of pipe, drawn from sizes of 100 to 300 mm."""
    if material not in sizing.PIPES:
        raise InputError(f'There is no curve for "{material}". Use "PVC" or "cast iron".')
    return sizing.PIPES[material](checked_number("diameter_mm", diameter_mm)) or 0.0


def _study(pumps: Any, system: System | _Table, station: _Table) -> Study:
    each = as_tables([pumps] if isinstance(pumps, str | Mapping | Pump) else list(pumps))
    names = [x if isinstance(x, str) else f"pump {each.index(x) + 1}" for x in each]
    tables = {name: x for name, x in zip(names, each, strict=True) if not isinstance(x, str)}
    stations = {as_tables(system).get("station", "main"): {"pump": names, **station}}
    return Study(system=system, pumps=tables, stations=stations)


def _flow(flow_m3h: float) -> float:
    return checked_number("flow_m3h", flow_m3h) / HOUR


def _celsius(temperature_c: float) -> float:
    return checked_number("temperature_c", temperature_c, 0, 99)


def _plain(values: Any) -> Any:
    return values if np.ndim(values) else float(values)
