"""The observer of joints that choose their own kernel.

Theorem 1 holds at each instant for any unitary modulating function, and a weighted mean of such
functions is one. So the kernel may be chosen anew whenever the filters are read:

    between samples     the last state runs on, under the model as far as it is trusted     (14a)
    at a sample         the prediction is reset towards it                                  (14b)
    at a reading        ẑ = Σ weight × read-out, over the whole ladder                      (14c)

Each sample brings a reading, unless the sensor is so fast that the last one is still fresh. A state
is never changed: each method returns a new one. Arrays end in the axis of joints.
"""

import operator

import numpy as np

from mf_observer_ros.design.ladder import STATES, WINDOW, design_ladder
from mf_observer_ros.estimation.core.deviation import Spread, spread_after, with_rounding
from mf_observer_ros.estimation.core.learning import first_drive, learnt
from mf_observer_ros.estimation.core.predictor import (
    Departure,
    Journey,
    ModelAt,
    Motion,
    arrival,
    travel,
)
from mf_observer_ros.estimation.core.resolution import first_resolution, refined
from mf_observer_ros.estimation.core.schedule import first_schedule
from mf_observer_ros.estimation.core.scores import first_scores, scored
from mf_observer_ros.estimation.core.state import Joints, Prediction, Reading
from mf_observer_ros.estimation.core.weights import weigh
from mf_observer_ros.estimation.core.window import (
    ACCELERATION,
    FREE,
    MODELLED,
    Waiting,
    extended,
    first_window,
    read_outs,
)
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND

# In steps of `observer.step`: the longest piece of the model, and the shortest leg to learn from.
_PIECE_STEPS, _LEG_STEPS = 7, 14.5
_SURPRISE = 4.0**2
_USUAL_MEMORY, _RECENT_MEMORY = 100, 3
_OUTSTANDING = 100.0
_GAP_MEMORY = 16
_BURST = 0.2
# Well above the rounding of doubles, relative to a value, and far under any sensor's count.
_DOUBLES = 1e-11
_PER_GAP = -np.arange(STATES, dtype=float)[:, None]


