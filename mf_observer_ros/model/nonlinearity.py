"""Bounds on the nonlinear terms of equations, over the ranges that the user declares."""

import math

import numpy as np
import sympy

from mf_observer_ros.errors import SettingsError, shorten, suggest
from mf_observer_ros.model.expressions import TIME
from mf_observer_ros.model.interface import Array, Nonlinearity
from mf_observer_ros.model.intervals import EVERYTHING, Interval, enclose
from mf_observer_ros.model.splitting import OUTPUT, Equations
from mf_observer_ros.settings.schema import DesignSettings


def bound_nonlinearity(equations: Equations, design: DesignSettings) -> Nonlinearity:
    """Enclose the slopes of f and g, and the values of g."""
    ranges = _ranges(equations, design)
    low, high = np.array([_slope(term, OUTPUT, ranges) for term in equations.f]).T
    slopes = [
        [max(map(abs, _slope(term, x, ranges))) for x in (OUTPUT, *equations.states)]
        for term in equations.g
    ]
    spread = [enclose(term, ranges) for term in equations.g]
    derived = math.hypot(*np.maximum(-low, high))
    return Nonlinearity(
        low,
        high,
        derived if design.lipschitz is None else design.lipschitz,
        design.lipschitz is not None,
        np.array(slopes),
        np.array([top - bottom for bottom, top in spread]),
        _input_drifts(equations, design, ranges),
    )


def last_time(equations: Equations, design: DesignSettings) -> float:
    """The time up to which those bounds hold."""
    varies = equations.f.has(TIME) or equations.g.has(TIME)
    return design.time_span if design.time_span and varies else math.inf


def stated_conditions(equations: Equations, design: DesignSettings) -> tuple[str, ...]:
    """What the declarations ask of the plant, in words."""
    conditions = [
        f"{name} and its estimate stay within [{low:g}, {high:g}] (design.ranges)."
        for name, (low, high) in design.ranges.items()
    ]
    low, high = _ranges(equations, design)[OUTPUT]
    if "y" not in design.ranges and (low, high) != EVERYTHING:
        low, high = low + equations.offset, high + equations.offset
        conditions.append(f"So do y's samples and its prediction, within [{low:g}, {high:g}].")
    if design.lipschitz is not None:
        conditions.append("The Lipschitz constant is the declared one, which is not checked.")
    if (until := last_time(equations, design)) < math.inf:
        conditions.append(f"The nonlinear terms are bounded up to t = {until:g} s only.")
    return tuple(conditions)


def _input_drifts(
    equations: Equations, design: DesignSettings, ranges: dict[sympy.Symbol, Interval]
) -> tuple[Array, ...]:
    """Each equation's slope in each input, times that input's declared rate."""
    names = [symbol.name for symbol in equations.inputs]
    for name, rate in design.input_rates.items():
        if name not in names:
            raise SettingsError(f"design.input_rates names {shorten(name)}; {suggest(name, names)}")
        if rate < 0:
            raise SettingsError(f"design.input_rates.{name} is {rate:g}; it cannot be negative")

    def drift(term: sympy.Expr, u: sympy.Symbol) -> float:
        rate = design.input_rates.get(u.name, math.inf)
        if not (rate and term.has(u)):
            return 0.0
        return rate * max(map(abs, _slope(term, u, ranges))) if rate < math.inf else rate

    terms = equations.f + equations.g
    return tuple(np.array([drift(term, u) for term in terms]) for u in equations.inputs)


def _slope(term: sympy.Expr, x: sympy.Symbol, ranges: dict[sympy.Symbol, Interval]) -> Interval:
    """A term such as atan(tan(x)) jumps at a pole, though its derivative shows no sign of it."""
    for part in term.atoms(sympy.tan, sympy.Pow):
        has_poles = part.has(x) and not (part.is_Pow and part.exp.is_nonnegative)
        if has_poles and enclose(part, ranges) == EVERYTHING:
            return EVERYTHING
    return enclose(term.diff(x), ranges)


def _ranges(equations: Equations, design: DesignSettings) -> dict[sympy.Symbol, Interval]:
    symbols = {"y": OUTPUT, **{s.name: s for s in equations.states + equations.inputs}}
    ranges = {TIME: (0.0, design.time_span or math.inf)}
    for name, interval in design.ranges.items():
        if name not in symbols:
            raise SettingsError(f"design.ranges names {shorten(name)}; {suggest(name, symbols)}")
        if len(interval) != 2 or interval[0] >= interval[1]:
            raise SettingsError(f"design.ranges.{name} is {list(interval)}; give [low, high]")
        offset = equations.offset if symbols[name] == OUTPUT else 0.0
        ranges[symbols[name]] = (interval[0] - offset, interval[1] - offset)
    ranges.setdefault(OUTPUT, enclose(equations.c.dot(equations.states), ranges))
    return ranges
