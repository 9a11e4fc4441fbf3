"""The observer of Mazenc and co-authors that the paper compares with, as a baseline.

With the transition matrix F, each earlier output is a linear function of the present state:

    y(t - j tau) = C F(t - j tau, t) x(t) - integral from t - j tau to t of C F(t - j tau, s) f ds

Taking j = 0 ... n - 1 and solving gives x(t). The output predictor is the same as ours.
"""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import solve_ivp

from mf_observer_ros.model.equations import EquationModel
from mf_observer_ros.model.expressions import TIME, compile_formulas
from mf_observer_ros.model.interface import Array
from mf_observer_ros.model.splitting import OUTPUT
from mf_observer_ros.samples import SECOND, Sample


def shifted_output_estimates(
    model: EquationModel, shift: float, samples: Sequence[Sample]
) -> Array:
    """The states at each of evenly spaced samples, which all have inputs; the first has an output.

    Until the shifts reach no farther back than the start, the earliest output stands in for earlier
    ones. C must be constant, and the model may have no terms in the estimated state.
    """
    plant, order = model.plant, len(model.plant.states)
    a_at = compile_formulas([TIME], plant.a)
    f_at = compile_formulas([TIME, OUTPUT, plant.inputs], plant.f)
    c = np.array(plant.c, dtype=float)[0]
    step = (samples[1].stamp - samples[0].stamp) / SECOND
    lags = np.arange(order) * round(shift / step)
    times = step * np.arange(-lags[-1], len(samples))

    def slope(time: float, flat: Array) -> Array:
        return np.ravel(np.reshape(a_at(time), (order, order)) @ flat.reshape(order, order))

    # A fundamental matrix X, so that F(s, t) = X(s) X(t)^-1.
    solved = solve_ivp(
        slope, times[[0, -1]], np.eye(order).ravel(), "DOP853", times, rtol=1e-11, atol=1e-13
    )
    fundamental = solved.y.T.reshape(-1, order, order)
    seen, inverse = c @ fundamental, np.linalg.inv(fundamental)
    outputs = np.full(len(times), (samples[0].outputs or [0.0])[0])
    integral, estimates = np.zeros((len(times), order)), np.zeros((len(samples), order))
    driven, rates = np.zeros(order), [0.0, 0.0]
    for row, sample in enumerate(samples):
        k = row + lags[-1]
        predicted = outputs[k - 1] + step * (1.5 * rates[1] - 0.5 * rates[0])
        outputs[k] = sample.outputs[0] if sample.outputs else predicted
        f = np.array(f_at(times[k], outputs[k], sample.inputs or ()), dtype=float)
        before, driven = driven, inverse[k] @ f
        integral[k] = integral[k - 1] + step / 2 * (before + driven)
        past = k - lags
        known = outputs[past] + np.sum(seen[past] * (integral[k] - integral[past]), axis=1)
        x = estimates[row] = fundamental[k] @ np.linalg.solve(seen[past], known)
        rates = [rates[1], c @ (np.reshape(a_at(times[k]), (order, order)) @ x + f)]
    return estimates
