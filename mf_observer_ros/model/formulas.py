"""Equations as the self-tuning observer evaluates them: whole, and with their slopes."""

import math
from collections.abc import Callable

import numpy as np
import sympy

from mf_observer_ros.model.expressions import TIME, compile_formulas, slopes_of
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.model.loads import Loads
from mf_observer_ros.model.plant import Plant
from mf_observer_ros.model.splitting import linear_part

_UNDEFINED = (ArithmeticError, ValueError)
_MOST_ITERATIONS, _MOST_HALVINGS = 50, 20


class PlantFormulas:
    """The formulas of a plant with its loads, which follow x in each z. None raises."""

    def __init__(self, plant: Plant, loads: Loads) -> None:
        self.hidden, self.shifted, self._guess = loads.hidden, loads.shifted, plant.guess
        self.unused = tuple(not plant.dynamics.has(state) for state in plant.states)
        x, u = plant.states, plant.inputs
        d = sympy.symbols(f"d:{len(loads.names)}", cls=sympy.Dummy)
        u_rates = sympy.symbols(f"r:{len(u)}", cls=sympy.Dummy)
        z, loaded = (*x, *d), loads.columns * sympy.Matrix(d)
        a = sympy.Matrix([linear_part(rate, x, u)[0] for rate in plant.dynamics])

        def expansion(rates: sympy.Matrix) -> Callable[..., Vector]:
            drift = slopes_of(rates, (TIME, *u)) * sympy.Matrix([1, *u_rates])
            return compile_formulas([TIME, z, u, u_rates], [*rates, *drift, *slopes_of(rates, z)])

        self._rates = compile_formulas([TIME, z, u], plant.dynamics + loaded)
        self._whole = expansion(plant.dynamics + loaded)
        self._linear = expansion(a * sympy.Matrix(x) + loaded)
        outputs = sympy.Matrix(list(plant.outputs.values()))
        self._outputs = compile_formulas([TIME, z, u], outputs.row_join(slopes_of(outputs, x)))
        self._length = len(x) * (2 + len(z))

    def rates(self, time: float, z: Vector, u: Vector) -> Vector | None:
        try:
            return self._rates(time, z, u)
        except _UNDEFINED:
            return None

    def expansion(self, time: float, z: Vector, u: Vector, u_rates: Vector) -> Vector | None:
        try:
            return self._whole(time, z, u, u_rates)
        except _UNDEFINED:
            # A root has a value at zero, but no slope.
            rates = self.rates(time, z, u)
            return rates and rates + self.linear_expansion(time, z, u, u_rates)[len(rates) :]

    def linear_expansion(self, time: float, z: Vector, u: Vector, u_rates: Vector) -> Vector:
        try:
            return self._linear(time, z, u, u_rates)
        except _UNDEFINED:
            return [math.nan] * self._length

    def outputs(self, time: float, z: Vector, u: Vector) -> Vector | None:
        try:
            return self._outputs(time, z, u)
        except _UNDEFINED:
            return None

    def fitted(self, time: float, samples: Vector, u: Vector) -> Vector:
        """By Gauss and Newton's method from the guess, with steps of least norm."""
        x, known = np.array(self._guess), np.isfinite(samples)
        loads, step, best = [0.0] * len(self.hidden), np.zeros(len(self._guess)), math.inf
        for _ in range(_MOST_ITERATIONS):
            for share in 0.5 ** np.arange(_MOST_HALVINGS):
                if values := self.outputs(time, [*(x + share * step).tolist(), *loads], u):
                    table = np.reshape(values, (len(samples), -1))
                    misses, gains = (samples - table[:, 0])[known], table[known, 1:]
                    if (size := math.hypot(*misses)) < best and np.isfinite(gains).all():
                        break
            else:
                break
            x, best = x + share * step, size
            if not size:
                break
            step = np.linalg.lstsq(gains, misses, rcond=None)[0]
        found: Vector = x.tolist()
        return found
