"""What a user may write for each function that reads a value.

A form may let through more than its reader does, and never less. So it leaves to Retrofit whether
a unit suits its quantity, since Pint knows too many to list, and any rule that spans two keys.
"""

from collections.abc import Callable, Collection
from inspect import getclosurevars
from typing import Any, get_args

from retrofit.control.staging import Rule
from retrofit.core import units
from retrofit.equipment import curve_fits
from retrofit.finance.uncertainty import Shape
from retrofit.piping import sizing
from retrofit.search.space.values import RANGE_KEYS
from retrofit.study.schema import study, system, tariff
from retrofit.study.schema.equipment import QUANTITIES
from tools.study_schema.reference import DriftError, Reference
from tools.study_schema.shapes import (
    NUMBER,
    POSITIVE,
    SIGNED,
    SWITCH,
    TEXT,
    Schema,
    any_case,
    by_name,
    closed,
    described,
    either,
    list_of,
    made_of,
    matching,
    one_of,
    one_or_list,
    pair,
    spelt_freely,
)

Reader = Callable[..., Any]

# Something that is not a letter, and then a unit. Any character beyond ASCII may be part of one.
_QUANTITY = '^[^A-Za-z]+([A-Za-z%"]|[^ -~])'
_CLOCK = r"\s*[0-9]{1,2}[:h][0-5][0-9](:[0-5][0-9])?\s*"
_DAYS = "mon tue wed thu fri sat sun"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_NONE = one_of("none")


