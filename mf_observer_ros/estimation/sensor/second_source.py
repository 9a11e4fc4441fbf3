"""Whether a second publisher sends other values for a signal.

Its samples are glitches that come between the signal's own, or keep one offset. Where two paths
begin close together or cross, they pass for noise instead, but unlike noise they zigzag.
"""

from mf_observer_ros.estimation.tolerances import FEW, SAME

# A source is suspected for so many seconds. Longer bridges two paths that cross more slowly, and
# delays the recovery once it has gone.
_PATIENCE = 1.0
# So many of its glitches are needed. Fewer take chance ones for a second source.
_GLITCHES = 3
# They must go on for so many seconds. Stamps that step back overlap their own past for less.
_LASTING = 0.12


class SecondSource:
    """Detects a second publisher of one signal.

    A suspicion `_began` so many seconds ago, and its evidence has `_lasted` so many.
    """

    def __init__(self) -> None:
        self._suspected = self._glitches = self._zigzags = self._change = self._between = 0.0
        self._offset = self._since = self._began = self._lasted = 0.0

    def is_detected(self) -> bool:
        """Whether a second source is sending now."""
        return self._suspected > 0 and self._lasted > _LASTING

    def note(self, gap: float, change: float) -> None:
        """Take what a value adds to the one sent before; 0 for a count, and NaN for a blank."""
        self._suspected, self._since = self._suspected - gap, self._since + 1
        self._began = self._began + gap if self._suspected > 0 else 0.0
        self._glitches = max(self._glitches - gap / _PATIENCE, 0.0)
        # A slower source leaves a few of the other's samples between two leaps.
        self._between = (self._between + 1) * (abs(change) <= SAME * SAME * abs(self._change))
        if 0 < self._between < FEW / 2:
            return
        turns_back = abs(change + self._change) < SAME * abs(change)
        self._zigzags, self._change = self._zigzags + 1 if turns_back else 0.0, change
        if self._zigzags >= FEW:
            self._suspected, self._lasted = _PATIENCE, self._began

    def note_glitch(self, offset: float, is_between: bool) -> None:
        """Take a dropped sample's offset, and whether it came between two regular samples.

        A glitch that neither did so nor kept the last offset speaks against a second source.
        """
        again = self._since <= FEW and abs(offset - self._offset) < SAME * abs(offset)
        is_suspect, self._offset, self._since = again or is_between, offset, 0.0
        self._glitches = min(max(self._glitches + (1 if is_suspect else -1), 0.0), _GLITCHES)
        if self._glitches >= _GLITCHES:
            self._suspected, self._lasted = _PATIENCE, self._began
