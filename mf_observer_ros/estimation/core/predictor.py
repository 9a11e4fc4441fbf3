"""The output predictor (14a) of self-tuning joints: the last read-out, run on under the model."""

from collections.abc import Callable
from itertools import pairwise
from operator import add, mul
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.ladder import STATES
from mf_observer_ros.estimation.core.window import ACCELERATION
from mf_observer_ros.model.drives import DriveTerms
from mf_observer_ros.model.interface import Array, Indices, Vector
from mf_observer_ros.samples import SECOND

_MOST_PIECES = 64

ModelAt = Callable[[int, int, Array, Array], DriveTerms]
"""From two stamps, and the positions and velocities midway, to the model's terms between them."""


class Motion(NamedTuple):
    """Each joint's position and its three derivatives.

    They are plain floats, since most samples of a fast sensor touch nothing else, and a node that
    has just slept takes longer to start on an array than to work through a few joints.
    """

    position: Vector
    velocity: Vector
    acceleration: Vector
    jerk: Vector

    def after(self, nanoseconds: int) -> "Motion":
        """Run on at a constant jerk."""
        t, later = nanoseconds / SECOND, Motion([], [], [], self.jerk)
        for q, v, a, j in zip(*self):
            later.position.append(q + t * (v + t / 2 * (a + t / 3 * j)))
            later.velocity.append(v + t * (a + t / 2 * j))
            later.acceleration.append(a + t * j)
        return later

    def plus(self, gain: "Motion", innovations: Vector) -> "Motion":
        """Add a gain times each joint's innovation."""
        return Motion(*[[*map(add, own, map(mul, k, innovations))] for own, k in zip(self, gain)])

    def only(self, joints: Indices) -> "Motion":
        """The same for some of the joints."""
        return Motion(*np.array(self)[:, joints].tolist())


class Departure(NamedTuple):
    """Where a prediction starts. Arrays end in the axis of joints.

    Attributes:
        z: Position, velocity, and the acceleration and jerk that the trusted model leaves.
        trust: The weight of all filters that use the model.
        psi: The model's last acceleration.
    """

    stamp: int
    z: Array
    trust: Array
    psi: Array

    def only(self, joints: Indices) -> "Departure":
        """The same for some of the joints."""
        return Departure(self.stamp, self.z[:, joints], self.trust[joints], self.psi[joints])


class Piece(NamedTuple):
    """A stretch of time in which the model's terms are taken as constant."""

    start: int
    end: int
    model: DriveTerms


class Journey(NamedTuple):
    """The model's course since a departure.

    Attributes:
        push: The position and velocity that it adds if it is trusted in full, shape (2, joints).
        psi: Its acceleration in the last piece.
    """

    pieces: list[Piece]
    push: Array
    psi: Array


def carry(nanoseconds: float) -> Array:
    """The matrix that carries a position and its three derivatives forward."""
    t = nanoseconds / SECOND
    square, cube = t * t / 2, t * t * t / 6
    rows = (1.0, t, square, cube, 0.0, 1.0, t, square, 0.0, 0.0, 1.0, t, 0.0, 0.0, 0.0, 1.0)
    return np.array(rows).reshape(STATES, STATES)


def travel(departure: Departure, stamp: int, model: ModelAt, mix: Array, piece: int) -> Journey:
    """Integrate ψ = mix · terms up to `stamp` by the midpoint rule, in pieces of about `piece`."""
    span = stamp - departure.stamp
    count = min(max(round(span / piece), 1), _MOST_PIECES)
    edges = [departure.stamp + span * index // count for index in range(count + 1)]
    half, whole = carry(span / count / 2)[:2, :3], carry(span / count)[:2, :3]
    pushed, pieces = np.zeros((3, len(mix))), []
    pushed[ACCELERATION] = departure.psi
    for start, end in pairwise(edges):
        coasted = carry((start + end) / 2 - departure.stamp)[:2].dot(departure.z)
        midway = coasted + departure.trust * half.dot(pushed)
        pieces.append(Piece(start, end, model(start, end, midway[0], midway[1])))
        pushed[ACCELERATION] = (pieces[-1].model.terms * mix).sum(axis=1)
        pushed[:2] = whole.dot(pushed)
    return Journey(pieces, pushed[:2], pushed[ACCELERATION])


def arrival(departure: Departure, stamp: int, journey: Journey) -> Motion:
    """The motion at the end of a journey."""
    motion = carry(stamp - departure.stamp).dot(departure.z)
    motion[:2] += departure.trust * journey.push
    return Motion(*motion.tolist())
