"""The plants of the Kalman baselines.

A tuning gives each channel two rates in rad/s. With a sensor variance of 1, noise of density
gap * bandwidth^(2k) at the end of k integrators gives a filter of that bandwidth. The disturbance's
drift has that density times drift^2, so it is the larger of the two below the frequency `drift`.
"""

from contextlib import suppress

import numpy as np
import sympy

from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.equations import EquationModel
from mf_observer_ros.model.expressions import TIME, compile_formulas
from mf_observer_ros.model.interface import Array

_SPEED_LIMIT = 100.0


class ChainProcess:
    """Joints as integrators: positions, velocities and, with `drift`, disturbances."""

    linear = True

    def __init__(self, bandwidth: Array, drift: Array | None, gap: float) -> None:
        """`bandwidth` and `drift` have the shape (batch, joints), and `gap` is in seconds."""
        batch, self._count = bandwidth.shape
        densities = [
            0 * bandwidth,
            gap * bandwidth**4,
            *([] if drift is None else [gap * bandwidth**4 * drift**2]),
        ]
        size = len(densities) * self._count
        self.noise: Array = np.hstack(densities)[:, None] * np.eye(size)
        self.prior: Array = np.repeat([1e2, 1e8, 1e10][: len(densities)], self._count)
        self._jacobian = np.tile(np.eye(size, k=self._count), (batch, 1, 1))
        self._sensor = np.eye(self._count, size)

    def slope(self, time: float, x: Array, u: Array) -> tuple[Array, Array]:
        return x @ self._jacobian[0].T, self._jacobian

    def sensor(self, time: float) -> Array:
        return self._sensor


class ArmProcess(ChainProcess):
    """An arm's joints, moved by the URDF's forward dynamics, with their exact Jacobians."""

    linear = False

    def __init__(
        self, model: ArmModel, bandwidth: Array, drift: Array | None, gap: float, width: Array
    ) -> None:
        """`width` is the speed over which each joint's Coulomb friction builds up."""
        super().__init__(bandwidth, drift, gap)
        self._mechanism, self._mask = model.partial_mechanism()
        self._width, self._slots = width, model.modelled
        self._scales = np.array(model.effort_scales)[model.modelled]
        self._torque, self._offsets = np.zeros(self._count), model.effort_offsets

    def slope(self, time: float, x: Array, u: Array) -> tuple[Array, Array]:
        n, mechanism, jacobian = self._count, self._mechanism, self._jacobian
        slope = np.zeros_like(x)
        slope[:, :-n] = x[:, n:]
        v = np.minimum(np.maximum(x[:, n : 2 * n], -_SPEED_LIMIT), _SPEED_LIMIT)
        sliding = np.tanh(v / self._width)
        self._torque[self._slots] = self._scales * u
        torque = self._torque + self._offsets - mechanism.damping * v - mechanism.friction * sliding
        drag = mechanism.damping + mechanism.friction * (1 - sliding * sliding) / self._width
        for index, rows in enumerate(jacobian[:, n : 2 * n]):
            a, by_q, by_v, by_torque = mechanism.linearised(x[index, :n], v[index], torque[index])
            slope[index, n : 2 * n] += a * self._mask
            rows[:, :n], rows[:, n : 2 * n] = by_q, by_v - by_torque * drag[index]
        return slope, jacobian


class EquationProcess:
    """The user's equations, with process noise along the disturbance's column."""

    linear = False

    def __init__(
        self, model: EquationModel, bandwidth: Array, drift: Array | None, gap: float
    ) -> None:
        equations = model.plant if drift is None else model.plant.with_disturbance_state()
        self._size, order = len(equations.states), len(model.plant.states)
        jacobian = equations.dynamics.jacobian(equations.states).replace(
            sympy.DiracDelta, lambda *_: 0
        )
        arguments = [TIME, equations.states, equations.inputs]
        self._slope = compile_formulas(arguments, [*equations.dynamics, *jacobian])
        self._sensor = compile_formulas([TIME], equations.c)
        column = np.array(compile_formulas([TIME], equations.e)(0.0), dtype=float)
        # A little noise on every state keeps the filter awake where the column does not reach.
        shape = np.outer(column, column) + 1e-9 * np.diag(np.arange(self._size) < order)
        self.noise: Array = gap * bandwidth[..., None] ** (2 * order) * shape
        if drift is not None:
            self.noise[:, -1, -1] = gap * bandwidth[:, 0] ** (2 * order) * drift[:, 0] ** 2
        self.prior: Array = np.full(self._size, 1e6)

    def slope(self, time: float, x: Array, u: Array) -> tuple[Array, Array]:
        values = np.full((len(x), self._size + 1, self._size), np.nan)
        for target, state in zip(values.reshape(len(x), -1), x.tolist()):
            with suppress(ArithmeticError, ValueError):
                target[:] = self._slope(time, state, u.tolist())
        return values[:, 0], values[:, 1:]

    def sensor(self, time: float) -> Array:
        return np.array([self._sensor(time)], dtype=float)
