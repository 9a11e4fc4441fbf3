"""Which unknown loads self-tuning equations allow for, and what their outputs can tell apart."""

from typing import NamedTuple

import numpy as np
import sympy

from mf_observer_ros import limits
from mf_observer_ros.errors import ModelError
from mf_observer_ros.model.expressions import TIME, compile_formulas, slopes_of
from mf_observer_ros.model.interface import Array
from mf_observer_ros.model.plant import Plant

_POINTS = 7
_NEGLIGIBLE = 1e-9


class Loads(NamedTuple):
    """The loads, the first of which is the disturbance d.

    Attributes:
        names: `disturbance`, and then `STATE/disturbance` for a load on that state's equation.
        columns: By which they enter; shape (states, loads).
        revealed: For each, whether the outputs tell a constant one from the states and the others.
        shifted: The states that a constant load could shift without any output showing it.
    """

    names: tuple[str, ...]
    columns: sympy.Matrix
    revealed: tuple[bool, ...]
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
        if _hidden_direction(matrices, order, [*revealed, load]) is None:
            revealed.append(load)
    ranked = sorted(range(len(names)), key=lambda load: load > 0 and load not in revealed)
    kept = sorted(ranked[: min(len(plant.outputs), limits.MAX_LOADS)])
    hidden = _hidden_direction(matrices, order, kept)
    return Loads(
        tuple(names[load] for load in kept),
        sympy.Matrix.hstack(*(columns[names[load]] for load in kept)),
        tuple(load in revealed for load in kept),
        () if hidden is None else tuple(x.name for x, moves in zip(plant.states, hidden) if moves),
    )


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
        subject, key = ("outputs do", "outputs") if len(outputs) > 1 else ("output does", "output")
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


def _hidden_direction(matrices: list[Array], order: int, loads: list[int]) -> list[bool] | None:
    """The states of a steady state that hides some constant loads: Hautus's test at zero.

    It is None if there is no such steady state at one of the points.
    """
    for whole in matrices:
        matrix = whole[:, [*range(order), *(order + load for load in loads)]]
        # Rows and columns have units of their own, so level both before taking the rank.
        for axis in (1, 0):
            matrix = matrix / np.maximum(np.abs(matrix).max(axis=axis, keepdims=True), 1e-300)
        if (rank := np.linalg.matrix_rank(matrix)) == matrix.shape[1]:
            return None
    null = np.abs(np.linalg.svd(matrix)[2][rank:, :order]).max(axis=0)
    return [bool(part > _NEGLIGIBLE) for part in null]
