"""The observer of joints that choose their own kernel.

Theorem 1 holds at each instant for any unitary modulating function, and a weighted mean of such
functions is one. So the kernel may be chosen anew whenever the filters are read:

    between samples     the last state runs on, under the model as far as it is trusted     (14a)
    at a sample         the prediction is reset towards it                                  (14b)
    at a reading        ẑ = Σ weight × read-out, over the whole ladder                      (14c)

Each sample brings a reading, unless the sensor is so fast that the last one is still fresh. A state
is never changed: each method returns a new one. Arrays end in the axis of joints.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.ladder import ORDERS, RUNGS, STATES, design_ladder
from mf_observer_ros.estimation.core.learning import Drive, first_drive, learnt
from mf_observer_ros.estimation.core.predictor import (
    Departure,
    Journey,
    ModelAt,
    Piece,
    arrival,
    carry,
    travel,
)
from mf_observer_ros.estimation.core.resolution import Resolution, first_resolution, refined
from mf_observer_ros.estimation.core.scores import Scores, first_scores, scored
from mf_observer_ros.estimation.core.weights import Weights, weigh
from mf_observer_ros.estimation.core.window import (
    ACCELERATION,
    FREE,
    MODELLED,
    POSITION,
    Waiting,
    Window,
    extended,
    first_window,
    read_outs,
)
from mf_observer_ros.model.interface import Array, Indices
from mf_observer_ros.samples import SECOND

# In steps of `observer.step`. They bound the work, and are no property of a robot.
_READING_STEPS = 8
_PIECE_STEPS = 6
_LEG_STEPS = 14.5

# A joint on this rung is read at each sample, and on each higher one half as often.
_RESTLESS_RUNG = 2
_RUNG_OF = np.repeat(np.arange(RUNGS, dtype=float), len(ORDERS))
_SURPRISE = 4.0**2
_INNOVATION_MEMORY = 100
_GAP_MEMORY = 16
_BURST = 0.2
_PER_GAP = -np.arange(STATES, dtype=float)[:, None]


class Reading(NamedTuple):
    """What the last reading of the filters left.

    Attributes:
        gain: How the filters without the model follow the newest sample, shape (STATES, joints).
        lifetime: The nanoseconds after which the next reading is due.
        pieces: The model's recent past, oldest first.
    """

    departure: Departure
    window: Window
    scores: Scores
    resolution: Resolution
    weights: Weights
    gain: Array
    lifetime: float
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
            self.gain[:, joints],
            self.lifetime,
            self.drive and self.drive.only(joints),
            tuple(piece._replace(model=piece.model.only(joints)) for piece in self.pieces),
        )


class Joints(NamedTuple):
    """Joints that are sampled together, as of their last sample.

    Attributes:
        motion: Position and its three derivatives, shape (STATES, joints).
        usual_square: The running mean square of the innovation.
        usual_gap: The running mean of the gap, in nanoseconds.
        waiting: The samples since the last reading, newest first.
    """

    stamp: int
    motion: Array
    usual_square: Array
    usual_gap: float
    waiting: tuple[Waiting, ...]
    reading: Reading

    def only(self, joints: Indices) -> "Joints":
        """The same for some of the joints, which are sampled apart from now on."""
        return self._replace(
            motion=self.motion[:, joints],
            usual_square=self.usual_square[joints],
            waiting=tuple(Waiting(stamp, y[joints]) for stamp, y in self.waiting),
            reading=self.reading.only(joints),
        )


class Prediction(NamedTuple):
    """The motion at a stamp, and the model's way there if it was asked."""

    stamp: int
    motion: Array
    journey: Journey | None


