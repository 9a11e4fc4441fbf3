"""Which times a model is examined at, and whether it is observable at all of them."""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
import sympy

from mf_observer_ros.errors import OutsidePaperError
from mf_observer_ros.model.companion import Companion
from mf_observer_ros.model.expressions import TIME
from mf_observer_ros.model.hidden_terms import about_split
from mf_observer_ros.model.interface import Array
from mf_observer_ros.model.splitting import Equations

DEFAULT_SPAN = 100.0
_SINGULAR = 1e-10
_GRID = 4001


class Span(NamedTuple):
    """The times from 0 to `length`, which are all there is to see if `periodic`."""

    length: float
    periodic: bool


def time_span(equations: Equations, declared: float | None) -> Span:
    """One period of the linear part if it has a short one; else the declared or default span."""
    entries = [x for x in (*equations.a, *equations.c, *equations.e) if x.has(TIME)]
    waves = {w for x in entries for w in x.atoms(sympy.sin, sympy.cos) if w.has(TIME)}
    rates = [abs(wave.args[0].diff(TIME)) for wave in waves]
    only_waves = not any(x.xreplace({w: sympy.Dummy() for w in waves}).has(TIME) for x in entries)
    if rates and only_waves and all(rate.is_number and rate != 0 for rate in rates):
        ratios = [rate / rates[0] for rate in rates]
        if all(ratio.is_Rational for ratio in ratios):
            base = rates[0] * reduce(sympy.gcd, ratios)
            if max(rates) / base <= 20:
                return Span(2 * math.pi / float(base), True)
    return Span(declared or DEFAULT_SPAN, False)


def check_observable(equations: Equations, companion: Companion, span: Span, bounded: bool) -> None:
    """Raise an OutsidePaperError that names the hidden states, or the time at which they hide.

    Args:
        bounded: Whether the user has declared that no time after the span matters.
    """
    if not companion.varies:
        rows = [equations.c * equations.a**k for k in range(companion.order)]
        hidden = sympy.Matrix.vstack(*rows).nullspace()
        if hidden:
            raise _hidden(equations, np.array(hidden[0], dtype=float).ravel(), "")
        return
    times = np.linspace(0.0, span.length, _GRID)
    matrices = companion.observability(times)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    if not finite.all():
        raise OutsidePaperError(
            f"a state's factor or its derivative is not finite at t = {times[~finite][0]:.4g} s"
        )
    # Rows and columns have units of their own, so level both before taking the rank.
    for axis in (2, 1):
        matrices = matrices / np.maximum(np.abs(matrices).max(axis=axis, keepdims=True), 1e-300)
    if np.median(np.linalg.svd(matrices, compute_uv=False)[:, -1]) < 1e-13:
        raise _hidden(equations, np.linalg.svd(matrices[_GRID // 3])[2][-1], "")
    lost = _first_loss(companion, times, check_dips=True)
    if lost is None and not span.periodic and not bounded:
        lost = _first_loss(companion, np.geomspace(span.length, 1e5, _GRID), check_dips=False)
    if lost is not None:
        direction = np.linalg.svd(companion.observability(np.array([lost]))[0])[2][-1]
        advice = "" if span.periodic else "; if every run ends before that, set design.time_span"
        raise _hidden(equations, direction, f" at t = {lost:.4g} s", advice)


def _first_loss(companion: Companion, times: Array, check_dips: bool) -> float | None:
    """The first time at which the determinant crosses zero, touches it or fades away."""

    def determinant(at: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.asarray(np.linalg.det(companion.observability(at)))

    values = determinant(times)
    size = np.abs(values)
    crossing = np.flatnonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)[:1]
    dips = np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:]))[:200] + 1
    suspects = np.union1d(crossing, dips if check_dips else crossing)
    low, high = times[np.maximum(suspects - 1, 0)], times[suspects + 1]
    for _ in range(10 if len(suspects) else 0):
        grid = np.linspace(low, high, 21, axis=1)
        best = grid[np.arange(len(grid)), np.abs(determinant(grid)).argmin(axis=1)]
        low, high = best - (high - low) / 20, best + (high - low) / 20
    floor = _SINGULAR * size[: _GRID // 20].max()
    lost = list(times[size <= floor][:1]) if check_dips else []
    if len(suspects):
        lost += list(low[(np.abs(determinant(low)) <= floor) | np.isin(suspects, crossing)])
    return max(float(min(lost)), 0.0) if lost else None


def _hidden(
    equations: Equations, direction: Array, when: str, advice: str = ""
) -> OutsidePaperError:
    weights = np.abs(direction) / np.abs(direction).max()
    names = [state.name for state, weight in zip(equations.states, weights) if weight > 1e-4]
    what = names[0] if len(names) == 1 else f"a combination of {', '.join(names)}"
    if "disturbance" in names:
        advice = "; set observer.estimate_disturbance to false, or change model.disturbance"
    elif not advice:
        advice = "; check model.output, and that each state drives it"
        advice = advice if when else about_split(equations) or advice
    return OutsidePaperError(
        f"to that observer the model is not observable{when}: the output does not reveal "
        f"{what}{advice}"
    )
