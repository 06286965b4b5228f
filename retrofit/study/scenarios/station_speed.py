"""Read a station's drive and speeds, and check that its motors suit its pumps' speed."""

from collections.abc import Iterator
from dataclasses import replace

from retrofit.core.errors import OutOfRange
from retrofit.core.finding_codes import Code
from retrofit.core.findings import Finding
from retrofit.core.phrases import say
from retrofit.core.units import Kind
from retrofit.equipment.drive import DriveModel
from retrofit.equipment.motor import MotorModel, supply_frequency
from retrofit.equipment.pump import PumpModel
from retrofit.equipment.slip import slip_is_known, speed_at
from retrofit.network.editing.changes import StationSetup
from retrofit.study.files.origin import Key
from retrofit.study.scenarios.station_table import StationTable

# A motor's synchronous speed over its pump's rated speed, where the two are made for each other.
_MATCHED = (0.95, 1.15)


def with_drive(table: StationTable, setup: StationSetup) -> StationSetup:
    """Give a station the drive that its table names."""
    if (spec := table.spec.drive) is None:
        return setup
    key = table.key("drive")
    setup = replace(setup, driven=table.own(spec.links, (*key, "links"), setup.standby))
    scale = SpeedScale(table, setup)
    low, high = DriveModel.min_speed, scale.on_mains if table.controlled else DriveModel.max_speed
    if spec.min_speed:
        low = scale.share(spec.min_speed, (*key, "min_speed"))
    if spec.max_speed:
        high = scale.share(spec.max_speed, (*key, "max_speed"))
    if not 0 <= low <= high or not 0.1 <= high <= 1.5:
        raise table.error(
            "drive",
            OutOfRange(
                f"min_speed is {low:.0%} and max_speed {high:.0%} of rated speed. Give a "
                "min_speed no higher than max_speed, and a max_speed from 10 % to 150 %."
            ),
        )
    low = max(low, 0.01)  # At zero speed EPANET takes a pump for switched off.
    drive = DriveModel(spec.efficiency, spec.power, low, high, scale.hertz, spec.power_factor)
    return replace(setup, drive=drive)


def check_coupling(table: StationTable, setup: StationSetup) -> Iterator[Finding]:
    """Check the units that turn at whatever speed their motors give them."""
    sets_speed = table.controlled or setup.speed or (setup.drive and setup.timed_speeds)
    for i, (pump, motor) in enumerate(zip(setup.pumps, setup.motors, strict=True)):
        is_set = sets_speed and setup.drives(table.links[i] if i < len(table.links) else "")
        if is_set or not pump or not motor or motor.slip is None or pump.with_motor:
            continue
        if not pump.rated_rpm:
            message = say(
                "Station {name}: pump {pump} has no `speed`, so the slip of motor {motor} does "
                "not move its curves. Add it: 1 % of speed is 3 % of power.",
                name=table.name,
                pump=pump.name,
                motor=motor.name,
            )
            yield Finding(Code.SLIP_UNUSED, "info", message)
        elif not speeds_match(pump, motor):
            raise table.error(
                "motor" if "motor" in table.named else "pump",
                f"The curves of {pump.name} are for {pump.rated_rpm:,.0f} rpm, but motor "
                f"{motor.name} turns at nearly {motor.synchronous_rpm:,.0f}. Choose another, "
                'or set the pump\'s `frequency`. For a belt, give the motor slip = "none".',
            )


def speeds_match(pump: PumpModel, motor: MotorModel) -> bool:
    """Tell whether a motor's synchronous speed suits a pump's rated speed."""
    return _MATCHED[0] <= (motor.synchronous_rpm or 0.0) / (pump.rated_rpm or 1.0) <= _MATCHED[1]


class SpeedScale:
    """Turns rpm and Hz into shares of rated speed, for pumps that are all alike in those."""

    def __init__(self, table: StationTable, setup: StationSetup) -> None:
        places = [setup.links.index(link) for link in setup.driven] or range(len(setup.pumps))
        pairs = {(setup.pumps[i], setup.motors[i]) for i in places}
        rpms = {pump.rated_rpm if pump else None for pump, _ in pairs}
        mains = {motor.frequency_hz if motor else None for _, motor in pairs}
        self._rpm, self._origin = rpms.pop() if len(rpms) == 1 else None, table.origin
        stated = table.spec.drive.frequency if table.spec.drive else None
        shared = mains.pop() if len(mains) == 1 else None
        self.hertz = stated or shared or supply_frequency(self._rpm)
        slipping = [(x, y) for x, y in pairs if x and y and slip_is_known(x, y)]
        self._slipping = slipping if len(slipping) == len(pairs) else []

    @property
    def on_mains(self) -> float:
        """The share of rated speed at the supply's own frequency."""
        matched = all(speeds_match(*pair) for pair in self._slipping)
        return self._at(1.0) if matched else 1.0

    def _at(self, share_of_mains: float) -> float:
        return min((speed_at(*x, share_of_mains) for x in self._slipping), default=share_of_mains)

    def share(self, speed: tuple[Kind, float], key: Key) -> float:
        """Convert a speed in %, rpm or Hz to a share of the rated speed."""
        kind, value = speed
        if (full := {"percent": 1.0, "rotation": self._rpm, "frequency": self.hertz}[kind]) is None:
            needs = "the pump's `speed`" if kind == "rotation" else "the drive's `frequency`"
            raise self._origin.error(key, f'This needs {needs}. Add that, or write "50 %".')
        return (
            self._at(value / full) if kind == "frequency" and 0 < value / full < 2 else value / full
        )
