"""Equations as the self-tuning observer evaluates them: whole, and with their slopes."""

import math

import numpy as np
import sympy

from mf_observer_ros.model.expressions import TIME, compile_formulas
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.model.splitting import Equations

_UNDEFINED = (ArithmeticError, ValueError)
_TIMES = 7


class PlantFormulas:
    """The formulas of a plant with a load d, which is the last entry of each z. None raises."""

    def __init__(self, plant: Equations, span: float) -> None:
        """The load is examined at some times up to `span`."""
        loaded, self._order = plant.with_disturbance_state(), len(plant.states)
        z, dynamics, linear = loaded.states, loaded.dynamics[:-1, :], loaded.a[:-1, :]
        slopes = dynamics.jacobian(z).replace(sympy.DiracDelta, lambda *_: 0)
        self._rates = compile_formulas([TIME, z, plant.inputs], dynamics)
        self._slopes = compile_formulas([TIME, z, plant.inputs], slopes)
        self._linear = compile_formulas([TIME], linear)
        self._gains = compile_formulas([TIME], plant.c)
        times = span * np.sqrt(np.arange(_TIMES) / _TIMES)
        self.reveals_load = any(map(self._reveals_load, times.tolist()))

    def rates(self, time: float, z: Vector, u: Vector) -> Vector | None:
        try:
            return self._rates(time, z, u)
        except _UNDEFINED:
            return None

    def slopes(self, time: float, z: Vector, u: Vector) -> Vector:
        try:
            return self._slopes(time, z, u)
        except _UNDEFINED:
            return self._linear_slopes(time)

    def linear_rates(self, time: float, z: Vector) -> Vector:
        with np.errstate(all="ignore"):
            rates: Vector = (np.reshape(self._linear_slopes(time), (self._order, -1)) @ z).tolist()
        return rates

    def gains(self, time: float) -> Vector:
        try:
            return self._gains(time)
        except _UNDEFINED:
            return [math.nan] * self._order

    def _linear_slopes(self, time: float) -> Vector:
        try:
            return self._linear(time)
        except _UNDEFINED:
            return [math.nan] * (self._order * (self._order + 1))

    def _reveals_load(self, time: float) -> bool:
        """Whether no steady state hides a constant load from the output: Hautus's test at zero."""
        matrix = np.array([*self._linear_slopes(time), *self.gains(time), 0.0], dtype=float)
        matrix = np.nan_to_num(matrix.reshape(self._order + 1, -1))
        # Rows and columns have units of their own, so level both before taking the rank.
        for axis in (1, 0):
            matrix /= np.maximum(np.abs(matrix).max(axis=axis, keepdims=True), 1e-300)
        return bool(np.linalg.matrix_rank(matrix) > self._order)
