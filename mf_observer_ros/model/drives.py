"""An arm's acceleration, taken apart into the terms that a self-tuning joint mixes anew."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.interface import Array, Indices

TERMS = ("URDF", "gravity", "Coriolis", "efforts' rate", "own effort")
"""Each is a torque through the inverse of M(q). The efforts' rate makes up for a drive's delay."""


class DriveTerms(NamedTuple):
    """The model at one moment.

    Attributes:
        terms: Shape (joints, TERMS).
        torque: What the URDF leaves to accelerate each joint: effort less friction and bias.
        pose: The positions of all of the arm's joints.
    """

    terms: Array
    torque: Array
    pose: Array

    def only(self, joints: Indices) -> "DriveTerms":
        """The same for some of the joints."""
        return DriveTerms(self.terms[joints], self.torque[joints], self.pose)


class Drives:
    """Evaluates the terms. They are zero for a joint that runs without the model."""

    def __init__(self, model: ArmModel) -> None:
        self._mechanism, self._modelled = model.partial_mechanism(padded=False)
        self._scales = np.diag(model.effort_scales)[model.modelled]
        self._offsets = model.effort_offsets
        self._widths = np.array(model.declared_friction_velocities)
        self._limits = np.array(model.speed_limits)

    def at(self, q: Array, v: Array, efforts: Array, locked: Sequence[int] = ()) -> DriveTerms:
        """For all joints. `efforts` has the model's inputs, and below them their rates.

        The joints that are `locked` bear any torque, and so do not yield to the others.
        """
        mechanism = self._mechanism
        # Coriolis forces grow with the square of a wrong velocity; a limit keeps them bounded.
        v = np.minimum(np.maximum(v, -self._limits), self._limits)
        effort, rate = efforts.dot(self._scales)
        gravity, bias = mechanism.gravity(q), mechanism.bias(q, v)
        friction = mechanism.damping * v + mechanism.friction * np.tanh(v / self._widths)
        mobility = mechanism.mobility(q)
        if locked:
            yielding = mobility[:, locked]
            mobility = mobility - yielding @ np.linalg.solve(yielding[locked], yielding.T)
        torque, mobility = effort + self._offsets - bias - friction, mobility * self._modelled
        coupled = np.array((torque, gravity, bias - gravity, rate)).dot(mobility)
        return DriveTerms(np.concatenate((coupled, [mobility.diagonal() * effort])).T, torque, q)
