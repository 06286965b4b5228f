"""Plain functions for one pump on one pipeline.

A number's unit is in its name. A `pipe`, `system` or `pump` is that table of a study as a
dictionary, or the library's Pipe, System or Pump. Flows may be arrays wherever the result is a loss
or a head.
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
    """Return Darcy's friction factor f.

    Up to Re 2,000, f = 64 / Re. From 4,000 it solves Colebrook's equation, 1 / √f = −2·log₁₀(ε /
    3.7D + 2.51 / (Re·√f)). Between them it follows a straight line.

    Parameters
    ----------
    reynolds : float or array_like
        The Reynolds number.
    relative_roughness : float or array_like, default 0
        The roughness over the bore, ε / D, up to 0.1.

    Examples
    --------
    >>> round(friction_factor(63_662, 0.04572 / 25), 6)
    0.025516
    """
    relative = checked_array("relative_roughness", relative_roughness, 0, 0.1)
    return _plain(friction.friction_factor(checked_array("reynolds", reynolds), relative))


def head_loss_m(flow_m3h: ArrayLike, pipe: Pipe | _Table, *, temperature_c: float = 20.0) -> Any:
    """Return the head lost in a pipe and its fittings, in m.

    By Hazen-Williams, with EPANET's constants, h = 10.667·L·(Q / C)^1.852 / D^4.871, in m and m³/s.
    By Darcy-Weisbach, h = f·(L / D)·v² / 2g.

    Parameters
    ----------
    flow_m3h : float or array_like
        The flow, in m³/h.
    pipe : Pipe or mapping
        The pipe, which may name its material, formula and fittings as in a study's [system].
    temperature_c : float, default 20
        The water's temperature, in °C.

    Examples
    --------
    >>> round(head_loss_m(144, {"length": "322 m", "diameter": "250 mm", "hazen_williams": 100}), 2)
    1.5
    """
    check_table(LineSpec, as_tables(pipe), Origin(place="The pipe"))
    system = {"static_head": "0 m", "pipes": [pipe]}
    return system_head_m(flow_m3h, system, temperature_c=temperature_c)


def system_head_m(
    flow_m3h: ArrayLike, system: System | _Table, *, temperature_c: float = 20.0
) -> Any:
    """Return the head that a system needs, in m: its static head plus its losses.

    The losses in the pumps' own branches are left out.

    Parameters
    ----------
    flow_m3h : float or array_like
        The flow, in m³/h.
    system : System or mapping
        A study's [system] table.
    temperature_c : float, default 20
        The water's temperature, in °C.

    Examples
    --------
    >>> system_head_m(40, {"static_head": "40 m", "curve": {"flow": "80 m3/h", "head": "80 m"}})
    50.0
    """
    built = build_pipework(as_tables(system), _celsius(temperature_c))
    return _plain(built.head(checked_array("flow_m3h", flow_m3h, 0) / HOUR))


def operating_point(
    pumps: _AnyPump | Sequence[_AnyPump], system: System | _Table, *, speed: float = 1.0
) -> dict[str, Any]:
    """Find where pumps run on a system, with all that ``retrofit design --json`` gives.

    Parameters
    ----------
    pumps : Pump, mapping, str, or a sequence of them
        Each pump that runs, as an object, a table or a name such as "library:Mark DY".
    system : System or mapping
        A study's [system] table.
    speed : float, default 1.0
        The pumps' speed, as a fraction of rated speed.

    Returns
    -------
    dict
        If the curves do not cross, its "flow_m3h" is None and its "findings" say why.

    Examples
    --------
    >>> point = operating_point("library:Mark DY", {"static_head": "52 m"})
    >>> round(point["flow_m3h"], -1)
    140.0
    """
    station = {} if speed == 1 else {"speed": checked_number("speed", speed, 0.1, 1.5)}
    return design(_study(pumps, system, station)).to_dict()


def homologous_point(pump: _AnyPump, flow_m3h: float, head_m: float) -> dict[str, Any]:
    """Find the speed or the trim that takes a pump to a duty point.

    The homologous point is where the parabola H = c·Q² through the duty point meets the pump's
    curve. By the affinity laws, the ratio of the two flows is that of the speeds or diameters.

    Parameters
    ----------
    pump : Pump, mapping or str
        The pump, as an object, a table or a name such as "library:Mark DY".
    flow_m3h, head_m : float
        The duty point, in m³/h and m.

    Returns
    -------
    dict
        The homologous "flow_m3h" and "head_m", the fractions "speed" and "trim", and "rpm" and
        "impeller_mm". What cannot be done, or needs a figure that the pump lacks, is None.

    Examples
    --------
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
    """Return the NPSH available over an open tank, in m: (p_atm − p_vapour) / ρg − lift − loss.

    The pressures are those of the 1976 standard atmosphere and of Buck's equation.

    Parameters
    ----------
    suction_lift_m : float
        The height of the pump's axis above the water, in m. A flooded suction's is negative.
    loss_m : float
        The head lost in the suction line, in m.
    altitude_m : float, default 0
        The height above sea level, in m.
    temperature_c : float, default 20
        The water's temperature, in °C.

    Examples
    --------
    >>> round(npsh_available_m(3, 1), 2)
    6.11
    """
    altitude = checked_number("altitude_m", altitude_m, -500, 6000)
    used = checked_number("suction_lift_m", suction_lift_m, -HUGE)
    used += checked_number("loss_m", loss_m, 0)
    return above_vapour(altitude, _celsius(temperature_c)) - used


