"""Interval arithmetic on formulas, so that Lipschitz constants are proved and not sampled."""

import itertools
import math
from collections.abc import Callable, Mapping
from functools import reduce

import sympy

from mf_observer_ros.model.expressions import Extreme

Interval = tuple[float, float]
EVERYTHING = (-math.inf, math.inf)
_PIECES = 400
_USELESS = 1e30


def enclose(formula: sympy.Expr, ranges: Mapping[sympy.Symbol, Interval]) -> Interval:
    """An interval that holds the formula's value. A symbol without a range takes any value.

    Plain interval arithmetic overestimates where a symbol appears twice, so the ranges are cut
    into pieces first.
    """
    symbols = sorted(formula.free_symbols, key=str)
    repeated = [symbol for symbol in symbols if formula.count(symbol) > 1]
    count = int(_PIECES ** (1 / len(repeated))) if repeated else 1
    pieces = [_cut(ranges.get(s, EVERYTHING), count if s in repeated else 1) for s in symbols]
    found = [_evaluate(formula, dict(zip(symbols, box))) for box in itertools.product(*pieces)]
    low, high = min(low for low, _ in found), max(high for _, high in found)
    return low if low > -_USELESS else -math.inf, high if high < _USELESS else math.inf


def _cut(interval: Interval, count: int) -> list[Interval]:
    low, high = interval
    if math.isfinite(high - low):
        inner = [low + (high - low) * k / count for k in range(1, count)]
    else:
        spread = (math.sinh(8 * (2 * k / count - 1)) for k in range(1, count))
        inner = [x for x in spread if low < x < high]
    return list(itertools.pairwise([low, *inner, high]))


def _evaluate(formula: sympy.Expr, box: Mapping[sympy.Symbol, Interval]) -> Interval:
    if formula.is_Symbol:
        return box[formula]
    if formula.is_number:
        return (float(formula),) * 2 if formula.is_real else EVERYTHING
    parts = [_evaluate(part, box) for part in formula.args]
    try:
        if formula.is_Add:
            low, high = sum(part[0] for part in parts), sum(part[1] for part in parts)
        elif formula.is_Mul:
            low, high = reduce(_product, parts)
        elif isinstance(formula, Extreme):
            low, high = map(max if formula.side > 0 else min, *parts)
        elif formula.is_Pow:
            low, high = _power(*parts)
        else:
            low, high = _FUNCTIONS.get(formula.func, lambda _: EVERYTHING)(parts[0])
    except (ArithmeticError, ValueError):
        return EVERYTHING
    return (low, high) if low <= high else EVERYTHING


def _product(left: Interval, right: Interval) -> Interval:
    corners = [a * b if a and b else 0.0 for a in left for b in right]
    return min(corners), max(corners)


def _magnitude(x: Interval) -> Interval:
    return max(x[0], -x[1], 0.0), max(-x[0], x[1])


def _power(base: Interval, exponent: Interval) -> Interval:
    power = exponent[0]
    if power != exponent[1]:
        return _rising(_exp)(_product(exponent, _rising(math.log)(base)))
    if power % 2 == 0:
        base = _magnitude(base)
    if power < 0 and base[0] <= 0 <= base[1]:
        return EVERYTHING
    ends = math.pow(base[0], power), math.pow(base[1], power)
    if power % 1 and base[0] < 0:
        return EVERYTHING
    return min(ends), max(ends)


def _rising(function: Callable[[float], float]) -> Callable[[Interval], Interval]:
    return lambda x: (function(x[0]), function(x[1]))


def _exp(x: float) -> float:
    return math.exp(x) if x < 700 else math.inf


def _holds(x: Interval, point: float, period: float) -> bool:
    """Whether the interval holds the point, shifted by some number of periods."""
    return x[1] - x[0] >= period or point + period * math.ceil((x[0] - point) / period) <= x[1]


def _cos(x: Interval) -> Interval:
    low = -1.0 if _holds(x, math.pi, math.tau) else min(map(math.cos, x))
    return low, 1.0 if _holds(x, 0.0, math.tau) else max(map(math.cos, x))


_FUNCTIONS: dict[object, Callable[[Interval], Interval]] = {
    sympy.Abs: _magnitude,
    sympy.acos: lambda x: (math.acos(x[1]), math.acos(x[0])),
    sympy.asin: _rising(math.asin),
    sympy.atan: _rising(math.atan),
    sympy.cos: _cos,
    sympy.cosh: lambda x: _rising(math.cosh)(_magnitude(x)),
    sympy.DiracDelta: lambda x: EVERYTHING if x[0] <= 0 <= x[1] else (0.0, 0.0),
    sympy.exp: _rising(_exp),
    sympy.log: _rising(math.log),
    sympy.sign: _rising(lambda x: float((x > 0) - (x < 0))),
    sympy.sin: lambda x: _cos((x[0] - math.pi / 2, x[1] - math.pi / 2)),
    sympy.sinh: _rising(math.sinh),
    sympy.tan: lambda x: EVERYTHING if _holds(x, math.pi / 2, math.pi) else _rising(math.tan)(x),
    sympy.tanh: _rising(math.tanh),
}
