"""The term to rewrite, in a model that is observable as a whole but not by its linear part."""

import numpy as np
import sympy

from mf_observer_ros.errors import shorten
from mf_observer_ros.model.expressions import TIME, Extreme, compile_formulas, slopes_of
from mf_observer_ros.model.interface import Array
from mf_observer_ros.model.splitting import OUTPUT, Equations, expanded


def about_split(equations: Equations) -> str:
    """The end of a message that names the term and the remedy; empty if no term would help."""
    states = equations.states
    a, c = (_somewhere(equations, matrix) for matrix in (equations.a, equations.c))
    if _rank(a + _somewhere(equations, slopes_of(equations.g, states)), c) < len(states):
        return ""
    for row, terms in enumerate(equations.g):
        for term in sympy.Add.make_args(terms):
            slopes = _somewhere(equations, slopes_of(sympy.Matrix([term]), states))[0]
            for column, state in enumerate(states):
                other = a.copy()
                other[row, column] += slopes[column]
                if _rank(other, c) > _rank(a, c):
                    written = term.xreplace({OUTPUT: equations.c.dot(states)})
                    return (
                        " through a linear term, and only those count. It acts through "
                        f"{shorten(str(written))} in model.dynamics[{row}]; "
                        f"{_remedy(written, state)}"
                    )
    return ""


def _remedy(term: sympy.Expr, state: sympy.Symbol) -> str:
    whole = expanded(term)
    if any((part / state).free_symbols <= {TIME} for part in sympy.Add.make_args(whole)):
        return f"multiply that out, to {shorten(str(whole))}"
    if term.has(Extreme):
        return (
            f"write a saturation as {state} - max({state} - HIGH, 0) - min({state} - LOW, 0), "
            "whose first term is linear"
        )
    return f"make that term a state in place of {state}, with its derivative as the dynamics"


def _somewhere(equations: Equations, matrix: sympy.Matrix) -> Array:
    """A matrix's value at a small, uneven point, where no slope is zero by chance."""
    symbols = (TIME, OUTPUT, *equations.states, *equations.inputs)
    point = 0.01 * (2 + np.sin(np.arange(len(symbols))))
    with np.errstate(all="ignore"):
        values = np.array(compile_formulas(symbols, matrix, "numpy")(*point), dtype=float)
    return np.where(np.isfinite(values), values, 0.0).reshape(matrix.shape)


def _rank(a: Array, c: Array) -> int:
    """The rank of the observability matrix, with its rows levelled."""
    a = a / max(np.abs(a).max(), 1e-300)
    rows = np.vstack([c @ np.linalg.matrix_power(a, power) for power in range(len(a))])
    return int(np.linalg.matrix_rank(rows / np.abs(rows).max(axis=1, keepdims=True).clip(1e-300)))
