"""Work out a pump's curves as found, and its wear, from a test at several valve openings."""

from dataclasses import dataclass, replace

import numpy as np

from retrofit.core.arrays import Array
from retrofit.core.errors import InputError
from retrofit.core.units import WATER_WEIGHT
from retrofit.equipment.curve_fits import Points
from retrofit.equipment.motor import MotorModel
from retrofit.equipment.pump import PumpModel
from retrofit.equipment.wear import MOST_LOSS, PercentWear, RingWear, Wear

# Of rated speed: how far ISO 9906 lets the affinity laws carry a test.
_SPEEDS = (0.5, 1.2)


@dataclass(frozen=True, eq=False)
class AsFound:
    """The readings of a pump test in m³/s, m and kW, corrected to rated speed."""

    flow: Array
    head: Array
    shaft_kw: Array
    rpm: Array  # as tested
    load: Array  # of the motor; NaN where it is not known

    @property
    def efficiency(self) -> Array:
        """The pump's efficiency at each reading, as a fraction."""
        return np.asarray(WATER_WEIGHT * self.flow * self.head / self.shaft_kw)

    def points(self, values: Array) -> Points:
        """Pair values with the flows, and average the readings at nearly the same flow."""
        order = np.argsort(self.flow)
        apart = np.diff(self.flow[order], prepend=self.flow.min()) > 0.01 * self.flow.max()
        groups = np.cumsum(apart) if np.count_nonzero(apart) > 2 else np.arange(len(order))
        x, y = (np.bincount(groups, z[order]) / np.bincount(groups) for z in (self.flow, values))
        return tuple(dict(zip(x.tolist(), y.tolist(), strict=True)).items())


def shaft_from_input(motor: MotorModel, input_kw: Array) -> Array:
    """Convert a motor's electrical power to its shaft power, both in kW."""
    shaft = np.linspace(0, input_kw.max(), 2001)[1:]
    return np.asarray(np.interp(input_kw, np.maximum.accumulate(motor.input_kw(shaft)), shaft))


def at_rated_speed(
    flow: Array, head: Array, shaft_kw: Array, rpm: Array, rated_rpm: float | None, load: Array
) -> AsFound:
    """Correct readings to rated speed by the affinity laws. Those with no speed are unchanged."""
    speed = np.nan_to_num(rpm / (rated_rpm or np.nan), nan=1.0)
    if speed.min() < _SPEEDS[0] or speed.max() > _SPEEDS[1]:
        raise InputError(
            f"The test ran at {rpm.min():.0f} to {rpm.max():.0f} rpm, too far from the rated "
            f"{rated_rpm:g} to be corrected. Check the pump's `speed` and `frequency`."
        )
    return AsFound(flow / speed, head / speed**2, shaft_kw / speed**3, rpm, load)


def readings_in_range(found: AsFound, new: PumpModel) -> AsFound:
    """Keep the readings within the catalogue's flows or, if too few are, short of run-out."""
    low, high = new.flow_range
    within = (found.flow >= low) & (found.flow <= high)
    within = within if np.count_nonzero(within) > 1 else found.flow < new.head.runout
    return AsFound(*(x[within] for x in vars(found).values()))


def performance_losses(found: AsFound, new: PumpModel) -> tuple[float, float]:
    """Fit the shares of head and of efficiency that are lost at equal flow, by least squares."""
    found = readings_in_range(found, new)
    pairs = (
        (found.head, new.head(found.flow)),
        (found.efficiency, new.rated_efficiency(found.flow)),
    )
    head, efficiency = (1 - float(seen @ own) / max(float(own @ own), 1e-12) for seen, own in pairs)
    return head, efficiency


def wear_residuals(found: AsFound, new: PumpModel, wear: Wear, hours: float) -> Array:
    """Return the worn curves less the readings, as shares of the highest head and power."""
    found = readings_in_range(found, new)
    _, flows, *curves = wear.tables(new, hours)
    seen = (found.head, found.shaft_kw)
    return np.concatenate(
        [(np.interp(found.flow, flows, x) - y) / y.max() for x, y in zip(curves, seen, strict=True)]
    )


def percent_wear(found: AsFound, new: PumpModel, hours: float) -> PercentWear:
    """Calibrate the percent wear law to a test made after `hours` of running."""
    head, efficiency = (min(max(x, 0.0), MOST_LOSS) for x in performance_losses(found, new))
    return PercentWear(head, efficiency, hours)


def ring_wear(found: AsFound, new: PumpModel, rings: RingWear, hours: float) -> RingWear:
    """Fit the growth and roughening with which these rings give the test's head and power."""
    from scipy.optimize import least_squares

    flow, head = new.duty_point

    def law(x: Array) -> RingWear:
        """Make a law from the clearance ratio and the share of head lost at the duty point."""
        growth = max(float(np.exp(x[0]) - np.e), 0.0) / hours
        return replace(rings, growth=growth, roughening=float(x[1]) * head / flow**2 / hours)

    def residuals(x: Array) -> Array:
        return wear_residuals(found, new, law(x), hours)

    return law(least_squares(residuals, [2.0, 0.02], bounds=([1, 0], [30, 1])).x)
