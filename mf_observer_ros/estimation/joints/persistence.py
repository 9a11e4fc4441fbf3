"""How much of a joint's acceleration lasts for the next few samples.

In smooth motion all of it does. Under a stiff controller it has been reversed by then, and a
velocity that ran on under it would amplify the very oscillation that the controller answers.
"""

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.model.interface import Vector

# In samples. Shorter lets the noise of a smooth motion take more of its acceleration away.
_MEMORY, _RECENT_MEMORY = 200.0, 20.0
# The long mean square is kept under so many times the recent one, so an impact is soon forgotten.
_MOST = 4.0
# The most that the share rises in a sample. The first swing of an oscillation looks like a start.
# A slow sensor may rise all the way in so many seconds, so as not to wait for long.
_RISING, _RISE_TIME = 0.025, 1.0
_TINY = 1e-100


class Persistence:
    """Holds the changes of velocity that the acceleration foretold against those that came.

    One gap shows this best where the motion is fast for its samples, and several where it is noisy.

    Attributes:
        share: From 0 to 1. It is the part of the changes over one gap that was foretold, or the
            slope of their regression over `sizes.FORETOLD` gaps, whichever is greater.
    """

    def __init__(self) -> None:
        self.share = self._missed = self._whole = 0.0
        self._product = self._square = self._recent = 0.0
        # What each of the last samples foretold, newest first, and the change since that sample.
        self._foretold: Vector = zeros(sizes.FORETOLD)
        self._changes: Vector = zeros(sizes.FORETOLD)

    def note(self, change: float, for_one: float, for_several: float, gap: float) -> None:
        """Take the velocity's `change` over a gap, less ψ's, and what the gap's start foretold.

        `gap` is the usual one, in seconds.
        """
        self._missed += ((change - for_one) * (change - for_one) - self._missed) / _MEMORY
        self._whole += (change * change - self._whole) / _MEMORY
        explained = 1 - self._missed / (self._whole + _TINY)
        lasting = max(explained, self._slope(change, for_several))
        most = min(self.share + max(_RISING, gap / _RISE_TIME), 1.0)
        self.share = min(max(lasting, 0.0), most)

    def _slope(self, change: float, foretold: float) -> float:
        """Update the regression over several gaps, and return its slope."""
        for back in range(sizes.FORETOLD - 1, 0, -1):
            self._foretold[back] = self._foretold[back - 1]
            self._changes[back] = self._changes[back - 1] + change
        self._foretold[0], self._changes[0] = foretold, change
        foretold, change = self._foretold[sizes.FORETOLD - 1], self._changes[sizes.FORETOLD - 1]
        self._recent += (foretold * foretold - self._recent) / _RECENT_MEMORY
        kept = min(1 - 1 / _MEMORY, _MOST * self._recent / (self._square + _TINY))
        self._product = kept * self._product + change * foretold / _MEMORY
        self._square = kept * self._square + foretold * foretold / _MEMORY
        return self._product / (self._square + _TINY)