def nozzle_flow_m3h(
    diameter_mm: float, head_m: float, coefficient: float = NOZZLE_COEFFICIENT
) -> float:
    """Return the flow from a nozzle into the open air, in m³/h: Q = Cd·A·√(2gH).

    Parameters
    ----------
    diameter_mm : float
        The nozzle's bore, in mm.
    head_m : float
        The head at its inlet, in m.
    coefficient : float, default 0.98
        The discharge coefficient Cd.

    Examples
    --------
    >>> round(nozzle_flow_m3h(16, 12) * 1000 / 60)
    181
    """
    bore = checked_number("diameter_mm", diameter_mm) / 1000
    nozzle = Nozzle(bore, checked_number("coefficient", coefficient, 0.3, 1))
    return float(HOUR * (checked_number("head_m", head_m, 0) / nozzle.loss(1.0)) ** 0.5)


def bresse_diameter_mm(flow_m3h: float, k: float = sizing.BRESSE) -> float:
    """Return Bresse's first estimate of a rising main's bore, in mm: D = K·√Q, in m and m³/s.

    Parameters
    ----------
    flow_m3h : float
        The flow, in m³/h.
    k : float, default 1.2
        The coefficient K, which is usually 0.9 to 1.3.

    Examples
    --------
    >>> round(bresse_diameter_mm(144))
    240
    """
    return 1000 * sizing.bresse(_flow(flow_m3h), checked_number("k", k, 0.5, 2))


def motor_rating(
    shaft_kw: float, unit: Literal["kW", "cv", "hp"] = "kW", margin: float | None = None
) -> float | None:
    """Return the least standard rating that leaves a margin, or None if none is large enough.

    Parameters
    ----------
    shaft_kw : float
        The pump's shaft power, in kW.
    unit : {"kW", "cv", "hp"}, default "kW"
        The series of ratings, and the unit of the result.
    margin : float, optional
        The fraction to spare. By default it falls from 50 % up to 2 cv to 10 % above 20 cv (Azevedo
        Netto, 1998).

    Examples
    --------
    >>> motor_rating(10), motor_rating(10, "cv"), motor_rating(10, margin=0.05)
    (15.0, 20.0, 11.0)
    """
    if unit not in ("kW", "cv", "hp"):
        raise InputError(f'"{unit}" is not a unit of a rating. Use "kW", "cv" or "hp".')
    shaft = checked_number("shaft_kw", shaft_kw)
    spare = sizing.motor_margin(shaft) if margin is None else checked_number("margin", margin, 0, 1)
    return sizing.motor_rating(shaft * (1 + spare), unit)


def typical_pump_efficiency(flow_m3h: float) -> float:
    """Return a first estimate of a pump's efficiency, as a fraction (Azevedo Netto, 1998).

    Parameters
    ----------
    flow_m3h : float
        The flow, in m³/h. Outside 18 to 720, the nearer end's figure is given.

    Examples
    --------
    >>> round(typical_pump_efficiency(720), 2)
    0.88
    """
    return sizing.pump_efficiency(_flow(flow_m3h))


def typical_motor_efficiency(rated_kw: float) -> float:
    """Return a first estimate of a motor's efficiency, as a fraction (Azevedo Netto, 1998).

    Parameters
    ----------
    rated_kw : float
        The rating, in kW. Outside 0.37 to 74, the nearer end's figure is given.

    Examples
    --------
    >>> round(typical_motor_efficiency(75), 2)
    0.9
    """
    return sizing.motor_efficiency(checked_number("rated_kw", rated_kw))


def pump_set_cost_usd_2001(rated_kw: float, flow_m3h: float) -> float:
    """Return the price of a pump and its motor, supplied and fitted, in US dollars of 2001.

    Sabesp's curve is 515.76·(P·Q)^0.291, with P in cv and Q in L/s.

    Parameters
    ----------
    rated_kw : float
        The motor's rating, in kW.
    flow_m3h : float
        The pump's flow, in m³/h.

    Examples
    --------
    >>> round(pump_set_cost_usd_2001(30, 144))
    4439
    """
    kw = checked_number("rated_kw", rated_kw)
    return sizing.pump_set_price(sizing.PUMP_SET, kw, _flow(flow_m3h)) or 0.0


def pipe_cost_usd_2001(diameter_mm: float, material: Literal["PVC", "cast iron"]) -> float:
    """Return the price of a metre of pipe, in US dollars of 2001.

    Sabesp's curves are 0.00131·D^1.80813 for PVC and 0.03387·D^1.28567 for cast iron.

    Parameters
    ----------
    diameter_mm : float
        The diameter D, in mm. The curves were drawn from sizes of 100 to 300.
    material : {"PVC", "cast iron"}
        The pipe's material.

    Examples
    --------
    >>> round(pipe_cost_usd_2001(200, "PVC"), 2)
    18.96
    """
    if material not in sizing.PIPES:
        raise InputError(f'There is no curve for "{material}". Use "PVC" or "cast iron".')
    return sizing.PIPES[material](checked_number("diameter_mm", diameter_mm)) or 0.0


def _study(pumps: Any, system: System | _Table, station: _Table) -> Study:
    """Make the study of these pumps, all running, on a system."""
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
