"""Learning what a drive really does.

A joint's acceleration is taken as a linear mix of terms: the URDF's acceleration first, and then
parts of it. The equation for the mix comes from a modulating function too. Over two successive
*legs* between samples, the change in the mean velocity equals the integral of the acceleration
under a hat, so nothing is differentiated.

No term is a joint's own velocity: its estimate shares the samples' noise, which would be learnt.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mf_observer_ros.estimation.core.predictor import Piece
from mf_observer_ros.model.drives import TERMS
from mf_observer_ros.model.interface import Array, Indices, Mask
from mf_observer_ros.samples import SECOND

_MEMORY = 1000
# Successive equations are averaged, since noise in the efforts would shrink the fit.
_NEWEST_SHARE = 0.5
# The pull towards the URDF, in equations. For a part it is in proportion to that part's own size;
# one equation of the other kind keeps a part that has been all but zero from a huge share.
# For the whole it is in proportion to the true acceleration, so efforts in counts are soon learnt.
_PULL_ON_PARTS, _PULL_ON_WHOLE = 80.0, 20.0
_TINY = 1e-200
_WHOLE, _MEASURED = 0, -1


class Leg(NamedTuple):
    """A stretch from the sample `start` on, over which each term is integrated once and twice."""

    start: Array
    duration: float
    speed: Array
    distance: Array

    def only(self, joints: Indices) -> "Leg":
        """The same for some of the joints."""
        return Leg(self.start[joints], self.duration, self.speed[joints], self.distance[joints])


class Drive(NamedTuple):
    """The mix of each joint, and the equations behind it.

    Attributes:
        mix: Shape (joints, terms).
        equation: The last one: the terms, and then the measured acceleration.
        products: The sum of each equation's products with itself; (joints, terms + 1, terms + 1).
        lessons: How many equations that holds, less what has been forgotten.
    """

    mix: Array
    equation: Array
    products: Array
    lessons: float
    closed: Leg | None
    open: Leg

    def only(self, joints: Indices) -> "Drive":
        """The same for some of the joints."""
        arrays = self.mix[joints], self.equation[joints], self.products[joints]
        closed = self.closed and self.closed.only(joints)
        return Drive(*arrays, self.lessons, closed, self.open.only(joints))


def first_drive(y: Array, terms: int) -> Drive:
    """The URDF as it is."""
    zeros, products = np.zeros((len(y), terms)), np.zeros((len(y), terms + 1, terms + 1))
    mix = zeros + np.eye(terms)[_WHOLE]
    return Drive(mix, products[:, 0], products, 0.0, None, Leg(y, 0.0, zeros, zeros))


def learnt(drive: Drive, pieces: Iterable[Piece], y: Array, shortest: float) -> Drive:
    """Go on to the sample `y`. If the open leg is then `shortest` seconds long, fit again."""
    first, second = drive.closed, drive.open
    for piece in pieces:
        duration = (piece.end - piece.start) / SECOND
        gained = duration * piece.model.terms
        distance = second.distance + duration * (second.speed + 0.5 * gained)
        second = Leg(second.start, second.duration + duration, second.speed + gained, distance)
    if second.duration < shortest:
        return drive._replace(open=second)
    zeros = np.zeros(drive.mix.shape)
    following = Leg(y, 0.0, zeros, zeros)
    if first is None:
        return drive._replace(closed=second, open=following)

    change = (y - second.start) / second.duration - (second.start - first.start) / first.duration
    terms = first.speed - first.distance / first.duration + second.distance / second.duration
    area = (first.duration + second.duration) / 2
    newest = np.concatenate((terms, change[:, None]), axis=1) / area
    equation = drive.equation + _NEWEST_SHARE * (newest - drive.equation)
    kept = 1 - 1 / _MEMORY
    products = kept * drive.products + equation[:, :, None] * equation[:, None]
    lessons = kept * drive.lessons + 1
    return Drive(_fit(products, lessons), equation, products, lessons, second, following)


def effort_gains(drive: Drive) -> Array:
    """How each joint's acceleration follows its own effort, over how the URDF says it does."""
    return np.asarray(drive.mix[:, _WHOLE] + drive.mix[:, TERMS.index("own effort")])


def is_idle(drive: Drive) -> Mask:
    """Whether each joint's effort has been exactly zero."""
    own = TERMS.index("own effort")
    return np.asarray(drive.products[:, own, own] == 0)


def _fit(products: Array, lessons: float) -> Array:
    """Least squares, drawn towards the URDF."""
    gram, moment = products[:, :_MEASURED, :_MEASURED], products[:, :_MEASURED, _MEASURED].copy()
    mean_squares = products.diagonal(axis1=1, axis2=2) / lessons + _TINY
    pull = _PULL_ON_PARTS * mean_squares[:, :_MEASURED] + mean_squares[:, _MEASURED:]
    pull[:, _WHOLE] = _PULL_ON_WHOLE * mean_squares[:, _MEASURED]
    moment[:, _WHOLE] += pull[:, _WHOLE]
    mix = np.linalg.solve(gram + pull[:, None] * np.eye(pull.shape[1]), moment[..., None])
    return np.asarray(mix[..., 0])
