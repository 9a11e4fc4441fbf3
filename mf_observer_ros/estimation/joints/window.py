"""One joint's last samples."""

from typing import TypeAlias

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.model.interface import Vector

Timed: TypeAlias = "tuple[float, float]"
# Times under so many seconds apart differ only by rounding.
_AT_ONCE = 5e-10


class SampleWindow:
    """One joint's last samples, newest first. Before the first lies a made-up past at rest.

    Attributes:
        seen: How many samples there have been, and `elapsed` the seconds that they span.
        gaps: The seconds that each sample closed.
        speeds: With a model, the integral of ψ over that gap, and `distances` its double integral.
        impulses: The torque's integral over that gap, and `moments` its double integral. They are
            seldom read, so each stays in its `place`.
    """

    def __init__(self, y: float) -> None:
        self.seen, self.elapsed = 1, 0.0
        self.y, self.gaps = [y for _ in range(sizes.WINDOW)], [1.0 for _ in range(sizes.WINDOW)]
        self.speeds, self.distances = zeros(sizes.WINDOW), zeros(sizes.WINDOW)
        self.impulses, self.moments = zeros(sizes.WINDOW), zeros(sizes.WINDOW)

    def add(self, gap: float, y: float) -> None:
        """Take a sample `y`, `gap` seconds after the last."""
        _insert(self.gaps, gap)
        _insert(self.y, y)
        self.seen, self.elapsed = self.seen + 1, self.elapsed + gap

    def add_integrals(self, speed: float, distance: float, impulse: float, moment: float) -> None:
        """Take the integrals of ψ and of the torque, over the gap that the next sample closes."""
        _insert(self.speeds, speed)
        _insert(self.distances, distance)
        place = self.place(-1)
        self.impulses[place], self.moments[place] = impulse, moment

    def place(self, back: int) -> int:
        """Where the torque's integrals are, for the sample so many before the newest."""
        return (self.seen - back) % sizes.WINDOW

    def since(self, time: float) -> "list[Timed]":
        """The samples after an `elapsed` time, oldest first, each as that time and its value."""
        samples, at, back = [], self.elapsed, 0
        while back < min(self.seen, sizes.WINDOW) and at > time + _AT_ONCE:
            samples.append((at, self.y[back]))
            at, back = at - self.gaps[back], back + 1
        return samples[::-1]

    def extent(self) -> float:
        """The distance between the least sample and the greatest."""
        low = high = self.y[0]
        for back in range(sizes.WINDOW):
            low, high = min(low, self.y[back]), max(high, self.y[back])
        return high - low

    def duration(self, samples: int) -> float:
        """The seconds that so many of the newest samples span, or all if there are fewer."""
        total = 0.0
        for back in range(samples - 1):
            if back < self.seen - 1:
                total += self.gaps[back]
        return total


def _insert(values: Vector, newest: float) -> None:
    for back in range(sizes.WINDOW - 1, 0, -1):
        values[back] = values[back - 1]
    values[0] = newest
