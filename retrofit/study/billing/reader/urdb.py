"""Import a rate of OpenEI's Utility Rate Database as the keys of a study's tariff."""

import json
import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

from retrofit.billing.calendar import MONTHS
from retrofit.core.decoding import read_text
from retrofit.core.errors import InputError, file_error, line_error, listed, suggest
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.study.schema.tariff import UrdbSpec

# These describe a rate or say who may use it, or pay for exports, which a pump has none of.
_DESCRIPTIVE = """
    _id label utility utilityname name ratename uri approved is_default isdefault startdate enddate
    effectivedate latest_update revisions supersedes supercedes sector servicetype description
    source sourceparent sourcereference basicinformationcomments eiaid country voltagecategory
    phasewiring voltageminimum voltagemaximum peakkwcapacityhistory
    peakkwhusagehistory demandunit energyhist demandhist servicemax dgrules
    usenetmetering fixedchargeeaaddl coincidentrateunit coincidentrateschedule coincidentschedule
"""
_REMARKS = """
    energycomments demandcomments energyattrs demandattrs fixedattrs energykeyvals demandkeyvals
    fixedkeyvals
"""
_READ = """
    energyratestructure energyweekdayschedule energyweekendschedule demandratestructure
    demandweekdayschedule demandweekendschedule demandrateunit flatdemandstructure flatdemandmonths
    flatdemandunit demandwindow lookbackpercent lookbackrange lookbackmonths fueladjustmentsmonthly
    fixedchargefirstmeter fixedchargeunit fixedmonthlycharge mincharge minchargeunit
    minmonthlycharge annualmincharge peakkwcapacitymin peakkwcapacitymax demandmin demandmax
    peakkwhusagemin peakkwhusagemax energymin energymax
"""
# The bulk download spells its fields otherwise than the web service.
_ENDINGS = {"strux": "structure", "sched": "schedule", "units": "unit"}
_UNITS = {"kwh": "kWh", "kwh daily": "kWh/day", "kwh/kw": "kWh/kW", "kw": "kW"}
_PER = {"$/month": "per_month", "$/day": "per_day", "$/year": "per_year"}
_OF_THE_FIELD = object()


def read_urdb(path: Path, spec: UrdbSpec) -> tuple[dict[str, Any], list[Finding]]:
    """Read one rate from a JSON file. Return its keys, and findings about what they omit."""
    try:
        data = json.loads(read_text(path)[0])
    except json.JSONDecodeError as error:
        message = f"not valid JSON ({error.msg}). Download it as JSON."
        raise line_error(path, error.lineno, message) from None
    except RecursionError:
        data = None
    rate = _UrdbRate(path, _choose_rate(path, data, spec.label), spec.ignore)
    return rate.keys(), list(rate.notes())


def _choose_rate(path: Path, data: Any, label: str | None) -> dict[str, Any]:
    items = data.get("items", [data]) if isinstance(data, dict) else data
    if not (isinstance(items, list) and items and all(isinstance(x, dict) for x in items)):
        raise file_error(path, "it holds no rate. Download one from OpenEI, as JSON.")
    if label is None and len(items) == 1:
        return dict(items[0])
    names = [str(x.get("label") or x.get("name") or x.get("rateName")) for x in items]
    found = [x for x, name in zip(items, names, strict=True) if label in (name, x.get("name"))]
    if len(found) != 1:
        hint = suggest(label or "", names, "labels")
        raise file_error(path, f"set `label` to name just one of its {len(items)} rates. {hint}")
    return dict(found[0])


def _standard_name(name: str) -> str:
    name = name.lower()
    return next((name.removesuffix(x) + y for x, y in _ENDINGS.items() if name.endswith(x)), name)


def _is_empty(value: Any) -> bool:
    if isinstance(value, dict):
        value = [x for name, x in value.items() if name != "unit"]
    return all(map(_is_empty, value)) if isinstance(value, list) else not value


