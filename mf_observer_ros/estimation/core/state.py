"""What self-tuning joints carry from one sample to the next. Arrays end in the axis of joints."""

from typing import NamedTuple

from mf_observer_ros.estimation.core.deviation import Spread
from mf_observer_ros.estimation.core.learning import Drive
from mf_observer_ros.estimation.core.predictor import Departure, Journey, Motion, Piece
from mf_observer_ros.estimation.core.resolution import Resolution
from mf_observer_ros.estimation.core.schedule import Schedule
from mf_observer_ros.estimation.core.scores import Scores
from mf_observer_ros.estimation.core.weights import Weights
from mf_observer_ros.estimation.core.window import Waiting, Window
from mf_observer_ros.model.interface import Indices, Vector


class Reading(NamedTuple):
    """What the last reading of the filters left.

    Attributes:
        gain: How the filters without the model follow the newest sample.
        pieces: The model's recent past, oldest first.
    """

    departure: Departure
    window: Window
    scores: Scores
    resolution: Resolution
    weights: Weights
    gain: Motion
    schedule: Schedule
    spread: Spread
    drive: Drive | None
    pieces: tuple[Piece, ...]

    def only(self, joints: Indices) -> "Reading":
        """The same for some of the joints."""
        return Reading(
            self.departure.only(joints),
            self.window.only(joints),
            self.scores.only(joints),
            self.resolution.only(joints),
            Weights(*(part[..., joints] for part in self.weights)),
            self.gain.only(joints),
            self.schedule,
            self.spread.only(joints),
            self.drive and self.drive.only(joints),
            tuple(piece._replace(model=piece.model.only(joints)) for piece in self.pieces),
        )


class Joints(NamedTuple):
    """Joints that are sampled together, as of their last sample.

    Attributes:
        usual_square: The running mean square of the innovation, and `recent_square` a quicker one.
        usual_gap: The running mean of the gap, in nanoseconds.
        waiting: The samples since the last reading, newest first.
    """

    stamp: int
    motion: Motion
    usual_square: Vector
    recent_square: Vector
    usual_gap: float
    waiting: tuple[Waiting, ...]
    reading: Reading

    def only(self, joints: Indices) -> "Joints":
        """The same for some of the joints, which are sampled apart from now on."""
        return self._replace(
            motion=self.motion.only(joints),
            usual_square=[self.usual_square[i] for i in joints],
            recent_square=[self.recent_square[i] for i in joints],
            waiting=tuple(Waiting(stamp, [y[i] for i in joints]) for stamp, y in self.waiting),
            reading=self.reading.only(joints),
        )


class Prediction(NamedTuple):
    """The motion at a stamp, and the model's way there if it was asked."""

    stamp: int
    motion: Motion
    journey: Journey | None
