"""The near-exact certificate of a linear, time-invariant filter. docs/guarantees.md has the proof.

It seeks one norm |L ξ| of the error's history that every gap up to some length shrinks. The search
is a heuristic, but each norm is then checked against every gap.
"""

import numpy as np

from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.design.lifting import lifted_gaps
from mf_observer_ros.model.interface import Array, Indices

MOST_STEPS = 24
"""A window of more steps is examined on this many."""

_COARSE_SHARE = 0.75
# On that coarser grid, a mode of the plant may turn or decay by this much a step.
_COARSE_TURN = 0.2
_LONGEST_HORIZONS = 4
# The norm must shrink by this share for each horizon, or for each longer gap.
_LEAST_DECAY = 0.05
_SHARPNESS, _ITERATIONS, _TRIED_GAPS = 20.0, 20, 4
_FIRST_GAPS, _SECOND_HISTORY = 12, 0.05


def lyapunov_gap(a: Array, kernel: Kernel, power: float | None, step: float) -> float:
    """The longest gap in seconds up to which every gap shrinks one norm; 0 if none is found."""
    steps = round(kernel.horizon / step)
    grid = min(steps, MOST_STEPS)
    spacing, fastest = kernel.horizon / grid, np.abs(np.roots([1.0, *a])).max()
    if grid < steps and fastest * spacing > _COARSE_TURN:
        return 0.0
    with np.errstate(all="ignore"):
        maps = lifted_gaps(a, kernel, power, grid, _LONGEST_HORIZONS * grid, grid / steps)
    return shrinking_gaps(maps, grid) * spacing * (_COARSE_SHARE if grid < steps else 1.0)


def shrinking_gaps(maps: Array, steps: int) -> int:
    """How many of the gaps from `lifted_gaps` one norm is found for, by bisection."""
    low, high = 0, _first_unstable(maps)
    best = None
    while high - low > 1 + low // 16:
        middle = (low + high + 1) // 2
        tried = maps[:middle]
        norm = improved(first_norm(tried, steps) if best is None else best, tried, steps)
        if (proved := proved_gaps(norm, maps[: high - 1], steps)) > low:
            low, best = proved, norm
        high = high if proved >= middle else middle
    return low


def first_norm(maps: Array, steps: int) -> Array:
    """A first guess at the norm's matrix L.

    It weighs newer points more, so that a mere shift shrinks the norm, and adds what follows them.
    """
    weights = np.outer([1.0, _SECOND_HISTORY], np.exp(np.linspace(0.0, 1.0, steps + 1)))
    norm, some = np.diag(weights.ravel()[: maps.shape[-1]]), maps[_some_gaps(len(maps)), 0]
    for _ in range(_FIRST_GAPS):
        stacked = np.vstack([norm, *(norm @ some / np.sqrt(len(some)))])
        norm = np.asarray(np.linalg.qr(stacked, mode="r"))
    return norm


def proved_gaps(norm: Array, maps: Array, steps: int) -> int:
    """How many gaps, from the shortest on, shrink |L ξ| at all three corners."""
    gains = np.linalg.norm(norm @ maps @ np.linalg.inv(norm), 2, axis=(-2, -1)).max(axis=1)
    shrinks = gains <= (1 - _LEAST_DECAY) ** _durations(len(maps), steps)
    return int(np.argmin(np.append(shrinks, False)))


def improved(norm: Array, maps: Array, steps: int) -> Array:
    """Lower a smooth maximum of the growth rates log σ / duration, over a few of the gaps."""
    from scipy.optimize import minimize

    tried = _some_gaps(len(maps))
    durations, size = _durations(len(maps), steps)[tried, None, None], len(norm)
    scaled = norm @ maps[tried, ::2] @ np.linalg.inv(norm)

    def growth(change: Array) -> tuple[float, Array]:
        factor = np.eye(size) + change.reshape(size, size)
        inverse = np.linalg.inv(factor)
        mapped = factor @ scaled @ inverse
        squares, right = np.linalg.eigh(mapped.swapaxes(-1, -2) @ mapped)
        squares = np.maximum(squares, 1e-30)
        left, rates = (
            mapped @ right / np.sqrt(squares)[..., None, :],
            np.log(squares) / 2 / durations,
        )
        weights = np.exp(_SHARPNESS * (rates - rates.max()))
        shares = (weights / weights.sum() / durations)[..., None, :]
        # A singular value σ of L A L⁻¹, with vectors u and v, has d log σ = (u uᵀ - v vᵀ) : dL L⁻¹.
        products = (x * shares @ x.swapaxes(-1, -2) for x in (left, right))
        outward, inward = (product.sum(axis=(0, 1)) for product in products)
        value = rates.max() + np.log(weights.sum()) / _SHARPNESS
        return value, ((outward - inward) @ inverse.T).ravel()

    options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS}
    found = minimize(growth, np.zeros(size**2), jac=True, method="L-BFGS-B", options=options)
    return np.asarray((np.eye(size) + found.x.reshape(size, size)) @ norm)


def _some_gaps(gaps: int) -> Indices:
    spread = [spacing(1, gaps, _TRIED_GAPS) for spacing in (np.linspace, np.geomspace)]
    return np.asarray(np.unique(np.rint(spread).astype(np.intp)) - 1)


def _durations(gaps: int, steps: int) -> Array:
    """Each gap in horizons, and at most one: after that nothing is left of the old history."""
    return np.minimum(np.arange(1, gaps + 1) / steps, 1.0)


def _first_unstable(maps: Array) -> int:
    """A gap that diverges by itself, or in turn with one a quarter as long; else one too many."""
    for gap in range(1, len(maps) + 1, 2):
        alone = maps[gap - 1, -1]
        products = np.array([alone, alone @ maps[gap // 4, -1]])
        if not (np.isfinite(products).all() and np.abs(np.linalg.eigvals(products)).max() < 1):
            return gap
    return len(maps) + 1
