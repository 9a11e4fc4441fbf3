"""Plain equations to dx/dt = A(t) x + f(y, u, t) + g(y, x, u, t) + E(t) d, y = C(t) x + offset."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from mf_observer_ros import limits
from mf_observer_ros.errors import OutsidePaperError, shorten
from mf_observer_ros.model.expressions import TIME
from mf_observer_ros.model.plant import Plant

OUTPUT = sympy.Dummy("y", real=True)
_LARGEST_EXPANSION = 500


@dataclass(frozen=True)
class Equations:
    """A plant in symbols. `dynamics` is what the user wrote; it equals A x + f + g.

    The paper has no g. It holds the terms that the output does not determine, such as Coulomb
    friction, and the observer evaluates it at its own estimate. The `offset` is taken from each
    sample as it comes in, so y is C x everywhere else.
    """

    states: tuple[sympy.Symbol, ...]
    inputs: tuple[sympy.Symbol, ...]
    offset: float
    dynamics: sympy.Matrix
    a: sympy.Matrix
    f: sympy.Matrix
    g: sympy.Matrix
    c: sympy.Matrix
    e: sympy.Matrix

    def with_disturbance_state(self) -> "Equations":
        """The same plant with a constant disturbance as its last state."""
        d, zero = sympy.Symbol("disturbance", real=True), sympy.zeros(1, 1)
        return replace(
            self,
            states=(*self.states, d),
            dynamics=(self.dynamics + self.e * d).col_join(zero),
            a=self.a.row_join(self.e).col_join(sympy.zeros(1, len(self.states) + 1)),
            f=self.f.col_join(zero),
            g=self.g.col_join(zero),
            c=self.c.row_join(zero),
            e=self.e.col_join(zero),
        )


def split(plant: Plant) -> Equations:
    """Sort a plant's terms. Raise an OutsidePaperError unless it has one linear output."""
    states, inputs = plant.states, plant.inputs
    if len(plant.outputs) > 1:
        raise OutsidePaperError(
            f"the model has {len(plant.outputs)} outputs, and that observer takes one linear output"
        )
    (output,) = plant.outputs.values()
    c, rest = linear_part(output, states, inputs)
    offset, rest = rest.as_independent(TIME, *states, *inputs, as_Add=True)
    if rest != 0:
        raise OutsidePaperError(
            f"the output has the term {shorten(str(rest))}, and that observer takes only a "
            "constant plus a sum of states times factors that depend on t alone"
        )
    rows, rests = zip(*(linear_part(row, states, inputs) for row in plant.dynamics))
    f, g = zip(*(_through_output(rest, c, states) for rest in rests))
    matrices = map(sympy.Matrix, (plant.dynamics, rows, f, g, [c], plant.e))
    return Equations(states, inputs, float(offset), *matrices)


def _terms(formula: sympy.Expr, states: tuple[sympy.Symbol, ...]) -> Iterator[sympy.Expr]:
    """The summands, multiplying out only those factors that hold no state."""
    for term in sympy.Add.make_args(formula):
        factor, core = term.as_independent(*states, as_Add=False)
        if core.is_Add:
            yield from (factor * part for part in _terms(core, states))
        else:
            yield term


def linear_part(
    formula: sympy.Expr, states: tuple[sympy.Symbol, ...], inputs: tuple[sympy.Symbol, ...]
) -> tuple[list[sympy.Expr], sympy.Expr]:
    """Each state's factor that depends on time alone, and the remaining terms."""
    row, rest = [sympy.S.Zero] * len(states), sympy.S.Zero
    for term in _terms(formula, states):
        factor, core = term.as_independent(*states, as_Add=False)
        if core in states:
            of_time, of_inputs = expanded(factor).as_independent(*inputs, OUTPUT, as_Add=True)
            row[states.index(core)] += of_time if of_inputs != 0 else factor
            rest += of_inputs * core
        else:
            rest += term
    return row, rest


def _through_output(
    rest: sympy.Expr, c: list[sympy.Expr], states: tuple[sympy.Symbol, ...]
) -> tuple[sympy.Expr, sympy.Expr]:
    """Divide nonlinear terms into those that the output determines and the others."""
    measured = [i for i, gain in enumerate(c) if gain != 0]
    if not measured:
        raise OutsidePaperError("model.output holds no state, so the model is not observable")
    pivot = next((i for i in measured if c[i].is_number), measured[0])
    others = sum(gain * state for gain, state in zip(c, states) if state != states[pivot])
    solved = {states[pivot]: (OUTPUT - others) / c[pivot]}

    def in_output(term: sympy.Expr) -> sympy.Expr | None:
        result = term.xreplace(solved)
        if result.has(*states) and _expansion_size(result) <= _LARGEST_EXPANSION:
            result = result.expand()
            if result.has(*states) and not c[pivot].is_number:
                result = result.replace(
                    lambda x: x.is_Function, lambda x: x.func(sympy.cancel(x.args[0]))
                )
                result = sympy.cancel(result)
        return None if result.has(*states) else result

    if (whole := in_output(rest)) is not None:
        return whole, sympy.S.Zero
    f = g = sympy.S.Zero
    for term in _terms(rest, states):
        if (known := in_output(term)) is not None:
            f += known
        else:
            # A gain that varies with time may pass through zero, so do not divide by it.
            g += term.xreplace(solved) if c[pivot].is_number else term
    return f, g


def expanded(formula: sympy.Expr) -> sympy.Expr:
    """Multiplied out, unless that would take long."""
    return formula.expand() if _expansion_size(formula) <= _LARGEST_EXPANSION else formula


def _expansion_size(formula: sympy.Expr) -> float:
    """A bound on the number of terms that multiplying out would make."""
    sizes = [_expansion_size(part) for part in formula.args]
    if formula.is_Mul:
        size = math.prod(sizes)
    elif formula.is_Pow and formula.exp.is_number:
        size = sizes[0] ** min(float(abs(formula.exp)), limits.MAX_EXPONENT)
    else:
        size = sum(sizes) or 1.0
    return min(float(size), 1e6)
