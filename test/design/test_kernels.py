import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import Polynomial

from mf_observer_ros.design.kernel import minimal_kernel

ORDERS, HORIZONS = st.integers(1, 7), st.floats(0.02, 20.0)


def any_kernel(order, horizon, terms, seed):
    free = np.random.default_rng(seed).normal(size=(order, terms))
    return minimal_kernel(order, horizon).with_free(free / horizon ** np.arange(order)[:, None])


@given(ORDERS, HORIZONS, st.integers(0, 12), st.integers(0, 1000))
def test_any_free_coefficients_keep_the_boundary_conditions(order, horizon, terms, seed):
    start, end = any_kernel(order, horizon, terms, seed).values(np.array([0.0, horizon]))[..., 1:]
    units = horizon ** (np.arange(order) - np.arange(order)[:, None])
    np.testing.assert_allclose(start / units, 0, atol=1e-6)
    np.testing.assert_allclose(end / units, np.eye(order), atol=1e-6)


@given(ORDERS, HORIZONS, st.integers(0, 12), st.integers(0, 1000))
def test_each_column_is_the_derivative_of_the_next(order, horizon, terms, seed):
    kernel, at, h = any_kernel(order, horizon, terms, seed), 0.37 * horizon, 1e-6 * horizon
    before, middle, after = kernel.values(np.array([at - h, at, at + h]))
    slopes = (after - before)[:, 1:] / (2 * h) * ([1] + [-1] * (order - 1))
    size = np.abs(kernel.values(np.linspace(0, horizon, 50))).max(axis=0)[:, :-1]
    np.testing.assert_allclose(slopes / size, middle[:, :-1] / size, atol=1e-5)


def test_the_lowest_degree_kernel_of_order_two_is_the_hermite_cubic():
    s = np.linspace(0, 1, 9)
    phi = minimal_kernel(2, 2.0).values(2 * s)[:, :, -1]
    np.testing.assert_allclose(
        phi, np.column_stack([2 * (s**2 - s**3), 3 * s**2 - 2 * s**3]), atol=1e-12
    )


@given(st.integers(2, 5), st.integers(4, 300), st.integers(0, 8))
def test_taps_are_exact_for_a_ramp_however_few(order, steps, terms):
    taps = any_kernel(order, 1.0, terms, 0).taps(steps)[:, :, 0]
    expected = [303.0, 3.0] + [0.0] * (order - 2)
    np.testing.assert_allclose((300 + 3 * np.linspace(0, 1, steps + 1)) @ taps, expected, atol=1e-6)


def test_taps_differentiate_a_polynomial_at_order_five():
    signal = Polynomial([1 / math.factorial(k) for k in range(5)])
    state = signal(np.linspace(0, 1, 2001)) @ minimal_kernel(5, 1.0).taps(2000)[:, :, 0]
    assert state == pytest.approx([signal.deriv(k)(1.0) for k in range(5)], abs=1e-5)
