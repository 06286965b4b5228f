"""A made-up pump and main whose operating points have closed forms. Flows are in m³/h."""

import numpy as np
import pytest

import retrofit
from tests.epanet_22 import replay
from tests.made_up import MOTORS

WEIGHT = 9.8023 / 3600  # kW for a m³/h through a metre


def pump(shut_off=60.0, bend=0.002, rise=0.0, **more):
    """H = shut_off + rise·Q − bend·Q², with a best efficiency of 80 %."""
    last = 0.9 * max(np.roots([-bend, rise, shut_off]))
    flows = np.linspace(0, last, 7)
    return {
        "units": {"flow": "m3/h", "head": "m"},
        "head": np.column_stack([flows, shut_off + rise * flows - bend * flows**2]),
        "efficiency": [[x * last, 80 * (1 - ((x - 0.6) / 0.7) ** 2)] for x in (0.1, 0.6, 1)],
        "fit": {"head": "quadratic" if rise else "power-law", "efficiency": "quadratic"},
        "speed_efficiency": "affinity",
        **more,
    }


def efficiency(flow, shut_off=60.0, bend=0.002):
    return 0.8 * (1 - ((flow / (0.9 * (shut_off / bend) ** 0.5) - 0.6) / 0.7) ** 2)


def shaft_kw(flow, speed=1.0):
    """Of the default pump."""
    return WEIGHT * flow * (60 * speed**2 - 0.002 * flow**2) / efficiency(flow / speed)


def main(static=30.0, k=0.001, **more):
    """H = static + k·Q². The default pump gives 100 m³/h at 40 m on it."""
    return {"static_head": f"{static} m", "curve": {"k": k, "flow_unit": "m3/h"}, **more}


def study(system=None, station=None, *changes, pumps=None, **tables):
    built = retrofit.Study(
        system=system or main(),
        pumps={"p": pump(), **(pumps or {})},
        stations={"main": {"pump": "p", **(station or {})}},
        **({"motors": MOTORS} | tables),
    )
    for i, change in enumerate(changes, 1):
        built = built.with_scenario(f"s{i}", stations={"main": change}, investment=1000)
    return built


def codes(result):
    findings = result["findings"]
    return {x["code"] for x in findings}


def assert_epanet_agrees(text, pumps):
    run = replay(text)
    whole = max(x["flow_m3h"] for x in pumps)
    for i, ours in enumerate(pumps, 1):
        assert run.flow[f"P{i}"][0] == pytest.approx(ours["flow_m3h"], abs=0.01 * whole)
        if ours["running"]:
            assert run.lift[f"P{i}"][0] == pytest.approx(ours["head_m"], rel=0.01)
