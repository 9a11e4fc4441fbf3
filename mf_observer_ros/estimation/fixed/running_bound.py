"""The certificate's error bound, carried forward through the gaps that really occur: Step 5."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.certificate import Certificate
from mf_observer_ros.design.weights import SLIP, SLOPE, STATES
from mf_observer_ros.model.interface import Array

_MOST_BLOCKS = 50
_LOST = 1e100
# Too long a gap makes a bound useless while it is so many times what a start and b have added.
_USELESS = 1000.0


class _Uncertified(NamedTuple):
    """Since when gaps have been too long, the bound on v before, and the largest b since."""

    since: float
    before: Array
    drive: Array


class RunningBound:
    """Bounds one channel's vector v from a start on. Times are seconds since that start.

    Attributes:
        time: How far the bound has been carried.
        value: The bound over the stretch that ends at `time`.
        is_useless: Whether it is lost, or too long a gap has left it too large to say anything. It
            may then yet come down.
    """

    def __init__(self, certificate: Certificate, initial_error: float) -> None:
        self._certificate, self._start = certificate, initial_error * certificate.weights.start
        self.time = 0.0
        self.value: Array = np.zeros_like(self._start)
        self._largest_push, self.is_useless = self._start, False
        self._past: deque[tuple[float, Array]] = deque()
        self._uncertified: _Uncertified | None = None

    @property
    def is_lost(self) -> bool:
        """Whether it has overflowed or been given up, until the next start."""
        return bool(self.value.max() >= _LOST)

    def advance(self, time: float, gap: float, drive: Array) -> Array:
        """Go on to `time`, given the longest gap and largest b of any window since the last call.

        Returns:
            A bound on v from T + gap before the last call until now.
        """
        memory = self._certificate.memory(gap)
        blocks = min(max(math.ceil((time - self.time) / memory), 1), _MOST_BLOCKS)
        peak, self._largest_push = self.value, np.maximum(self._largest_push, self._start + drive)
        for end in np.linspace(self.time, max(time, self.time), blocks + 1)[1:].tolist():
            while self._past and self._past[0][0] < self.time - memory:
                self._past.popleft()
            before = np.max([self.value, *(value for _, value in self._past)], axis=0)
            pushed = drive + (self.time < self._certificate.horizon) * self._start
            if not self.is_lost:
                self.value = np.fmin(self._next(before, gap, pushed, end), _LOST)
            self._past.append((end, self.value))
            self.time, peak = end, np.max([peak, before, self.value], axis=0)
        is_huge = bool((self.value > _USELESS * self._largest_push)[STATES].all())
        is_inflated = self.is_useless or gap > self._certificate.weighted_gap
        self.is_useless = self.is_lost or (is_huge and is_inflated)
        return peak

    def least_next(self, gap: float, drive: Array) -> Array:
        """What the states' entries cannot fall under within a horizon, given a gap and a b."""
        start = (self.time < self._certificate.horizon) * self._start
        return np.asarray(self._certificate.gains(gap) @ self.value + drive + start)

    def lose(self) -> None:
        """Give up until the next start, since some gaps are not known."""
        self.value = np.full_like(self.value, _LOST)

    def _next(self, before: Array, gap: float, drive: Array, end: float) -> Array:
        certificate = self._certificate
        gains, weights, step = certificate.gains(gap), certificate.weights, certificate.step
        if gap <= certificate.weighted_gap:
            self._uncertified = None
            return _least_solution(gains, before, drive)
        noise = weights.noise
        beside_grid = 1 - 2 * step * noise[SLOPE] - noise[SLIP]
        if weights.coupling.any() or beside_grid <= 0:
            return np.full_like(before, _LOST)
        # Gronwall's inequality bounds the growth until the long gap has left the window.
        since, then, most = self._uncertified or (self.time, before, drive)
        most = np.maximum(most, drive)
        self._uncertified = _Uncertified(since, then, most)
        growth = noise[SLOPE] / beside_grid
        error = gap * then[SLOPE] + 2 * step * (then + most)[SLOPE] + (then + most)[SLIP]
        slope = (growth * error + most[SLOPE]) * math.exp(min(growth * (end - since), 300))
        gains[SLOPE], drive[SLOPE] = 0.0, slope
        return _least_solution(gains, before, drive)


def _least_solution(gains: Array, before: Array, drive: Array) -> Array:
    """Solve v = G max(before, v) + b, by finding the entries in which v is the greater."""
    is_greater = np.zeros(len(drive), dtype=bool)
    while True:
        value = np.linalg.solve(
            np.eye(len(is_greater)) - gains * is_greater, gains @ (before * ~is_greater) + drive
        )
        if not (grown := (value > before) & ~is_greater).any():
            return np.asarray(value)
        is_greater |= grown
