"""The paper's sampled-data observer (14), on a grid of rows `step` seconds apart.

    dŷ/dt = C A x̂ + C φ(ŷ, u, t)                  between samples     (14a)
    ŷ(tᵢ) = ỹ(tᵢ)                                 at a sample         (14b)
    ẑ     = -⟨L*φ, ŷ⟩ + ⟨B*φ, φ(ŷ, u, t)⟩          over the window     (14c)

In the companion form (4), with ψ = -a ŷ + P⁻¹ φ, the last is one product of constant taps with the
history of ŷ and ψ. A row is never changed: each method returns a new one.
"""

import math
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.bank import Bank
from mf_observer_ros.model.interface import Array, Dynamics, ReadOut, Vector

OVERFLOW = 1e30
_OUTPUT, _PSI_1 = 0, 1


class Row(NamedTuple):
    """The observer at one point of the grid.

    Attributes:
        history: ŷ and then ψ across the window, oldest first; shape (channels, points, signals).
    """

    number: int
    history: Array
    now: ReadOut


class FixedFilter:
    """One kernel for each channel."""

    def __init__(self, bank: Bank, dynamics: Dynamics) -> None:
        channels, states, points, signals = bank.taps.shape
        self._taps = bank.taps.reshape(channels, states, points * signals)
        self._shape = channels, points, signals
        self._dynamics, self._step = dynamics, bank.filters[0].step
        self._powers = np.array([[own.correction_power] for own in bank.filters])

    def blank(self, number: int, u: Vector) -> Row:
        """A row with a past of zeros."""
        return self._read(number, np.zeros(self._shape), u, damping=0.0)

    def predict(self, row: Row, ahead: float) -> Array:
        """ŷ, `ahead` seconds after a row: a second-order step of (14a)."""
        return row.now.y + ahead * (row.now.rate + ahead / 2 * row.now.curvature)

    def step(self, before: Row, y: Array, u: Vector) -> Row:
        """The next row, where ŷ is `y`: the prediction, or that reset by a sample (14b)."""
        number = before.number + 1
        signals, damping = self._dynamics.injection(number, y, u, before.now)
        history = np.concatenate((before.history[:, 1:], signals[:, None]), axis=1)
        return self._read(number, history, u, damping)

    def corrected(self, row: Row, innovation: Array, gap: int) -> Row:
        """Spread an innovation back over its gap of so many steps, as (age / gap) ** power."""
        history = row.history.copy()
        ages = np.arange(max(1, gap + 1 - history.shape[1]), gap)
        history[:, -len(ages) :, _OUTPUT] += (ages / gap) ** self._powers * innovation[:, None]
        return row._replace(history=history)

    def at_rest(self, row: Row, outputs: dict[int, float], u: Vector) -> Row:
        """Give some channels a constant past, from which (14c) reads exactly the state at rest."""
        history, now = row.history.copy(), row.now
        y, z, rate, curvature = (x.copy() for x in (now.y, now.z, now.rate, now.curvature))
        for channel, output in outputs.items():
            state = self._dynamics.at_rest(row.number + 1, output)
            state = state if math.hypot(*state) < OVERFLOW else [output]
            rest = np.pad(state, (0, history.shape[2] + 1 - len(state)))
            # In (4), dz/dt = 0 asks for ψᵢ = -zᵢ₊₁.
            history[channel] = [output, *-rest[1 : history.shape[2]]]
            y[channel], z[:, channel] = output, rest[: len(z)]
            rate[channel] = curvature[channel] = 0.0
        return Row(row.number, history, ReadOut(y, u, z, rate, curvature))

    def held(self, before: Row) -> Row:
        """The next row of a history that is at rest, without asking the model."""
        return self._read(before.number + 1, before.history, before.now.u, damping=0.0)

    def outputs(self, row: Row, age: int) -> Array:
        """The stored ŷ of so many steps ago."""
        return row.history[:, -1 - age, _OUTPUT]

    def _read(self, number: int, history: Array, u: Vector, damping: float) -> Row:
        z = (self._taps @ history.reshape(len(history), -1, 1))[..., 0].T  # (14c)
        newest = history[:, -1].T
        y, psi = newest[_OUTPUT], newest[_PSI_1:]
        rate = z[1] + psi[0] + damping * (y - z[0])  # (14a), which has -a z₁ where ψ has -a ŷ
        curvature = z[2] + psi[1] + (psi[0] - history[:, -2, _PSI_1]) / self._step
        return Row(number, history, ReadOut(y, u, z, rate, curvature))
