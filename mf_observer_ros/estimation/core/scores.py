"""How well each filter has foretold later samples, and how closely it follows the present one.

A fast sensor's next sample is mostly noise, so longer filters must be told apart further ahead. Two
neighbouring rungs therefore meet in a *match*: both forecast from the same moment, and are held
against the samples until the match's look-ahead has passed.

Arrays of the matches have the axes (match, side, order, ...), and all end in (family, joint).
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.ladder import LOOK_AHEADS, MATCHES, ORDERS, SPANS, STATES, taylor_terms
from mf_observer_ros.estimation.core.window import FREE, MODELLED, POSITION, VELOCITY, Window
from mf_observer_ros.model.interface import Array, Indices

FAST, SLOW = 0, 1

# The fast loss notices an arm that sets off, and the slow one a count or an impact that comes
# rarely. Each remembers so many readings, and so many look-aheads more.
_MEMORY_READINGS = np.array([[5.0], [1000.0]])
_MEMORY_LOOK_AHEADS = np.array([[0.5], [25.0]]) * LOOK_AHEADS
_MISFIT_MEMORY = np.array([32.0, 2000.0]).reshape(2, 1, 1, 1, 1)
# The most by which the model's slow loss may exceed that without it. So a model that was wild for a
# while, as before its drive was learnt, can come back.
_MODEL_REGRET = 3.0
_OUTSTANDING, _FADING_READINGS = 1e4, 50
_FIRST_SAMPLES = SPANS[1:].max(axis=1)
# The lowest rung passes through its samples, so its misfit is nothing but rounding.
_MISFITS_FROM = np.where(SPANS > ORDERS, SPANS, np.inf)[..., None, None]


class Forecasts(NamedTuple):
    """Each match's running forecast.

    Attributes:
        z: Each filter's state when the forecast began; shape (..., STATES, families, joints).
        ages: The seconds since then.
        ends: The count of samples at which the next forecast begins.
    """

    z: Array
    ages: Array
    ends: Indices


class Scores(NamedTuple):
    """Running mean squares.

    Attributes:
        rounds: How often each match has been scored.
        losses: Of the forecasts' errors, FAST and SLOW; shape (2, ..., families, joints).
        misfits: Of the newest sample less each filter's position; (2, rungs, orders, ...).
    """

    forecasts: Forecasts
    rounds: Array
    losses: Array
    misfits: Array

    def only(self, joints: Indices) -> "Scores":
        """The same for some of the joints."""
        forecasts = self.forecasts._replace(z=self.forecasts.z[..., joints])
        return Scores(forecasts, self.rounds, self.losses[..., joints], self.misfits[..., joints])


def first_scores(families: int, joints: int) -> Scores:
    """A match begins once its longer side has a full window."""
    filters, zeros = (*MATCHES.shape, len(ORDERS)), np.zeros(len(MATCHES))
    forecasts = Forecasts(np.zeros((*filters, STATES, families, joints)), zeros, _FIRST_SAMPLES)
    losses = np.zeros((2, *filters, families, joints))
    return Scores(forecasts, zeros, losses, np.zeros((2, *SPANS.shape, families, joints)))


def scored(scores: Scores, window: Window, z: Array, new: int, push: Array | None) -> Scores:
    """Judge by the newest sample of a window that has gained `new` of them.

    Args:
        z: The window's read-outs, from which new forecasts begin.
        push: The position and velocity that the model added meanwhile, shape (2, joints).
    """
    y, old = window.signals[0, FREE], scores.forecasts
    began, ages = old.z.copy(), old.ages - window.times[new]
    if push is not None:
        began[..., POSITION, MODELLED, :] += push[0] - push[1] * ages[:, None, None, None]
        began[..., VELOCITY, MODELLED, :] += push[1]
    powers = taylor_terms(ages).T[:, None, None]
    foretold = powers @ began.reshape(len(ages), -1, STATES, window.signals[0].size)
    squares = np.square(foretold.reshape(scores.losses.shape[1:]) - y)

    running = old.ends > _FIRST_SAMPLES
    rounds = scores.rounds + running
    memory = np.minimum(_MEMORY_READINGS + _MEMORY_LOOK_AHEADS / new, np.maximum(rounds, 1.0))
    shares = (running / memory)[..., None, None, None, None]
    losses = scores.losses + shares * (squares - scores.losses)
    _fade(losses)
    if push is not None:
        most = _MODEL_REGRET * losses[SLOW, ..., FREE, :]
        losses[SLOW, ..., MODELLED, :] = np.minimum(losses[SLOW, ..., MODELLED, :], most)

    squares = np.square(z[:, :, POSITION] - y) * (window.seen >= _MISFITS_FROM)
    misfits = scores.misfits + (squares - scores.misfits) / _MISFIT_MEMORY
    _fade(misfits)

    over, ends = (old.ends <= window.seen).nonzero()[0], old.ends.copy()
    began[over], ages[over], ends[over] = z[MATCHES[over]], 0.0, window.seen + LOOK_AHEADS[over]
    return Scores(Forecasts(began, ages, ends), rounds, losses, misfits)


def _fade(squares: Array) -> None:
    """A collision can be a million times the noise, which a slow mean would hold for minutes."""
    squares[SLOW] -= (
        np.maximum(squares[SLOW] - _OUTSTANDING * squares[FAST], 0.0) / _FADING_READINGS
    )
