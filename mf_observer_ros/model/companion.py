"""The observability matrix, P(t) and the companion form: the paper's equations (2) to (4).

Written out, P(t) holds n - 1 derivatives of a matrix inverse, and grows too large to handle by
order 4. So SymPy differentiates only A(t) and C(t), and the recursion runs on *jets*: lists of a
matrix and its derivatives. It takes SymPy matrices, for formulas to read, or NumPy stacks.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from math import comb
from typing import Any

import numpy as np
import sympy

from mf_observer_ros import limits
from mf_observer_ros.errors import OutsidePaperError
from mf_observer_ros.model.expressions import TIME, compile_formulas
from mf_observer_ros.model.interface import Array, Coefficients
from mf_observer_ros.model.splitting import Equations

Jet = list[Any]
_READABLE_OPERATIONS = 60
_READABLE_TERMS = 200


class _TooLong(Exception):
    """A formula has outgrown what anyone would read, and what SymPy inverts in good time."""


class Companion:
    """The linear part of a plant, in companion form at any times."""

    def __init__(self, equations: Equations) -> None:
        self.order = order = len(equations.states)
        self.varies = any(m.has(TIME) for m in (equations.a, equations.c, equations.e))
        self._a = _derivatives(equations.a, 2 * order - 1)
        self._c = _derivatives(equations.c, 2 * order)
        self._numeric = [_stacked(jet) for jet in (self._a, self._c, [equations.e])]

    def observability(self, times: Array) -> Array:
        """The observability matrix, shape (*times.shape, n, n)."""
        a, c = (evaluate(times) for evaluate in self._numeric[:2])
        with np.errstate(all="ignore"):
            return np.concatenate([row[0] for row in _observability_rows(a, c[: self.order])], -2)

    def coefficients(self, times: Array) -> Coefficients:
        """The companion form at each time; NaN where it does not exist."""
        a, c, e = (evaluate(times) for evaluate in self._numeric)
        with np.errstate(all="ignore"):
            column, p, p_inverse = _transform(a, c, np.concatenate, _inverse)
        return Coefficients(column[..., 0], p, p_inverse, c[0][..., 0, :], e[0][..., 0], a[0])

    def formulas(self) -> dict[str, sympy.Matrix] | None:
        """The observability matrix, `a` and P in symbols; None if they are too long to read."""
        varying = [x for x in (*self._a[0], *self._c[0]) if x.has(TIME)]
        cost = sum(map(sympy.count_ops, varying)) * self.order**2
        if cost > _READABLE_OPERATIONS or (self.order > 2 and self._c[0].has(TIME)):
            return None
        rows = _observability_rows(self._a, self._c[: self.order])
        try:
            column, p, p_inverse = _transform(self._a, self._c, _join, _exact_inverse)
        except _TooLong:
            return None
        found = {"observability": _join([row[0] for row in rows], -2), "a": column, "P": p}
        found["P inverse"] = p_inverse
        return {name: matrix.applyfunc(sympy.factor_terms) for name, matrix in found.items()}


def _derivatives(matrix: sympy.Matrix, count: int) -> Jet:
    jet = [matrix]
    while len(jet) < count:
        jet.append(jet[-1].diff(TIME))
        if jet[-1].has(sympy.DiracDelta, sympy.sign, sympy.Derivative):
            raise OutsidePaperError(
                "a state's factor must be smooth in t; use tanh in place of sign, abs, min or max"
            )
        if _is_over(jet[-1], limits.MAX_COMPANION_SIZE):
            raise OutsidePaperError(
                f"the time derivatives of the states' factors are over the limit of "
                f"{limits.MAX_COMPANION_SIZE:,} terms; simplify how they depend on t"
            )
    return jet


def _is_over(matrix: sympy.Matrix, terms: int) -> bool:
    """Counts no further than it must, since shared parts can make a formula huge."""
    parts = (part for entry in matrix for part in sympy.preorder_traversal(entry))
    return next(islice(parts, terms, None), None) is not None


def _stacked(jet: Jet) -> Callable[[Array], Jet]:
    function = compile_formulas([TIME], [x for matrix in jet for x in matrix], "numpy")

    def evaluate(times: Array) -> Jet:
        with np.errstate(all="ignore"):
            entries = function(times)
        values = np.empty((len(entries), *times.shape))
        for target, entry in zip(values.reshape(len(entries), -1), entries):
            target[:] = np.ravel(entry)
        shaped = values.reshape(len(jet), *jet[0].shape, *times.shape)
        return list(np.ascontiguousarray(np.moveaxis(shaped, (1, 2), (-2, -1))))

    return evaluate


def _leibniz(left: Jet, right: Jet, k: int, first: int = 0) -> Any:
    """The k-th derivative of a product, from the term with `first` derivatives of `left` on."""
    terms = [comb(k, j) * (left[j] @ right[k - j]) for j in range(first, k + 1)]
    return sum(terms[1:], terms[0])


def _observability_rows(a: Jet, c: Jet) -> list[Jet]:
    rows = [c]
    while len(rows) < a[0].shape[-1]:
        last = rows[-1]
        rows.append([last[k + 1] + _leibniz(last, a, k) for k in range(len(last) - 1)])
    return rows


def _transform(
    a: Jet, c: Jet, join: Callable[[Any, int], Any], invert: Callable[[Any], Any]
) -> tuple[Any, Any, Any]:
    """The column `a`, P and its inverse."""
    order = a[0].shape[-1]
    rows = _observability_rows(a, c)
    matrix = [join([row[k] for row in rows], -2) for k in range(order + 1)]
    inverse = invert(matrix[0])
    q = [inverse[..., -1:] if isinstance(inverse, np.ndarray) else inverse[:, -1]]
    for k in range(1, order + 1):
        q.append(-(inverse @ _leibniz(matrix, q, k, first=1)))
    columns = []
    for _ in range(order):
        columns.append(q[0])
        q = [_leibniz(a, q, k) - q[k + 1] for k in range(len(q) - 1)]
    p = join(columns[::-1], -1)
    p_inverse = invert(p)
    # The first column of A P - dP/dt = P A_o.
    return -(p_inverse @ q[0]), p, p_inverse


def _join(parts: list[sympy.Matrix], axis: int) -> sympy.Matrix:
    return (sympy.Matrix.hstack if axis == -1 else sympy.Matrix.vstack)(*parts)


def _exact_inverse(matrix: sympy.Matrix) -> sympy.Matrix:
    """`inv` simplifies to find its pivots, which can take minutes on functions of time."""
    if matrix.free_symbols:
        if _is_over(matrix, _READABLE_TERMS):
            raise _TooLong
        return matrix.adjugate(method="berkowitz") / matrix.det(method="berkowitz")
    return matrix.inv()


def _inverse(matrices: Array) -> Array:
    with suppress(np.linalg.LinAlgError):
        return np.asarray(np.linalg.inv(matrices))
    singular = ~(np.abs(np.linalg.det(matrices)) > 0)[..., None, None]
    regular = np.where(singular, np.eye(matrices.shape[-1]), matrices)
    return np.where(singular, np.nan, np.linalg.inv(regular))
