"""One channel's window of ŷ and ψ, and its read-out (10) by the recursion of design/recursion."""

import math
from array import array
from typing import Any

import numpy as np

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.design.recursion import Recursion
from mf_observer_ros.model.interface import Array, Vector

_OUTPUT = 0


class RecursiveTaps:
    """A `Recursion` as plain data, with the shape of the history that it reads.

    Attributes:
        width: The entries of a point of the history, of which it reads the first `signals`.
        kept: The points of the history, of which it reads the last `points`.
    """

    def __init__(self, recursion: Recursion, width: int, kept: int) -> None:
        self.states, self.signals, self.terms = recursion.weights.shape
        self.basis, self.points = recursion.basis, len(recursion.basis)
        self.width, self.kept, self.lasting = width, kept, recursion.lasting
        self.first = _padded(self.basis[0], sizes.MOMENTS)
        self.last = _padded(self.basis[-1], sizes.MOMENTS)
        self.shift = _padded(recursion.shift, sizes.MOMENTS, sizes.MOMENTS)
        self.weights = _padded(recursion.weights, sizes.COMPANION, sizes.SIGNALS, sizes.MOMENTS)
        self.oldest = _padded(recursion.oldest, sizes.COMPANION, sizes.SIGNALS)
        self.newest = _padded(recursion.newest, sizes.COMPANION, sizes.SIGNALS)
        self.totals = _padded(recursion.totals, sizes.COMPANION, sizes.SIGNALS)


class SlidingWindow:
    """The history up to one row, and its moments. It never changes: a step gives another.

    Successive windows share one history, of which each reads the part before its own end. The
    moments and the two ends are those of each signal less a recent value, so that an offset costs
    no digits.
    """

    def __init__(self, taps: RecursiveTaps, point: Vector) -> None:
        """Begin with a constant past, which is ŷ and then ψ."""
        self._taps, self._history = taps, array("d", point) * taps.kept
        self._end = len(self._history)
        self._moments: list[Vector] = zeros(sizes.SIGNALS, sizes.MOMENTS)
        self._offsets: Vector = zeros(sizes.SIGNALS)
        self._oldest, self._newest = zeros(sizes.SIGNALS), zeros(sizes.SIGNALS)
        self._sum_afresh()

    def advanced(self, point: Vector) -> "SlidingWindow":
        """The window of the next row. Any that followed this one before is void."""
        other = plain.copied(self)
        if len(self._history) > self._end:
            del self._history[self._end :]
        self._history.fromlist(point)
        other._end, other._age = self._end + self._taps.width, self._age + 1
        if other._age > self._taps.lasting:
            other._sum_afresh()
        else:
            other._slide(point)
        return other

    def corrected(self, innovation: float, gap: int, power: float) -> "SlidingWindow":
        """Spread an innovation back over its gap of so many steps, as (age / gap) ** power."""
        other, taps = plain.copied(self), self._taps
        other._history = history = self._history[: self._end]
        for back in range(gap - 1 if gap <= taps.kept else taps.kept):
            change = math.pow((gap - 1.0 - back) / gap, power) * innovation
            history[self._end - (back + 1) * taps.width + _OUTPUT] += change
            if back < taps.points:
                basis = taps.basis[taps.points - 1 - back].tolist()
                for term in range(taps.terms):
                    other._moments[_OUTPUT][term] += change * float(basis[term])
        other._oldest[_OUTPUT] = other._stored(taps.points - 1, _OUTPUT)
        other._newest[_OUTPUT] = other._stored(0, _OUTPUT)
        return other

    def read(self, length: int) -> Vector:
        """Equation (10): the companion state z, with zeros up to that length."""
        taps, z = self._taps, [0.0] * length
        for state in range(taps.states):
            total = 0.0
            for signal in range(taps.signals):
                part = taps.oldest[state][signal] * self._oldest[signal]
                part += taps.newest[state][signal] * self._newest[signal]
                for term in range(taps.terms):
                    part += taps.weights[state][signal][term] * self._moments[signal][term]
                total += part + taps.totals[state][signal] * self._offsets[signal]
            z[state] = total
        return z

    def history(self) -> Array:
        """ŷ and then ψ, oldest point first; shape (kept, width)."""
        taps = self._taps
        values = self._history[self._end - taps.kept * taps.width : self._end]
        return np.frombuffer(values).reshape(taps.kept, taps.width)

    def output(self, age: int) -> float:
        """The stored ŷ of so many steps ago."""
        return self._history[self._end - (age + 1) * self._taps.width + _OUTPUT]

    def _stored(self, age: int, signal: int) -> float:
        """A signal's value of so many steps ago, less its offset."""
        value = self._history[self._end - (age + 1) * self._taps.width + signal]
        return value - self._offsets[signal]

    def _slide(self, point: Vector) -> None:
        taps = self._taps
        for signal in range(taps.signals):
            moments, oldest = self._moments[signal], self._oldest[signal]
            self._oldest[signal] = self._stored(taps.points - 1, signal)
            self._newest[signal] = newest = float(point[signal]) - self._offsets[signal]
            for term in range(taps.terms):
                moments[term] -= taps.first[term] * oldest
            for term in range(taps.terms - 1, -1, -1):
                change = taps.last[term] * newest
                for lower in range(term):
                    change += taps.shift[term][lower] * moments[lower]
                moments[term] += change

    def _sum_afresh(self) -> None:
        """Take the moments from the history, and leave behind what no later window needs."""
        taps = self._taps
        self._history = self._history[self._end - taps.kept * taps.width : self._end]
        self._end, self._age = taps.kept * taps.width, 0
        read = np.frombuffer(self._history).reshape(-1, taps.width)[-taps.points :, : taps.signals]
        with np.errstate(all="ignore"):
            sums = ((read - read[-1]).T @ taps.basis).tolist()
        for signal in range(taps.signals):
            self._offsets[signal] = self._history[self._end - taps.width + signal]
            self._oldest[signal], self._newest[signal] = self._stored(taps.points - 1, signal), 0.0
            for term in range(taps.terms):
                self._moments[signal][term] = sums[signal][term]


def _padded(values: Array, *shape: int) -> "list[Any]":
    padding = [(0, whole - part) for whole, part in zip(shape, values.shape)]
    return list(np.pad(values, padding).tolist())
