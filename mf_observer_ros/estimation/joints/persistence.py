"""How much of a joint's acceleration lasts until its next sample.

In smooth motion all of it does. Under a stiff controller it has been reversed by then, and a
velocity that ran on under it would amplify the very oscillation that the controller answers.
"""

# In samples. Shorter lets the noise of a smooth motion take more of its acceleration away.
_MEMORY = 200.0
_TINY = 1e-100


class Persistence:
    """Holds the changes of velocity that the acceleration foretold against those that came.

    Attributes:
        share: The part of their mean square that it explained, from 0 to 1.
    """

    def __init__(self) -> None:
        self.share = self._missed = self._whole = 0.0

    def note(self, foretold: float, change: float) -> None:
        """Take the velocity's `change` over a gap, less the model's, and what was `foretold`."""
        miss = change - foretold
        self._missed += (miss * miss - self._missed) / _MEMORY
        self._whole += (change * change - self._whole) / _MEMORY
        self.share = max(1 - self._missed / (self._whole + _TINY), 0.0)
