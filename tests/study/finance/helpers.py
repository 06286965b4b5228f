"""The closed forms and the upgrade that the finance tests share."""

import numpy as np
import pytest

from tests.made_up import ECONOMICS, FLOWS, fixed_kw, friction, head

SAVING = 8760.0  # 87,600 kWh at 0.1
ANNUITY = (1 - 1.1**-10) / 0.1
BETTER = {"main": {"motor": "new"}}


def close(value):
    return pytest.approx(value, rel=1e-4)


def run_upgrade(study, economics=None, **keys):
    study = study.replace(economics=ECONOMICS | (economics or {}))
    return study.with_scenario("new", stations=BETTER, **({"investment": 30_000} | keys)).run()


def saving_at(level):
    flows = FLOWS * level
    return 0.1 * 8760 * (fixed_kw(flows) * 6 / head(flows)).mean()


def first_year_under(limit, less=0):
    peak = FLOWS.max() * 1.03 ** np.arange(30)
    return int(np.argmax(head(peak) - less - 15 - friction(peak) < limit))
