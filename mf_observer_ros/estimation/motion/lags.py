"""A signal's recent motion, as sensors 1, 2, 4, … times as slow would have seen it."""

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros


class Lag:
    """The last steps of one lag. Each stands at its `place` in the arrays.

    Attributes:
        steps: How many steps there have been.
        durations: Each step's duration, in seconds.
        changes: What the signal gained in each step.
        speeds: The integral of the model's acceleration over each step.
        distances: The double integral of that acceleration over each step.
        is_shared: Whether a saved state holds it too, so that only a copy may be changed.
    """

    def __init__(self) -> None:
        self.steps, self.is_shared = 0, True
        self.durations, self.changes = zeros(sizes.STEPS), zeros(sizes.STEPS)
        self.speeds, self.distances = zeros(sizes.STEPS), zeros(sizes.STEPS)

    def place(self, back: int) -> int:
        """Where the step is that came so many before the newest."""
        return (self.steps - back) % sizes.STEPS


class Lags:
    """One signal's last steps, at lags that double.

    Attributes:
        levels: The steps of 2^k gaps each are in level k.
        count: The encoder's quantisation step, as far as it is known; else 0.
    """

    def __init__(self) -> None:
        self.levels = [Lag()] * sizes.LAGS
        self.count = self._jump = 0.0

    def copy(self) -> "Lags":
        """A copy that no later sample changes. A level is copied only once it changes."""
        for level in self.levels:
            level.is_shared = True
        other = plain.copied(self)
        other.levels = list(self.levels)
        return other

    def add(self, gap: float, change: float, speed: float, distance: float) -> None:
        """Take a sample that came `gap` seconds after the last, and differs from it by `change`.

        Args:
            speed: The integral of the model's acceleration over the gap; 0 without a model.
            distance: The double integral of that acceleration.
        """
        change, self._jump = change + self._jump, 0.0
        for index in range(sizes.LAGS):
            level = self.levels[index]
            if level.is_shared:
                level = plain.copied(level)
                self.levels[index], level.is_shared = level, False
            level.steps += 1
            new, old = level.place(0), level.place(1)
            level.durations[new], level.changes[new] = gap, change
            level.speeds[new], level.distances[new] = speed, distance
            if level.steps % 2:
                return
            # This step and the one before make one of the next level.
            distance += level.distances[old] + gap * level.speeds[old]
            speed += level.speeds[old]
            gap, change = gap + level.durations[old], change + level.changes[old]

    def add_jump(self, size: float) -> None:
        """Count with the next sample a jump that is kept from the filter, but may be motion."""
        self._jump += size
