"""Learning ψ with no URDF to start from.

The fit is to the high-passed equations. What that takes out comes back as the constant term.
"""

import math

from mf_observer_ros.compiled import sizes
from mf_observer_ros.estimation.indices import CONSTANT, URDF
from mf_observer_ros.estimation.joints.drive import Drive
from mf_observer_ros.model.interface import Vector

_MEASURED = sizes.TERMS
# The pull towards zero in equations, while the mix foretells nothing. It fades with the misses.
_PULL = 1.5
# The penalty of a perfect mix, and what it rises by for one that foretells nothing. Lower gains on
# slow sensors, and lets a chance fit disturb more loops.
_LEAST_PENALTY, _PENALTY = 2.0, 8.0
# A mix is taken to foretell nothing until it rests on so many equations.
_LEAST_EQUATIONS = 4.0
# A term that has hardly varied may have any factor. It never adds over so many times the
# acceleration's RMS.
_MOST = 10.0
_TINY = 1e-100


class LocalDrive(Drive):
    """One joint's ψ with no URDF: a learnt mix of the terms of `LocalTerms`."""

    def __init__(self, y: float) -> None:
        Drive.__init__(self, y)
        self.mix[URDF] = 0.0

    def begin(self, y: float) -> None:
        """After samples that it has not learnt from, begin the next equation at this one."""
        self._start, self._duration, self._last_duration = y, 0.0, 0.0
        for term in range(sizes.TERMS):
            self._open_speeds[term] = self._open_distances[term] = 0.0

    def penalty(self) -> float:
        """The cost that filters with this ψ bear. It grows with the share that ψ has missed."""
        unexplained = self.unexplained() if self.equations >= _LEAST_EQUATIONS else 1.0
        return _LEAST_PENALTY + _PENALTY * unexplained

    def integrate(self, duration: float, integrands: Vector) -> None:
        if self.equations:
            most = _MOST * math.sqrt(self._products[_MEASURED][_MEASURED] / self.equations)
            left, self.mix[CONSTANT] = self._trend[_MEASURED], 0.0
            for term in range(sizes.TERMS):
                added = abs(self.mix[term] * (integrands[term] - self._trend[term]))
                self.mix[term] *= most / added if added > most else 1.0
                left -= self.mix[term] * self._trend[term]
            self.mix[CONSTANT] = left / self._trend[CONSTANT]
        Drive.integrate(self, duration, integrands)

    def _add(self, equation: Vector) -> None:
        self._passed[CONSTANT] = 0.0
        Drive._add(self, self._passed)

    def _pull(self) -> None:
        unexplained = self.unexplained()
        for term in range(sizes.TERMS):
            square = self._system[term][term]
            self._system[term][term] += _PULL * unexplained * square / self.equations + _TINY
