"""A study's pumps, motors and drives, made into equipment."""

from retrofit.equipment.fit import Points
from retrofit.equipment.losses import Drive, Motor, supply_frequency
from retrofit.equipment.pump import Pump, fit_pump
from retrofit.errors import InputError
from retrofit.study.origin import Key, Origin
from retrofit.study.schema import DriveSpec, MotorSpec, PumpSpec
from retrofit.units import Kind


def make_pump(name: str, spec: PumpSpec, origin: Origin) -> Pump:
    key, units = ("pumps", name), spec.units

    def scaled(points: Points, factor: float) -> Points:
        return tuple((flow * units.flow, value * factor) for flow, value in points)

    head = scaled(spec.head, units.head)
    if spec.power and units.power is None:
        raise origin.error((*key, "units"), 'Add the unit of `power`, as in power = "kW".')
    if spec.power and min(value for _, value in spec.power) == 0:
        raise origin.error((*key, "power"), "A turning pump draws power. Delete the zero point.")
    efficiency: Points | None = None
    if isinstance(spec.efficiency, tuple):
        efficiency = scaled(spec.efficiency, units.efficiency)
        if not 0.05 <= (best := max(value for _, value in efficiency)) <= 1:
            raise origin.error(
                (*key, "efficiency"),
                f"Its highest point is {best * 100:g} %, which no pump has. Give percentages, "
                'or set efficiency = "fraction" in `units`.',
            )
    elif spec.efficiency is not None:
        efficiency = ((head[-1][0], spec.efficiency),)
    try:
        return fit_pump(
            name,
            head,
            power=scaled(spec.power, units.power) if spec.power and units.power else None,
            efficiency=efficiency,
            npsh=scaled(spec.npsh, units.npsh or units.head) if spec.npsh else None,
            model=spec.fit,
            rated_rpm=spec.speed,
            corrects_for_speed=spec.speed_efficiency == "sarbu-borza",
        )
    except InputError as error:
        raise origin.error(key, str(error)) from None


def make_motor(name: str, spec: MotorSpec, origin: Origin) -> Motor:
    if isinstance(spec.efficiency, tuple) and spec.power is None:
        message = 'Efficiency by load needs the rating. Add it, as in power = "75 kW".'
        raise origin.error(("motors", name), message)
    return Motor(name, spec.efficiency, spec.power)


def share_of_rated(
    speed: tuple[Kind, float], rpm: float | None, hertz: float | None, key: Key, origin: Origin
) -> float:
    kind, value = speed
    rated = {"percent": 1.0, "rotation": rpm, "frequency": hertz or supply_frequency(rpm)}
    if (full := rated[kind]) is None:
        needs = "the pump's `speed`" if kind == "rotation" else "the drive's `frequency`"
        raise origin.error(key, f'This needs {needs}. Add that, or write "50 %".')
    return value / full


def make_drive(spec: DriveSpec, rpm: float | None, key: Key, origin: Origin) -> Drive:
    """`rpm` is the rated speed of its pumps, if they have one and the same."""
    hertz = spec.frequency or supply_frequency(rpm)
    limits = {"min_speed": Drive.min_speed, "max_speed": Drive.max_speed}
    for name in limits:
        if (given := getattr(spec, name)) is not None:
            limits[name] = share_of_rated(given, rpm, hertz, (*key, name), origin)
    low, high = limits.values()
    if not 0 <= low <= high or not 0.1 <= high <= 1.5:
        raise origin.error(
            key,
            f"min_speed is {low:.0%} and max_speed {high:.0%} of rated speed. Give a min_speed "
            "no higher than max_speed, and a max_speed from 10 % to 150 %.",
        )
    # At zero speed EPANET takes a pump for switched off.
    return Drive(spec.efficiency, spec.power, max(low, 0.01), high, hertz)
