"""The certificate's error bound, carried forward through the gaps that really occur."""

import math
from collections import deque

import numpy as np

from mf_observer_ros.design.certificate import Certificate, Declared
from mf_observer_ros.model.interface import Array

_MOST_BLOCKS = 50
_LOST = 1e100


class RunningBound:
    """Bounds one channel's vector v from a start on. Times are seconds since that start.

    Attributes:
        time: How far the bound has been carried.
        value: The bound over the stretch that ends at `time`.
    """

    def __init__(self, certificate: Certificate, declared: Declared) -> None:
        self._certificate, self._declared = certificate, declared
        self.time = 0.0
        self.value: Array = np.zeros(certificate.form.order + 1)
        self._past: deque[tuple[float, Array]] = deque()
        self._uncertified: tuple[float, float] | None = None

    def advance(self, time: float, gap: float) -> float:
        """Go on to `time`, given the longest gap that any window since the last call has held.

        Returns:
            A bound on the prediction error's rate from T + gap before the last call until now.
        """
        memory = self._certificate.horizon + gap
        blocks = min(max(math.ceil((time - self.time) / memory), 1), _MOST_BLOCKS)
        peak = 0.0
        for end in np.linspace(self.time, max(time, self.time), blocks + 1)[1:].tolist():
            while self._past and self._past[0][0] < self.time - memory:
                self._past.popleft()
            before = np.max([0.0 * self.value, *(value for _, value in self._past)], axis=0)
            self.value = np.minimum(self._next(before, gap, end), _LOST)
            self._past.append((end, self.value))
            self.time, peak = end, max(peak, before[0], self.value[0])
        return peak

    def lose(self) -> None:
        """Give up until the next start, since some gaps are not known."""
        self.value = np.full_like(self.value, _LOST)
        self._past.append((self.time, self.value))

    def state_bounds(self) -> list[float]:
        """The bound on each state's error."""
        return [math.inf if self.value[0] >= _LOST else x for x in self.value[1:].tolist()]

    def _next(self, before: Array, gap: float, end: float) -> Array:
        certificate = self._certificate
        if before[0] >= _LOST:
            return before
        gains = certificate.gains(gap)
        drive = certificate.drive(self._declared, self.time < certificate.horizon)
        if gap <= certificate.max_gap:
            self._uncertified = None
            return _least_solution(gains, before, drive)
        if certificate.coupling.any():
            return np.full_like(before, _LOST)
        # Gronwall's inequality bounds the growth until the long gap has left the window.
        since, rate_then = self._uncertified = self._uncertified or (self.time, before[0])
        growth = certificate.noise_gains[0]
        first_drive = certificate.drive(self._declared, since < certificate.horizon)[0]
        rate = (growth * gap * rate_then + first_drive) * math.exp(min(growth * (end - since), 300))
        return np.append(rate, gains[1:, 0] * max(rate, before[0]) + drive[1:])


def _least_solution(gains: Array, before: Array, drive: Array) -> Array:
    """Solve v = G max(before, v) + b, by finding the entries in which v is the greater."""
    own = np.zeros(len(drive), dtype=bool)
    while True:
        value = np.linalg.solve(np.eye(len(own)) - gains * own, gains @ (before * ~own) + drive)
        if not (grown := (value > before) & ~own).any():
            return np.asarray(value)
        own |= grown
