"""Rigid-body dynamics of the observed joints of a URDF, through Pinocchio."""

import copy
from collections.abc import Sequence

import numpy as np

from mf_observer_ros.errors import import_extra
from mf_observer_ros.model.interface import Array, Vector
from mf_observer_ros.model.urdf import Robot

_GRAVITY = 9.81


class Mechanism:
    """M(q) a + h(q, v) = torque, in the order of `names`.

    Mimic joints follow their leaders, and all other joints are locked at zero. Friction is the
    caller's to subtract from the torque.

    Attributes:
        damping: Viscous friction of each joint, with that of the joints which mimic it.
        friction: Coulomb friction, likewise.
        mimics: The observed joints that follow another observed one, and so have no inertia.
        armature: The inertia added to each joint's own.
    """

    def __init__(self, robot: Robot, names: Sequence[str], base_rpy: Sequence[float]) -> None:
        self._pin = pin = import_extra("pinocchio", "arm", "A URDF model")
        followed = {name: _follow(robot, name, names) for name in robot.joints}
        whole = pin.buildModelFromXML(robot.xml)
        rest = np.array([followed[name][2] for name in list(whole.names)[1:]])
        locked = [whole.getJointId(name) for name, lead in followed.items() if lead[0] not in names]
        self._model = pin.buildReducedModel(whole, locked, rest) if locked else whole
        self._model.gravity.linear = pin.rpy.rpyToMatrix(*base_rpy).T @ np.array([0, 0, -_GRAVITY])
        self._data = self._model.createData()

        moving = list(self._model.names)[1:]
        self._spread = np.zeros((len(moving), len(names)))
        for row, name in zip(self._spread, moving):
            row[names.index(followed[name][0])] = followed[name][1]
        self._offset = np.array([followed[name][2] for name in moving])
        self.mimics = [name for name in names if followed[name][0] != name]
        # Pinocchio 2 lets an armature be set, and ignores it.
        has_armature = int(pin.__version__.partition(".")[0]) >= 3
        self._direct = has_armature and moving == list(names) and not self.mimics
        self.damping: Array = [robot.joints[name].damping for name in moving] @ self._spread**2
        self.friction: Array = [robot.joints[name].friction for name in moving] @ abs(self._spread)
        self.armature: Array = np.zeros(len(names))

    def with_armature(self, armature: Array) -> "Mechanism":
        """A copy with more inertia on each joint alone, such as a geared rotor has."""
        other = self._copy()
        other.armature = self.armature + armature
        if self._direct:
            other._model.armature = other.armature
        return other

    def with_payload(self, mass: float) -> "Mechanism":
        """A copy with a point mass at the farthest frame of the last link."""
        other, last = self._copy(), self._model.njoints - 1
        parent = "parentJoint" if hasattr(self._pin.Frame, "parentJoint") else "parent"
        points = [f.placement.translation for f in self._model.frames if getattr(f, parent) == last]
        tip = max([*points, self._model.inertias[last].lever], key=np.linalg.norm)
        other._model.inertias[last] += self._pin.Inertia(mass, tip, np.zeros((3, 3)))
        return other

    def inertia(self, q: Array) -> Array:
        """The mass matrix M(q)."""
        position = q if self._direct else self._spread @ q + self._offset
        matrix: Array = self._pin.crba(self._model, self._data, position)
        if self._direct:
            return matrix
        return self._spread.T @ matrix @ self._spread + np.diag(self.armature)

    def mobility(self, q: Array) -> Array:
        """The inverse of M(q)."""
        if self._direct:
            matrix: Array = self._pin.computeMinverse(self._model, self._data, q)
            return matrix
        return np.asarray(np.linalg.inv(self.inertia(q)))

    def bias(self, q: Array, v: Array) -> Array:
        """The torque h(q, v) of gravity and of Coriolis and centrifugal forces."""
        if self._direct:
            torque: Array = self._pin.nonLinearEffects(self._model, self._data, q, v)
            return torque
        position, velocity = self._spread @ q + self._offset, self._spread @ v
        return np.asarray(
            self._pin.nonLinearEffects(self._model, self._data, position, velocity) @ self._spread
        )

    def torque(self, q: Array, v: Array, a: Array) -> Array:
        """M(q) a + h(q, v)."""
        if self._direct:
            torque: Array = self._pin.rnea(self._model, self._data, q, v, a)
            return torque
        return np.asarray(self.inertia(q) @ a + self.bias(q, v))

    def gravity(self, q: Array) -> Array:
        """The torque h(q, 0)."""
        if self._direct:
            torque: Array = self._pin.computeGeneralizedGravity(self._model, self._data, q)
            return torque
        return self.bias(q, np.zeros(len(q)))

    def terms(self, q: Vector, v: Vector, locked: list[int]) -> tuple[Vector, Vector, list[Vector]]:
        """Gravity, the bias and the mobility. Joints that are `locked` do not yield."""
        pose, speeds = np.fromiter(q, float, len(q)), np.fromiter(v, float, len(v))
        mobility = self.mobility(pose)
        if locked:
            yielding = mobility[:, locked]
            mobility = mobility - yielding @ np.linalg.solve(yielding[locked], yielding.T)
        return self.gravity(pose).tolist(), self.bias(pose, speeds).tolist(), mobility.tolist()

    def acceleration(self, q: Array, v: Array, torque: Array) -> Array:
        """Solve for a."""
        if self._direct:
            result: Array = self._pin.aba(self._model, self._data, q, v, torque)
            return result
        return np.asarray(np.linalg.solve(self.inertia(q), torque - self.bias(q, v)))

    def linearised(self, q: Array, v: Array, torque: Array) -> tuple[Array, Array, Array, Array]:
        """The acceleration, and its Jacobians in q, v and the torque."""
        if self._direct:
            by_q, by_v, by_torque = self._pin.computeABADerivatives(
                self._model, self._data, q, v, torque
            )
            return self._data.ddq, by_q, by_v, by_torque
        a, spread = self.acceleration(q, v, torque), self._spread
        slopes = self._pin.computeRNEADerivatives(
            self._model, self._data, spread @ q + self._offset, spread @ v, spread @ a
        )
        by_q, by_v = (spread.T @ slope @ spread for slope in slopes[:2])
        inverse = np.asarray(np.linalg.inv(self.inertia(q)))
        return a, -inverse @ by_q, -inverse @ by_v, inverse

    def _copy(self) -> "Mechanism":
        other = copy.copy(self)
        other._model = self._model.copy()
        other._data = other._model.createData()
        return other


def _follow(robot: Robot, name: str, observed: Sequence[str]) -> tuple[str, float, float]:
    """The farthest observed joint up a chain of mimics, or else the chain's head.

    Also returns the multiplier and the offset from that joint.
    """
    chain = [(name, 1.0, 0.0)]
    while (joint := robot.joints[chain[-1][0]]).leader:
        _, multiplier, offset = chain[-1]
        chain.append(
            (joint.leader, multiplier * joint.multiplier, offset + multiplier * joint.offset)
        )
    return next((step for step in reversed(chain) if step[0] in observed), chain[-1])
