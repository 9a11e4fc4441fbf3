"""An extended Kalman filter with a load and its rate on each loaded equation.

Its state is the plant's, then the loads, then their rates. Arrays have a first axis along which
many filters run side by side.
"""

import math
from collections.abc import Callable, Mapping

import numpy as np
import sympy

from benchmarks.plants import INPUT, Plant
from mf_observer_ros.model.expressions import TIME, compile_formulas


def _vectorised(states: list[sympy.Symbol], formulas: sympy.Matrix) -> Callable[..., np.ndarray]:
    """A function of (t, x, u) that gives a matrix of formulas for each row of x."""
    varying = [place for place, formula in enumerate(formulas) if not formula.is_number]
    fixed = np.array([float(formula) if formula.is_number else 0.0 for formula in formulas])
    function = compile_formulas([TIME, states, INPUT], [formulas[i] for i in varying], "numpy")

    def evaluate(t: float | np.ndarray, x: np.ndarray, u: float | np.ndarray) -> np.ndarray:
        result = np.empty((len(x), len(fixed)))
        result[:] = fixed
        for place, value in zip(varying, function(t, x.T, u)):
            result[:, place] = value
        return result.reshape(len(x), *formulas.shape)

    return evaluate


class EkfModel:
    """A plant with its loads and their rates as further states, and its sensors' variances."""

    def __init__(self, plant: Plant, error: float) -> None:
        formulas = plant.formulas(error)
        loads, rates = ([sympy.Dummy(real=True) for _ in formulas.loads] for _ in range(2))
        states = [*formulas.states, *loads, *rates]
        loaded = formulas.dynamics + formulas.columns * sympy.Matrix(loads)
        dynamics = sympy.Matrix([*loaded, *rates, *[0] * len(rates)])
        self.rates = _vectorised(states, dynamics)
        self._slopes = _vectorised(states, dynamics.jacobian(states))
        self._outputs = _vectorised(
            states, formulas.outputs.row_join(formulas.outputs.jacobian(states))
        )
        self.identity = np.eye(len(states))
        self.noises = [sensor.deviation**2 for sensor in plant.outputs.values()]

    def advance(self, t, x: np.ndarray, u, later, step: float) -> tuple[np.ndarray, np.ndarray]:
        """The states and transitions of a Runge-Kutta step, as the input goes to `later`."""
        middle, mean = t + step / 2, (u + later) / 2
        a = self.rates(t, x, u)[..., 0]
        b = self.rates(middle, x + step / 2 * a, mean)[..., 0]
        c = self.rates(middle, halfway := x + step / 2 * b, mean)[..., 0]
        d = self.rates(t + step, x + step * c, later)[..., 0]
        z, one = step * self._slopes(middle, halfway, mean), self.identity
        return x + step / 6 * (a + 2 * (b + c) + d), one + z @ (one + z @ (one + z / 3) / 2)

    def output(self, place: int, t, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One output's values, and their gradients."""
        both = self._outputs(t, x, 0.0)[:, place]
        return both[:, 0], both[:, 1:]

    def predict(self, t: float, x, p, u: float, later: float, step: float, process: np.ndarray):
        """The states and covariances after a step, with `process` as the variances a second."""
        x, transition = self.advance(t, x, u, later, step)
        added = (step * process)[:, None] * self.identity
        return x, transition @ p @ transition.swapaxes(1, 2) + added

    def correct(self, place: int, t: float, x, p, y: float) -> tuple[np.ndarray, np.ndarray]:
        """The states and covariances after one output's reading, in Joseph's form."""
        (value, c), noise = self.output(place, t, x), self.noises[place]
        cross = (p @ c[..., None])[..., 0]
        gain = cross / ((cross * c).sum(axis=1) + noise)[:, None]
        kept = self.identity - gain[..., None] * c[:, None]
        p = kept @ p @ kept.swapaxes(1, 2) + noise * gain[..., None] * gain[:, None]
        return x + gain * (y - value)[:, None], p


class RunningEkf:
    """One filter that is fed and read as an `Observer` is, from the plant's true start.

    Measurements come in order, and the input is held. `initial` has the variances at the start, and
    `process` those that a second adds.
    """

    def __init__(self, plant: Plant, initial: np.ndarray, process: np.ndarray) -> None:
        self._model, self._plant, self._process = EkfModel(plant, 0.0), plant, process[None]
        self._x, self._p = np.zeros((1, len(initial))), np.diag(initial)[None]
        self._x[0, : len(plant.start)] = plant.start
        self._stamp, self._inputs = 0, [(0, 0.0)]

    def add_input(self, stamp: int, values: Mapping[str, float]) -> None:
        self._inputs.append((stamp, values["u"]))

    def add_measurement(self, stamp: int, values: Mapping[str, float]) -> None:
        x, p = self._predicted(stamp)
        for place, name in enumerate(self._plant.outputs):
            x, p = self._model.correct(place, stamp / 1e9, x, p, values[name])
        self._stamp, self._x, self._p = stamp, x, p
        while len(self._inputs) > 1 and self._inputs[1][0] <= stamp:
            del self._inputs[0]

    def estimate(self, stamp: int) -> tuple[int, bool, list[float]]:
        return stamp, True, self._predicted(stamp)[0][0, : len(self._plant.dynamics)].tolist()

    def uncertainty(self, stamp: int) -> dict[str, float]:
        """The states' deviations at the latest measurement."""
        return dict(zip(self._plant.dynamics, np.sqrt(self._p[0].diagonal())))

    def _predicted(self, stamp: int) -> tuple[np.ndarray, np.ndarray]:
        x, p = self._x, self._p
        for (begin, u), (end, _) in zip(self._inputs, [*self._inputs[1:], (math.inf, 0.0)]):
            begin, end = max(begin, self._stamp) / 1e9, min(end, stamp) / 1e9
            if end > begin:
                x, p = self._model.predict(begin, x, p, u, u, end - begin, self._process)
        return x, p
