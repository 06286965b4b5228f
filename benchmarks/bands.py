"""Set each saving's band beside two years in EPANET 2.2: `python benchmarks/bands.py [FOLDER]`.

In each public network the busiest pump is slowed to 95 %. Both exported files are then run for two
years, after eight weeks of warm-up, with no code from Retrofit. FOLDER may hold c_town.inp.
"""

import ctypes
import functools
import re
import statistics
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import wntr.epanet.toolkit

import retrofit

EPANET_22 = Path(wntr.epanet.toolkit.__file__).parent / wntr.epanet.toolkit.libepanet
WARM_UP_DAYS, DAYS = 56, 728
NETWORKS = [
    *("Net1", "Net3", "Net6", "L-TOWN", "BWSN_Network_1", "MICROPOLIS_v1", "Richmond_skeleton"),
    *("ky2", "ky3", "ky4", "ky5", "ky6", "ky7", "ky8", "ky14"),
]
PEAK = {"name": "peak", "hours": "17:00-21:00", "energy": 0.4}
TARIFFS = {  # made up
    "flat": {"energy": 0.1},
    "time of use": {"energy": 0.08, "periods": [PEAK]},
    "demand": {"energy": 0.1, "demand": 10},
}


def repeated(text, period_h):
    """The model's text, with each timed control given again in every period."""

    def again(match):
        hours = sum(float(x) / 60**i for i, x in enumerate(match[2].split(":")))
        times = np.arange(hours, 24 * (WARM_UP_DAYS + DAYS), period_h)
        return "\n".join(f"{match[1]}{x}" for x in times if hours < period_h)

    return re.sub(r"(?im)^([ \t]*LINK .* AT TIME +)([\d:.]+).*$", again, text)


@functools.cache
def kwh_by_minute(text):
    """The energy of all pumps until each minute of the long run, which starts at midnight."""
    lib, project = ctypes.CDLL(str(EPANET_22)), ctypes.c_void_p()
    count, kind, kw = ctypes.c_int(), ctypes.c_int(), ctypes.c_double()
    now, step, clock = ctypes.c_long(), ctypes.c_long(1), ctypes.c_long()
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "long.inp")).write_text(text)
        lib.EN_createproject(ctypes.byref(project))
        assert lib.EN_open(project, bytes(path), bytes(path.with_suffix(".rpt")), b"") < 100
        lib.EN_setreport(project, b"MESSAGES NO")
        lib.EN_setstatusreport(project, 0)
        lib.EN_setoption(project, 14, ctypes.c_double(10))  # UNBALANCED CONTINUE 10
        lib.EN_settimeparam(project, 0, ctypes.c_long((WARM_UP_DAYS + DAYS + 1) * 86_400))
        lib.EN_gettimeparam(project, 10, ctypes.byref(clock))
        lib.EN_getcount(project, 2, ctypes.byref(count))
        links = range(1, count.value + 1)
        pumps = [
            x
            for x in links
            if not lib.EN_getlinktype(project, x, ctypes.byref(kind)) and kind.value == 2
        ]
        lib.EN_openH(project)
        lib.EN_initH(project, 10)
        times, totals = [clock.value], [0.0]
        while step.value:
            assert lib.EN_runH(project, ctypes.byref(now)) < 100
            power = 0.0
            for pump in pumps:
                lib.EN_getlinkvalue(project, pump, 13, ctypes.byref(kw))
                power += kw.value
            lib.EN_nextH(project, ctypes.byref(step))
            times.append(times[-1] + step.value)
            totals.append(totals[-1] + power * step.value / 3600)
        lib.EN_close(project)
        lib.EN_deleteproject(project)
    return np.interp(86_400 * WARM_UP_DAYS + 60 * np.arange(1440 * DAYS + 1), times, totals)


def long_run_bill(text, tariff):
    totals = kwh_by_minute(text)
    hourly = np.diff(totals[::60]).reshape(DAYS, 24).mean(axis=0)
    prices = np.full(24, tariff["energy"])
    prices[17:21] = PEAK["energy"] if "periods" in tariff else tariff["energy"]
    peaks = [x.max() for x in np.array_split(4 * (totals[15:] - totals[:-15]), 24)]
    return 365 * hourly @ prices + 12 * tariff.get("demand", 0) * np.mean(peaks)


def cases(model):
    """For each tariff: the bill, the long-run saving, our band, and one period's saving."""
    network = {"file": model, "unbalanced": "continue"}
    today = retrofit.Study(network | {"year": "repeated"}).run().baseline
    if "snapshot" in {x.code for x in today.findings}:
        network["duration"] = "24 h"
        today = retrofit.Study(network | {"year": "repeated"}).run().baseline
    busiest = today.pump_totals["energy_kwh"].idxmax()
    study = retrofit.Study(network, stations={"main": {"links": [busiest]}})
    study = study.with_scenario("slower", stations={"main": {"speed": "95 %"}})
    rows = []
    for label, tariff in TARIFFS.items():
        settled = study.replace(tariff=tariff).run()
        quick = study.replace(tariff=tariff, network=network | {"year": "repeated"}).run()[1]
        before, after = (long_run_bill(repeated(x.to_inp(), x["hours"]), tariff) for x in settled)
        keys = ("annual_saving_low", "annual_saving_high", "simulated_days")
        name = Path(model.removeprefix("library:")).stem
        figures = (before, before - after, *(settled[1][x] for x in keys), quick["annual_saving"])
        rows.append((name, label, *figures))
    return rows


def main():
    models = [f"library:{x}" for x in NETWORKS]
    models += [str(Path(x, "c_town.inp")) for x in sys.argv[1:]]
    print("| Network | Price | Bill | Two years | Our band | Holds | ± of bill | Days | Repeated |")
    print("| --- " * 9 + "|")
    held, widths = [], []
    with ProcessPoolExecutor(2) as pool:
        for rows in pool.map(cases, models):
            for name, label, bill, saving, low, high, days, quick in rows:
                cells = [
                    name,
                    label,
                    f"{bill:,.0f}",
                    f"{saving:,.0f}",
                    "no saving is given",
                    "",
                    "",
                ]
                if low is not None:
                    held.append(low <= saving <= high)
                    widths.append((high - low) / 2 / bill)
                    cells[4:] = (
                        f"{low:,.0f} to {high:,.0f}",
                        "yes" if held[-1] else "**no**",
                        f"{widths[-1]:.2%}",
                    )
                cells += [f"{days:.0f}", "none" if quick is None else f"{quick:,.0f}"]
                print(f"| {' | '.join(cells)} |", flush=True)
    median = statistics.median(widths)
    print(f"\n{sum(held)} of {len(held)} bands hold. The median is ±{median:.2%} of the bill.")


if __name__ == "__main__":
    main()
