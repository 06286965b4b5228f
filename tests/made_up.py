"""Made-up networks and pumps, simple enough to have closed forms."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

import retrofit

ROOT = Path(__file__).parent.parent
INPUTS = ROOT / "tests" / "inputs"
WEIGHT = 9.8023  # kN/m³, from EPANET's source
FACTORS = (0.5, 0.8, 1.2, 1.0)  # six hours each
FLOWS = 20 * np.array(FACTORS)  # L/s


def head(flow, speed=1.0):
    """Of PUMP, in m, at a flow in L/s."""
    return 60 * speed**2 - 0.024 * flow**2


def efficiency(flow):
    return 0.8 * (1 - (1 - flow / 25) ** 2)


PUMP = {
    "units": {"flow": "L/s", "head": "m", "power": "kW"},
    "head": [[q, head(q)] for q in (0, 10, 20, 30, 40)],
    "efficiency": [[q, 100 * efficiency(q)] for q in (4, 10, 20, 30, 40)],
}
MOTORS = {"lossless": {"efficiency": "100 %"}}
ECONOMICS = {"discount_rate": "10 %", "life": "10 years"}


def booster(pumps="P1 Sump Out HEAD old", extra=""):
    """A zone with no tank, so that flow is demand. The sump and the outlet are both at 10 m."""
    return f"""\
[JUNCTIONS]
Out 10 0
Town 25 20 day
[RESERVOIRS]
Sump 10
[PIPES]
Main Out Town 500 200 120
[PUMPS]
{pumps}
[CURVES]
old 25 45
[PATTERNS]
day {" ".join(map(str, FACTORS))}
[TIMES]
DURATION 24:00
PATTERN TIMESTEP 6:00
[OPTIONS]
UNITS LPS
{extra}
[END]
"""


def tower(pumps="P1 Sump Out HEAD old", extra="", diameter=12):
    """The same zone with a tank whose level starts at 3 m, 35 m above the sump."""
    tank = f"[TANKS]\nT 42 3 0 6 {diameter} 0\n[PIPES]\nRiser Town T 300 200 120\n"
    return booster(pumps, extra).replace("[PIPES]\n", tank)


def parallel(count):
    return "\n".join(f"P{i} Sump Out HEAD old" for i in range(1, count + 1))


def friction(flow, length=500, diameter=0.2, c=120):
    """Hazen-Williams, in m at a flow in L/s. The defaults are the booster's main."""
    return 10.667 * length * (flow / 1000) ** 1.852 / (c**1.852 * diameter**4.871)


def shaft_kw(flow, lift, size=1.0):
    """Of PUMP, or one for `size` times its flow, slowed to give this lift; inf if it cannot."""
    speed = np.sqrt((lift + 0.024 * (flow / size) ** 2) / 60)
    rated = efficiency(flow / size / speed)
    floor = np.maximum(rated, 0.3)
    share = rated * (1 - (1 - floor) * speed**-0.1) / floor
    return np.where(speed <= 1, WEIGHT * flow * lift / share / 1000, np.inf)


def scaled_pump(size):
    """PUMP, for `size` times its flow."""
    return PUMP | {key: [[size * q, y] for q, y in PUMP[key]] for key in ("head", "efficiency")}


def with_demands(text, flows, step="1:00"):
    """The booster with these demands, in L/s, one a step."""
    rows = "\n".join(f"day {flow / 20}" for flow in flows)
    text = text.replace("day " + " ".join(map(str, FACTORS)), rows)
    return text.replace("PATTERN TIMESTEP 6:00", f"PATTERN TIMESTEP {step}")


def hold(setpoint, kind="pressure", drive=None, **control):
    """A plain number is in m."""
    setpoint = f"{setpoint} m" if isinstance(setpoint, int | float) else setpoint
    return {
        "drive": {"efficiency": "100 %", **(drive or {})},
        "control": {"hold": kind, "setpoint": setpoint, **control},
    }


