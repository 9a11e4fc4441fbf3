"""One smoother of the blend: a chain whose process noise q varies in time.

With a the squared mean of a whitened jump and b what the samples can tell of it, the most likely q
makes their sums equal. So each round multiplies q by S(a) / S(b), where S sums the nearby knots.
Nearby means within a few degrees of freedom, which are long at rest and short at an impact.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.evaluation.smoothing.chain import Chain, nearby_sums
from mf_observer_ros.model.interface import Array

# A gap gets a knot for so many mean gaps, and at most so many, so that a dropout can hide motion.
_KNOT_SPACING, _MOST_KNOTS = 2.0, 8
# The least factor on q in one round. A q that has fallen too far recovers only slowly.
_STEEPEST = 0.01
# The least bandwidth in radians a gap, and the largest q, for positions whose range is 1.
_NARROWEST, _ROUGHEST = 1e-3, 100.0
# A spline knows its motion between the samples, and a joint does not. Where the samples decide a
# jump, these shares of its square are added to the variance of each derivative, at order 3. A jump
# of a higher derivative moves a spline less, by π for each order.
_UNRESOLVED = np.array([0.0, 0.2, 2.0])
_TINY = 1e-12


class Kind(NamedTuple):
    """How a member adapts.

    Attributes:
        order: The number of its integrators.
        reach: The degrees of freedom that q is learnt from. Fewer follow kinks, and also noise.
        shrinking: The factor by which q is held under the most likely one, which is too rough.
    """

    order: int
    reach: float
    shrinking: float


class BlendMember:
    """A chain with its q. Times are in mean gaps, and `variances` are those of the samples."""

    def __init__(self, kind: Kind, times: Array, positions: Array, narrowest: float) -> None:
        """Its bandwidth stays above `narrowest`, in radians a gap."""
        self._narrowest = max(narrowest, _NARROWEST)
        self._kind, self._times, gaps = kind, times, np.diff(times)
        pieces = np.clip(gaps // _KNOT_SPACING, 1, _MOST_KNOTS).astype(int)
        self._sampled = np.r_[0, np.cumsum(pieces)]
        self._knots = np.interp(np.arange(self._sampled[-1] + 1), self._sampled, times)
        self._chain = Chain(kind.order, self._knots, np.interp(self._knots, times, positions))

    def begin(self, bandwidth: float, variance: float) -> None:
        """Set q for a `bandwidth` in radians a gap, if all samples have that `variance`."""
        bandwidth = max(bandwidth, self._narrowest)
        self._q = variance * bandwidth ** (2 * self._kind.order) * np.gradient(self._knots)

    def at_samples(self, variances: Array) -> tuple[Array, Array, Array]:
        """Smooth. Return the position, the velocity and the leverage at each sample."""
        self._filter(variances, self._q)
        means, spreads, self._used, self._seen = self._chain.backward(self._q, self._times, 2, 1)
        return means[0], means[1], spreads[0] / variances

    def adapt(self, variances: Array, power: float) -> None:
        """After `at_samples`, move q by that `power` of its ratio. Over 1, it settles sooner."""
        kind = self._kind
        decays = np.exp(-self._seen / kind.reach)
        used, seen = nearby_sums(self._used, decays), nearby_sums(self._seen, decays)
        factors = ((used + _TINY) / (kind.shrinking * seen + _TINY)) ** power
        self._q = self._bounded(self._q * np.maximum(factors, _STEEPEST), variances)

    def motion(self, variances: Array, asked: Array, narrowing: float) -> tuple[Array, Array]:
        """The position, velocity and acceleration at rising times, and their variances.

        Args:
            narrowing: A factor on the bandwidth.
        """
        q = self._bounded(self._q * narrowing ** (2 * self._kind.order), variances)
        self._filter(variances, q)
        means, spreads, used, seen = self._chain.backward(q, asked, 3, 3)
        jumps = np.interp(asked, self._knots, used * q * seen**4) / np.pi ** (
            2 * self._kind.order - 6
        )
        return means, spreads + _UNRESOLVED[:, None] * jumps

    def _bounded(self, q: Array, variances: Array) -> Array:
        least = variances.min() * self._narrowest ** (2 * self._kind.order)
        return np.asarray(np.clip(q, least, _ROUGHEST))

    def _filter(self, variances: Array, q: Array) -> None:
        r = np.full(len(self._knots), np.inf)
        r[self._sampled] = variances
        self._chain.forward(r, q)
