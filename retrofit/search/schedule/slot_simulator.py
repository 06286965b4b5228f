"""One slot of a schedule: from a state and a choice of pumps, to its cost and what it misses."""

import functools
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

_BRIEF_S = 120  # a step that sets no peak
_PASSING_S = 2  # as tanks switch


class SlotResult(NamedTuple):
    state: SavedState
    cost: float
    miss: float
    volumes: list[float]  # by group, and then by reservoir that must be fed
    peaks: list[float]  # by meter


class SlotSimulator:
    def __init__(
        self,
        stepper: Stepper,
        laid_out: ScenarioModel,
        groups: Sequence[PumpGroup],
        metering: SlotPrices,
        bounds: StepBounds,
        step_s: int,
        most_steps: int,
    ) -> None:
        self._stepper = stepper
        self.groups = groups
        self.metering = metering
        self.bounds = bounds
        self._step_s, self._most_steps, network = step_s, most_steps, stepper.network
        self._links = [[network.links[x] for x in group.units] for group in groups]
        searched = {x for group in groups for x in group.units}
        self._others = [(x, network.links[x]) for x in metering.pumps if x not in searched]
        self._companions = [
            (network.links[link], told, [i for i, x in enumerate(groups) if x.station == station])
            for station, own in laid_out.companions.items()
            for link, told in own.items()
            if any(x.station == station for x in groups)
        ]
        self._barred = [(i, x.barred) for i, x in enumerate(groups) if x.barred]
        self._no_flow = NO_FLOW_M3S / network.m3s_per_unit
        self._chosen: tuple[int, ...] = (-1,) * len(groups)
        self._running = functools.cache(self._units_of)
        self.first, self.m3_per_volume = stepper.first, network.m3s_per_unit

    def _units_of(
        self, chosen: tuple[int, ...]
    ) -> list[tuple[int, int, PowerTable, list[float], int]]:
        found = []
        for i, (group, place) in enumerate(zip(self.groups, chosen, strict=True)):
            count, speed = group.options[place]
            for unit, link in zip(group.units[:count], self._links[i], strict=False):
                found.append((i, link, *self.metering.of(unit, speed)))
        return found

    def _choose(self, chosen: tuple[int, ...]) -> None:
        for group, links, old, new in zip(
            self.groups, self._links, self._chosen, chosen, strict=True
        ):
            if old != new:
                count, speed = group.options[new]
                for i, link in enumerate(links):
                    set_speed(self._stepper.project, link + 1, speed * (i < count))
        for link, told, groups in self._companions:
            if command := told.get(any(chosen[i] for i in groups)):
                self._stepper.tell(link, command)
        self._chosen = chosen

    def __call__(
        self,
        state: SavedState,
        slot: int,
        chosen: tuple[int, ...],
        heads: list[Array] | None = None,
    ) -> SlotResult:
        """The heads at the first step are added to an empty list of `heads`."""
        stepper, bounds, metering = self._stepper, self.bounds, self.metering
        if chosen != self._chosen:
            self._choose(chosen)
        reached = start = slot * self._step_s
        end, flows = min(start + self._step_s, stepper.network.duration_s), stepper.flows.data
        running, no_flow = self._running(chosen), self._no_flow
        cost, wrong_s, steps = 0.0, 0.0, 0
        volumes, peaks = [0.0] * (len(chosen) + len(bounds.receivers)), [0.0] * metering.meters
        for time, length in stepper.steps(state, start, end):
            reached, drawn, wrong = time + length, [0.0] * len(peaks), bounds.missed(time)
            if heads == []:
                heads.append(stepper.heads.copy())
            for group, link, table, prices, meter in running + self._others_running():
                if (flow := flows[link]) < no_flow:
                    wrong += length > _PASSING_S
                    continue
                kw, unfit = table.at(flow)
                cost += kw * metering.spent(prices, time, reached)
                drawn[meter] += kw
                if group >= 0:
                    volumes[group] += flow * length
                    wrong += unfit
            for i, signs in enumerate(bounds.receivers, len(chosen)):
                volumes[i] += float(np.dot(signs, stepper.flows)) * length
            if length > _BRIEF_S:
                peaks = list(map(max, peaks, drawn))
            if wrong:
                wrong_s += wrong * max(length, 1)
            if (steps := steps + 1) > self._most_steps:
                break
        if reached < end:
            # It chatters, or cannot be solved. Nor are the pumps still as they were told.
            wrong_s, self._chosen = wrong_s + 3 * self._step_s, (-1,) * len(chosen)
        after = stepper.saved()
        wrong_s += bounds.tanks_missed(after.heads) * self._step_s / 4
        wrong_s += sum([self._step_s for i, x in self._barred if chosen[i] and slot in x])
        miss = wrong_s and LEAST_MISS + wrong_s / stepper.network.duration_s
        return SlotResult(after, cost, miss, volumes, peaks)

    def _others_running(self) -> list[tuple[int, int, PowerTable, list[float], int]]:
        found, flows = [], self._stepper.flows.data
        for name, link in self._others:
            if flows[link] >= self._no_flow:
                speed = self._stepper.project.link_value(link + 1, LinkValue.SETTING)
                found.append((-1, link, *self.metering.of(name, round(speed, 2) or 1.0)))
        return found
