"""How much each source of error weighs in each entry of v: Step 1 of docs/age-weighted.md.

    v = (error of the predictor's slope, error of x_1, ..., error of x_n, slip)

The slip is what the grid's difference of ψ₁, and its reach to a sample's stamp, add to the noise.
"""

from dataclasses import dataclass

import numpy as np

from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.design.windows import Windows, examined_windows
from mf_observer_ros.model.interface import Array, Form

SLOPE, STATES, SLIP = 0, slice(1, -1), -1


@dataclass(frozen=True, eq=False)
class BoundWeights:
    """The gains from each source of error, each at its worst time.

    Every member from `aged` to `start` has a row for each entry of v.

    Attributes:
        aged: κ at each `sigma`, and `corrected` κᶜ. `direct` is the weight of the present |e|.
        noise: Their total: the gain from an error of the stored ŷ.
        of_f: The gain from an error in each equation, and `of_psi` from one in each stored ψ.
        coupling: The gain from each state's error, through the slopes of g.
        start: The gain from an initial error, while the window holds the start.
        jacobian: Bounds |∂(dx/dt)/∂x|; `spread` the error of g otherwise; `e` and `p` |E| and |P|.
    """

    sigma: Array
    aged: Array
    corrected: Array
    direct: Array
    noise: Array
    disturbance: Array
    of_f: Array
    of_psi: Array
    coupling: Array
    start: Array
    jacobian: Array
    spread: Array
    e: Array
    p: Array


def weigh(form: Form, kernel: Kernel, step: float, corrects: bool, by_slopes: bool) -> BoundWeights:
    """The weights of one channel's bound, on a grid of `step` seconds.

    `by_slopes` covers g by its slopes, and not by the range of its values.
    """
    windows, bounds = examined_windows(form, kernel.horizon), form.nonlinearity
    values, end = kernel.values(windows.sigma), windows.end
    on_z, on_f, on_y = _entries(windows, step)
    rows = on_z[:, None]
    of_y, of_f, of_d = windows.adjoints(values)
    of_y, of_d, of_k = ((rows @ x[..., None])[..., 0] for x in (of_y, of_d, values[..., 0]))
    of_f = rows @ of_f
    slopes = bounds.state_slopes if by_slopes else np.zeros_like(bounds.state_slopes)

    def through_f(weights: Array, linear: Array | float) -> Array:
        """The most that |linear + weights . slope| can be, over all slopes of f + g in y."""
        if bounds.declared:
            varying = (bounds.low != 0) | (bounds.high != 0)
            spread = bounds.lipschitz * np.linalg.norm(weights[..., varying], axis=-1)
        else:
            linear = linear + weights @ ((bounds.high + bounds.low) / 2)
            spread = np.abs(weights) @ ((bounds.high - bounds.low) / 2)
        return np.asarray(np.abs(linear) + spread + np.abs(weights) @ slopes[:, 0])

    def peak(weights: Array) -> Array:
        """The largest weights over the windows; the slip's two parts then add up."""
        parts = np.abs(weights).max(axis=0)
        return np.concatenate([parts[:-2], parts[-2:].sum(axis=0, keepdims=True)])

    def integral(weights: Array) -> Array:
        return peak(np.tensordot(windows.weights, np.abs(weights), (0, 1)))

    # A correction changes the stored y, but not the psi that was evaluated at it.
    stored = of_k if corrects else np.zeros_like(of_k)
    aged, corrected = (peak(x.swapaxes(1, 2)) for x in (through_f(of_f, of_y - stored), stored))
    direct = peak(through_f(on_f, on_y))
    noise = (aged + corrected) @ windows.weights + direct
    of_equations = integral(of_f) + peak(on_f)
    c, e, p, linear = (np.abs(x).max(axis=0) for x in (end.c, end.e, end.p, end.linear))
    jacobian = linear + np.outer(through_f(np.eye(form.order), 0.0), c) + slopes[:, 1:]
    # The first row lies up to a step before the first sample, and takes its value as it is.
    unknown = np.array([name != "disturbance" for name in form.states], dtype=float)
    moved = step * jacobian @ unknown
    start = peak((np.abs(of_f) @ (unknown + moved)).max(axis=1)) + noise * (c @ moved)
    return BoundWeights(
        *(windows.sigma, aged, corrected, direct, noise),
        disturbance=integral(of_d) + peak((on_f @ end.e[..., None])[..., 0]),
        of_f=of_equations,
        of_psi=integral(rows @ values[..., 1:]),
        coupling=of_equations @ slopes[:, 1:],
        start=start,
        jacobian=jacobian,
        spread=np.zeros(form.order) if by_slopes else bounds.state_spread,
        e=e,
        p=p,
    )


def _entries(windows: Windows, step: float) -> tuple[Array, Array, Array]:
    """What v's entries take from the errors of z, of f and of ŷ; shape (windows, entries, ...).

    The slip comes in two parts, from ψ₁ and from the curvature z₃ + ψ₂.
    """
    end = windows.end
    count, order = end.a.shape
    first, second, third = (np.eye(1, order, index) for index in range(3))

    def entry(z: Array, psi: Array) -> Array:
        parts = np.broadcast_to(z, (count, 1, order)), psi @ end.p_inverse, -psi @ end.a[..., None]
        return np.concatenate(parts, axis=-1)

    rate = np.concatenate([windows.predictor_row, end.c, np.zeros((count, 1))], axis=-1)[:, None]
    states = np.pad(end.p, ((0, 0), (0, 0), (0, order + 1)))
    curvature, injection = entry(third, second), entry(0 * first, first)
    parts = rate + step / 2 * curvature, states, 4 * step * injection, step**2 * curvature
    entries = np.concatenate(parts, axis=1)
    return entries[..., :order], entries[..., order:-1], entries[..., -1]