class Forms:
    def __init__(self, reference: Reference) -> None:
        self._reference = reference
        self.definitions: dict[str, Schema] = {}
        self._quantity = self._shared("quantity", matching(_QUANTITY))
        self._id = self._shared("name", {"type": ["string", "integer"]})
        self._names = one_or_list(self._id)
        self._time = self._shared("time", matching(f"^{_CLOCK}$", "6:00"))
        span = self._shared("span", matching(f"^{_CLOCK}[-–]{_CLOCK}$", "18:00-21:00"))
        self._hours = self._shared("hours", either(_NONE, one_or_list(span)))
        self._points = self._shared("points", list_of(pair(NUMBER, NUMBER), 1))
        self._months = self._shared("months", made_of(["to wet dry"], "[0-9]", *_starting(_MONTHS)))
        self._sizes = list_of(pair(self._quantity, POSITIVE), 1)
        self._readers = self._values() | self._equipment() | self._calendar() | self._money()

    def of_reader(self, read: Reader) -> Schema:
        """For a function in a key's type. One that a factory made is known by that factory."""
        name, made = _name(read), getclosurevars(read).nonlocals
        match name:
            case "fields.within":
                return self._quantity
            case "fields.plain":
                return SIGNED | {"minimum": made["low"], "maximum": made["high"]}
            case "fields.whole":
                return {"type": "integer", "minimum": made["least"], "maximum": made["most"]}
            case "fields._unit":
                return TEXT | {"examples": list(units._EXAMPLES[made["kind"]])}
            case "system._known":
                choices = list(made["known"].values())
                others = (x.replace("ised", "ized") for x in choices)
                return self._shared(made["what"].replace(" ", "_"), spelt_freely(choices, *others))
            case "system._cost_curve":
                law = self._inline({"a": POSITIVE, "b": NUMBER})
                built_in = [spelt_freely(sizing.PIPES)] if made["kind"] == "length" else []
                return either(self._sizes, law, *built_in)
            case "economics._range":
                end = self.of_reader(made["read"])
                keys = {"low": end, "high": end, "shape": one_of(*get_args(Shape))}
                return either(pair(end, end), self._inline(keys, ["shape"]))
            case "part_load._or_law":
                one = self.of_reader(made["one"])
                plate = self._inline({"full": one, "half": one})
                law = self._inline({"limit": either(self._quantity, NUMBER), "rate": NUMBER})
                return either(one, self._points, plate, law)
        if name not in self._readers:
            raise DriftError(f"No written form is known for {name}. Add one to {__name__}.")
        return self._readers[name]

    def of_validator(self, check: Reader, key: str, typed: Callable[[], Schema]) -> Schema:
        """For a key that a table's validator looks at. `typed` gives the form of its type alone."""
        quantity, name = self._quantity, _name(check)
        match name, key:
            case "fields.as_list", _:
                return either(typed(), typed()["items"])
            case "study.ChangeSpec._shorthand", "drive":
                return either(typed(), one_of("none", "typical"))
            case (
                "study.ChangeSpec._shorthand" | "system.PipeworkSpec._taken_away" | "tariff._none",
                _,
            ):
                return either(typed(), _NONE)
            case "study.LimitsSpec._region", _:
                return either(pair(quantity, quantity), one_of("preferred"))
            case "study.LimitsSpec._spelling", _:
                return spelt_freely(typed()["enum"])
            case "study.ReportSpec._spelling", _:
                choices = typed()["enum"]
                others = (x for x, y in study._SPELLINGS.items() if y in choices)
                return spelt_freely(choices, *others)
            case "study.ControlSpec._setpoint", _:
                by_flow = list_of(pair(quantity, quantity), 2)
                return either(quantity, by_name(quantity, self._time), by_flow)
            case "study.ControlSpec._staging", _:
                return either(one_of(*get_args(Rule)), list_of(self._id))
            case "economics.CostsSpec._one_sum", _:
                sums = by_name(self._readers["economics._money_or_share"])
                return either(NUMBER, sums, typed())
            case "equipment.PumpSpec._any_case", _:
                return spelt_freely(typed()["enum"])
            case "equipment.MotorSpec._spelling", _:
                # Letter by letter, since spaces and hyphens are dropped wherever they stand.
                words = ("ie", "ir", "nema", "premium", "energyefficient")
                spaced = ("[ -]*".join(map(any_case, word)) for word in words)
                return either(one_of(*typed()["enum"], "NEMA Premium"), made_of("1234", *spaced))
            case "tariff.TariffSpec._spelling", _:
                return spelt_freely(typed()["enum"], *tariff._PRESETS, "group grupo")
            case "tariff.WhenSpec._all_day", _:
                return either(typed(), one_of("all"))
            case "optimise.CostCurveSpec._points", _:
                return self._sizes
            case "optimise.SetpointSearchSpec._times", _:
                return one_or_list(self._time)
            case "optimise.OperatingSpec._all_or_some", _:
                return either(SWITCH, self._names)
            case "optimise.ScheduleSearchSpec._speeds", _:
                return one_or_list(quantity)
            case "optimise.TriggerSearchSpec._periods", _:
                return one_or_list(self._hours)
        if name not in _ONLY_CHECKS:
            raise DriftError(f"It is not known what {name} lets through. Add it to {__name__}.")
        return typed()

    def of_open_key(self, table: str, key: str) -> Schema | None:
        """For a key whose type is `Any`."""
        if key == "file":
            return TEXT
        if (table, key) == ("study.Study", "format"):
            return one_of(study.FORMAT)
        # Only the command that searches reads these, so a range is offered and nothing refused.
        ranged = either(self._inline({x: {} for x in RANGE_KEYS}, RANGE_KEYS), {})
        if table == "optimise.Sweep" and key in ("vary", "sample"):
            return by_name(ranged)
        if table == "optimise.Choices" and key not in ("control", "installation"):
            return ranged
        return None

    def _values(self) -> dict[str, Schema]:
        quantity = self._quantity
        quantities = ("years", "_trim", "_temperature", "_running_hours")
        return {
            **{f"fields.{name}": quantity for name in quantities},
            "system._bore": quantity,
            "fields.signed": SIGNED,
            "fields.number": NUMBER,
            "fields.positive": POSITIVE,
            "fields._id": self._id,
            "fields.names": self._names,
            "fields._one_or_each": self._names,
            "fields._file": TEXT,
            "fields._file_or_frame": TEXT,
            "fields._moment": TEXT,
            "fields._levels": one_or_list(quantity),
            "fields.region": pair(quantity, quantity),
            "fields._interval": either(quantity, one_of("best", "never", "none")),
            "fields._speed": either(quantity, NUMBER | {"maximum": 1.5}),
        }

    def _equipment(self) -> dict[str, Schema]:
        quantity, points = self._quantity, self._points
        usual = ("auto", "line", "quadratic", "cubic", "degree 4", "power-law", "three-point")
        others = (
            *curve_fits._SPELLINGS,
            *curve_fits._DEGREES[1:],
            "linear quartic poly polynomial through zero",
        )
        spelt = made_of([*usual, *others], "[0-9]")
        model = self._shared("model", either(one_of(*usual, "spline"), spelt, SIGNED))
        by_curve = self._inline(dict.fromkeys(QUANTITIES, model), QUANTITIES)
        typical = either(one_of("typical"), made_of(["typical"]))
        polynomial = self._inline({"coefficients": list_of(SIGNED, 1)})
        fitting = self.of_reader(system._fitting)
        counts = by_name({"type": "integer", "minimum": 0}, fitting)
        return {
            "fields.points": points,
            "fields._pump_efficiency": either(quantity, points),
            "equipment.fit_models": either(model, by_curve),
            "part_load._power_factor": either(NUMBER | {"maximum": 1}, quantity),
            "part_load._drive_efficiency": either(quantity, points, typical),
            "part_load._slip": either(quantity, points, polynomial, _NONE),
            "system._fittings": either(one_or_list(fitting), counts),
        }

    def _calendar(self) -> dict[str, Schema]:
        groups = ("all", "weekdays", "weekends", "holidays")
        named = made_of([*groups, *(x[:-1] for x in groups), "to"], *_starting(_DAYS))
        days = self._shared("days", either(one_of(*groups), named))
        month = {"type": "integer", "minimum": 1, "maximum": 12}
        season = self._shared("season", one_or_list(either(self._months, month)))
        state = either(one_of("on", "off"), made_of(["on", "off"]))
        day = by_name(either(state, self._quantity), self._time)
        window = either(self._quantity, self._hours)
        return {
            **dict.fromkeys(("dates.season", "dates.whole_months", "dates.month"), season),
            "dates.days": one_or_list(days),
            "dates.holidays": one_or_list({"type": ["string", "integer"]}),
            "schedules.hours": self._hours,
            "schedules.timetable": either(state, self._hours, one_or_list(day)),
            "daily_duty.window": window,
            "daily_duty.flow_table": list_of(pair(self._quantity, window), 1),
        }

    def _money(self) -> dict[str, Schema]:
        def by_month(price: Schema) -> Schema:
            return either(price, by_name(price, self._months))

        block = self._inline({"up_to": self._quantity, "price": NUMBER}, ["up_to"])
        blocks = self._shared("blocks", list_of(block, 1))
        rate = self._shared("rate", by_month(either(NUMBER, blocks)))
        contract = either(self._quantity, one_of("best", "none"))
        return {
            "rates.energy": rate,
            "rates.demand": rate,
            "rates.plain": by_month(NUMBER),
            "rates.monthly": by_month(NUMBER),
            "rates.surcharge": by_month(SIGNED),
            "rates.contracts": either(contract, by_name(contract)),
            "economics._money_or_share": either(NUMBER, self._quantity),
        }

    def _shared(self, name: str, form: Schema) -> Schema:
        self.definitions[name] = form
        return {"$ref": f"#/definitions/{name}"}

    def _inline(self, forms: dict[str, Schema], optional: Collection[str] = ()) -> Schema:
        """A table that a function reads."""
        words = {key: self._reference.words(tuple(forms), key) for key in forms}
        needed = [key for key in forms if key not in optional]
        return closed({key: described(forms[key], words[key]) for key in forms}, needed)


# Validators that refuse some values, or read what only Python can give, and admit no other form.
_ONLY_CHECKS = (
    "measurements.RealBillSpec._above_zero",
    "optimise.OptimiseSpec._by_station",
    "optimise.ScheduleSearchSpec._fits_a_day",
    "optimise.SweepSpec._records",
)


def _starting(words: str) -> list[str]:
    return [f"{any_case(word)}[A-Za-z]*" for word in words.split()]


def _name(function: Reader) -> str:
    module = function.__module__.rpartition(".")[2]
    return f"{module}.{function.__qualname__.partition('.<locals>')[0]}"
