"""Equations in the paper's companion form, for the fixed filter and its design."""

import math

import numpy as np
import sympy

from mf_observer_ros.model.companion import Companion
from mf_observer_ros.model.expressions import TIME, compile_formulas
from mf_observer_ros.model.interface import Array, Dynamics, Form, Row, Vector
from mf_observer_ros.model.nonlinearity import bound_nonlinearity, last_time, stated_conditions
from mf_observer_ros.model.observability import check_observable, time_span
from mf_observer_ros.model.plant import Plant
from mf_observer_ros.model.plant_model import PlantModel
from mf_observer_ros.model.sampling import over_time
from mf_observer_ros.model.splitting import OUTPUT, split
from mf_observer_ros.settings.schema import Settings

_BLOCK = 512
_FOR_BOUNDS = (
    "These equations run the fixed filter, since bounds are declared for it under design. With "
    "observer.certify they keep those bounds, tune themselves, and usually err much less."
)
_UNDEFINED = (ArithmeticError, ValueError)


class EquationModel(PlantModel):
    """A plant that the paper's observer can run on: one linear output reveals its linear part.

    Attributes:
        plant: The user's equations, with their terms sorted.
        equations: Those, with the disturbance state if the fixed filter estimates it.
    """

    def __init__(self, settings: Settings, written: Plant) -> None:
        """Raise an OutsidePaperError if the plant is of another kind."""
        self.plant = self.equations = split(written)
        if settings.observer.estimate_disturbance:
            self.equations = self.plant.with_disturbance_state()
        self.companion = Companion(self.equations)
        span = time_span(self.equations, settings.design.time_span)
        check_observable(self.equations, self.companion, span, bool(settings.design.time_span))
        super().__init__(settings, written)
        form = Form(
            tuple(state.name for state in self.equations.states),
            self.companion.coefficients,
            bound_nonlinearity(self.equations, settings.design),
            since=0.0 if (self.equations.f + self.equations.g).has(TIME) else -math.inf,
            until=last_time(self.equations, settings.design),
            conditions=stated_conditions(self.equations, settings.design),
        )
        self.forms = (
            over_time(form, span, settings.observer.horizon) if self.companion.varies else form,
        )
        self._compile()
        self.offset = self.plant.offset
        if not self.formulas:
            self.notes = () if settings.observer.fixes_kernel else (_FOR_BOUNDS,)

    def on_grid(self, start: float, step: float) -> Dynamics:
        return _EquationDynamics(self, start, step)

    def table(self, times: Array) -> list[Vector]:
        """For each time, the numbers that the compiled formulas take: a, P^-1 and P."""
        at = self.companion.coefficients(times)
        parts = [part.reshape(len(times), -1) for part in (at.a, at.p_inverse, at.p)]
        rows: list[Vector] = np.hstack(parts).tolist()
        return rows

    def _compile(self) -> None:
        equations, n = self.equations, self.companion.order
        table = sympy.symbols(f"k:{n + 2 * n * n}", cls=sympy.Dummy)
        entries = table
        if not self.companion.varies:
            entries = [sympy.Float(x, 17) if x else 0 for x in self.table(np.zeros(1))[0]]
            table = ()
        elif found := self.companion.formulas():
            entries, table = [*found["a"], *found["P inverse"], *found["P"]], ()
        self.needs_table = bool(table)
        a = sympy.Matrix(entries[:n])
        p_inverse, p = (sympy.Matrix(n, n, entries[n + i :][: n * n]) for i in (0, n * n))
        psi = -a * OUTPUT + p_inverse * (equations.f + equations.g)
        self.needs_state = equations.g.has(*equations.states)
        known = equations.states if self.needs_state else ()
        signals = [OUTPUT, *psi, *[0] * (self.history_width - 1 - n)]
        self.injection = compile_formulas(
            [TIME, OUTPUT, equations.inputs, known, table], [*signals, a[0]]
        )

        z, ahead = sympy.symbols(f"z:{n + 2}", cls=sympy.Dummy), sympy.Dummy()
        x = p * sympy.Matrix(z[:n])
        later = x + ahead * equations.dynamics.xreplace(dict(zip(equations.states, x)))
        self.state = compile_formulas([TIME, z, equations.inputs, ahead, table], later)


class _EquationDynamics:
    """Evaluates the compiled formulas. Where P(t) is too long for one, it makes tables of it."""

    def __init__(self, model: EquationModel, start: float, step: float) -> None:
        self._model, self._start, self._step = model, start, step
        self._order, self._states = model.companion.order, len(model.state_names)
        self._tables: dict[int, Vector] = {}
        self._needs_table = model.needs_table

    def at_rest(self, row: int, y: float) -> Vector:
        at = self._model.companion.coefficients(np.array([self._start + row * self._step]))
        c = at.c[0]
        z: Vector = (at.p_inverse[0] @ c * y / (c @ c)).tolist()
        return z

    def injection(self, before: Row, y: Vector, u: Vector) -> tuple[list[Vector], float]:
        model, row = self._model, before.number + 1
        x = self.states(before, self._step) if model.needs_state else ()
        table = self._table(row) if self._needs_table else ()
        try:
            signals = model.injection(self._start + row * self._step, y[0], u, x, table)
        except _UNDEFINED:
            return [[math.nan] * model.history_width], 0.0
        damping = signals.pop()
        return [signals], damping

    def states(self, row: Row, ahead: float) -> Vector:
        time = self._start + row.number * self._step
        table = self._table(row.number) if self._needs_table else ()
        try:
            return self._model.state(time, row.channels[0].z, row.u, ahead, table)
        except _UNDEFINED:
            return [math.nan] * self._order

    def disturbance(self, row: Row, lagged_y: Vector) -> Vector:
        return self.states(row, 0.0)[self._states :]

    def _table(self, row: int) -> Vector:
        if row in self._tables:
            return self._tables[row]
        if len(self._tables) > 4 * _BLOCK:
            self._tables.clear()
        rows = range(row // _BLOCK * _BLOCK, (row // _BLOCK + 1) * _BLOCK)
        self._tables.update(zip(rows, self._model.table(self._start + np.array(rows) * self._step)))
        return self._tables[row]
