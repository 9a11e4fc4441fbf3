"""Stamped samples, where they come from, and why one may be dropped."""

from collections import Counter
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

SECOND = 1_000_000_000
"""Stamps are integer nanoseconds, since a float cannot hold an epoch stamp to the microsecond."""

TRAJECTORY_TYPE = "trajectory_msgs/msg/JointTrajectory"

LARGEST_VALUE = 1e15
"""A value of this size or more counts as not finite."""


class Sample(NamedTuple):
    """Values under one stamp, in nanoseconds, in the model's order of each kind of signal.

    NaN means no sample of that signal, and None no sample of any signal of that kind. Infinity
    marks an output for which the message held something that is no number.
    """

    stamp: int
    outputs: list[float] | None = None
    inputs: list[float] | None = None
    velocities: list[float] | None = None


@dataclass(frozen=True)
class Signal:
    """Where one output or input of the model is found in messages.

    Attributes:
        name: The signal's CSV column: `y`, an input's name, `JOINT/position` or `JOINT/effort`.
        topic: Its topic, as the user wrote it. Empty if the settings name none.
        joint: A name in the message's `name` array, or empty for a message without joints.
        field: With a joint, the array to index; else a path such as `angular_velocity.y`.
        message_type: Such as `sensor_msgs/msg/Imu`; empty if it is to be discovered.
        receive_time: Whether to use the time of receipt even where there is a header.
        offset: Nanoseconds added to each stamp.
        optional: Whether it is no fault if a log or a message has no value for it.
    """

    name: str
    topic: str = ""
    joint: str = ""
    field: str = ""
    message_type: str = ""
    receive_time: bool = False
    offset: int = 0
    optional: bool = False


@dataclass(frozen=True)
class Wiring:
    """The signals that fill a `Sample`, in its order.

    Attributes:
        velocities: The joints' second signals. Nothing fails for the lack of one.
    """

    outputs: tuple[Signal, ...]
    inputs: tuple[Signal, ...]
    velocities: tuple[Signal, ...] = ()

    @property
    def kinds(self) -> tuple[tuple[Signal, ...], ...]:
        """The outputs, the inputs and the velocities."""
        return self.outputs, self.inputs, self.velocities

    @property
    def signals(self) -> tuple[Signal, ...]:
        """Those of all kinds, one kind after another."""
        return self.outputs + self.inputs + self.velocities


class Drop(Enum):
    """Why a sample was not used. The value says what to do about it."""

    LATE = "arrived later than observer.max_delay; raise it, or check the topic's clock"
    FUTURE = "lay far ahead of the measurements; check its clock, or raise observer.timeout"
    REPEATED = "repeated an earlier sample; check for a doubled publisher"
    CONFLICT = (
        "gave a second value under one stamp; check for two publishers, "
        "or set stamp: receive if the stamps do not advance"
    )
    ZERO_STAMP = "had a zero stamp; fill the header, or set stamp: receive"
    NOT_FINITE = "held NaN or infinity, which a driver may send for a value that it lacks"
    SHORT_ARRAY = "had an array that is empty or shorter than `name`; check the driver"
    MALFORMED = "could not be decoded, or had no time; check the publisher or the recording"
    OVERLOAD = "waited longer than publish.max_lag; lower publish.rate, or free a core"
    OUTLIER = "could not be motion, or lay outside observer.gate if that is set"

    @property
    def key(self) -> str:
        """The reason's name in diagnostics and JSON."""
        return self.name.lower()


Drops = Counter[Drop]
