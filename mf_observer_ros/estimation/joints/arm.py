"""The arm's model, which is all that couples one joint to another."""

import math

import numpy as np

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import CORIOLIS, EFFORT, GRAVITY, TORQUE, URDF
from mf_observer_ros.estimation.joints.efforts import Efforts, is_long, padded, pieces_in
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.joints.loads import Balance
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND


class Arm:
    """Joins the efforts and the motion of all joints to the URDF. It carries no state."""

    def __init__(self, model: ArmModel, inputs: Tracks) -> None:
        self._model, self._count = model, len(model.channels)
        self._mechanism, modelled = model.partial_mechanism(padded=False)
        self._is_modelled, self._efforts = padded(modelled), Efforts(model, inputs)
        self._offsets, self._limits = padded(model.effort_offsets), padded(model.speed_limits)
        self._widths = padded(model.declared_friction_velocities)
        self._damping = padded(self._mechanism.damping)
        self._friction = padded(self._mechanism.friction)
        self._torques = zeros(sizes.JOINTS, sizes.INTEGRANDS)
        self._integrands = zeros(sizes.JOINTS, sizes.INTEGRANDS)

    def is_worth_asking(self, joints: "list[Joint]", ahead: float) -> bool:
        """Whether to evaluate the model for a prediction `ahead` nanoseconds on.

        Over a fast sensor's gaps, ψ is held instead.
        """
        longest = ahead / SECOND
        for joint in joints:
            longest = max(longest, joint.ladder.gap)
        return ahead > 0 and is_long(longest)

    def integrate(self, joints: "list[Joint]", aheads: Vector, start: int, end: int) -> None:
        """Carry each drive from the stamp `start` to `end`.

        `aheads` has the seconds from each joint's last sample to `end`. A joint that has never been
        measured is locked at zero.
        """
        pieces = pieces_in(end - start)
        locked = []
        for index in range(self._count):
            joint = joints[index]
            if joint.sensor.source < 0:
                locked.append(index)
        for piece in range(pieces):
            q, v, durations = [], [], []
            for index in range(self._count):
                joint = joints[index]
                # Each joint's own clock says how long that is.
                left = max(joint.sensor.age + aheads[index] - joint.drive.time, 0.0)
                duration = left / (pieces - piece)
                midway = aheads[index] - joint.sensor.late - left + duration / 2
                q.append(joint.position(midway) - joint.sensor.wraps.shift)
                # Coriolis forces grow with the square of a wrong velocity; a limit bounds them.
                limit = self._limits[index]
                v.append(min(max(joint.velocity(midway), -limit), limit))
                durations.append(duration)
            since = start + (end - start) * piece // pieces
            self._efforts.average(since, start + (end - start) * (piece + 1) // pieces, end)
            self._evaluate(q, v, locked)
            for index in range(self._count):
                joint = joints[index]
                if joint.sensor.source >= 0:
                    joint.drive.integrate(durations[index], self._integrands[index])

    def external_torques(
        self, joints: "list[Joint]", horizon: float, silent: "list[int]"
    ) -> Vector:
        """Each joint's external torque, over a window of `horizon` seconds.

        It is NaN for a joint that is `silent`, or has had too few samples.
        """
        pose, accelerations, torques, balance = [], [], [], Balance()
        for index in range(self._count):
            joint = joints[index]
            balance.integrate(joint.ladder.window, horizon)
            is_known = balance.is_known and index not in silent
            position = balance.position if is_known else joint.position(0.0)
            pose.append(position - joint.sensor.wraps.shift)
            accelerations.append(balance.acceleration if is_known else 0.0)
            torques.append(balance.torque if is_known else math.nan)
        inertial = self._model.mechanism.inertia(np.array(pose)).dot(accelerations).tolist()
        return [inertial[index] - torques[index] for index in range(self._count)]

    def _evaluate(self, q: Vector, v: Vector, locked: "list[int]") -> None:
        """Compute each joint's integrands. Its terms are zero if it runs without the model."""
        gravities, biases, mobility = self._mechanism.terms(q, v, locked)
        for index in range(self._count):
            speed, gravity, bias = float(v[index]), float(gravities[index]), float(biases[index])
            sliding = math.tanh(speed / self._widths[index])
            friction = self._damping[index] * speed + self._friction[index] * sliding
            torques = self._torques[index]
            torques[URDF] = self._efforts.means[index] + self._offsets[index] - bias - friction
            torques[GRAVITY], torques[CORIOLIS] = gravity, bias - gravity
        for index in range(self._count):
            integrands, row = self._integrands[index], mobility[index]
            for term in range(sizes.TERMS):
                integrands[term] = 0.0
            if self._is_modelled[index]:
                for other in range(self._count):
                    yielding = float(row[other])
                    for term in range(CORIOLIS + 1):
                        integrands[term] += yielding * self._torques[other][term]
                integrands[EFFORT] = float(row[index]) * self._efforts.means[index]
            integrands[TORQUE] = self._torques[index][URDF]
