"""The paper's sampled-data observer (14), on a grid of rows `step` seconds apart.

    dŷ/dt = C A x̂ + C φ(ŷ, u, t)                  between samples     (14a)
    ŷ(tᵢ) = ỹ(tᵢ)                                 at a sample         (14b)
    ẑ     = -⟨L*φ, ŷ⟩ + ⟨B*φ, φ(ŷ, u, t)⟩          over the window     (14c)

The paper gives the three lines one number; the letters are ours. Its third line is x̂ = P ẑ, and the
model applies P. In the companion form (4), with ψ = -a ŷ + P⁻¹ φ, (14c) is one product of constant
taps with the history of ŷ and ψ. (14b) is `Grid._reset`. Each method returns a new row.
"""

import math

import numpy as np

from mf_observer_ros.design.taps import FixedDesign
from mf_observer_ros.model.interface import Array, Dynamics, ReadOut, Row, Vector

OVERFLOW = 1e30
_OUTPUT = 0


class SampledDataObserver:
    """The output predictor and the FIR read-out, with one kernel for each channel."""

    def __init__(self, design: FixedDesign, dynamics: Dynamics) -> None:
        channels, states, points, signals = design.taps.shape
        self._taps = design.taps.reshape(channels, states, points * signals)
        self._shape = channels, points, signals
        self._dynamics, self._step = dynamics, design.filters[0].step
        self._powers = np.array([[observer.correction_power] for observer in design.filters])

    def blank(self, number: int, u: Vector) -> Row:
        """A row with a past of zeros."""
        channels, _, signals = self._shape
        return Row(number, u, [self._resting(0.0, [], signals)] * channels, np.zeros(self._shape))

    def predict(self, row: Row, ahead: float) -> Vector:
        """Equation (14a), by a second-order step: each ŷ, `ahead` seconds after a row."""
        return [now.y + ahead * (now.rate + ahead / 2 * now.curvature) for now in row.channels]

    def step(self, before: Row, y: Vector, u: Vector) -> Row:
        """Equation (14c), which is (10) applied to ŷ: the next row, and the rates for (14a).

        `y` is the row's ŷ: the prediction, or that reset by a sample (14b).
        """
        signals, a = self._dynamics.injection(before, y, u)
        history = np.empty(self._shape)
        history[:, :-1], history[:, -1] = before.history[:, 1:], signals
        states = self._taps @ history.reshape(len(y), -1, 1)  # (14c)
        channels = []
        for (output, *psi), z, last in zip(signals, states[..., 0].tolist(), before.channels):
            z += (0.0, 0.0)
            rate = z[1] + psi[0] + a * (output - z[0])  # (14a), which has -a z₁ where ψ has -a ŷ
            curvature = z[2] + psi[1] + (psi[0] - last.psi[0]) / self._step
            channels.append(ReadOut(output, psi, z, rate, curvature))
        return Row(before.number + 1, u, channels, history)

    def corrected(self, row: Row, innovations: Vector, gap: int) -> Row:
        """Spread innovations back over their gap of so many steps, as (age / gap) ** power."""
        history = row.history.copy()
        ages = np.arange(max(1, gap + 1 - history.shape[1]), gap)
        shapes = (ages / gap) ** self._powers
        history[:, -len(ages) :, _OUTPUT] += shapes * np.array(innovations)[:, None]
        return Row(row.number, row.u, row.channels, history)

    def at_rest(self, row: Row, outputs: dict[int, float], u: Vector) -> Row:
        """Give some channels a constant past, from which (14c) reads exactly the state at rest."""
        history, channels = row.history.copy(), row.channels.copy()
        for channel, y in outputs.items():
            z = self._dynamics.at_rest(row.number + 1, y)
            rest = self._resting(y, z if math.hypot(*z) < OVERFLOW else [y], history.shape[2])
            channels[channel], history[channel] = rest, [y, *rest.psi]
        return Row(row.number, u, channels, history)

    def outputs(self, row: Row, age: int) -> Array:
        """The stored ŷ of so many steps ago."""
        return row.history[:, -1 - age, _OUTPUT]

    def _resting(self, y: float, state: Vector, signals: int) -> ReadOut:
        """The read-out of a channel at rest. In (4), dz/dt = 0 asks for ψᵢ = -zᵢ₊₁."""
        z = state + [0.0] * (self._taps.shape[1] + 2 - len(state))
        return ReadOut(y, [-entry for entry in z[1:signals]], z, 0.0, 0.0)
