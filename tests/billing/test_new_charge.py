"""A charge that the package has never seen is billed by every path, with its own meter readings."""

import numpy as np
import pytest

import retrofit
from retrofit.billing.charges.base import BillItem, ChargeModel
from retrofit.billing.usage import Register
from retrofit.core.cache import ResultCache
from retrofit.study.billing.batch import BatchBiller
from retrofit.study.billing.loads import pump_loads
from retrofit.study.schema.tariff import TariffSpec
from tests.made_up import PUMP, one_period, tower

PEAK_KVA = Register(lambda load, _: np.hypot(load.kw, load.kvar), "demand", needs_kvar=True)
KWH = Register(lambda load, slots: slots.sums(load.settled_kw) / 3600, "total")


class KvaCharge(ChargeModel):
    kind, registers = "demand", (PEAK_KVA,)

    def bill_items(self, usage, earlier):
        yield BillItem("demand", "kVA", 8 * usage.registers[PEAK_KVA][0])

    def describe(self):
        yield "Apparent demand", "8 per kVA"


class Levy(ChargeModel):
    kind, registers = "energy", (KWH,)

    def bill_items(self, usage, earlier):
        yield BillItem("energy", "levy", 0.02 * usage.registers[KWH].sum(axis=0))

    def describe(self):
        yield "Levy", "0.02 per kWh"


@pytest.fixture
def both(monkeypatch):
    """Do some work with the new charges, and with the keys that equal them at a factor of 0.8."""

    def each(network, change, work, **tables):
        def study(**prices):
            terms = {"minimum": 10, "taxes": [{"rate": "10 %", "on": "gross"}]}
            return retrofit.Study(
                network,
                tariff=prices | terms,
                meters={"all": {"power_factor": 0.8}},
                pumps={"new": PUMP},
                stations={"main": {"links": ["P1"]}},
                **tables,
            ).with_scenario("new", stations={"main": change})

        expected = work(study(energy=0.12, demand=10))
        monkeypatch.setattr(TariffSpec, "standalone_charges", lambda _: [KvaCharge(), Levy()])
        return work(study(energy=0.1)), expected

    return each


KEYS = ["energy_cost", "annual_energy_cost", "annual_demand_cost", "annual_cost"]


def test_in_a_settled_year_of_two_seasons(save, both):
    calendar = {"periods": [{"name": "summer", "season": "jun-aug", "demand_factor": 1.2}]}
    found, expected = both(
        save(tower()), {"pump": "new"}, lambda x: x.run()["new"], calendar=calendar
    )
    assert found["simulated_days"] > 1
    assert [found[x] for x in KEYS] == pytest.approx([expected[x] for x in KEYS])


def test_among_the_candidates_of_a_sweep(save, both):
    # A sweep's own processes would not have the new charges, so its biller is called here.
    def bill_together(study):
        comparison = study.run()._comparison
        biller = BatchBiller(comparison.accounts, "new", comparison.outcomes[0], ResultCache(1))
        for x in comparison.outcomes:
            biller.add(x.steps, list(pump_loads(x, x.operations)))
        billed = biller.billed()
        return np.array([billed.keys["energy_cost"], billed.year.cost])

    found, expected = both(one_period(save(tower())), {"pump": "new"}, bill_together)
    assert found == pytest.approx(expected)
    assert found[1, 0] != pytest.approx(found[1, 1])
