"""What a sensor needs of the observer that its samples go to."""


class Predictor:
    """An observer, as one sensor sees it. Gaps and ages are in seconds.

    An age counts from the last accepted sample. Values are in the signal's unit.
    """

    def open(self, value: float) -> None:
        """Begin at a first sample."""
        raise NotImplementedError

    def absorb(self, gap: float, y: float, count: float) -> float:
        """Apply a continuous sample, `gap` after the last. Return the signal's estimated rate.

        Args:
            count: The encoder's quantisation step; 0 if it shows none.
        """
        raise NotImplementedError

    def rezero(self, shift: float) -> None:
        """Take out a step in the signal, after which it would take `shift` to be continuous."""
        raise NotImplementedError

    def usual_gap(self) -> float:
        """The running mean of the gaps between accepted samples."""
        raise NotImplementedError

    def newest(self) -> float:
        """The last sample that was applied."""
        raise NotImplementedError

    def travel(self, age: float) -> float:
        """The predicted change since the last accepted sample, for an age up to the present one."""
        raise NotImplementedError

    def growth(self, age: float) -> float:
        """The factor by which the prediction for that age errs more than usual."""
        raise NotImplementedError

    def limit(self, jitter: float) -> float:
        """The largest innovation that passes now, if stamps err by `jitter` seconds."""
        raise NotImplementedError

    def is_lost(self) -> bool:
        """Whether the state has overflowed."""
        raise NotImplementedError

    def is_burst(self, gap: float, value: float) -> bool:
        """Whether a sample comes too soon after the last accepted one to be of use."""
        return False

    def adopt_repeats(self) -> None:
        """Hear that the signal's readings have proved to be sent again under fresh stamps."""
