"""A year's bills beside NREL PySAM's, and a Monte Carlo beside the same study without one.

Run it from the top of the repository, with the test extra installed: python -m benchmarks.bills
"""

import json
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np

import retrofit
from retrofit.billing.bill import bills
from retrofit.billing.calendar import Days
from retrofit.billing.metering import TariffCalendar, usage
from retrofit.billing.time_slots import ClockedSteps
from retrofit.billing.usage import MeterLoad
from retrofit.study.billing.reader.tariffs import read_tariffs
from tests.billing.test_urdb import RATES, pysam_bills

FIRST = np.datetime64("2029-01-01").item().toordinal()


def best(work):
    return min(timeit.repeat(work, number=1, repeat=7))


def ours(year, kw):
    sample = ClockedSteps(
        900.0 * np.arange(len(kw)), np.full(len(kw), 900.0), FIRST, np.ones(365, bool)
    )
    return bills(year.tariff, usage([MeterLoad(sample, kw, kw, kw, 0 * kw)], year)).cost()


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "rate.json")
        path.write_text(json.dumps(RATES["demand"]))
        study = retrofit.Study("library:Net1", tariff={"urdb": path})
        year = TariffCalendar(
            read_tariffs(study._spec.tariff, {}, study._origin, 0.0).today, Days.year_from(FIRST)
        )
    for name, days in (("a day, repeated", 1), ("a logged year", 365)):
        kw = np.random.default_rng(0).uniform(50, 200, 96 * days)
        own, peer = (
            partial(ours, year, kw),
            partial(pysam_bills, RATES["demand"], np.resize(kw, 96 * 365)),
        )
        mine, theirs, apart = best(own), best(peer), np.abs(own() / peer() - 1).max()
        print(
            f"{name}: {mine * 1e3:.1f} ms, PySAM {theirs * 1e3:.1f} ms, ratio {theirs / mine:.1f}"
        )
        print(f"  the worst month differs by {apart:.0e}")
    study = retrofit.load_study("scenarios/santa_fe.toml")
    plain, drawn = best(study.run), best(study.replace(uncertainty={}).run)
    print(f"Santa Fé: {plain:.2f} s, with 10,000 draws {drawn:.2f} s, ratio {drawn / plain:.2f}")


if __name__ == "__main__":
    main()
