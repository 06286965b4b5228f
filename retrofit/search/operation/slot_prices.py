"""Tables of each pump's power and of the marginal prices, for pricing a step in microseconds.

A schedule search prices millions of hydraulic steps, far too many for the real power chain and
bill. So power is tabulated against flow, and prices are summed by the minute, in plain lists.
"""

import functools
import itertools

import numpy as np

from retrofit.core.units import HOUR
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.model.network import STAND_IN, ModelPump, Network
from retrofit.search.operation.marginal_prices import measure_prices
from retrofit.search.optimiser.candidate_simulator import CandidateSimulator
from retrofit.station.duty import Duty
from retrofit.station.equipment_checks import EquipmentLimits, equipment_faults
from retrofit.station.instruments import InstrumentReadings
from retrofit.station.operation import PumpUnit, operate
from retrofit.study.results.case_result import CaseResult

_POINTS = 2000


class PowerTable:
    """One pump's input power against its flow, at one speed."""

    def __init__(
        self,
        pump: ModelPump,
        unit: PumpUnit,
        speed: float,
        gravity: float,
        m3s_per_unit: float,
        fitness: EquipmentLimits,
    ) -> None:
        rated_flows, rated_heads = pump.table
        rated = np.linspace(0, rated_flows[-1], _POINTS + 1)
        # One duty of one step for each flow.
        flow = speed * np.maximum(rated, 1e-9)[:, None]
        head = speed**2 * np.interp(rated, rated_flows, rated_heads)[:, None]
        if not pump.head_curve:
            head = speed**3 * rated_flows[-1] * rated_heads[-1] / flow
        on = np.ones(flow.shape, bool)
        duty = Duty(np.zeros(1), np.ones(1), flow, head, speed * on, on, ~on, ~on, gravity)
        operation, unfit = operate(unit, duty), np.zeros(len(flow), bool)
        for _, found in equipment_faults(InstrumentReadings(operation), fitness):
            unfit |= found
        unfit[-1] |= bool(pump.head_curve)
        self.scale = _POINTS * m3s_per_unit / flow[-1, 0]
        self.kw: list[float] = operation.input_kw[:, 0].tolist()
        self.unfit: list[bool] = unfit.tolist()
        self.usual_kw = float(np.median(self.kw))

    def at(self, flow: float) -> tuple[float, bool]:
        """Return the kW at a flow in the model's units, and whether it is unfit to run there."""
        place = flow * self.scale
        if place >= _POINTS:
            return self.kw[-1], self.unfit[-1]
        low = int(place)
        kw = self.kw[low]
        return kw + (place - low) * (self.kw[low + 1] - kw), self.unfit[low]


class SlotPrices:
    """The yearly cost of power in each slot. If the study has no prices, costs are kWh."""

    def __init__(
        self,
        simulator: CandidateSimulator,
        solved: CaseResult,
        scenario_model: ScenarioModel,
        network: Network,
        edges: list[int],
    ) -> None:
        """Measure the prices on any `solved` case. The times in `edges` bound the slots."""
        self._network = network
        self._units = scenario_model.pump_sets
        self._fitness = simulator.limits.fitness
        self.pumps = [x for x in network.pumps if not x.startswith(STAND_IN)]
        self._table = functools.cache(self._make_table)
        self.pump_tables = functools.cache(self._pump_tables)
        station = {x: name for name, units in scenario_model.units.items() for x in units}
        kw: dict[str | None, float] = {}
        for pump in self.pumps:
            kw[station.get(pump)] = kw.get(station.get(pump), 0.0) + self._table(pump, 1.0).usual_kw
        self.marginals = found = measure_prices(simulator, solved, kw)
        self.meters = len(found)
        self.meter = {
            x: next(i for i, y in enumerate(found) if station.get(x) in y.stations)
            for x in self.pumps
        }
        self.minutes = np.arange(0.5, network.duration_s // 60 + 2) * 60
        self.prices = {x: found[i].prices(network, x, self.minutes) for x, i in self.meter.items()}
        self.charges = [(i, charge) for i, x in enumerate(found) for charge in x.charges]
        if not (self.charges or any(x.any() for x in self.prices.values())):
            self.prices = dict.fromkeys(self.prices, np.ones_like(self.minutes))
        self._totals = {
            x: [0.0, *np.cumsum(y * 60 / HOUR).tolist()] for x, y in self.prices.items()
        }
        self.slot_charges = [self._charges_between(*x) for x in itertools.pairwise(edges)]
        self.never_negative = all(x.min() >= 0 for x in self.prices.values())
        # The cost of running every pump all the time, which sets the scale of penalties.
        self.most_cost = sum(self._totals[x][-1] * self._table(x, 1.0).usual_kw for x in self.pumps)
        self.most_cost += sum(float(np.median(x.cost)) for _, x in self.charges)

    def _make_table(self, pump: str, speed: float) -> PowerTable:
        network = self._network
        own = network.pumps[pump]
        unit = self._units.get(pump) or PumpUnit(own.efficiency)
        return PowerTable(
            own, unit, speed, network.specific_gravity, network.m3s_per_unit, self._fitness
        )

    def _pump_tables(self, pump: str, speed: float) -> tuple[PowerTable, list[float], int]:
        """Return a pump's power table, what 1 kW has cost by each minute, and its meter."""
        return self._table(pump, speed), self._totals[pump], self.meter[pump]

    @staticmethod
    def energy_cost(totals: list[float], start: int, end: int) -> float:
        """Return the cost of 1 kW between two times in s, from a pump's totals by the minute."""
        first, last = start // 60, (end + 59) // 60
        return (totals[last] - totals[first]) * (end - start) / (60 * (last - first) or 1)

    def _charges_between(self, start: int, end: int) -> list[tuple[int, int, float]]:
        """Return the demand charges that apply in a slot: each one's place, meter and other kW."""
        found = []
        for place, (meter, charge) in enumerate(self.charges):
            cells = self.marginals[meter].cell(np.arange(start + 0.5, end, 60.0))
            if (cells := cells[charge.applies[cells]]).size:
                found.append((place, meter, float(self.marginals[meter].other_kw[cells].max())))
        return found

    def demand_cost(self, peaks: tuple[float, ...]) -> float:
        """Return the cost of these peaks, in kW, of which there is one for each charge."""
        return sum(
            float(np.interp(kw, x.kw, x.cost))
            for kw, (_, x) in zip(peaks, self.charges, strict=True)
        )