class SelfTuningFilter:
    """The steps, for any number of joints."""

    def __init__(self, step: int, terms: int, recall: int) -> None:
        """`terms` counts the model's, if any. Its past is kept for `recall` nanoseconds."""
        self._ladder, self._step, self._terms, self._recall = design_ladder(), step, terms, recall
        self._interval = _READING_STEPS * step
        self._gains = self._ladder.unitary[..., 0].reshape(-1, STATES).T.copy()

    def start(self, stamp: int, y: Array) -> Joints:
        """At rest, at a first sample."""
        families, zeros, motion = 1 + bool(self._terms), np.zeros(len(y)), np.eye(STATES, 1) * y
        scores = first_scores(families, len(y))
        reading = Reading(
            Departure(stamp, motion, zeros, zeros),
            first_window(stamp, y, families),
            scores,
            first_resolution(len(y)),
            weigh(self._ladder, scores, zeros),
            np.zeros_like(motion),
            0.0,
            first_drive(y, self._terms) if self._terms else None,
            (),
        )
        return Joints(stamp, motion, zeros, 0.0, (), reading)

    def predict(self, joints: Joints, stamp: int, model: ModelAt | None) -> Prediction:
        """Equation (14a). The short gaps of a fast sensor are not worth the model."""
        ahead = stamp - joints.stamp
        slow = ahead > 0 and 2 * max(ahead, joints.usual_gap) >= self._interval
        if slow and (journey := self._journey(joints.reading, stamp, model)):
            return Prediction(stamp, arrival(joints.reading.departure, stamp, journey), journey)
        return Prediction(stamp, carry(ahead).dot(joints.motion), None)

    def take(self, joints: Joints, now: Prediction, y: Array, model: ModelAt | None) -> Joints:
        """Apply the sample `y`, whose time `now` predicts."""
        stamp, reading, waiting = now.stamp, joints.reading, joints.waiting
        square = np.square(y - now.motion[POSITION])
        usual_square = joints.usual_square + (square - joints.usual_square) / _INNOVATION_MEMORY
        memory = min(reading.window.count, _GAP_MEMORY)
        usual_gap = joints.usual_gap + (stamp - joints.stamp - joints.usual_gap) / memory
        # Two samples far closer than usual would make the shortest filters amplify noise.
        if stamp - (waiting[0] if waiting else reading.window).stamp > _BURST * usual_gap:
            waiting = (Waiting(stamp, y), *waiting)
            due = stamp + usual_gap / 2 - reading.window.stamp >= reading.lifetime
            if due or np.count_nonzero(square > _SURPRISE * joints.usual_square):
                journey = now.journey or self._journey(reading, stamp, model)
                motion, reading = self._read(reading, waiting, journey, usual_gap)  # (14c)
                return Joints(stamp, motion, usual_square, usual_gap, (), reading)
        coasted = carry(stamp - joints.stamp).dot(joints.motion) if now.journey else now.motion
        motion = coasted + reading.gain * (y - coasted[POSITION])  # (14b)
        return Joints(stamp, motion, usual_square, usual_gap, waiting, reading)

    def _read(
        self, last: Reading, waiting: tuple[Waiting, ...], journey: Journey | None, gap: float
    ) -> tuple[Array, Reading]:
        """Score first and learn last, so that the model is never judged on what it was fitted to."""
        stamp, y = waiting[0]
        push = journey.push if journey else None
        window = extended(last.window, waiting, journey and (journey.first, journey.push))
        candidates = read_outs(self._ladder, window)  # (10)
        scores = scored(last.scores, window, candidates, len(waiting), push)
        resolution = refined(last.resolution, y - window.signals[1, FREE])
        weights = weigh(self._ladder, scores, resolution.count)
        by_family = np.einsum("rosfj,rofj->sfj", candidates, weights.within)
        z = (by_family * weights.families).sum(axis=1)

        # Until the next reading the model is not asked, so the filters without it carry on.
        motion = np.concatenate((z[:ACCELERATION], by_family[ACCELERATION:, FREE]))
        shares = weights.within[:, :, FREE].reshape(-1, len(y))
        gain = self._gains.dot(shares) * (gap / SECOND) ** _PER_GAP
        wanted = gap * 2 ** (min(_RUNG_OF.dot(shares).tolist()) - _RESTLESS_RUNG)
        lifetime = min(max(wanted, self._step), self._interval)

        trust, psi, drive, pieces = last.departure.trust, last.departure.psi, None, last.pieces
        if journey and last.drive:
            trust, psi = weights.families[MODELLED], journey.last
            drive = learnt(last.drive, journey.pieces, y, _LEG_STEPS * self._step / SECOND)
            oldest = stamp - max(self._recall, round(-window.times[STATES] * SECOND))
            pieces = tuple([piece for piece in (*pieces, *journey.pieces) if piece.end > oldest])
        departure = Departure(stamp, z, trust, psi)
        found = window, scores, resolution, weights, gain, lifetime
        return motion, Reading(departure, *found, drive, pieces)

    def _journey(self, reading: Reading, stamp: int, model: ModelAt | None) -> Journey | None:
        if model is None or reading.drive is None:
            return None
        return travel(reading.departure, stamp, model, reading.drive.mix, _PIECE_STEPS * self._step)
