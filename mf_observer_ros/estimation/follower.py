"""What the estimator asks of either kind of filter."""

from typing import NamedTuple, Protocol

from mf_observer_ros.estimation.intake.track import Track
from mf_observer_ros.estimation.intake.tracks import Tracks
from mf_observer_ros.model.interface import Vector


class Stream(NamedTuple):
    """All tracks, from one measurement on.

    Attributes:
        first: The stamp of that measurement.
        anchor: The stamp of the first measurement on this clock, which places the grid.
        origin: The stamp at which the model's `t` is 0.
    """

    outputs: Tracks
    inputs: Tracks
    first: int
    anchor: int
    origin: int


class Follower(Protocol):
    """A filter that follows a stream. It answers from the state that `seek` has led to.

    Attributes:
        channels: Those that it answers for.
    """

    channels: list[int]

    @property
    def outliers(self) -> int:
        """How many samples it has rejected."""

    def begin(self, stream: Stream, again: bool) -> None:
        """Restart after a silence, or `again` from the same samples and earlier ones."""

    def note(self, track: Track, stamp: int) -> None:
        """A sample has joined a track."""

    def seek(self, stamp: int) -> bool:
        """Apply the samples up to `stamp`, and no others; False if that time is gone."""

    def forget_before(self, stamp: int) -> int:
        """Free old states, and return the stamp of the oldest that is left."""

    def states(self, stamp: int, wrapped: bool) -> Vector:
        """The model's states. Angles are continuous, or `wrapped` as their samples are."""

    def accelerations(self, stamp: int) -> Vector:
        """That of each of the model's joints; NaN for one whose filter has none."""

    def disturbances(self, stamp: int) -> Vector:
        """The model's disturbance estimates."""

    def deviations(self, stamp: int) -> Vector:
        """The standard deviations of the outputs' errors, and after them of their rates'."""

    def is_valid(self, stamp: int) -> bool:
        """Whether the measured channels have settled and agree with their samples."""

    def is_valid_alone(self, channel: int, stamp: int) -> bool:
        """Whether one joint has, whatever the others do."""

    def started(self, channel: int) -> int | None:
        """When a channel last restarted, if it has begun."""

    def stretch(self, channel: int) -> tuple[int, int, float | None]:
        """A channel's samples that it takes for one motion.

        Returns:
            The first one's stamp, how many of the newest are left out, and what makes the newest of
            the rest continuous; None if the channel has not wrapped.
        """
