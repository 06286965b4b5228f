"""Build a MotorModel from a study's `[motors]` table."""

from dataclasses import replace

import numpy as np

from retrofit.core.errors import listed
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import joined, say
from retrofit.equipment import motor_classes as classes
from retrofit.equipment.motor import MOST_SLIP, MotorModel, supply_frequency, synchronous_speed
from retrofit.equipment.part_load import (
    ByLoad,
    LinearTorque,
    LossModel,
    PowerFactorModel,
    SaturatingCurve,
    efficiency_at,
    value_at,
)
from retrofit.measurements.motor_test import Nameplate
from retrofit.study.files.field_test_files import MotorTest, read_motor_test
from retrofit.study.files.origin import Origin
from retrofit.study.schema.equipment import HalfAndFull, MotorSpec

_FULL = np.array(1.0)


class MotorBuilder:
    """Checks and builds one motor. The table's own figures outrank those typical of its class."""

    def __init__(self, name: str, spec: MotorSpec, origin: Origin) -> None:
        self._name, self._spec, self._origin, self._key = name, spec, origin, ("motors", name)
        self._hertz = spec.frequency or supply_frequency(spec.speed)
        self._synchronous = self._synchronous_speed()
        self._typical: list[str] = []

    def _require(self, value: object, what: str, keys: str) -> None:
        """Raise an error that `what` needs `keys`, unless the value is there."""
        if not value:
            raise self._origin.error(self._key, f"{what} needs {keys}.")

    def _rating(self, what: str) -> float:
        self._require(self._spec.power, what, 'the rating. Add it, as in power = "75 kW"')
        return self._spec.power or 0.0

    def _synchronous_speed(self) -> float | None:
        """Work out the synchronous speed in rpm, if the table tells it, and check the plate's."""
        spec, hertz = self._spec, self._hertz
        if spec.speed and spec.poles and not hertz:
            hertz = self._hertz = 50.0 if spec.speed <= 6000 / spec.poles else 60.0
        if spec.speed:
            self._require(hertz, f"A speed of {spec.speed:g} rpm", '`frequency`, such as "60 Hz"')
        if not hertz or not (spec.poles or spec.speed):
            return None
        rpm = 120 * hertz / spec.poles if spec.poles else synchronous_speed(spec.speed or 0, hertz)
        if spec.speed and not 1 - MOST_SLIP <= spec.speed / rpm <= 1:
            raise self._origin.error(
                (*self._key, "speed"),
                f"At {hertz:g} Hz it would turn a little under {rpm:g} rpm, not at "
                f"{spec.speed:g}. Check `speed`, `poles` and `frequency`.",
            )
        return rpm

    def _synchronous_for(self, what: str) -> float:
        self._require(
            self._synchronous, what, "the nameplate's `speed`, or `poles` and `frequency`"
        )
        return self._synchronous or 0.0

    def build(self) -> tuple[MotorModel, MotorTest | None]:
        """Return the motor, and its field test if it has one."""
        spec = self._spec
        plain = MotorModel(
            name=self._name,
            efficiency=1.0,
            rated_kw=spec.power,
            synchronous_rpm=self._synchronous,
            frequency_hz=self._hertz,
            voltage=spec.voltage,
            service_factor=spec.service_factor,
        )
        if spec.test:
            return self._from_test(plain)
        efficiency = self._efficiency()
        motor = replace(
            plain,
            efficiency=efficiency,
            power_factor=self._power_factor(efficiency),
            slip=self._slip(efficiency),
            least_load=efficiency[0][0] if isinstance(efficiency, tuple) else 0.0,
        )
        if not self._typical:
            return motor, None
        message = say(
            "Motor {name}: these are typical of its size, and not a maker's figures: {figures}.",
            name=self._name,
            figures=listed(self._typical),
        )
        return replace(motor, findings=(Finding(Code.MOTOR_ESTIMATED, "info", message),)), None

    @property
    def _kva(self) -> float | None:
        spec = self._spec
        if spec.voltage and spec.current:
            return float(3**0.5 * spec.voltage * spec.current / 1000)
        return None

    @property
    def _poles(self) -> int:
        return round(120 * (self._hertz or 0.0) / self._synchronous_for("A `class`"))

    def _efficiency(self) -> ByLoad:
        given, name = self._spec.efficiency, self._spec.ie_class
        if isinstance(given, float) and not name:
            return given
        self._require(
            given or name, "A motor", '`efficiency`, such as "94 %"; a `class`; or a `test`'
        )
        rating = self._rating("Efficiency by load" if given else "A `class`")
        if isinstance(given, HalfAndFull):
            law = SaturatingCurve.through(given.half, given.full)
            return law or LossModel.through((1.0, given.full), (0.5, given.half))
        if isinstance(given, tuple | SaturatingCurve):
            return given
        if given is None:
            assert name
            low, high = classes.SIZES_KW
            if not 0.98 * low <= rating <= high or self._poles not in classes.POLES:
                message = f"The classes cover {low:g} to {high:g} kW, with 2 to 8 poles."
                raise self._origin.error(self._key, f"{message} Give its `efficiency`.")
            given = classes.full_load_efficiency(rating, name, self._poles, self._hertz or 0.0)
            self._typical.append(
                say(
                    "its efficiency ({efficiency:.1%}, the least that {grade} allows)",
                    efficiency=given,
                    grade=name,
                )
            )
        self._typical.append(say("its losses at part load"))
        return classes.typical_losses(rating, given)

    def _power_factor(self, efficiency: ByLoad) -> ByLoad | None:
        given, name = self._spec.power_factor, self._spec.ie_class
        if not name and (isinstance(given, float) or (given is None and not self._kva)):
            return given
        rating = self._rating("Power factor by load")
        if isinstance(given, HalfAndFull):
            law = SaturatingCurve.through(given.half, given.full)
            return law or PowerFactorModel.through(efficiency, (1.0, given.full), (0.5, given.half))
        if isinstance(given, tuple | SaturatingCurve):
            return given
        if given is None and self._kva:
            given = rating / float(efficiency_at(efficiency, _FULL)) / self._kva
            if not 0.4 < given < 1:
                message = f"It gives a power factor of {given:.2f}. Check it and `voltage`."
                raise self._origin.error((*self._key, "current"), message)
        if given is None:
            given = classes.typical_power_factor(rating, self._poles)
            self._typical.append(say("its power factor ({factor:.2f})", factor=given))
        else:
            self._typical.append(say("its power factor at part load"))
        return classes.typical_reactive(efficiency, given)

    def _slip(self, efficiency: ByLoad) -> ByLoad | None:
        spec = self._spec
        slip = spec.slip
        if slip is None and spec.speed and spec.power:
            slip = 1 - spec.speed / self._synchronous_for("Slip") or None
        if slip is None and spec.ie_class and self._synchronous:
            slip = classes.typical_slip(float(efficiency_at(efficiency, _FULL)))
            self._typical.append(
                say("its speed ({rpm:,.0f} rpm)", rpm=self._synchronous * (1 - slip))
            )
        if not slip:
            return None
        self._rating("Slip")
        self._synchronous_for("Slip")
        if isinstance(slip, float):
            return LinearTorque(slip)
        if isinstance(slip, tuple):
            # Slip is nothing at no load, and goes on rising past the last point.
            (load, last), rest = slip[-1], tuple(x for x in slip if x[0] > 0)
            slip = ((0.0, 0.0), *rest, (load + 2, last * (load + 2) / (load or 1.0)))
        values = value_at(slip, np.linspace(0.1, 1.25, 24))
        if not (0.001 <= value_at(slip, _FULL) <= MOST_SLIP and (np.diff(values) >= 0).all()):
            message = "Slip rises with load, to between 0.1 and 12 % at full load. Give it in %."
            raise self._origin.error((*self._key, "slip"), message)
        return slip

    def _from_test(self, plain: MotorModel) -> tuple[MotorModel, MotorTest]:
        """Give the motor the curves that were fitted to its field test."""
        spec = self._spec
        assert spec.test
        full = spec.efficiency if isinstance(spec.efficiency, float) else None
        self._require(
            self._kva or full,
            "A `test`",
            "the plate's `voltage` and `current`, or its `efficiency`",
        )
        plate = Nameplate(
            self._rating("A `test`"), self._synchronous_for("A `test`"), self._kva, full
        )
        with self._origin.at((*self._key, "test")):
            test = read_motor_test(spec.test, plate, self._origin.folder)
        result = test.result
        efficiency, factor, slip = result.laws
        value, low, high = result.band(0, np.array([1.0]))[:, 0]
        notes = list(test.notes)
        if result.parameters()["efficiency_rate"].high is None:
            note = say(
                "no load was light enough to show efficiency falling, so that fall is a usual one"
            )
            notes.append(note)
        rests_on = listed(("`voltage`", "`current`")) if plate.kva else "`efficiency`"
        message = say(
            "Motor {name}: its curves are from {count} readings at {least:.0%} to {most:.0%} "
            "load. At full load it slips {slip:.1f} rpm and is {efficiency:.1%} efficient "
            "({low:.1%} to {high:.1%}). That level is only as good as the plate's {keys}{notes}.",
            name=self._name,
            count=len(result.loads),
            least=result.loads.min(),
            most=result.loads.max(),
            slip=result.parameters()["slip_rpm"].value,
            efficiency=value,
            low=low,
            high=high,
            keys=rests_on,
            notes=joined("; ", ["", *notes]),
        )
        findings = [Finding(Code.MOTOR_TESTED, "info", message)]
        if full and not low - 0.01 <= full <= high + 0.01:
            message = say(
                "Motor {name}: its plate says {plate:.1%}, but its test and the plate's current "
                "give {tested:.1%}, which is used. If that current is in doubt, leave it out, and "
                "the plate's efficiency sets the level.",
                name=self._name,
                plate=full,
                tested=value,
            )
            findings.append(Finding(Code.MOTOR_TESTED, "warning", message))
        motor = replace(
            plain,
            efficiency=efficiency,
            power_factor=factor,
            slip=slip,
            least_load=result.least_load,
            findings=tuple(findings),
        )
        return motor, test
