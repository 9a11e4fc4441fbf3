"""The external torque of self-tuning joints, from the URDF alone.

Under a modulating function φ of unit area that vanishes at both ends of the window,

    external torque = M(q) ∫ φ q̈ dτ - ∫ φ (effort - friction - gravity - Coriolis) dτ

φ is linear between the samples, so the first integral is exactly a sum over their changes of slope.
Nothing that a joint has learnt enters, so learning cannot absorb a payload.
"""

from typing import NamedTuple

import numpy as np

from mf_observer_ros.estimation.core.state import Reading
from mf_observer_ros.estimation.core.window import FREE
from mf_observer_ros.model.interface import Array
from mf_observer_ros.samples import SECOND


class Balance(NamedTuple):
    """The two integrals for some joints, and all joints' positions in the middle of the window."""

    acceleration: Array
    torque: Array
    pose: Array


def balance(reading: Reading) -> Balance | None:
    """Over the samples that the model's recalled past spans; None if they are under three."""
    pieces, samples = reading.pieces, reading.window
    earliest = (pieces[0].start - 1 - samples.stamp) / SECOND if pieces else 0.0
    count = min(int(np.count_nonzero(samples.times >= earliest)), samples.seen)
    if count < 3:
        return None
    ages, y = -samples.times[:count], samples.signals[:count, FREE]
    phi = np.sin(np.pi / ages[-1] * ages) ** 2
    gaps = ages[1:] - ages[:-1]
    # By parts: ∫ φ q̈ = -∫ φ' q̇, and ages run against time.
    rises = (phi[1:] - phi[:-1]) / gaps
    acceleration = rises @ (y[:-1] - y[1:]) / (phi[1:] + phi[:-1]).dot(gaps / 2)

    edges = np.array([samples.stamp - p.start for p in pieces] + [0]) / SECOND
    middles = (edges[1:] + edges[:-1]) / 2
    shares = np.interp(middles, ages, phi) * (edges[:-1] - edges[1:])
    shares /= shares.sum()
    torque = shares @ np.array([piece.model.torque for piece in pieces])
    middle = pieces[int(np.abs(middles - shares @ middles).argmin())]
    return Balance(acceleration, torque, middle.model.pose)
