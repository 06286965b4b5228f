"""Look for a shut valve or a gauge with an offset, which roughness must not be made to explain."""

from collections.abc import Callable
from typing import Any

import networkx as nx
import numpy as np

from retrofit.calibration.fit import LeastSquaresFit
from retrofit.calibration.parameters import SOUND_GAUGE_SD
from retrofit.network.toolkit.codes import LinkKind

_LEAST_OFFSET_M = 1.0  # A model's elevations are seldom better than this.
_LEAST_SCORE = 3.5  # deviations
_MOST_CANDIDATES = 300
_TRIAL_STATES = 16
_BETTER = 0.9  # of the sum of squares, which a shut pipe must leave at most
_LEAST_GAIN = 25.0  # in twice the log-likelihood, which chance would not give among so many pipes


def sort_gauges(fit: LeastSquaresFit, refit: Callable[[], None]) -> list[int]:
    """Return the places of the offsets that are real. Hold the others near zero, and refit."""
    sound = [i for i, x in enumerate(fit.trial.parameters) if x.kind == "offset"]
    faulty, covariance = [], fit.covariance()
    while sound:
        # How far each gauge is from what the others expect of it, if they are all sound. Gauges
        # that are off together, as a worn pump would leave them, so clear each other.
        spread = covariance[np.ix_(sound, sound)] + SOUND_GAUGE_SD**2 * np.eye(len(sound))
        precision = np.linalg.inv(spread)
        offsets = precision @ fit.values[sound] / np.diag(precision)
        scores = np.abs(offsets) * np.sqrt(np.diag(precision)) * (np.abs(offsets) > _LEAST_OFFSET_M)
        if scores.max() < _LEAST_SCORE:
            break
        faulty.append(sound.pop(int(scores.argmax())))
    fit.sd[sound] = SOUND_GAUGE_SD
    refit()
    # Once the sound gauges hold the model, an offset may turn out to be none.
    if cleared := [x for x in faulty if abs(fit.values[x]) < _LEAST_OFFSET_M]:
        fit.sd[cleared] = SOUND_GAUGE_SD
        refit()
    return [x for x in faulty if x not in cleared]


def find_shut_pipe(
    fit: LeastSquaresFit, refit: Callable[[], None], tick: Callable[[], None]
) -> bool:
    """Close the pipe whose closing explains the readings far better, if there is one, and refit."""
    trial, before = fit.trial, fit.values.copy()
    rows = slice(None, None, max(len(fit.observed) // _TRIAL_STATES, 1))
    states = fit.states.part(np.arange(len(fit.observed))[rows])
    # Roughness and offsets may have taken up part of a shut valve's loss, so they start again.
    absorbing = [x.kind in ("roughness", "offset") for x in trial.parameters]
    start, shut = np.where(absorbing, 0.0, before), trial.shut
    slopes = np.vstack([fit.slopes(rows), np.eye(len(start))])
    basis = np.linalg.qr(slopes)[0]

    def left_after_a_fit(pipes: tuple[int, ...]) -> float:
        trial.shut = (*shut, *pipes)
        misfits = fit.misfits(trial.readings(start, states), rows)
        residuals = np.append(misfits, (start - fit.centre) / fit.sd)
        tick()
        return float(residuals @ residuals - ((basis.T @ residuals) ** 2).sum())

    scatter, if_open = fit.scatter(), left_after_a_fit(())
    left = {pipe: left_after_a_fit((pipe,)) for pipe in _looped_pipes(fit, shut)}
    likely = [x for x in sorted(left, key=lambda x: left[x])[:2] if left[x] < _BETTER * if_open]
    for pipe in likely:
        trial.shut, fit.values = (*shut, pipe), start.copy()
        refit()
        gain, per_reading = fit.scatter().gain_over(scatter)
        if gain > _LEAST_GAIN and per_reading > 1 - _BETTER:
            return True
    trial.shut, fit.values = shut, before
    if likely:
        refit()
    return False


def _looped_pipes(fit: LeastSquaresFit, shut: tuple[int, ...]) -> list[int]:
    """List the widest pipes that could be shut without cutting off any customer."""
    replay = fit.trial.replay
    network = replay.network
    usable = network.link_starts_open.copy()
    usable[list(replay.states.links)], usable[list(shut)] = True, False
    sources = np.isin(network.link_ends, [*network.tanks, *network.reservoirs])
    ends = np.where(sources, -1, network.link_ends)
    graph: nx.MultiGraph[Any] = nx.MultiGraph(ends[usable].tolist())
    bridges = {frozenset(x) for x in nx.bridges(graph)}
    usable[list(replay.states.links)] = False
    pipes = np.flatnonzero(usable & (network.link_kinds == LinkKind.PIPE)).tolist()
    looped = [x for x in pipes if frozenset(ends[x].tolist()) not in bridges]
    return sorted(looped, key=lambda x: -network.link_diameters[x])[:_MOST_CANDIDATES]
