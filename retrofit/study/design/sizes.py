"""Size a pipeline for a flow: its diameters, a first pump and motor, and what they cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from retrofit.billing.bill import CaseBill
from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import amount, joined, say
from retrofit.piping import sizing
from retrofit.piping.friction import velocity
from retrofit.study.catalogue.lookup import Catalogue
from retrofit.study.design.estimates import DesignPrices, PumpEstimate, estimate_pump
from retrofit.study.design.requirements import DesignRequirements
from retrofit.study.run.year_runner import YearRunner

_VELOCITIES = (0.15, 6.0)  # outside which a size is not worth a row
_USUAL = (0.6, 3.0)


@dataclass(frozen=True)
class PipeSize:
    """One diameter of the delivery pipe, with a pump made for the head that it needs."""

    diameter: float
    velocity: float
    head: float
    pump: PumpEstimate | None  # None where the water would run by itself
    pipe_cost: float | None
    pumps_cost: float | None
    annual_kwh: float | None = None
    annual_cost: float | None = None
    life_cycle_cost: float | None = None
    cost_without_pumps: float | None = None


@dataclass(frozen=True)
class Sizing:
    """The sizes that were tried and chosen. In `requirements`, every pipe now has a diameter.

    With no delivery pipe there is no `table`.
    """

    requirements: DesignRequirements
    bresse: float
    bresse_size: float
    economic_size: float | None
    suction_size: float | None
    chosen: PipeSize
    table: tuple[PipeSize, ...]
    prices: DesignPrices
    findings: tuple[Finding, ...]
    runner: YearRunner | None  # of one of the sizes, for its tariff
    bill: CaseBill | None


class PipeSizer:
    """Tries diameters for the delivery pipes that have none, or else for the longest pipe."""

    def __init__(self, requirements: DesignRequirements, catalogue: Catalogue) -> None:
        assert requirements.flow
        self._requirements, self._flow = requirements, requirements.flow
        self._sizes, pipes = (
            sorted(set(requirements.asked.sizes or sizing.SIZES)),
            requirements.system.pipes,
        )
        self._open = [i for i, x in enumerate(pipes) if x.diameter is None]
        longest = sorted(range(len(pipes)), key=lambda i: -pipes[i].length)[:1]
        self._varied = self._open or longest
        self._prices = DesignPrices.of(
            requirements.asked, pipes[self._varied[0]] if pipes else None
        )
        own = [
            catalogue.pump(x, ("stations", requirements.name, "pump")) for x in requirements.pumps
        ]
        self._efficiency = requirements.asked.pump_efficiency or min(
            (x.best_efficiency for x in own), default=None
        )
        self._runner: YearRunner | None = None
        self._bill: CaseBill | None = None

    def _with(self, diameter: float) -> DesignRequirements:
        suction = sizing.one_size_up(diameter, self._sizes)
        return self._requirements.with_diameters(self._varied, diameter, suction)

    def _size(self, diameter: float) -> PipeSize:
        """Work out the head, the pump, the bill and the cost of one diameter."""
        requirements, prices = self._with(diameter), self._prices
        system = requirements.pipework()
        flow, head = system.pump_duty(self._flow, requirements.count)
        pump = estimate_pump(flow, head, requirements.asked, self._efficiency)
        length = sum(requirements.system.pipes[i].length for i in self._varied)
        costs = prices.of_pipe(diameter, length), prices.of_pumps(pump, requirements.count)
        total = head * requirements.count if system.series else head
        row = PipeSize(diameter, float(velocity(self._flow, diameter)), total, pump, *costs)
        if pump is None:
            return row
        self._runner = requirements.year_runner_with(pump)
        self._bill = bill = self._runner.run_baseline().bill
        assert bill
        row = replace(row, annual_kwh=bill.annual_energy_kwh)
        return (
            self._with_life_cycle_cost(replace(row, annual_cost=bill.annual_cost))
            if bill.priced
            else row
        )

    def _with_life_cycle_cost(self, row: PipeSize) -> PipeSize:
        terms, prices = self._requirements.economics, self._prices
        pumps = row.pumps_cost if prices.pumps_today else 0.0
        if not (terms and prices.pipes_today) or row.pipe_cost is None:
            return row
        years = float(
            terms.present_value((1 + terms.escalation) ** terms.years * (terms.years > 0))
        )
        rest = row.pipe_cost + years * (row.annual_cost or 0.0)
        return replace(
            row, life_cycle_cost=None if pumps is None else rest + pumps, cost_without_pumps=rest
        )

    def sizing(self) -> Sizing:
        """Choose the given diameter, or else the cheapest, or else the nearest to Bresse's."""
        requirements, limits = self._requirements, self._requirements.limits
        exact = sizing.bresse(self._flow, requirements.asked.bresse)
        bresse = sizing.nearest_size(exact, self._sizes)
        given = requirements.system.pipes[self._varied[0]].diameter if self._varied else None
        likely = (x for x in self._sizes if _within(float(velocity(self._flow, x)), *_VELOCITIES))
        tried = {bresse, given or bresse, *(likely if self._varied else ())}
        table = {x: self._size(x) for x in sorted(tried)}
        speeds = limits.min_velocity or 0.0, limits.max_velocity or 1e9
        allowed = [x for x in table.values() if _within(x.velocity, *speeds)]
        priced = [x for x in allowed if x.life_cycle_cost is not None]
        best = min(priced, key=lambda x: x.life_cycle_cost or 0.0, default=None)
        least = best.life_cycle_cost if best else None
        # One whose pump sets have no price might be cheaper still.
        rivals = [x for x in allowed if x not in priced and x.cost_without_pumps]
        rivals = [x for x in rivals if (x.cost_without_pumps or 0.0) < (least or 1e300)]
        best = None if rivals else best
        nearest = sizing.nearest_size(exact, [x.diameter for x in allowed] or [bresse])
        chosen = table[given] if given else best or table[nearest]
        larger = sizing.one_size_up(chosen.diameter, self._sizes)
        found = [*self._prices.findings(chosen.diameter if self._varied else None)]
        found += self._findings(chosen, best, priced, exact / bresse)
        found += self._explain_no_best(chosen, rivals) if self._varied and not best else ()
        return Sizing(
            self._with(chosen.diameter),
            exact,
            bresse,
            best.diameter if best else None,
            larger if larger > chosen.diameter else None,
            chosen,
            tuple(table.values()) if self._varied else (),
            self._prices,
            tuple(found),
            self._runner,
            self._bill,
        )

    def _findings(
        self, chosen: PipeSize, best: PipeSize | None, allowed: list[PipeSize], misfit: float
    ) -> Iterator[Finding]:
        """Say how the diameter was chosen. `misfit` is Bresse's diameter over the nearest size."""
        requirements, mm = self._requirements, amount(chosen.diameter * 1000, "g", "diameter")
        if self._open:
            message = say(
                "The delivery is {size}, the size of least life-cycle cost."
                if best
                else "The delivery is {size}, the size nearest to Bresse's that is allowed.",
                size=mm,
            )
            if not requirements.asked.sizes:
                message += " " + say("Sizes are taken as bores: give real ones in `sizes`.")
            yield Finding(Code.PIPE_SIZED, "info", message)
        if not 2 / 3 < misfit < 1.5:
            message = say("No size is near Bresse's diameter. Give others in `sizes`.")
            yield Finding(Code.PIPE_SIZED, "warning", message)
        if best and any(best is x for x in (allowed[0], allowed[-1])):
            message = say(
                "{size:g diameter} costs least, but is at the end of the sizes that have a price "
                "and an allowed velocity. One beyond it may cost less.",
                size=best.diameter * 1000,
            )
            yield Finding(Code.PIPE_SIZED, "warning", message)
        if self._varied and not requirements.pumps and not _within(chosen.velocity, *_USUAL):
            message = say(
                "At {size} the water moves at {speed:.2f velocity}, outside the usual "
                "{low:g velocity bare} to {high:g velocity bare}. Slower, silt settles; faster, "
                "surges are severe.",
                size=mm,
                speed=chosen.velocity,
                low=_USUAL[0],
                high=_USUAL[1],
            )
            yield Finding(Code.VELOCITY_UNUSUAL, "info", message)
        if chosen.pump is None:
            message = say(
                "At the design flow the system needs {head:,.3g head}: no pump is sized.",
                head=chosen.head,
            )
            yield Finding(Code.NO_PUMP_SIZED, "warning", message)
        elif not requirements.pumps:
            yield from chosen.pump.findings(requirements.asked)

    def _explain_no_best(self, chosen: PipeSize, rivals: list[PipeSize]) -> Iterator[Finding]:
        """Say what the study lacks for a diameter of least life-cycle cost."""
        priced = self._prices.pipes_today
        lacks = {
            say("a head to pump against"): chosen.pump is None,
            say("an `energy` price in [tariff]"): chosen.pump and chosen.annual_cost is None,
            "[economics]": self._requirements.economics is None,
            say("`pipe` or `factor` in [design.costs], for its price"): not priced,
        }
        needs = joined("; ", (x for x, lacking in lacks.items() if lacking))
        if ratings := [x.pump.motor.kw for x in rivals if x.pump]:
            sizes = listed((amount(x, ",.4g") for x in sorted(set(ratings))), 3)
            needs = say("the `pump_set` points in [design.costs] to cover {sizes} kW", sizes=sizes)
        needs = needs or say("sizes that have a price and a velocity within [limits]")
        message = say(
            "No diameter of least life-cycle cost is given. It needs {needs}.", needs=needs
        )
        yield Finding(Code.NO_ECONOMIC_SIZE, "warning" if rivals else "info", message)


def _within(value: float, low: float, high: float) -> bool:
    return low <= value <= high