class _UrdbRate:
    """The fields of one rate, under the names that the web service gives them."""

    def __init__(self, path: Path, fields: dict[str, Any], ignore: tuple[str, ...]) -> None:
        self._path, self._spelt = path, {_standard_name(name): name for name in fields}
        self._ignored = [x for x in map(_standard_name, ignore) if x in self._spelt]
        normal = (
            (_standard_name(name), x) for name, x in fields.items() if x not in (None, "", [])
        )
        self._fields = {name: x for name, x in normal if name not in self._ignored}
        self._uneven = False

    def _error(self, name: str, message: str) -> InputError:
        return file_error(self._path, f"{self._spelt.get(name, name)}: {message}")

    def _refusal(self, *names: str, why: str = "") -> InputError:
        spelt = [self._spelt.get(name, name) for name in names]
        return file_error(
            self._path,
            f"{listed(spelt, 20)} can change the bill, and cannot be "
            f"imported{why}. To go on without, set ignore = {json.dumps(spelt)} beside `file`; or "
            "write the tariff in the study's own keys.",
        )

    def keys(self) -> dict[str, Any]:
        """Translate the rate, and refuse any field that could change the bill and is not read."""
        known = {*_DESCRIPTIVE.split(), *_REMARKS.split(), *_READ.split()}
        if others := [x for x, y in self._fields.items() if x not in known and not _is_empty(y)]:
            raise self._refusal(*others)
        if "energyratestructure" not in self._fields:
            message = "Missing. Give a rate that prices energy, downloaded with detail=full."
            raise self._error("energyratestructure", message)
        keys: dict[str, Any] = {"periods": [*self._periods("energy"), *self._periods("demand")]}
        keys["blocks_count"] = "period" if self._uneven else "month"
        if str(self._fields.get("country", "USA")).upper() == "USA":
            keys["currency"] = "USD"
        if flat := self._structure("flatdemand"):
            places = self._indices("flatdemandmonths", self._twelve("flatdemandmonths"), len(flat))
            keys["demand"] = {month: flat[i] for month, i in zip(MONTHS, places, strict=True)}
        if share := self._number("lookbackpercent"):
            keys["ratchet"] = self._ratchet(share, bool(flat) or "kWh/kW" in str(keys["periods"]))
        if not _is_empty(self._fields.get("fueladjustmentsmonthly")):
            fuel = self._twelve("fueladjustmentsmonthly")
            keys["surcharges"] = {say("fuel adjustment"): dict(zip(MONTHS, fuel, strict=True))}
        keys["fixed"] = self._amount("fixedchargefirstmeter", "fixed")
        keys["minimum"] = self._amount("mincharge", "min")
        if yearly := self._number("annualmincharge"):
            keys["minimum"]["per_year"] = yearly
        if minutes := self._number("demandwindow"):
            keys["window"] = f"{minutes} min"
        in_kw = str(self._fields.get("demandunit", "kW")).lower() == "kw"
        for end in ("min", "max"):
            kw = in_kw and (self._number(f"peakkwcapacity{end}") or self._number(f"demand{end}"))
            if kw:
                keys[f"{end}_peak"] = f"{min(kw, 1e6)} kW"
            if kwh := self._number(f"peakkwhusage{end}") or self._number(f"energy{end}"):
                keys[f"{end}_energy"] = f"{min(kwh, 1e15)} kWh"
        return keys

    def notes(self) -> Iterator[Finding]:
        """Report the fields that were ignored or are only remarks, and any uneven tiers."""
        name = self._path.name
        if self._ignored:
            spelt = listed((self._spelt[x] for x in self._ignored), 20)
            message = say(
                "{file}: the bills leave out {fields}, as asked.", file=name, fields=spelt
            )
            yield Finding(Code.URDB_IGNORED, "warning", message)
        if remarks := [self._spelt[x] for x in _REMARKS.split() if x in self._fields]:
            message = say(
                "{file}: read {fields}. Any charge described only there is not billed.",
                file=name,
                fields=listed(remarks),
            )
            yield Finding(Code.URDB_REMARKS, "info", message)
        if self._uneven:
            message = say(
                "{file}: the periods of one month have unlike tiers, so each is filled by its own "
                'kWh. If the month\'s total fills them, set blocks_count = "month".',
                file=name,
            )
            yield Finding(Code.URDB_REMARKS, "warning", message)

    def _number(self, name: str, value: Any = _OF_THE_FIELD) -> float:
        value = self._fields.get(name, 0) if value is _OF_THE_FIELD else value
        try:
            number = math.nan if isinstance(value, bool) else float(value)
        except (ValueError, TypeError, OverflowError):
            number = math.nan
        if not math.isfinite(number):
            raise self._error(name, f"{str(value)[:40]} is not a number. Correct it.")
        return number

    def _twelve(self, name: str) -> list[Any]:
        if not isinstance(value := self._fields.get(name), list) or len(value) != 12:
            raise self._error(name, "Give a list with an entry for each of the 12 months.")
        return [x or 0 for x in value]

    def _indices(self, name: str, values: list[Any], count: int) -> list[int]:
        values = [self._number(name, x) for x in values]
        for value in (x for x in values if x not in range(count)):
            message = f"{value:g} is not one of its periods, 0 to {count - 1}. Correct it."
            raise self._error(name, message)
        return [int(x) for x in values]

    def _structure(self, stem: str) -> list[list[dict[str, Any]]]:
        """Read the blocks of each period of a rate structure."""
        name, usual = f"{stem}structure", "kWh" if stem == "energyrate" else "kW"
        periods = self._fields.get(name, [])
        if usual == "kW" and _is_empty(periods):
            return []
        if str(unit := self._fields.get(f"{stem}unit", usual)).lower() != usual.lower():
            raise self._refusal(name, why=f" ({self._spelt[f'{stem}unit']} is {unit}, not {usual})")
        found = []
        for period in periods if isinstance(periods, list) else [None]:
            tiers = next(iter(period.values()), None) if isinstance(period, dict) else period
            if not (isinstance(tiers, list) and tiers and all(isinstance(x, dict) for x in tiers)):
                raise self._error(name, "Give a list of periods, each with a list of tiers.")
            found.append(self._blocks(name, tiers, usual))
        return found

    def _blocks(self, name: str, tiers: list[dict[str, Any]], usual: str) -> list[dict[str, Any]]:
        blocks: list[dict[str, Any]] = []
        for tier in tiers:
            if others := sorted(set(tier) - {"rate", "adj", "max", "unit", "sell"}):
                raise self._error(name, f"A tier's {listed(others)} cannot be imported. Remove it.")
            price = self._number(name, tier.get("rate", 0))
            top = self._number(name, tier.get("max") or 0)
            blocks.append({"price": price + self._number(name, tier.get("adj") or 0)})
            if 0 < top < 1e12:
                unit = _UNITS.get(str(tier.get("unit", tiers[0].get("unit", usual))).lower())
                if unit is None or (unit == "kW") != (usual == "kW"):
                    message = f"Tiers in {tier.get('unit')} cannot be imported. Write its keys."
                    raise self._error(name, message)
                blocks[-1]["up_to"] = f"{top} {unit}"
        # Nothing says what lies past a last tier that has an end, so its price goes on.
        blocks[-1].pop("up_to", None)
        units = {x.get("up_to", "").partition(" ")[2] for x in blocks[:-1]}
        if len(units) > 1 or "" in units:
            message = "Tiers within tiers, or with no `max`, cannot be imported. Write its keys."
            raise self._error(name, message)
        if any(x["price"] < 0 for x in blocks):
            raise self._error(name, "A price below zero cannot be imported. Write its keys.")
        return blocks

    def _schedule(self, name: str, count: int) -> list[list[int]]:
        if any(not isinstance(row, list) or len(row) != 24 for row in self._twelve(name)):
            raise self._error(name, "Give 24 hours for each month.")
        return [self._indices(name, row, count) for row in self._fields[name]]

    def _periods(self, kind: str) -> Iterator[dict[str, Any]]:
        if not (rates := self._structure(f"{kind}rate")):
            return
        weekdays, weekends = (
            self._schedule(f"{kind}{x}schedule", len(rates)) for x in ("weekday", "weekend")
        )
        for hours in map(list.__add__, weekdays, weekends) if kind == "energy" else ():
            self._uneven |= len({tuple(x.get("up_to") for x in rates[i]) for i in hours}) > 1
        for i, blocks in enumerate(rates):
            when = [
                {"season": month, "days": days, "hours": spans}
                for days, table in (("weekdays", weekdays), ("weekends", weekends))
                for month, row in zip(MONTHS, table, strict=True)
                if (spans := _spans(row, i))
            ]
            if when and (kind == "energy" or any(x["price"] for x in blocks)):
                name = say(
                    "energy period {number}" if kind == "energy" else "demand period {number}",
                    number=i + 1,
                )
                yield {"name": name, kind: blocks, "when": when, "ratchet": "none"}

    def _ratchet(self, share: float, applies: bool) -> dict[str, Any]:
        flags = self._twelve("lookbackmonths") if "lookbackmonths" in self._fields else []
        season = [month for month, flag in zip(MONTHS, flags, strict=False) if flag]
        back = self._number("lookbackrange")
        if not 0 < share <= 1:
            raise self._error("lookbackpercent", f"{share:g} is no fraction. Write 0.8 for 80 %.")
        if not (season or back):
            why = " (it has no months or range to look back on)"
            raise self._refusal("lookbackpercent", why=why)
        if not applies:
            raise self._refusal("lookbackpercent", why=" (it has no flat demand charge to act on)")
        ratchet = {"share": f"{share} fraction", "months": back or 11}
        return ratchet | {"season": season} if season else ratchet

    def _amount(self, name: str, stem: str) -> dict[str, float]:
        unit, monthly = f"{stem}chargeunit", f"{stem}monthlycharge"
        if not (amount := self._number(name)):
            return {"per_month": self._number(monthly)}
        if (per := _PER.get(str(self._fields.get(unit, "$/month")).lower())) is None:
            raise self._refusal(name, why=f" (it is in {self._fields[unit]})")
        return {per: amount}


def _spans(hours: list[int], period: int) -> list[str] | str:
    runs = (list(run) for ours, run in groupby(range(24), lambda x: hours[x] == period) if ours)
    spans = [f"{run[0]}:00-{run[-1] + 1}:00" for run in runs]
    return "all" if set(hours) == {period} else spans