def hold_lossless(*arguments, **options):
    """`hold`, with a motor that loses nothing either, so that the shaft's power is billed."""
    return hold(*arguments, **options) | {"motor": "lossless"}


def one_period(model):
    """A [network] whose year is its period repeated, for tests that are not about the long run."""
    return (model if isinstance(model, dict) else {"file": model}) | {"year": "repeated"}


def published_santa_fe():
    """The shipped study with the publication's drive, which loses nothing."""
    path = ROOT / "scenarios/santa_fe.toml"
    scenarios = tomllib.loads(path.read_text("utf-8"))["scenarios"]
    for station in (x["stations"]["main"] for x in scenarios if "drive" in x["stations"]["main"]):
        station["drive"] = {"efficiency": "100 %"}
    return retrofit.load_study(path).replace(scenarios=scenarios).run()


def compare(model, change, links=("P1",), today=None, investment=1000, **tables):
    """Run one scenario on one station. Returns the baseline's result and the scenario's."""
    defaults = {
        "pumps": {"new": PUMP},
        "motors": MOTORS,
        "tariff": {"energy": 0.1},
        "stations": {"main": {"links": list(links), **(today or {})}},
    }
    study = retrofit.Study(model, **(defaults | tables))
    return study.with_scenario("new", investment=investment, stations={"main": change}).run()


def compare_scenario(model, tables=None, **scenario):
    """Run one scenario that changes no station."""
    study = retrofit.Study(model, **({"tariff": {"energy": 0.1}} | (tables or {})))
    return study.with_scenario("new", **scenario).run()


def log_text(flows, minutes=60, **columns):
    """A logger's file. Flows are in L/s; `minutes` is the step, or each reading's time."""
    times = np.arange(len(flows)) * minutes if np.isscalar(minutes) else minutes
    start = np.datetime64("2026-03-02T00:00")
    rows = zip(start + np.array(times, "timedelta64[m]"), flows, *columns.values(), strict=True)
    header = ",".join(["time", "flow (L/s)", *columns])
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def from_log(log, today=None, change=None, investment=1000, **tables):
    """Run a log, with PUMP today unless told, and one scenario if there is a change."""
    defaults = {
        "pumps": {"old": PUMP, "new": PUMP},
        "motors": MOTORS,
        "tariff": {"energy": 0.1},
        "stations": {"main": {"pump": "old"} if today is None else today},
    }
    study = retrofit.Study(log=log, **(defaults | tables))
    if change is not None:
        study = study.with_scenario("new", investment=investment, stations={"main": change})
    return study.run()


def fixed_kw(flow):
    """At PUMP's shaft, at rated speed and a flow in L/s."""
    return WEIGHT * flow / 1000 * head(flow) / efficiency(flow)


def codes(result, severity=None):
    return {f.code for f in result.findings if severity in (None, f.severity)}


def message(result, code):
    return next(f.message for f in result.findings if f.code == code)


def pumps_running(result):
    """How many pumps run, by the hour at which each step starts."""
    return result.pumps.groupby("time_h")["running"].sum()


def metered_baseline(kw, minutes=60, start="2029-01-01", **tables):
    """The baseline of a station of which only the meter is known. It lifts 1 m³ for each kWh."""
    kw = np.asarray(kw, float)
    times = pd.date_range(start, periods=len(kw), freq=f"{minutes}min")
    log = pd.DataFrame({"time": times, "flow (m3/h)": kw, "power (kW)": kw})
    return retrofit.Study(log={"file": log}, **tables).run().baseline


def steady_model(kw=100.0, hours=24, extra=""):
    """A model whose one pump draws this much all the time, at 75 % from wire to water."""
    lift = kw * 0.75 / (WEIGHT * 0.1)
    return f"""\
[JUNCTIONS]
Town 0 100
[RESERVOIRS]
Sump 0
[PUMPS]
P1 Sump Town HEAD c
[CURVES]
c 100 {lift}
[TIMES]
DURATION {hours}:00
[OPTIONS]
UNITS LPS
{extra}
[END]
"""
