"""The recent samples of some joints, and Theorem 1 applied to them.

A joint is a chain of integrators, driven by the model's acceleration ψ. For a modulating function
whose K is a sum of pulses kᵢ at the samples, the paper's (11) reads

    M(T) z = Σ kᵢ yᵢ + ∫ M ψ dτ = Σ kᵢ (yᵢ - sᵢ)        M(T) = Σ kᵢ [1, τᵢ, τᵢ²/2, τᵢ³/6]

where τᵢ ≤ 0 is a sample's time from now, and s is the double integral of ψ that has no value and no
slope now. Multiplying by the inverse of M(T) makes the function unitary (5) on the real stamps.
Nothing but samples is stored, so no estimate feeds back into a filter without the model.

Arrays end in the axes (family, joint). The first family has no model. The second, if any, has.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.ladder import STATES, WINDOW, Ladder, taylor_terms
from mf_observer_ros.model.interface import Array, Indices, Vector
from mf_observer_ros.samples import SECOND

FREE, MODELLED = 0, 1
POSITION, VELOCITY, ACCELERATION = 0, 1, 2


class Waiting(NamedTuple):
    """A sample that has yet to join a window."""

    stamp: int
    y: Vector


class Window(NamedTuple):
    """The last WINDOW samples, newest first.

    Attributes:
        stamp: That of the newest, which is "now".
        times: τ in seconds.
        signals: y, and y - s; shape (WINDOW, families, joints).
        seen: How many samples there have been. Before them lies a made-up past at rest.
    """

    stamp: int
    times: Array
    signals: Array
    seen: int

    def only(self, joints: Indices) -> "Window":
        """The same for some of the joints."""
        return self._replace(signals=self.signals[..., joints])


def first_window(stamp: int, y: Vector, families: int) -> Window:
    """The window of one sample."""
    return Window(stamp, -np.arange(WINDOW, dtype=float), np.tile(y, (WINDOW, families, 1)), 1)


def extended(window: Window, new: tuple[Waiting, ...], push: Array | None) -> Window:
    """Add samples, newest first.

    Args:
        push: The value and slope that the old s has at the new now, shape (2, joints).
    """
    kept, elapsed = WINDOW - len(new), [(sample.stamp - window.stamp) / SECOND for sample in new]
    times = np.concatenate((elapsed, window.times[:kept])) - elapsed[0]
    signals = np.empty_like(window.signals)
    signals[: len(new)], signals[len(new) :] = [[sample.y] for sample in new], window.signals[:kept]
    if push is not None:
        # At the new samples, the old s is the cubic that ends so. The new s lacks its tangent.
        shapes = np.empty((WINDOW, 2))
        shapes[:, POSITION], shapes[:, VELOCITY] = 1.0, times
        shares = [time / elapsed[0] for time in elapsed]
        shapes[: len(new)] -= [(x * x * (3 - 2 * x), x * x * (x - 1) * elapsed[0]) for x in shares]
        signals[:, MODELLED] += shapes.dot(push)
    return Window(new[0].stamp, times, signals, window.seen + len(new))


def read_outs(ladder: Ladder, window: Window) -> Array:
    """ẑ of every filter (10), shape (rungs, orders, STATES, families, joints).

    With the model, the last two states are the acceleration and jerk that it leaves unexplained.
    """
    ends = (ladder.taps @ taylor_terms(window.times).T)[ladder.rows] + ladder.padding  # M(T)
    modulated = (ladder.taps @ window.signals.reshape(WINDOW, -1))[ladder.rows]  # Σ kᵢ (yᵢ - sᵢ)
    z: Array = np.linalg.inv(ends) @ modulated
    return z.reshape(*z.shape[:2], STATES, *window.signals.shape[1:])
