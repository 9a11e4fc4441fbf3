"""Bare joints: each one a chain of integrators, with no model of what drives it."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from mf_observer_ros import limits
from mf_observer_ros.errors import SettingsError, shorten, suggest
from mf_observer_ros.model.interface import (
    Array,
    Coefficients,
    DirectOutput,
    Dynamics,
    Form,
    Model,
    Nonlinearity,
    Row,
    Vector,
)
from mf_observer_ros.model.sources import signal
from mf_observer_ros.samples import Signal, Wiring
from mf_observer_ros.settings.schema import InputSettings, Settings, SourceSettings


class JointModel(Model):
    """Joints by name. For a fixed filter, a joint's acceleration is its disturbance.

    Attributes:
        learning: The indices of the joints that learn their dynamics from terms of their own.
        driven: Those of the joints whose effort is used, one for each input.
        effort_scales: For each joint, the torque of a unit of published effort.
        limited: The names of the joints that a URDF keeps within a few turns.
    """

    has_equations = has_dynamics = False
    limited: frozenset[str] = frozenset()

    def __init__(self, settings: Settings, names: tuple[str, ...], prismatic: set[str]) -> None:
        _check_names(settings, names, prismatic)
        self.channels = self.labels = self.measured_joints = names
        sections = [settings.joint(name) for name in names]
        self.effort_scales = [joint.effort_scale for joint in sections]
        self.declared_friction_velocities = [joint.friction_velocity for joint in sections]
        tuned = [i for i, name in enumerate(names) if settings.tunes_itself(name)]
        self.learning = [i for i in tuned if sections[i].use_model]
        self.aided: list[int] = [i for i in tuned if settings.filter_for(names[i]).use_velocity]
        # A fixed filter would wait for the efforts.
        self._wire(settings, self.learning if len(tuned) == len(names) else [])
        self.state_names = tuple(f"{n}/{x}" for x in ("position", "velocity") for n in names)
        self.state_channels = 2 * tuple(range(len(names)))
        self.disturbance_names = self.disturbed = ()
        self.forms = tuple(
            integrators(2 if settings.filter_for(name).estimate_disturbance is False else 3)
            for name in names
        )
        self.direct_outputs = tuple(DirectOutput(index, 1.0) for index in range(len(names)))
        self.angles = tuple(
            None if n in prismatic else x for n, x in zip(names, self.direct_outputs)
        )
        self.joints = {name: (i, len(names) + i) for i, name in enumerate(names)}

    def on_grid(self, start: float, step: float) -> Dynamics:
        return JointDynamics(self)

    def _wire(self, settings: Settings, driven: list[int]) -> None:
        names, source = self.channels, settings.inputs.get("effort", InputSettings())
        positions = (joint_signal(settings, x, settings.measurement, "position") for x in names)
        efforts = (joint_signal(settings, names[index], source, "effort") for index in driven)
        optional = all(map(settings.tunes_itself, names))
        self.wiring = Wiring(
            tuple(positions),
            tuple(replace(x, optional=optional) for x in efforts),
            tuple(velocity_signal(settings, names[index]) for index in self.aided),
        )
        self.driven, self.held_inputs = driven, (source.interpolation == "hold",) * len(driven)


class JointDynamics:
    """The online terms of a chain of integrators."""

    def __init__(self, model: Model) -> None:
        self._undriven = [0.0] * (model.history_width - 1)

    def at_rest(self, row: int, y: float) -> Vector:
        return [y]

    def injection(self, before: Row, y: Vector, u: Vector) -> tuple[list[Vector], float]:
        return [[position, *self._undriven] for position in y], 0.0

    def states(self, row: Row, ahead: float) -> Vector:
        positions = [joint.z[0] + ahead * joint.z[1] for joint in row.channels]
        return positions + [joint.z[1] + ahead * joint.curvature for joint in row.channels]

    def disturbance(self, row: Row, lagged_y: Vector) -> Vector:
        return []


@cache
def integrators(order: int) -> Form:
    """A joint's form, whose disturbance is an acceleration."""
    zero = np.zeros(order)
    return Form(
        ("position", "velocity", "disturbance")[:order],
        partial(_chain, order),
        Nonlinearity(zero, zero, 0.0, False, np.zeros((order, order + 1)), zero),
        conditions=("The disturbance is the joint's acceleration.",),
    )


def joint_signal(settings: Settings, joint: str, source: SourceSettings, array: str) -> Signal:
    """Where one array of a JointState holds a joint."""
    of_joint = settings.joint(joint).topic
    measurement = replace(settings.measurement, topic=of_joint or settings.measurement.topic)
    topic = measurement.topic if source is settings.measurement else source.topic
    located = replace(source, joint=joint, topic=topic or measurement.topic)
    return signal(f"{joint}/{array}", located, [measurement], array)


def velocity_signal(settings: Settings, joint: str) -> Signal:
    """Where a joint's second signal is: beside its position, unless the settings say otherwise."""
    section, name = settings.joint(joint), f"{joint}/velocity"
    position = joint_signal(settings, joint, settings.measurement, "position")
    field = section.velocity_field or "velocity"
    if section.velocity_topic in ("", position.topic):
        return replace(position, name=name, field=field, optional=True)
    # Any other field is a path in a message of another type.
    of_joint = joint if field == "velocity" else ""
    source = SourceSettings(section.velocity_topic, of_joint, field)
    return replace(signal(name, source, [], field), optional=True)


def _chain(order: int, times: Array) -> Coefficients:
    identity = np.eye(order)
    parts = (np.zeros(order), identity, identity, identity[0], identity[1], np.eye(order, k=1))
    return Coefficients(*(np.broadcast_to(x, times.shape + x.shape) for x in parts))


def _check_names(settings: Settings, names: tuple[str, ...], prismatic: set[str]) -> None:
    if len(names) > limits.MAX_JOINTS:
        raise SettingsError(
            f"the model has {len(names)} joints, over the limit of {limits.MAX_JOINTS}; "
            "list fewer in model.joints"
        )
    for name in names:
        if not name or names.count(name) > 1:
            raise SettingsError(f"model.joints has an empty or repeated name: {shorten(name)}")
    for key, given in (("joints", settings.joints), ("model.prismatic", sorted(prismatic))):
        for name in given:
            if name not in names:
                raise SettingsError(
                    f"{key} names the joint {shorten(name)}; {suggest(name, names)}"
                )
    if settings.design.input_rates:
        raise SettingsError("design.input_rates is for equations; declare acceleration_bound")
    if settings.measurements:
        raise SettingsError("measurements is for equations; a joint takes joints.NAME.topic")
    if settings.measurement.joint:
        raise SettingsError("measurement.joint is for equations; list joints in model.joints")
    for name in settings.inputs:
        if name != "effort":
            raise SettingsError(f"inputs names {shorten(name)}; an arm's only input is 'effort'")
