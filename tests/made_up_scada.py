"""Made-up SCADA, logged from EPANET 2.2 with no code from Retrofit but the value that holds it."""

import tempfile
from ctypes import CDLL, byref, c_double, c_int, c_long, c_void_p
from pathlib import Path

import numpy as np
import pandas as pd

from retrofit.measurements.scada.grid import GridTag, ScadaGrid
from tests.epanet_22 import ELEVATION, ENERGY, FLOW, HEAD, epanet_22

STATUS, SETTING = 11, 12
M3S_PER_UNIT = [0.3048**3 / x for x in (1, 448.831, 0.64632, 0.5382, 1.9837)]
M3S_PER_UNIT += [1e-3, 1e-3 / 60, 1 / 86.4, 1 / 3600, 1 / 86400]
# A tag's name is a prefix and an ID, such as F_P1. IDs joined by + share a meter.
KINDS = {"F": "flow", "P": "pressure", "L": "level", "S": "status", "N": "speed", "W": "power"}
UNITS = {"flow": ("L/s", 1e3), "pressure": ("m", 1), "level": ("m", 1), "power": ("kW", 1)}
UNITS |= {"speed": ("%", 100), "status": (None, 1)}

# A pump lifts from a reservoir to a tank, past two customers. Its curves are a catalogue's.
TOWN = """[JUNCTIONS]
 IN 0 0
 OUT 0 0
 A 10 12 day
 B 15 18 day
[RESERVOIRS]
 R 5
[TANKS]
 T 50 3 0 6 14 0
[PIPES]
 suction R IN 20 300 120
 main OUT A 1500 250 120
 street A B 800 250 120
 riser B T 900 250 120
[PUMPS]
 P1 IN OUT HEAD head
[CURVES]
 head 0 75
 head 60 56
 head 100 28
 eff 20 50
 eff 60 78
 eff 100 60
[PATTERNS]
 day 0.5 0.5 0.5 0.5 0.6 0.8 1.2 1.5 1.4 1.2 1.1 1.1
 day 1.2 1.1 1.0 1.0 1.1 1.3 1.5 1.4 1.2 0.9 0.8 0.6
[CONTROLS]
 LINK P1 OPEN IF NODE T BELOW 2
 LINK P1 CLOSED IF NODE T ABOVE 5
[ENERGY]
 GLOBAL PRICE 0.1
 PUMP P1 EFFIC eff
[TIMES]
 DURATION 24:00
[OPTIONS]
 UNITS LPS
[END]
"""
TOWN_TAGS = ("F_P1", "S_P1", "W_P1", "L_T", "P_IN", "P_OUT", "P_B")


def log_scada(text, tags, days=7, step_s=900, start="2025-03-03"):
    """Run a model's text for some days, and return its exact readings as a ScadaGrid."""
    lib, project = CDLL(str(epanet_22())), c_void_p()

    def get(name, kind, *args):
        value = kind()
        assert getattr(lib, f"EN_{name}")(project, *args, byref(value)) < 100, (name, args)
        return value.value

    def read(kind, name):
        if kind in ("pressure", "level"):
            node = get("getnodeindex", c_int, name.encode())
            head, ground = (get("getnodevalue", c_double, node, x) for x in (HEAD, ELEVATION))
            return (head - ground) * (1.0 if units >= 5 else 0.3048)
        link = get("getlinkindex", c_int, name.encode())
        code = {"flow": FLOW, "power": ENERGY, "status": STATUS, "speed": SETTING}[kind]
        scale = M3S_PER_UNIT[units] if kind == "flow" else 1
        is_open = get("getlinkvalue", c_double, link, STATUS) > 0
        return get("getlinkvalue", c_double, link, code) * scale * is_open

    places = [(KINDS[tag[0]], tuple(tag[2:].split("+"))) for tag in tags]
    rows, now, step = [], c_long(), c_long(1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        # By default, EPANET 2.2 lets an empty tank go on feeding a pipe that loses next to no head.
        path.write_bytes(b"[OPTIONS]\n HTOL 1e-7\n" + text.encode())
        lib.EN_createproject(byref(project))
        assert lib.EN_open(project, bytes(path), bytes(path.with_suffix(".rpt")), b"") < 100
        units, clock_s = get("getflowunits", c_int), get("gettimeparam", c_long, 10)
        # The duration, and the report's step and start, at which EPANET always solves.
        for code, seconds in ((0, days * 86_400 - step_s), (5, step_s), (6, 0)):
            lib.EN_settimeparam(project, code, c_long(seconds))
        lib.EN_setstatusreport(project, 0)
        lib.EN_setoption(project, 1, c_double(1e-5))
        lib.EN_setoption(project, 14, c_double(10))  # Go on if a step does not balance.
        lib.EN_openH(project)
        lib.EN_initH(project, 10)
        while step.value:
            assert lib.EN_runH(project, byref(now)) < 100
            if now.value % step_s == 0:
                rows.append([sum(read(kind, x) for x in names) for kind, names in places])
            lib.EN_nextH(project, byref(step))
        lib.EN_closeH(project)
        lib.EN_close(project)
        lib.EN_deleteproject(project)
    times = np.datetime64(start, "s") + clock_s + step_s * np.arange(len(rows))
    columns = zip(tags, places, np.array(rows).T, strict=True)
    return ScadaGrid(times, step_s, tuple(GridTag(tag, *place, x) for tag, place, x in columns))


def with_noise(grid, seed=0, gaps=0.02, bias=False):
    """Add noise of 2 % to flows, 1 % to power, 0.2 m to pressures and 0.02 m to levels, and gaps.

    With `bias`, each instrument is also off for good: by about 1 %, 0.5 % and 0.2 m.
    """
    random, tags = np.random.default_rng(seed), []
    for tag in grid.tags:
        noise, lasting = random.normal(size=len(tag.values)), random.normal() * bias
        share = {"flow": 0.02, "power": 0.01}.get(tag.kind, 0) * (noise + lasting / 2)
        metres = {"pressure": 0.2 * (noise + lasting), "level": 0.02 * noise}.get(tag.kind, 0)
        values = tag.values * (1 + share) + metres
        for first in np.flatnonzero(random.random(len(values)) < gaps / 6):
            values[first : first + 6] = np.nan
        tags.append(GridTag(tag.name, tag.kind, tag.elements, values))
    return ScadaGrid(grid.times, grid.step_s, tuple(tags))


def write_scada(grid, path):
    """Write a CSV file with a column for each tag, and return the study's [scada] table."""
    columns = {tag.name: tag.values * UNITS[tag.kind][1] for tag in grid.tags}
    pd.DataFrame(columns, pd.Index(grid.times, name="time")).to_csv(path, float_format="%.6g")
    tags = {}
    for tag in grid.tags:
        place = list(tag.elements) if tag.elements[1:] else tag.elements[0]
        unit = UNITS[tag.kind][0]
        tags[tag.name] = {tag.kind: place} | ({"unit": unit} if unit else {})
    return {"file": str(path), "tags": tags}
