"""Unitary modulating functions, and the FIR taps that realise them.

With M = [(-1)^(n-1) phi^(n-1) | ... | -phi' | phi] and K = (-1)^(n-1) phi^(n), equation (10) reads

    z(t) = integral over the window of  K(s) y + M(s) psi,        M(0) = 0,  M(T) = I   (5).

A kernel is stored as the Legendre series of K, and M follows by integrating from 0. The first n
coefficients then fix M(T) = I. All later Legendre polynomials are orthogonal to those of degree
under n, so their coefficients are free: any values keep the boundary conditions.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from mf_observer_ros.model.interface import Array


@dataclass(frozen=True, eq=False)
class Kernel:
    """A unitary modulating function of order n.

    Attributes:
        horizon: The window's length T in seconds.
        series: Shape (n, n + free terms): each row's K on the window, times T^(row + 1).
    """

    horizon: float
    series: Array

    @property
    def order(self) -> int:
        """The number of states."""
        return len(self.series)

    def values(self, sigma: Array) -> Array:
        """[K | M] at each `sigma` in [0, T], shape (len(sigma), n, 1 + n)."""
        order = self.order
        rows = self.series * self.horizon ** -np.arange(1.0, order + 1)[:, None]
        return _integrated(rows, order, self.horizon, sigma)

    def free_values(self, terms: int, sigma: Array) -> Array:
        """[K | M] for a unit of each free coefficient, shape (len(sigma), terms, 1 + n)."""
        rows = np.eye(self.order + terms)[self.order :] / self.horizon
        return _integrated(rows, self.order, self.horizon, sigma)

    def with_free(self, free: Array) -> "Kernel":
        """The kernel whose row i has `free[i]` times `free_values` added to the minimal one."""
        scaled = free * self.horizon ** np.arange(self.order)[:, None]
        return Kernel(self.horizon, np.hstack([self.series[:, : self.order], scaled]))

    def taps(self, steps: int) -> Array:
        """Equation (10) as FIR taps: the weights of y and psi at `steps + 1` grid points.

        The shape is (steps + 1, n, 1 + n). Each tap is the kernel's exact integral against the
        linear interpolant of the signal. Sampling the kernel instead would leak a large constant
        offset into the velocity.
        """
        nodes, weights = legendre.leggauss((self.series.shape[1] + self.order) // 2 + 1)
        width = self.horizon / steps
        taps = np.zeros((steps + 1, self.order, self.order + 1))
        for node, weight in zip((nodes + 1) / 2, weights / 2 * width):
            values = weight * self.values((np.arange(steps) + node) * width)
            taps[:-1] += (1 - node) * values
            taps[1:] += node * values
        return taps


@lru_cache(maxsize=256)
def minimal_kernel(order: int, horizon: float) -> Kernel:
    """The polynomial kernel of lowest degree, 2n - 1, that is unitary (5)."""
    at_end = _integrated(np.eye(order), order, 1.0, np.ones(1))[0, :, 1:]
    return Kernel(horizon, np.asarray(np.linalg.inv(at_end)))


def _integrated(rows: Array, order: int, horizon: float, sigma: Array) -> Array:
    series: list[Any] = [rows.T]
    for k in range(order):
        derivative = series[-1] if k == 0 else -series[-1]
        series.append(legendre.legint(derivative, lbnd=-1, scl=horizon / 2))
    basis = legendre.legvander(2 * sigma / horizon - 1, len(series[-1]) - 1)
    return np.stack([basis[:, : len(part)] @ part for part in series], axis=-1)
