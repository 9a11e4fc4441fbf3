"""An arm: joints whose accelerations are predicted from a URDF and the measured efforts."""

from dataclasses import replace
from functools import cache

import numpy as np

from mf_observer_ros.errors import SettingsError, shorten, suggest
from mf_observer_ros.model.interface import Array, Dynamics, Form, Row, Vector
from mf_observer_ros.model.joints import JointDynamics, JointModel, integrators
from mf_observer_ros.model.mechanism import Mechanism
from mf_observer_ros.model.urdf import Robot
from mf_observer_ros.settings.schema import Settings

# A joint this heavy does not yield to the model, so the others move as if it kept its velocity.
_RIGID = 1e9
_NO_INERTIA = 1e-9
_LEAST_SPEED_LIMIT = 50.0
_PSI_2 = 2


class ArmModel(JointModel):
    """Joints with coupled dynamics.

    Attributes:
        mechanism: The physical arm, with its rotors.
        modelled: The indices of the joints that use the model, one for each input.
        massless: The joints that run without the model, since they move no inertia.
        effort_offsets: For each joint, the torque to add to its scaled effort.
        friction_velocities: For each joint, the speed over which Coulomb friction builds up.
    """

    def __init__(self, settings: Settings, robot: Robot) -> None:
        names = _observed(settings, robot)
        super().__init__(settings, names, {name for name in names if robot.joints[name].prismatic})
        self.limited = frozenset(name for name in names if robot.joints[name].is_limited)
        sections = [settings.joint(name) for name in names]
        rotors = np.array([joint.rotor_inertia for joint in sections])
        self.mechanism = Mechanism(robot, names, settings.model.base_rpy).with_armature(rotors)
        for index, joint in enumerate(sections):
            if joint.damping is not None:
                self.mechanism.damping[index] = joint.damping
            if joint.friction is not None:
                self.mechanism.friction[index] = joint.friction
        inertia = _free_inertia(self.mechanism)
        mimics = self.mechanism.mimics
        self.massless = [n for n, x in zip(names, inertia) if x < _NO_INERTIA or n in mimics]
        sound = [i for i, x in enumerate(names) if sections[i].use_model and x not in robot.unsound]
        self.modelled = [i for i in sound if names[i] not in self.massless]
        self.notes = robot.notes + tuple(
            f"the joint '{name}' moves no inertia, so it runs without the model; "
            f"give its links an inertia, or set joints.{name}.rotor_inertia"
            for name in (names[i] for i in sound)
            if name in self.massless and name not in mimics
        )
        self.effort_offsets = np.array([joint.effort_offset for joint in sections])
        self._step, self.usual_inertia = settings.observer.step, inertia
        self._padding, self.least_friction_velocities = self.guards(inertia)
        self.friction_velocities: Vector = np.maximum(
            self.declared_friction_velocities, self.least_friction_velocities
        ).tolist()
        self.speed_limits = [
            max(2 * robot.joints[name].velocity_limit, _LEAST_SPEED_LIMIT) for name in names
        ]

        self.has_dynamics = bool(self.modelled)
        self._wire(settings, self.modelled)
        # A URDF has wheels and fingers that no driver publishes, which the user never asked for.
        unlisted = not settings.model.joints and len(names) > 1
        positions = tuple(
            replace(signal, optional=unlisted and not joint.topic)
            for signal, joint in zip(self.wiring.outputs, sections)
        )
        self.wiring = replace(self.wiring, outputs=positions)
        self.forms = tuple(
            _driven_integrators(form.order) if i in self.modelled else form
            for i, form in enumerate(self.forms)
        )
        self.disturbed = tuple(i for i in self.modelled if self.forms[i].order == 3)
        self.disturbance_names = tuple(f"{names[i]}/external_torque" for i in self.disturbed)

    def guards(self, inertia: Array) -> tuple[Array, Array]:
        """The inertia to add to each joint, and the least speed over which its friction builds up.

        Friction that could stop a joint within a few steps would overshoot, and chatter.
        """
        padding = np.maximum(4 * self._step * self.mechanism.damping - inertia, 0)
        return padding, 2 * self._step * self.mechanism.friction / (inertia + padding)

    def partial_mechanism(self, padded: bool = True) -> tuple[Mechanism, Array]:
        """The arm with only the modelled joints free to accelerate, and a 1 for each of those."""
        mask = np.zeros(len(self.channels))
        mask[self.modelled] = 1.0
        return self.mechanism.with_armature(_RIGID * (1 - mask) + padded * self._padding), mask

    def on_grid(self, start: float, step: float) -> Dynamics:
        return ArmDynamics(self, step) if self.modelled else super().on_grid(start, step)


