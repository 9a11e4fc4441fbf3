"""A recursive realisation of a kernel's taps, whose cost does not grow with the window.

But for the first and the last, the taps are a polynomial of their place i in the window. So the
read-out (10) needs only a few Legendre moments m = Σ q(i) h(i) of each signal's history h. A step
moves every point back by one place, and q(i - 1) is a constant matrix times q(i):

    m ← (I + shift) (m - q(0) oldest) + q(N) newest

That matrix does not contract, so rounding errors grow. The moments are therefore summed afresh from
the history, before the errors can show.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.model.interface import Array

# The most that a rounding error may grow by. Higher sums the moments afresh less often.
_GROWTH = 1000.0


@dataclass(frozen=True, eq=False)
class Recursion:
    """The constants of one channel's recursion. Its signals are y and then ψ.

    Attributes:
        basis: q(i), oldest point first; shape (steps + 1, terms).
        shift: Strictly lower triangular; shape (terms, terms).
        weights: Those of the moments in z; shape (states, signals, terms).
        oldest: What the first tap adds to the polynomial, and `newest` the last; shape
            (states, signals).
        totals: The sum of all taps, likewise.
        lasting: For how many steps the moments may be carried on.
    """

    basis: Array
    shift: Array
    weights: Array
    oldest: Array
    newest: Array
    totals: Array
    lasting: int


@lru_cache(maxsize=128)
def recursion_of(kernel: Kernel, steps: int) -> Recursion:
    """The recursion that gives the same z as `kernel.taps(steps)`."""
    taps, terms = kernel.taps(steps), kernel.series.shape[1] + kernel.order
    basis = np.asarray(legendre.legvander(np.linspace(-1, 1, steps + 1), terms - 1), float)
    inner = taps[1:-1].reshape(steps - 1, -1)
    fitted = np.asarray(np.linalg.lstsq(basis[1:-1], inner, rcond=None)[0], float)
    fitted = fitted.T.reshape(*taps.shape[1:], terms)
    oldest, newest = (taps[end] - fitted @ basis[end] for end in (0, -1))
    # An error that is k steps old has grown as the basis does, k places outside the window.
    outside = legendre.legval(1 + 2 * np.arange(1, steps + 1) / steps, np.eye(terms)[-1])
    lasting = int(np.sum(outside < _GROWTH))
    return Recursion(basis, _shift(terms, steps), fitted, oldest, newest, taps.sum(axis=0), lasting)


def _shift(terms: int, steps: int) -> Array:
    """q(i - 1) - q(i) as a matrix times q(i), by Taylor's series, which ends."""
    derivative = np.vstack([legendre.legder(np.eye(terms)), np.zeros(terms)]).T
    shift, term = np.zeros((terms, terms)), np.eye(terms)
    for power in range(1, terms):
        term = term @ derivative * (-2 / steps / power)
        shift += term
    return shift
