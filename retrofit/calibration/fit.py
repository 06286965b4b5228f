"""Fit the values by least squares, held towards the model's, and find how well each is known."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from retrofit.calibration.derivatives import Derivatives
from retrofit.calibration.parameters import OF_THE_MODEL
from retrofit.calibration.trial import TrialModel
from retrofit.core.arrays import Array, Mask
from retrofit.study.replay.solver import States

_OUTLIER = 4.0  # deviations, beyond which a reading counts less and less (Cauchy's loss)
_PERIODS = 20
_MOST_TRIALS = 12
_FARTHEST = 8.0  # deviations from the model's value, which keeps EPANET's inputs possible
_TOLD = 0.7  # The readings tell a value if they narrow its deviation to this share or less.
# A change of fewer deviations than this is not made. Energy goes with the last two.
_BY_CHANCE = dict.fromkeys(OF_THE_MODEL, 2.0) | {"efficiency": 1.0, "demand": 1.0}
_LEAST_NOISE_M = {"pressure": 0.05, "level": 0.003}
_LEAST_NOISE_SHARE = 0.004


class TagScatter(NamedTuple):
    """Each tag's scatter about a model, and the independent readings that it is worth."""

    noise: Array
    readings: Array

    def gain_over(self, other: "TagScatter") -> tuple[float, float]:
        """Return twice the gain in log-likelihood over another model, in all and per reading."""
        readings = np.maximum(self.readings, other.readings)
        gain = float(2 * readings @ np.log(other.noise / self.noise))
        return gain, gain / max(float(readings.sum()), 1.0)


