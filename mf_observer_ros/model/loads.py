"""Which unknown loads self-tuning equations allow for, and what their outputs can tell apart."""

from typing import NamedTuple

import numpy as np
import sympy

from mf_observer_ros import limits
from mf_observer_ros.errors import ModelError
from mf_observer_ros.model.expressions import TIME, compile_formulas, slopes_of
from mf_observer_ros.model.interface import Array, Mask, Vector
from mf_observer_ros.model.plant import Plant

_POINTS = 7
_NEGLIGIBLE = 1e-9


class Loads(NamedTuple):
    """The loads, the first of which is the disturbance d.

    Attributes:
        names: `disturbance`, and then `STATE/disturbance` for a load on that state's equation.
        columns: By which they enter; shape (states, loads).
        hidden: For each, a change of x and the loads that holds a unit of it, and that no output
            shows. It is empty for a load that the outputs tell from the states and the others.
        shifted: The states that such changes move.
    """

    names: tuple[str, ...]
    columns: sympy.Matrix
    hidden: tuple[Vector, ...]
    shifted: tuple[str, ...]


def choose_loads(plant: Plant, span: float) -> Loads:
    """A load for each equation that is not purely kinematic, and at most one for each output.

    Later equations come first, and so do those whose load is revealed. The plant is examined at
    some times up to `span` seconds.
    """
    order, identity = len(plant.states), sympy.eye(len(plant.states))
    driven = [i for i in reversed(range(order)) if plant.dynamics[i] not in plant.states]
    columns = {f"{plant.states[i]}/disturbance": identity[:, i] for i in driven}
    first = plant.e if plant.declares_e or not driven else identity[:, driven[0]]
    columns = {"disturbance": first} | {name: x for name, x in columns.items() if x != first}
    names, matrices = list(columns), _system_matrices(plant, list(columns.values()), span)
    revealed: list[int] = []
    for load in range(len(names)):
        chosen = [*range(order), *(order + other for other in (*revealed, load))]
        if any(_has_full_rank(matrix[:, chosen]) for matrix in matrices):
            revealed.append(load)
    ranked = sorted(range(len(names)), key=lambda load: load > 0 and load not in revealed)
    kept = sorted(ranked[: min(len(plant.outputs), limits.MAX_LOADS)])
    matrix = matrices[0][:, [*range(order), *(order + load for load in kept)]]
    free = np.array([True] * order + [load in revealed for load in kept])
    hidden = [[] if free[i] else _steady_state(matrix, free, i) for i in range(order, len(free))]
    shifted = [x.name for i, x in enumerate(plant.states) if any(z and z[i] for z in hidden)]
    matrix = sympy.Matrix.hstack(*(columns[names[load]] for load in kept))
    return Loads(tuple(names[load] for load in kept), matrix, tuple(hidden), tuple(shifted))


def check_structure(plant: Plant) -> None:
    """Raise a ModelError for a state that can never show in an output."""
    outputs = sympy.Matrix(list(plant.outputs.values()))
    a, c = slopes_of(plant.dynamics, plant.states), slopes_of(outputs, plant.states)
    if all(entry.is_Rational for entry in (*a, *c)):
        null = sympy.Matrix.vstack(*(c * a**k for k in range(len(plant.states)))).nullspace()
        hidden = [state for state, part in zip(plant.states, null[0]) if part] if null else []
    else:
        seen = outputs.free_symbols
        for _ in plant.states:
            rates = (x for state, x in zip(plant.states, plant.dynamics) if state in seen)
            seen = seen.union(*(rate.free_symbols for rate in rates))
        hidden = [state for state in plant.states if state not in seen][:1]
    if hidden:
        what = "a combination of " * (len(hidden) > 1) + ", ".join(map(str, hidden))
        subject = "outputs do" if len(outputs) > 1 else "output does"
        key = "output" if list(plant.outputs) == ["y"] else "outputs"
        raise ModelError(
            f"the model is not observable: the {subject} not reveal {what}; check model.{key}, "
            "and that each state drives it"
        )


def _system_matrices(plant: Plant, columns: list[sympy.Matrix], span: float) -> list[Array]:
    """[A E; C 0] at some uneven points near the guess, where no slope is zero by chance."""
    rows = plant.dynamics.col_join(sympy.Matrix(list(plant.outputs.values())))
    e = sympy.Matrix.hstack(*columns).col_join(sympy.zeros(len(plant.outputs), len(columns)))
    matrix = slopes_of(rows, plant.states).row_join(e)
    evaluate = compile_formulas([TIME, plant.states, plant.inputs], matrix, "numpy")
    random, found = np.random.default_rng(0), []
    for time in span * np.sqrt(np.arange(_POINTS) / _POINTS):
        x = plant.guess + random.uniform(0.01, 0.03, len(plant.states))
        with np.errstate(all="ignore"):
            values = np.array(evaluate(time, x, random.uniform(0.01, 0.03, len(plant.inputs))))
        found.append(np.where(np.isfinite(values), values, 0.0).reshape(matrix.shape))
    return found


def _has_full_rank(matrix: Array) -> bool:
    """Hautus's test at zero: whether no steady state hides a mix of the columns' loads."""
    # Rows and columns have units of their own, so level both before taking the rank.
    for axis in (1, 0):
        matrix = matrix / _largest(matrix, axis)
    return bool(np.linalg.matrix_rank(matrix) == matrix.shape[1])


def _steady_state(matrix: Array, free: Mask, load: int) -> Vector:
    """A unit of the entry `load` of z, with the change of the `free` entries that hides it."""
    matrix = matrix / _largest(matrix, 1)
    scales, z = _largest(matrix[:, free], 0)[0], np.eye(len(free))[load]
    levelled = np.linalg.lstsq(matrix[:, free] / scales, -matrix[:, load], rcond=None)[0]
    is_real = np.abs(levelled) > _NEGLIGIBLE * np.abs(levelled).max()
    z[free] = np.where(is_real, levelled / scales, 0.0)
    found: Vector = z.tolist()
    return found


def _largest(matrix: Array, axis: int) -> Array:
    """The largest magnitude along an axis, or 1 where all are zero."""
    largest = np.abs(matrix).max(axis=axis, keepdims=True)
    return np.where(largest > 0, largest, 1.0)