class SelfTuningFilter:
    """The steps, for any number of joints."""

    def __init__(self, step: int, terms: int, recall: int) -> None:
        """`terms` counts the model's, if any. Its past is kept for `recall` nanoseconds."""
        self._ladder, self._step, self._terms, self._recall = design_ladder(), step, terms, recall
        self._piece = _PIECE_STEPS * step
        self._gains = self._ladder.unitary[..., 0].reshape(-1, STATES).T.copy()

    def start(self, stamp: int, y: Vector) -> Joints:
        """At rest, at a first sample."""
        families, zeros, motion = 1 + bool(self._terms), np.zeros(len(y)), np.eye(STATES, 1) * y
        scores = first_scores(families, len(y))
        reading = Reading(
            Departure(stamp, motion, zeros, zeros),
            first_window(stamp, y, families),
            scores,
            first_resolution(len(y)),
            weigh(self._ladder, scores, zeros),
            Motion(*(0 * motion).tolist()),
            first_schedule(stamp, self._step),
            Spread(1.0, zeros, zeros + 1, zeros, zeros),
            first_drive(np.array(y), self._terms) if self._terms else None,
            (),
        )
        return Joints(
            stamp, Motion(*motion.tolist()), zeros.tolist(), zeros.tolist(), 0.0, (), reading
        )

    def predict(self, joints: Joints, stamp: int, model: ModelAt | None) -> Prediction:
        """Equation (14a). The short gaps of a fast sensor are not worth the model."""
        ahead = stamp - joints.stamp
        slow = ahead > 0 and max(ahead, joints.usual_gap) >= self._piece
        if slow and (journey := self._journey(joints.reading, stamp, model)):
            return Prediction(stamp, arrival(joints.reading.departure, stamp, journey), journey)
        return Prediction(stamp, joints.motion.after(ahead), None)

    def take(self, joints: Joints, now: Prediction, y: Vector, model: ModelAt | None) -> Joints:
        """Apply the sample `y`, whose time `now` predicts."""
        stamp, reading, waiting = now.stamp, joints.reading, joints.waiting
        innovations = list(map(operator.sub, y, now.motion.position))
        squares = list(map(operator.mul, innovations, innovations))
        # The first innovations show only that the start was not at rest.
        counted = max(reading.window.seen - STATES, 1)
        usual = _blended(joints.usual_square, squares, min(counted, _USUAL_MEMORY))
        recent = _blended(joints.recent_square, squares, min(counted, _RECENT_MEMORY))
        memory = min(reading.window.seen, _GAP_MEMORY)
        usual_gap = joints.usual_gap + (stamp - joints.stamp - joints.usual_gap) / memory
        # Two samples far closer than usual would make the shortest filters amplify noise.
        if stamp - (waiting[0] if waiting else reading.window).stamp > _BURST * usual_gap:
            waiting = (Waiting(stamp, y), *waiting)
            surprised = any(x > _SURPRISE * mean for x, mean in zip(squares, joints.usual_square))
            if now.journey or self._is_due(joints, stamp, surprised):
                # A start or a collision must not numb the filter for long.
                usual = [min(mean, _OUTSTANDING * x) for mean, x in zip(usual, recent)]
                journey = now.journey or self._journey(reading, stamp, model)
                motion, reading = self._read(reading, waiting, journey, usual_gap, recent)  # (14c)
                return Joints(stamp, motion, usual, recent, usual_gap, (), reading)
        motion = now.motion.plus(reading.gain, innovations)  # (14b)
        return Joints(stamp, motion, usual, recent, usual_gap, waiting, reading)

    def _is_due(self, joints: Joints, stamp: int, surprised: bool) -> bool:
        """Whether a sample brings a reading."""
        schedule, usual_gap = joints.reading.schedule, joints.usual_gap
        if len(joints.waiting) >= WINDOW // 4:
            return True
        if usual_gap < self._piece and not schedule.affords(stamp, surprised):
            return False
        return surprised or schedule.wants(stamp, stamp - joints.stamp, usual_gap)

    def _read(
        self,
        last: Reading,
        waiting: tuple[Waiting, ...],
        journey: Journey | None,
        gap: float,
        square: Vector,
    ) -> tuple[Motion, Reading]:
        """Score first and learn last, so that no model is judged on what it was fitted to."""
        stamp, y = waiting[0].stamp, np.array(waiting[0].y)
        push = journey.push if journey else None
        window = extended(last.window, waiting, push)
        candidates = read_outs(self._ladder, window)  # (10)
        scores = scored(last.scores, window, candidates, len(waiting), push)
        resolution = refined(last.resolution, y - window.signals[1, FREE])
        weights = weigh(self._ladder, scores, resolution.size + _DOUBLES * np.abs(y))
        by_family = np.einsum("rosfj,rofj->sfj", candidates, weights.within)
        z = (by_family * weights.families).sum(axis=1)

        # Until the next reading the model is not asked, so the filters without it carry on.
        motion = Motion(*z[:ACCELERATION].tolist(), *by_family[ACCELERATION:, FREE].tolist())
        shares = weights.within[:, :, FREE].reshape(-1, len(y))
        free = self._gains.dot(shares)
        gain = Motion(*(free * (gap / SECOND) ** _PER_GAP).tolist())
        schedule = last.schedule.after(stamp, gap, shares, bool(self._terms))

        in_use = (weights.within * weights.families).sum(axis=2).reshape(shares.shape)
        gains = free[:ACCELERATION], self._gains[:ACCELERATION].dot(in_use)
        noise = with_rounding(square, resolution.size)
        spread = spread_after(last.spread, *gains, gap, noise, len(waiting), window.seen)

        trust, psi, drive, pieces = last.departure.trust, last.departure.psi, None, last.pieces
        if journey and last.drive:
            trust, psi = weights.families[MODELLED], journey.psi
            drive = learnt(last.drive, journey.pieces, y, _LEG_STEPS * self._step / SECOND)
            oldest = stamp - max(self._recall, round(-window.times[STATES] * SECOND))
            pieces = tuple([piece for piece in (*pieces, *journey.pieces) if piece.end > oldest])
        departure = Departure(stamp, z, trust, psi)
        found = window, scores, resolution, weights, gain, schedule, spread
        return motion, Reading(departure, *found, drive, pieces)

    def _journey(self, reading: Reading, stamp: int, model: ModelAt | None) -> Journey | None:
        if model is None or reading.drive is None:
            return None
        return travel(reading.departure, stamp, model, reading.drive.mix, self._piece)


def _blended(means: Vector, values: Vector, memory: int) -> Vector:
    return [mean + (value - mean) / memory for mean, value in zip(means, values)]
