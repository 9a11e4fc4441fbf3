"""The statistics of a signal's last steps at one lag."""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.motion.lags import Lag
from mf_observer_ros.estimation.tolerances import DOUBLES

# A step is joined to the next until it has this share of the duration that is usual over time. Else
# the noise of short ones passes for motion where the rate changes.
_SHORTEST = 0.5
# One step alone is a jump, as at homing, so no slope counts as over so many times the next largest.
_OUTSTANDING = 2.0
# The linear prediction has an order for each so many steps, up to the highest. That follows three
# sines, and a higher one finds patterns in noise.
_STEPS_AN_ORDER, _HIGHEST_ORDER = 6, 6


class Steps:
    """The steps of one level of `Lags`. Arrays are newest first.

    Attributes:
        length: How many steps there are.
        lag: Their mean duration, in seconds.
    """

    def __init__(self) -> None:
        self.length, self.lag = 0, 0.0
        self._durations, self._slopes = zeros(sizes.STEPS), zeros(sizes.STEPS)
        # How much each slope exceeds the one before, by the model alone.
        self._explained = zeros(sizes.STEPS)
        self._forward, self._backward = zeros(sizes.STEPS), zeros(sizes.STEPS)

    def read(self, level: Lag) -> None:
        """Take the steps of a level, and join those that are far shorter than the rest."""
        kept = level.steps if level.steps < sizes.STEPS else sizes.STEPS
        total = squares = duration = change = speed = distance = 0.0
        for place in range(sizes.STEPS):
            seconds = level.durations[place]
            total, squares = total + seconds, squares + seconds * seconds
        self.length, self.lag = 0, 0.0
        place = level.place(-1)
        for _ in range(kept):
            place = place - 1 if place else sizes.STEPS - 1
            distance += level.distances[place] + duration * level.speeds[place]
            speed += level.speeds[place]
            duration += level.durations[place]
            change += level.changes[place]
            if duration * total > _SHORTEST * squares:
                self._append(duration, change, speed, distance)
                duration = change = speed = distance = 0.0
        self.lag /= max(self.length, 1)
        self._limit_slopes()

    def slope_square(self, newest: int) -> float:
        """The mean square of the slopes of so many steps, or of as many as there are."""
        total, length = 0.0, newest if newest < self.length else self.length
        for back in range(length):
            total += self._slopes[back] * self._slopes[back]
        return total / max(length, 1)

    def change_square(self) -> float:
        """The mean square of what the signal gains in a step."""
        total = 0.0
        for back in range(self.length):
            total += self._change(back) * self._change(back)
        return total / self.length

    def bend_square(self, trust: float) -> float:
        """The mean square of the slopes' second difference, less `trust` times the model's."""
        total = later = 0.0
        for back in range(self.length - 1):
            gained = self._slopes[back] - self._slopes[back + 1] - trust * self._explained[back]
            gained *= 2 * self.lag / (self._durations[back] + self._durations[back + 1])
            total += (later - gained) * (later - gained) if back else 0.0
            later = gained
        return total / (self.length - 2)

    def residual_variance(self) -> float:
        """The variance of what a linear prediction of the signal leaves, by Burg's method.

        No white noise in the signal is larger. It is raised where there are few steps to fit to.
        """
        forward, backward, length = self._forward, self._backward, self.length
        y = mean = variance = 0.0
        for back in range(length):
            forward[back], mean = y, mean + y / length
            y -= self._change(back)
        for back in range(length):
            forward[back] = backward[back] = forward[back] - mean
        orders = int(min(max(length // _STEPS_AN_ORDER, 1), _HIGHEST_ORDER))
        for order in range(1, orders + 1):
            shared = squares = 0.0
            for back in range(length - order):
                shared += 2 * forward[back] * backward[back + 1]
                squares += forward[back] * forward[back] + backward[back + 1] * backward[back + 1]
            reflection = shared / squares if squares else 0.0
            for back in range(length - order):
                backward[back] = backward[back + 1] - reflection * forward[back]
                forward[back] -= reflection * backward[back + 1]
            variance = max(1 - reflection * reflection, 0.0) * squares / (2 * (length - order))
        overfitting = (length + orders + 1.0) / (length - orders - 1.0)
        return variance * overfitting * overfitting

    def count(self) -> float:
        """The least change, if the signal repeats or flickers as an encoder does; else 0."""
        least, is_quantised = math.inf, False
        for back in range(self.length):
            size = abs(self._change(back))
            least = min(least, size) if size else least
            flickers = back > 1 and self._undoes(back) and self._undoes(back - 1)
            is_quantised = is_quantised or flickers or not size
        return least if is_quantised and least < math.inf else 0.0

    def ranked_duration(self, rank: int) -> float:
        """The duration that so many of the steps fall short of, in seconds."""
        for back in range(self.length):
            self._forward[back] = self._durations[back]
        return self._ranked(rank)

    def ranked_change(self, rank: int) -> float:
        """The size of the change that so many of the steps fall short of."""
        for back in range(self.length):
            self._forward[back] = abs(self._change(back))
        return self._ranked(rank)

    def _append(self, duration: float, change: float, speed: float, distance: float) -> None:
        """Take the next older step, with the model's integrals over it."""
        back, pushed = self.length, distance / duration
        self._durations[back], self._slopes[back] = duration, change / duration
        self._explained[back] = pushed
        if back:
            self._explained[back - 1] = self._explained[back - 1] + speed - pushed
        self.length, self.lag = back + 1, self.lag + duration

    def _limit_slopes(self) -> None:
        largest = second = 0.0
        for back in range(self.length):
            size = abs(self._slopes[back])
            second, largest = max(second, min(size, largest)), max(largest, size)
        for back in range(self.length):
            slope = self._slopes[back]
            self._slopes[back] = math.copysign(min(abs(slope), _OUTSTANDING * second), slope)

    def _change(self, back: int) -> float:
        change: float = self._slopes[back] * self._durations[back]
        return change

    def _undoes(self, back: int) -> bool:
        """Whether the step after this one takes it back, but for the rounding of doubles."""
        return abs(self._change(back) + self._change(back - 1)) <= DOUBLES * abs(self._change(back))

    def _ranked(self, rank: int) -> float:
        """An order statistic of the workspace, by an insertion sort."""
        values = self._forward
        for first in range(1, self.length):
            value, place = values[first], first
            while place and values[place - 1] > value:
                values[place], place = values[place - 1], place - 1
            values[place] = value
        ranked: float = values[rank]
        return ranked
