"""Simulate one slot of a schedule, and give its cost and how badly it breaks the rules.

This is the innermost loop of the search, so it works on plain lists in the model's own units.
"""

import functools
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from retrofit.core.arrays import Array
from retrofit.network.editing.stations import ScenarioModel
from retrofit.network.toolkit.codes import LinkValue
from retrofit.network.toolkit.epanet import set_speed
from retrofit.search.operation.rules import LEAST_MISS
from retrofit.search.operation.slot_prices import PowerTable, SlotPrices
from retrofit.search.schedule.bounds import StepBounds
from retrofit.search.schedule.pump_groups import PumpGroup
from retrofit.search.schedule.stepper import SavedState, Stepper
from retrofit.station.duty import NO_FLOW_M3S

_MOST_RECORDS = 1000
_BRIEF_S = 120  # a step no longer than this sets no peak
_PASSING_S = 2  # a pump may deliver nothing for this long, as a tank switches

# A running pump's group (or -1), link, power table, price totals and meter.
RunningPump = tuple[int, int, PowerTable, list[float], int]


class SlotResult(NamedTuple):
    """What happened in one slot."""

    state: SavedState  # at its end
    cost: float  # of its energy, for a year
    miss: float  # about the share of the period for which a rule was broken
    volumes: list[float]  # by group, and then by reservoir that must be fed
    peaks: list[float]  # by meter


class SlotRecord(NamedTuple):
    """One run of a slot, for `fitted_planner`."""

    start: tuple[float, ...]  # the tanks' heads
    end: tuple[float, ...]
    cost: float
    missed: bool


SlotRecords = dict[tuple[int, int], deque[SlotRecord]]  # by slot and option


class SlotSimulator:
    """Runs any slot with any options. A slot of over `most_steps` steps is given up."""

    def __init__(
        self,
        stepper: Stepper,
        scenario_model: ScenarioModel,
        groups: Sequence[PumpGroup],
        prices: SlotPrices,
        bounds: StepBounds,
        step_s: int,
        most_steps: int,
    ) -> None:
        self._stepper = stepper
        self.groups = groups
        self.prices = prices
        self.bounds = bounds
        self._step_s, self._most_steps, network = step_s, most_steps, stepper.network
        self._links = [[network.links[x] for x in group.units] for group in groups]
        searched = {x for group in groups for x in group.units}
        self._others = [(x, network.links[x]) for x in prices.pumps if x not in searched]
        self._companions = [
            (
                network.links[link],
                commands,
                [i for i, x in enumerate(groups) if x.station == station],
            )
            for station, own in scenario_model.companions.items()
            for link, commands in own.items()
            if any(x.station == station for x in groups)
        ]
        self._barred = [(i, x.barred) for i, x in enumerate(groups) if x.barred]
        self._no_flow = NO_FLOW_M3S / network.m3s_per_unit
        self._chosen: tuple[int, ...] = (-1,) * len(groups)
        self._running = functools.cache(self._scheduled_pumps)
        # The latest runs, if there is only one group.
        self.records: SlotRecords = defaultdict(lambda: deque(maxlen=_MOST_RECORDS))
        self.first, self.m3_per_volume = stepper.first, network.m3s_per_unit

    def start_afresh(self) -> None:
        """Make the runs that follow depend on none before."""
        self._stepper.start_afresh()
        self._chosen = (-1,) * len(self.groups)

    def _scheduled_pumps(self, chosen: tuple[int, ...]) -> list[RunningPump]:
        found = []
        for i, (group, place) in enumerate(zip(self.groups, chosen, strict=True)):
            count, speed = group.options[place]
            for unit, link in zip(group.units[:count], self._links[i], strict=False):
                found.append((i, link, *self.prices.pump_tables(unit, speed)))
        return found

    def _choose(self, chosen: tuple[int, ...]) -> None:
        """Switch the pumps to these options, with any links that go with them, such as a bypass."""
        each = zip(self.groups, self._links, self._chosen, chosen, strict=True)
        for group, links, old, new in each:
            if old != new:
                count, speed = group.options[new]
                for i, link in enumerate(links):
                    set_speed(self._stepper.project, link + 1, speed * (i < count))
        for link, commands, groups in self._companions:
            if command := commands.get(any(chosen[i] for i in groups)):
                self._stepper.tell(link, command)
        self._chosen = chosen

    def run(
        self,
        state: SavedState,
        slot: int,
        chosen: tuple[int, ...],
        heads: list[Array] | None = None,
    ) -> SlotResult:
        """Run a slot with each group's `chosen` option. An empty `heads` gets the first step's."""
        stepper, bounds, prices = self._stepper, self.bounds, self.prices
        if chosen != self._chosen:
            self._choose(chosen)
        reached = start = slot * self._step_s
        end, flows = min(start + self._step_s, stepper.network.duration_s), stepper.flows.data
        running, no_flow = self._running(chosen), self._no_flow
        cost, broken_s, steps = 0.0, 0.0, 0
        volumes, peaks = [0.0] * (len(chosen) + len(bounds.receivers)), [0.0] * prices.meters
        for time, length in stepper.steps(state, start, end):
            reached, meter_kw = time + length, [0.0] * len(peaks)
            broken = bounds.step_miss(time, reached)
            if heads == []:
                heads.append(stepper.heads.copy())
            for group, link, table, totals, meter in running + self._others_running():
                if (flow := flows[link]) < no_flow:
                    broken += length > _PASSING_S
                    continue
                kw, unfit = table.at(flow)
                cost += kw * prices.energy_cost(totals, time, reached)
                meter_kw[meter] += kw
                if group >= 0:
                    volumes[group] += flow * length
                    broken += unfit
            for i, signs in enumerate(bounds.receivers, len(chosen)):
                volumes[i] += float(np.dot(signs, stepper.flows)) * length
            if length > _BRIEF_S:
                peaks = list(map(max, peaks, meter_kw))
            if broken:
                broken_s += broken * max(length, 1)
            if (steps := steps + 1) > self._most_steps:
                break
        if reached < end:
            # The slot chatters or cannot be solved, and the pumps' settings are now unknown.
            broken_s, self._chosen = broken_s + 3 * self._step_s, (-1,) * len(chosen)
        after = stepper.save()
        broken_s += bounds.count_tanks_out(after.heads) * self._step_s / 4
        broken_s += sum([self._step_s for i, x in self._barred if chosen[i] and slot in x])
        miss = broken_s and LEAST_MISS + broken_s / stepper.network.duration_s
        if len(chosen) == 1:
            self.records[slot, chosen[0]].append(
                SlotRecord(state.heads, after.heads, cost, miss > 0)
            )
        return SlotResult(after, cost, miss, volumes, peaks)

    def _others_running(self) -> list[RunningPump]:
        """Return the running pumps that are not being scheduled."""
        found, flows = [], self._stepper.flows.data
        for name, link in self._others:
            if flows[link] >= self._no_flow:
                speed = self._stepper.project.link_value(link + 1, LinkValue.SETTING)
                found.append((-1, link, *self.prices.pump_tables(name, round(speed, 2) or 1.0)))
        return found
