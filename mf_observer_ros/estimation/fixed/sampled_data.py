"""The paper's sampled-data observer (14), on a grid of rows `step` seconds apart.

    dŷ/dt = C A x̂ + C φ(ŷ, u, t)                  between samples     (14a)
    ŷ(tᵢ) = ỹ(tᵢ)                                 at a sample         (14b)
    ẑ     = -⟨L*φ, ŷ⟩ + ⟨B*φ, φ(ŷ, u, t)⟩          over the window     (14c)

The paper gives the three lines one number; the letters are ours. Its third line is x̂ = P ẑ, and the
model applies P. In the companion form (4), with ψ = -a ŷ + P⁻¹ φ, (14c) is a filter with constant
taps on the history of ŷ and ψ. (14b) is `Grid._reset`. Each method returns a new row.
"""

from math import hypot

from mf_observer_ros.design.taps import FixedDesign
from mf_observer_ros.estimation.fixed.window import RecursiveTaps, SlidingWindow
from mf_observer_ros.estimation.tolerances import OVERFLOW
from mf_observer_ros.model.interface import ByIndex, Dynamics, Vector


class ChannelRow:
    """One channel at one row: a `ReadOut`, and the window that it was read from."""

    def __init__(
        self, window: SlidingWindow, y: float, psi: Vector, z: Vector, rate: float, curvature: float
    ) -> None:
        self.window, self.y, self.psi, self.z = window, y, psi, z
        self.rate, self.curvature = rate, curvature


class GridRow:
    """All channels at one point of the grid: the model's `Row`."""

    def __init__(self, number: int, u: Vector, channels: "list[ChannelRow]") -> None:
        self.number, self.u, self.channels = number, u, channels

    def has_overflowed(self) -> bool:
        """Whether a channel has left the range of any real signal, or has no value."""
        total = 0.0
        for channel in self.channels:
            total += channel.curvature
        return not abs(total) < OVERFLOW


class SampledDataObserver:
    """The output predictor and the read-out, with one kernel for each channel."""

    def __init__(self, design: FixedDesign, dynamics: Dynamics, width: int) -> None:
        """`width` is the number of entries of a point of the history."""
        kept = design.steps + 1
        taps = {x: RecursiveTaps(x, width, kept) for x in set(design.recursions)}
        self._taps = [taps[recursion] for recursion in design.recursions]
        self._dynamics, self._step, self._width = dynamics, design.filters[0].step, width
        self._length = max([kernel.order for kernel in design.kernels]) + 2
        self._powers = [observer.correction_power for observer in design.filters]

    def blank(self, number: int, u: Vector) -> GridRow:
        """A row with a past of zeros."""
        return GridRow(number, u, [self._resting(i, 0.0, []) for i in range(len(self._taps))])

    def predict(self, row: GridRow, ahead: float) -> Vector:
        """Equation (14a), by a second-order step: each ŷ, `ahead` seconds after a row."""
        y = []
        for now in row.channels:
            y.append(now.y + ahead * (now.rate + ahead / 2 * now.curvature))
        return y

    def step(self, before: GridRow, y: Vector, u: Vector) -> GridRow:
        """Equation (14c), which is (10) applied to ŷ: the next row, and the rates for (14a).

        `y` is the row's ŷ: the prediction, or that reset by a sample (14b).
        """
        points, a = self._dynamics.injection(before, y, u)
        channels = []
        for index in range(len(points)):
            point, last = points[index], before.channels[index]
            window = last.window.advanced(point)
            output, psi, z = point[0], point[1:], window.read(self._length)  # (14c)
            z1, z2, z3, psi1, psi2, psi1_before = z[0], z[1], z[2], psi[0], psi[1], last.psi[0]
            rate = z2 + psi1 + a * (output - z1)  # (14a), which has -a z₁ where ψ has -a ŷ
            curvature = z3 + psi2 + (psi1 - psi1_before) / self._step
            channels.append(ChannelRow(window, output, psi, z, rate, curvature))
        return GridRow(before.number + 1, u, channels)

    def corrected(self, row: GridRow, innovations: ByIndex, gap: int) -> GridRow:
        """Spread some channels' innovations back over their gap of so many steps."""
        channels = list(row.channels)
        for index, innovation in innovations.items():
            old = channels[index]
            window = old.window.corrected(innovation, gap, self._powers[index])
            channels[index] = ChannelRow(window, old.y, old.psi, old.z, old.rate, old.curvature)
        return GridRow(row.number, row.u, channels)

    def at_rest(self, row: GridRow, outputs: ByIndex, u: Vector) -> GridRow:
        """Give some channels a constant past, from which (14c) reads exactly the state at rest."""
        channels = list(row.channels)
        for index, y in outputs.items():
            z = self._dynamics.at_rest(row.number + 1, y)
            channels[index] = self._resting(index, y, z if hypot(*z) < OVERFLOW else [y])
        return GridRow(row.number, u, channels)

    def _resting(self, index: int, y: float, state: Vector) -> ChannelRow:
        """The channel with that index, at rest. In (4), dz/dt = 0 asks for ψᵢ = -zᵢ₊₁."""
        z = state + [0.0] * (self._length - len(state))
        psi = [-entry for entry in z[1 : self._width]]
        return ChannelRow(SlidingWindow(self._taps[index], [y, *psi]), y, psi, z, 0.0, 0.0)