class LeastSquaresFit:
    """A fit in progress. Each value is held to its `centre`, as firmly as its `sd` says."""

    def __init__(self, trial: TrialModel, tick: Callable[[], None]) -> None:
        self.trial, self._derivatives = trial, Derivatives(trial, tick)
        self.sd = np.array([x.sd for x in trial.parameters])
        self.centre, self.values = np.zeros((2, len(self.sd)))
        self.free = np.ones(len(self.sd), bool)
        self._slopes = np.zeros((0, 0, len(self.sd)))  # by state, tag and value
        self._last: tuple[object, Array] = None, np.zeros(0)

    def use(self, states: States, metered: States, observed: Array) -> None:
        """Take the readings to fit, and weigh each tag by its scatter about the present model.

        `states` have the usual day's demand, and `metered` each time's own. That carries the
        sensors' noise, and a fit on it would make pipes too smooth, to pass on less of the noise.
        So the fit is on `states`, and each reading is cleared of what the metered demand explains.
        """
        self.states, tags = states, self.trial.replay.tags
        modelled = self._readings(self.values)
        self.observed = observed = observed.copy()
        if (metered.demand_factors != states.demand_factors).any():
            effects = np.nan_to_num(self.trial.readings(self.values, metered) - modelled)
            observed -= effects * _real_share(effects, observed - modelled)
        self.noise, self._weights = np.ones((2, len(tags)))
        for i, tag in enumerate(tags):
            if tag.kind in ("flow", "power"):
                # A stopped pump tells nothing, and its zeros would hide the scatter of the rest.
                size = float(np.nanmax(np.abs(observed[:, i]), initial=0))
                both = np.fmax(np.abs(observed[:, i]), np.abs(modelled[:, i]))
                observed[both <= max(0.03 * size, 1e-5), i] = np.nan
            errors = modelled[:, i] - observed[:, i]
            errors = errors[np.isfinite(errors)]
            if len(errors) < 3:
                observed[:, i] = np.nan
                continue
            least = _LEAST_NOISE_M.get(tag.kind) or _LEAST_NOISE_SHARE * np.nanmean(
                np.abs(observed[:, i])
            )
            self.noise[i] = np.max([np.percentile(np.abs(errors), 80) / 1.28, least, 1e-6])
            # Errors that follow one another count as fewer independent ones.
            errors = _softened(errors / float(self.noise[i]))
            alike = np.clip(errors[1:] @ errors[:-1] / (errors @ errors + 1e-12), 0, 0.9)
            self._weights[i] = np.sqrt((1 - alike) / (1 + alike))

    def scatter(self) -> TagScatter:
        """Return how far the readings were from the model when they were last weighed."""
        return TagScatter(self.noise, np.isfinite(self.observed).sum(axis=0) * self._weights**2)

    def misfits(self, modelled: Array, rows: slice = slice(None)) -> Array:
        """Return each reading's weighted error. A state that is not solved counts as far off."""
        observed = self.observed[rows]
        errors = np.nan_to_num((modelled - observed) / self.noise, nan=30.0)
        return np.asarray(
            np.where(np.isnan(observed), 0, _softened(errors)) * self._weights
        ).ravel()

    def cost(self) -> float:
        """Return the sum of squares at the present values."""
        return float((self._residuals(self.values) ** 2).sum())

    def _residuals(self, values: Array) -> Array:
        return np.append(self.misfits(self._readings(values)), (values - self.centre) / self.sd)

    def _readings(self, values: Array) -> Array:
        """Return what the tags would read. SciPy asks twice for each set of values."""
        key = values.tolist(), self.trial.shut, self.states
        if key != self._last[0]:
            self._last = key, self.trial.readings(values, self.states)
        return self._last[1]

    def slopes(self, rows: slice = slice(None)) -> Array:
        """Return the last derivatives of the misfits, for one deviation of each value."""
        return np.asarray(self._slopes[rows].reshape(-1, len(self.sd)) * self.sd)

    def _differentiate(self, values: Array) -> None:
        modelled, step = self._readings(values), 1e-3 * self.noise
        change = self.misfits(modelled + step) - self.misfits(modelled)
        per_reading = change.reshape(modelled.shape) / step
        self._slopes = self._derivatives.at(values, self.states, self.free) * per_reading[..., None]

    def run(self, enough: float = 0.5) -> None:
        """Move the free values, until a step lowers the sum of squares by less than `enough`."""
        from scipy.optimize import least_squares

        free, start = self.free.copy(), self.values.copy()
        if not free.any():
            return

        def values_at(steps: Array) -> Array:
            values = start.copy()
            values[free] += steps * self.sd[free]
            reach = _FARTHEST * np.array([x.sd for x in self.trial.parameters])
            return values.clip(-reach, reach)

        def residuals(steps: Array) -> Array:
            return self._residuals(values_at(steps))

        def jacobian(steps: Array) -> Array:
            self._differentiate(values_at(steps))
            return np.vstack([self.slopes(), np.eye(len(free))])[:, free]

        best = least_squares(
            residuals,
            np.zeros(free.sum()),
            jacobian,
            x_scale=8.0,
            ftol=enough / max(self.cost(), 10 * enough),
            xtol=1e-3,
            max_nfev=_MOST_TRIALS,
        )
        self.values = values_at(best.x)

    def covariance(self, free: Mask | None = None) -> Array:
        """Return the covariance of the values, if all but the `free` ones were known."""
        sd = self.sd * (1.0 if free is None else free)
        slopes = self.slopes() * (sd > 0)
        return np.asarray(np.linalg.inv(slopes.T @ slopes + np.eye(len(sd))) * np.outer(sd, sd))

    def deviations(self, free: Mask | None = None) -> Array:
        """Return each value's standard deviation, if all but the `free` ones were known."""
        return np.sqrt(np.diag(self.covariance(free)))

    def deviations_by_period(self) -> Array:
        """Return each value's standard deviation, from how far the periods of the log disagree.

        This sandwich estimate holds even when tags share an error, such as a demand's.
        """
        misfits = self.misfits(self._readings(self.values))
        pulls = (self._slopes * misfits.reshape(*self.observed.shape, 1)).sum(axis=1)
        sums = np.array([x.sum(axis=0) for x in np.array_split(pulls, _PERIODS)])
        spread = _PERIODS * np.cov(sums, rowvar=False) + np.diag(self.sd**-2)
        covariance = self.covariance()
        return np.asarray(np.sqrt(np.diag(covariance @ spread @ covariance)))

    def leave_alone(self, deviations: Array) -> Mask:
        """Put back the model's value where the readings tell no other, and mark those they tell.

        The least known goes first: of two that only act together, the other can then be fitted.
        """
        parameters = self.trial.parameters
        of_model = np.array([x.kind in OF_THE_MODEL for x in parameters], bool)
        before = np.array([x.sd for x in parameters])
        while (left := self.deviations(self.free) / before * of_model).max(initial=0) > _TOLD:
            worst = int(left.argmax())
            self.free[worst], self.values[worst] = False, 0.0
        told = self.free.copy()
        chance = deviations * [_BY_CHANCE.get(x.kind, 0) for x in parameters]
        agrees = (np.abs(self.values) < chance) & (deviations < _TOLD * before)
        self.free[agrees], self.values[agrees] = False, 0.0
        return told


def _real_share(effects: Array, departures: Array) -> Array:
    """Return the share of each tag's expected `effects` that shows in its `departures`."""
    usable = np.ma.masked_invalid(departures)
    effects = np.ma.array(effects, mask=usable.mask)
    effects = effects - effects.mean(axis=0)
    share = (effects * usable).sum(axis=0) / (effects**2).sum(axis=0)
    return np.asarray(share.filled(0).clip(0, 1))


def _softened(errors: Array) -> Array:
    return np.asarray(np.sign(errors) * _OUTLIER * np.sqrt(np.log1p((errors / _OUTLIER) ** 2)))
