"""What an option costs, from the catalogue's prices or else from cost curves."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from retrofit.core.errors import InputError
from retrofit.core.phrases import say
from retrofit.finance.costs import price_between
from retrofit.network.model.sources import LIBRARY
from retrofit.search.equipment.choices import StationChoices, StationOption
from retrofit.search.equipment.options import NONE, TODAY
from retrofit.search.optimiser.problem import SearchProblem, Tables
from retrofit.study.schema import fields
from retrofit.study.schema.optimise import CostCurveSpec


class OffCurveError(InputError):
    """A size that a cost curve's points do not reach. Its words become a candidate's reason."""


def on_curve(curve: CostCurveSpec, kw: float) -> float:
    if not curve.points:
        return float(curve.fixed + curve.per_kw * kw**curve.exponent)
    if (price := price_between(curve.points, kw)) is None:
        low, high = curve.points[0][0], curve.points[-1][0]
        raise OffCurveError(
            say(
                "{kw:,.3g} kW is outside the `points`, {low:,.3g} to {high:,.3g} kW",
                kw=kw,
                low=low,
                high=high,
            )
        )
    return price


class Pricing:
    """A missing price is an error as this is made."""

    def __init__(self, problem: SearchProblem, choices: StationChoices) -> None:
        self._problem, self._choices, self._prices = problem, choices, problem.request.prices
        self._several = len(problem.request.equipment) > 1
        self.items, self._price = functools.cache(self._items), functools.cache(self._unit_price)
        for kind, names in (("pump", choices.pumps), ("motor", choices.motors)):
            for name in filter(None, names):
                if self._listed(kind, name) is None and getattr(self._prices, kind) is None:
                    raise self._no_curve(
                        kind,
                        f"{name} has no `price`. Give it one, leave it out of `{kind}s`, or add",
                    )
        if self._prices.drive is None and any(x not in (NONE, TODAY) for x in choices.drives):
            raise self._no_curve("drive", "Add")

    def _no_curve(self, kind: str, fix: str) -> InputError:
        example = f"{kind} = {{ fixed = 2000, per_kw = 150 }}"
        return self._problem.error(
            ("prices", kind), f"Missing. {fix} a cost curve, as in {example}."
        )

    def _listed(self, kind: str, name: str) -> float | None:
        line = getattr(self._choices.catalogue, f"{kind}s").lineage(name, ())
        return next((x.price for _, x, _ in reversed(line) if x.price is not None), None)

    def _size(self, kind: str, name: str) -> float | None:
        """A motor's rating, or a pump's shaft power at its best point."""
        if kind == "motor":
            return self._choices.catalogue.motor(name).rated_kw
        pump = self._choices.catalogue.pump(name)
        return float(pump.rated_shaft_kw(np.array(pump.duty_point[0])))

    def _unit_price(self, kind: str, name: str) -> float:
        listed = self._listed(kind, name)
        return self._by_size(kind, self._size(kind, name), name) if listed is None else listed

    def _by_size(self, kind: str, kw: float | None, what: str) -> float:
        curve = getattr(self._prices, kind)
        if kw is None and (curve.per_kw or curve.points):
            message = (
                f"This goes by kW, and {what} has no `power`. Give it one, or give one price here."
            )
            raise self._problem.error(("prices", kind), message)
        try:
            return on_curve(curve, kw or 0.0)
        except OffCurveError as error:
            message = say(
                "The pump has no price: {why}."
                if kind == "pump"
                else "The motor has no price: {why}."
                if kind == "motor"
                else "The drive has no price: {why}.",
                why=error.args[0],
            )
            raise OffCurveError(message) from None

    def _drive_kw(self, x: StationOption, drive: Any) -> float | None:
        choices, table = self._choices, drive if isinstance(drive, Mapping) else {}
        kw, today = fields.load(table["power"]) if "power" in table else None, choices.today
        for kind, names in (("motor", x.motor or today.motor), ("pump", x.pump or today.pump)):
            known = (
                y for y in fields.names(names or ()) if y in getattr(choices.catalogue, f"{kind}s")
            )
            kw = kw or max((self._size(kind, y) or 0.0 for y in known), default=0.0)
        return kw or choices.model_kw

    def _drives(self, x: StationOption) -> tuple[float, int, int]:
        """The price of one, and how many are bought for duty and for standby."""
        choices, drive = self._choices, self._choices.drives[x.drive]
        table = self._problem.written(choices.name, "drive") if drive == TODAY else drive
        kw, count, spare = self._drive_kw(x, table), x.units or choices.duty, x.standby
        if self._problem.request.firm_capacity and not (x.pump or x.units):
            spare = choices.installed - count  # it must be able to stand in
        if some := len(fields.names(table.get("links", ()))) if isinstance(table, Mapping) else 0:
            count, spare = some, 0
        if drive == TODAY and (kw or 0) <= (
            self._drive_kw(x._replace(pump=None, motor=None), table) or 0
        ):
            # Those that are there serve, unless the motor outgrows them.
            there = some or choices.installed
            count, spare = max(count - there, 0), max(spare + min(count - there, 0), 0)
        if not count + spare:
            return 0.0, 0, 0
        if self._prices.drive is None:
            raise self._no_curve("drive", "More units, or larger ones, need new drives. Add")
        price = self._by_size("drive", kw, f"the drive of station {choices.name}")
        return (price, count, spare) if count else (price, spare, 0)

    def _bought(self, x: StationOption) -> Iterator[tuple[str, float, int, int]]:
        choices = self._choices
        count, drive = x.units or choices.duty, choices.drives[x.drive]
        for kind, name in (("pump", x.pump), ("motor", x.motor)):
            if name:
                yield (
                    f"{kind} {name.removeprefix(LIBRARY)}",
                    self._price(kind, name),
                    count,
                    x.standby,
                )
        if x.trim and self._prices.trim:
            yield "trim", self._prices.trim, count, x.standby
        if drive != NONE and (drives := self._drives(x))[1]:
            yield "drive", *drives

    def _items(self, x: StationOption) -> tuple[Tables, ...]:
        """As a scenario's `investment` lists them."""
        rows, name = list(self._bought(x)), self._choices.name
        money, share = self._choices.request.installation or self._prices.installation
        if (rows or x.trim) and (money or share):
            rows.append(
                ("installation", money + share * sum(y * (n + s) for _, y, n, s in rows), 1, 0)
            )
        return tuple(
            {"name": f"{name}: " * self._several + what, "cost": round(price, 2)}
            | {
                key: n
                for key, n, usual in (("count", count, 1), ("standby", standby, 0))
                if n != usual
            }
            for what, price, count, standby in rows
        )

    def total(self, x: StationOption) -> float:
        return float(
            sum(y["cost"] * (y.get("count", 1) + y.get("standby", 0)) for y in self.items(x))
        )
