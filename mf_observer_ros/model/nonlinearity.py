"""Bounds on the nonlinear terms of equations, over the ranges that the user declares."""

import math

import numpy as np
import sympy

from mf_observer_ros.errors import SettingsError, shorten, suggest
from mf_observer_ros.model.expressions import TIME
from mf_observer_ros.model.interface import Nonlinearity
from mf_observer_ros.model.intervals import Interval, enclose
from mf_observer_ros.model.splitting import OUTPUT, Equations
from mf_observer_ros.settings.schema import DesignSettings


def bound_nonlinearity(equations: Equations, design: DesignSettings) -> Nonlinearity:
    """Enclose the slopes of f and g, and the values of g."""
    ranges = _ranges(equations, design)
    low, high = np.array([enclose(term.diff(OUTPUT), ranges) for term in equations.f]).T
    slopes = [
        [max(map(abs, enclose(term.diff(x), ranges))) for x in (OUTPUT, *equations.states)]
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
    )


def stated_conditions(design: DesignSettings) -> tuple[str, ...]:
    """What the declarations ask of the plant, in words."""
    conditions = [
        f"{name} and its estimate stay within [{low:g}, {high:g}] (design.ranges)."
        for name, (low, high) in design.ranges.items()
    ]
    if design.lipschitz is not None:
        conditions.append("The Lipschitz constant is the declared one, which is not checked.")
    return tuple(conditions)


def _ranges(equations: Equations, design: DesignSettings) -> dict[sympy.Symbol, Interval]:
    symbols = {"y": OUTPUT, **{s.name: s for s in equations.states + equations.inputs}}
    ranges = {TIME: (0.0, design.time_span or math.inf)}
    for name, interval in design.ranges.items():
        if name not in symbols:
            raise SettingsError(f"design.ranges names {shorten(name)}; {suggest(name, symbols)}")
        if len(interval) != 2 or interval[0] >= interval[1]:
            raise SettingsError(f"design.ranges.{name} is {list(interval)}; give [low, high]")
        ranges[symbols[name]] = (interval[0], interval[1])
    ranges.setdefault(OUTPUT, enclose(equations.c.dot(equations.states), ranges))
    return ranges
