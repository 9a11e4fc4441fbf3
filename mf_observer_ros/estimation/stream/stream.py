"""The samples that a filter reads."""

from typing import NamedTuple

from mf_observer_ros.estimation.stream.tracks import Tracks


class Stream(NamedTuple):
    """All tracks, from one measurement on. Stamps are in nanoseconds.

    Attributes:
        first: The stamp of that measurement.
        anchor: The stamp of the first measurement on this clock, which places the grid.
        origin: The stamp at which the model's `t` is 0.
    """

    outputs: Tracks
    inputs: Tracks
    velocities: Tracks
    first: int
    anchor: int
    origin: int
