"""The arm's model, which is all that couples one joint to another."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable

import numpy as np

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.estimation.indices import (
    CORIOLIS,
    EFFORTS_RATE,
    GRAVITY,
    OWN_EFFORT,
    TORQUE,
    URDF,
)
from mf_observer_ros.estimation.intake.tracks import Tracks
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.joints.loads import Balance
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND

# The model is integrated by the midpoint rule, in pieces of about so many seconds.
_PIECE = 0.007
_MOST_PIECES = 64


class Arm:
    """Joins the efforts and the motion of all joints to the URDF. It carries no state."""

    def __init__(self, model: ArmModel, inputs: Tracks) -> None:
        self._model, self._inputs, self._count = model, inputs, len(model.channels)
        self._mechanism, modelled = model.partial_mechanism(padded=False)
        self._is_modelled, self._scales = _padded(modelled), _padded(model.effort_scales)
        self._offsets, self._limits = _padded(model.effort_offsets), _padded(model.speed_limits)
        self._widths = _padded(model.declared_friction_velocities)
        self._damping = _padded(self._mechanism.damping)
        self._friction = _padded(self._mechanism.friction)
        self._efforts, self._rates = zeros(sizes.JOINTS), zeros(sizes.JOINTS)
        self._torques = zeros(sizes.JOINTS, sizes.INTEGRANDS)
        self._integrands = zeros(sizes.JOINTS, sizes.INTEGRANDS)

    def is_worth_asking(self, joints: "list[Joint]", ahead: float) -> bool:
        """For a prediction so many nanoseconds on. Over a fast sensor's gaps, ψ is held."""
        longest = ahead / SECOND
        for joint in joints:
            longest = max(longest, joint.ladder.gap)
        return ahead > 0 and longest >= _PIECE

    def integrate(self, joints: "list[Joint]", aheads: Vector, start: int, end: int) -> None:
        """Carry each drive from the stamp `start` to `end`, which is `aheads` after its joint's.

        A joint that has never been measured is locked at zero.
        """
        pieces = int(min(max((end - start) / SECOND / _PIECE + 0.5, 1), _MOST_PIECES))
        locked = []
        for index in range(self._count):
            joint = joints[index]
            if joint.source < 0:
                locked.append(index)
        for piece in range(pieces):
            q, v, durations = [], [], []
            for index in range(self._count):
                joint = joints[index]
                # Each joint's own clock says how long that is.
                left = max(joint.age + aheads[index] - joint.drive.time, 0.0)
                duration = left / (pieces - piece)
                midway = aheads[index] - joint.late - left + duration / 2
                q.append(joint.position(midway) - joint.wraps.shift)
                # Coriolis forces grow with the square of a wrong velocity; a limit bounds them.
                v.append(
                    min(max(joint.velocity(midway), -self._limits[index]), self._limits[index])
                )
                durations.append(duration)
            since = start + (end - start) * piece // pieces
            self._mean_efforts(since, start + (end - start) * (piece + 1) // pieces, end)
            self._evaluate(q, v, locked)
            for index in range(self._count):
                joint = joints[index]
                if joint.source >= 0:
                    joint.drive.integrate(durations[index], self._integrands[index])

    def external_torques(
        self, joints: "list[Joint]", horizon: float, silent: "list[int]"
    ) -> Vector:
        """Each joint's; NaN for one that is `silent`, or has had too few samples."""
        pose, accelerations, torques, balance = [], [], [], Balance()
        for index in range(self._count):
            joint = joints[index]
            balance.integrate(joint.ladder.window, horizon)
            is_known = balance.is_known and index not in silent
            pose.append((balance.position if is_known else joint.position(0.0)) - joint.wraps.shift)
            accelerations.append(balance.acceleration if is_known else 0.0)
            torques.append(balance.torque if is_known else math.nan)
        inertial = self._model.mechanism.inertia(np.array(pose)).dot(accelerations).tolist()
        return [inertial[index] - torques[index] for index in range(self._count)]

    def _evaluate(self, q: Vector, v: Vector, locked: "list[int]") -> None:
        """Each joint's integrands. They are zero for one that runs without the model."""
        gravities, biases, mobility = self._mechanism.terms(q, v, locked)
        for index in range(self._count):
            speed, gravity, bias = float(v[index]), float(gravities[index]), float(biases[index])
            sliding = math.tanh(speed / self._widths[index])
            friction = self._damping[index] * speed + self._friction[index] * sliding
            torques = self._torques[index]
            torques[URDF] = self._efforts[index] + self._offsets[index] - bias - friction
            torques[GRAVITY], torques[CORIOLIS] = gravity, bias - gravity
            torques[EFFORTS_RATE] = self._rates[index]
        for index in range(self._count):
            integrands, row = self._integrands[index], mobility[index]
            for term in range(sizes.TERMS):
                integrands[term] = 0.0
            if self._is_modelled[index]:
                for other in range(self._count):
                    yielding = float(row[other])
                    for term in range(OWN_EFFORT):
                        integrands[term] += yielding * self._torques[other][term]
                integrands[OWN_EFFORT] = float(row[index]) * self._efforts[index]
            integrands[TORQUE] = self._torques[index][URDF]

    def _mean_efforts(self, start: int, end: int, known_until: int) -> None:
        """Each effort's mean and rate between two stamps. One that has stopped keeps its value."""
        efforts, rates, span = self._efforts, self._rates, float(end - start)
        for index in range(self._count):
            efforts[index] = rates[index] = 0.0
        modelled = self._model.modelled
        for track in self._inputs.tracks:
            stamps, known = track.stamps, bisect_right(track.stamps, known_until)
            first = int(max(bisect_right(stamps, start) - 1, 0))
            last = int(min(bisect_left(stamps, end), known - 1))
            slope = SECOND / max(stamps[last] - stamps[first], span) if first <= last else 0.0
            passed = 0.0
            for sample in range(first, last + 1):
                # Each stretch between two samples is shared between them, and the last is held.
                left = float(stamps[sample] - start)
                right = float(stamps[sample + 1] - start) if sample < last else math.inf
                low = min(max(left, 0.0), span)
                high = min(right, span)
                later = 0.0 if track.held else (low + high - 2 * left) / (2 * (right - left))
                weight, passed = passed + (high - low) * (1 - later), (high - low) * later
                rise = (slope if sample == last else 0.0) - (slope if sample == first else 0.0)
                channels, values = track.channels, track.values[sample]
                for place in range(len(channels)):
                    index = modelled[channels[place]]
                    effort = self._scales[index] * float(values[place])
                    efforts[index] += effort * weight / span
                    rates[index] += effort * rise


def _padded(values: "Iterable[float]") -> Vector:
    return [*map(float, values), *zeros(sizes.JOINTS)][: sizes.JOINTS]
