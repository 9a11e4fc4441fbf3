"""One joint's ψ, and learning what its drive really does.

A joint's acceleration is taken as a linear mix of terms: the URDF's acceleration first, and then
parts of it. The equation for the mix comes from a modulating function too. Over two successive
intervals between samples, the change in the mean velocity equals the integral of the acceleration
under a hat, so nothing is differentiated.

No term is a joint's own velocity: its estimate shares the samples' noise, which would be learnt.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import EFFORT, URDF
from mf_observer_ros.model.interface import Vector

_MEASURED = sizes.TERMS
# The shortest interval, in seconds. Over less, the samples' noise would swamp the equation.
_INTERVAL = 0.0145
# In equations: of the fit, of the high-pass and of the misses.
_MEMORY, _TREND_MEMORY, _MISS_MEMORY = 1000, 12.0, 10.0
# Successive equations are averaged, since noise in the efforts would shrink the fit.
_NEWEST_SHARE = 0.7
# The pull towards the URDF, in equations. For a part it is in proportion to that part's own size;
# one equation of the other kind keeps a part that has been all but zero from a huge share.
# For the whole it is in proportion to the true acceleration, so efforts in counts are soon learnt.
_PULL_ON_PARTS, _PULL_ON_WHOLE = 60.0, 20.0
# A joint that has stayed within so many resolutions for so many equations is held by a controller,
# whose effort answers the sensor's noise. It would learn that.
_RESTING, _RESTING_EQUATIONS = 4.0, 10.0
_TINY = 1e-100


class Drive:
    """One joint's ψ: a mix of terms, their integrals, and the least squares that fit the mix.

    Attributes:
        time: How many seconds after the last sample the terms have been integrated to.
        speeds: Each term's integral since that sample, and `distances` its double integral.
        psi: The last value of the mix.
        equations: How many equations the fit rests on, less what has been forgotten.
    """

    def __init__(self, y: float) -> None:
        """Begin with the URDF as it is, at a first sample `y`."""
        self.mix: Vector = zeros(sizes.TERMS)
        self.mix[URDF] = 1.0
        self.time = self.psi = self.equations = 0.0
        self.speeds, self.distances = zeros(sizes.INTEGRANDS), zeros(sizes.INTEGRANDS)
        # The open interval, and the part of the one before that enters the next equation.
        self._start, self._duration, self._last_duration, self._last_velocity = y, 0.0, 0.0, 0.0
        self._open_speeds, self._open_distances = zeros(sizes.TERMS), zeros(sizes.TERMS)
        self._rising = zeros(sizes.TERMS)
        # Where the joint last came to, and for how many equations it has stayed there.
        self._rest, self._still = y, math.inf
        self._equation, self._missed, self._whole = zeros(sizes.TERMS + 1), 0.0, 0.0
        self._trend, self._passed = zeros(sizes.TERMS + 1), zeros(sizes.TERMS + 1)
        self._products: list[Vector] = zeros(sizes.TERMS + 1, sizes.TERMS + 1)
        self._system = zeros(sizes.TERMS, sizes.TERMS + 1)

    def unexplained(self) -> float:
        """The share of the acceleration's recent changes that the mix has not foretold."""
        return (self._missed + _TINY) / (self._whole + _TINY)

    def integrate(self, duration: float, integrands: Vector) -> None:
        """Integrate over `duration` seconds, in which the terms and the torque are constant."""
        speeds, distances = self.speeds, self.distances
        for index in range(sizes.INTEGRANDS):
            gained = duration * integrands[index]
            distances[index] += duration * (speeds[index] + gained / 2)
            speeds[index] += gained
        self.time, self.psi = self.time + duration, self._mixed(integrands)

    def speed(self, age: float) -> float:
        """ψ's integral over `age` seconds from the last sample. Beyond `time` it is held."""
        return self._mixed(self.speeds) + (age - self.time) * self.psi

    def distance(self, age: float) -> float:
        """ψ's double integral over `age` seconds from the last sample."""
        beyond, speed = age - self.time, self._mixed(self.speeds)
        return self._mixed(self.distances) + beyond * (speed + beyond / 2 * self.psi)

    def learn(self, gap: float, y: float, share: float, resolution: float) -> None:
        """Go on to a sample that ends a `share` of the time integrated. Fit, if it is time to.

        The share is under 1 only for a sample that was held back. Then the terms count as constant.
        """
        speeds, distances = self._open_speeds, self._open_distances
        for term in range(sizes.TERMS):
            distances[term] += gap * speeds[term] + share * share * self.distances[term]
            speeds[term] += share * self.speeds[term]
        self._duration += gap
        left = 1 - share
        for index in range(sizes.INTEGRANDS):
            self.speeds[index] = left * self.speeds[index]
            self.distances[index] = left * left * self.distances[index]
        self.time *= left
        if abs(y - self._rest) > _RESTING * resolution:
            self._rest, self._still = y, 0.0
        if self._duration >= _INTERVAL:
            self._close_interval(y)

    def effort_gain(self) -> float:
        """How the acceleration follows the joint's own effort, over how the URDF says it does."""
        return self.mix[URDF] + self.mix[EFFORT]

    def is_idle(self) -> bool:
        """Whether the effort has been exactly zero."""
        return self._products[EFFORT][EFFORT] == 0

    def _mixed(self, terms: Vector) -> float:
        total = 0.0
        for term in range(sizes.TERMS):
            total += self.mix[term] * terms[term]
        return total

    def _close_interval(self, y: float) -> None:
        duration, equation = self._duration, self._equation
        velocity, area = (y - self._start) / duration, (self._last_duration + duration) / 2
        for term in range(sizes.TERMS):
            falling = self._open_distances[term] / duration
            if self._last_duration:
                under_hat = self._rising[term] + falling
                equation[term] += _NEWEST_SHARE * (under_hat / area - equation[term])
            self._rising[term] = self._open_speeds[term] - falling
            self._open_speeds[term] = self._open_distances[term] = 0.0
        self._still += 1
        if self._last_duration and self._still <= _RESTING_EQUATIONS:
            acceleration = (velocity - self._last_velocity) / area
            equation[_MEASURED] += _NEWEST_SHARE * (acceleration - equation[_MEASURED])
            self._score(equation)
            self._add(equation)
            self._fit()
        self._start, self._duration = y, 0.0
        self._last_duration, self._last_velocity = duration, velocity

    def _score(self, equation: Vector) -> None:
        """Update the misses by the high-passed equation, since the filters remove a slow load."""
        passed, seen = self._passed, self.equations + 1
        for term in range(sizes.TERMS + 1):
            self._trend[term] += (equation[term] - self._trend[term]) / min(seen, _TREND_MEMORY)
            passed[term] = equation[term] - self._trend[term]
        whole, share = passed[_MEASURED], 1 / min(seen, _MISS_MEMORY)
        miss = whole - self._mixed(passed)
        self._missed += share * (miss * miss - self._missed)
        self._whole += share * (whole * whole - self._whole)

    def _add(self, equation: Vector) -> None:
        kept = 1 - 1 / _MEMORY
        self.equations = kept * self.equations + 1
        for row in range(sizes.TERMS + 1):
            products = self._products[row]
            for column in range(sizes.TERMS + 1):
                products[column] = kept * products[column] + equation[row] * equation[column]

    def _pull(self) -> None:
        """Draw the normal equations towards the URDF."""
        system = self._system
        measured = self._products[_MEASURED][_MEASURED] / self.equations + _TINY
        for row in range(sizes.TERMS):
            if row == URDF:
                system[row][row] += _PULL_ON_WHOLE * measured
                system[row][_MEASURED] += _PULL_ON_WHOLE * measured
            else:
                system[row][row] += _PULL_ON_PARTS * system[row][row] / self.equations + measured

    def _fit(self) -> None:
        """Fit the mix by least squares, with elimination in the normal equations."""
        system = self._system
        for row in range(sizes.TERMS):
            for column in range(sizes.TERMS + 1):
                system[row][column] = self._products[row][column]
        self._pull()
        for pivot in range(sizes.TERMS):
            for row in range(sizes.TERMS):
                if row != pivot:
                    factor = system[row][pivot] / (system[pivot][pivot] or math.inf)
                    for column in range(sizes.TERMS + 1):
                        system[row][column] -= factor * system[pivot][column]
        for term in range(sizes.TERMS):
            self.mix[term] = system[term][_MEASURED] / (system[term][term] or math.inf)