class ArmDynamics(JointDynamics):
    """The arm's forward dynamics, at the predicted positions and velocities."""

    def __init__(self, model: ArmModel, step: float) -> None:
        super().__init__(model)
        self._model, self._step = model, step
        self._mechanism, self._modelled = model.partial_mechanism(padded=False)
        self._scales = np.diag(model.effort_scales)[:, model.modelled]
        self._limits = np.array(model.speed_limits)

    def injection(self, before: Row, y: Vector, u: Vector) -> tuple[list[Vector], float]:
        model, mechanism, q = self._model, self._mechanism, np.array(y)
        # Coriolis forces grow with the square of a wrong velocity; a limit keeps them bounded.
        v = np.array(
            [read_out.rate + self._step * read_out.curvature for read_out in before.channels]
        )
        v = np.minimum(np.maximum(v, -self._limits), self._limits)
        # A joint can be far lighter at this pose than usual, as is a waist under an upright arm.
        mobility = mechanism.mobility(q)
        padding, widths = model.guards(np.minimum(model.usual_inertia, 1 / mobility.diagonal()))
        sliding = np.tanh(v / np.maximum(widths, model.declared_friction_velocities))
        friction = mechanism.damping * v + mechanism.friction * sliding
        torque = self._scales @ u + model.effort_offsets - friction - mechanism.bias(q, v)
        acceleration = mobility @ torque
        if padding.any():
            acceleration = np.linalg.solve(np.eye(len(y)) + mobility * padding, acceleration)
        signals, damping = super().injection(before, y, u)
        for entries, value in zip(signals, (acceleration * self._modelled).tolist()):
            entries[_PSI_2] = value
        return signals, damping

    def disturbance(self, row: Row, lagged_y: Vector) -> Vector:
        unexplained = [read_out.z[2] for read_out in row.channels]
        torque = self._model.mechanism.inertia(np.array(lagged_y)).dot(unexplained).tolist()
        return [torque[index] for index in self._model.disturbed]


@cache
def _driven_integrators(order: int) -> Form:
    condition = (
        "Nothing is certified with a URDF: its dynamics feed the estimate back into the filter, "
        "and that loop is not analysed. max_gap is the limit of the filter without that loop. For "
        "a live error bound, declare noise_bound and acceleration_bound."
    )
    return replace(integrators(order), conditions=(condition,), exact=False)


def _observed(settings: Settings, robot: Robot) -> tuple[str, ...]:
    if len(settings.model.base_rpy) != 3:
        raise SettingsError("model.base_rpy takes three angles: roll, pitch and yaw")
    if settings.model.prismatic:
        raise SettingsError("model.prismatic is for bare joints; a URDF gives each joint's type")
    for name in settings.model.joints:
        if name not in robot.joints:
            raise SettingsError(
                f"model.joints names {shorten(name)}, which is no moving joint of the URDF; "
                + suggest(name, robot.joints)
            )
    return settings.model.joints or tuple(
        x for x, joint in robot.joints.items() if not joint.leader
    )


def _free_inertia(mechanism: Mechanism) -> Array:
    """The inertia that each joint meets when all others are free, at an unremarkable pose."""
    count = len(mechanism.armature)
    matrix = mechanism.inertia(np.linspace(0.3, 0.9, count)) + np.eye(count) * _NO_INERTIA / 1000
    return np.asarray(1 / np.diag(np.linalg.inv(matrix)))
