"""Plants to simulate, one for each kind of model."""

import math
from typing import Protocol

import numpy as np

from mf_observer_ros.errors import SettingsError, shorten, suggest
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.expressions import TIME, compile_formulas, parse
from mf_observer_ros.model.interface import Array, Model, Vector
from mf_observer_ros.model.plant import constants_of
from mf_observer_ros.model.plant_model import PlantModel
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import Settings

_SWING = 0.6
_BANDWIDTH = 12.0


class SimulatedPlant(Protocol):
    """A plant to simulate: dx/dt and its signals, from the time in seconds and the state.

    Attributes:
        longest_step: The longest step that integrates it well, in nanoseconds.
    """

    longest_step: int

    def slope(self, time: float, x: Array) -> Array:
        """dx/dt."""

    def signals(self, time: float, x: Array) -> tuple[Vector, Vector]:
        """The model's outputs and inputs."""


def plant_of(model: Model, settings: Settings) -> SimulatedPlant:
    """The plant that `settings.simulation` describes."""
    if isinstance(model, PlantModel):
        return _EquationPlant(model, settings)
    if settings.simulation.inputs or settings.simulation.disturbance != "0":
        raise SettingsError(
            "simulation.inputs and simulation.disturbance are for equations; "
            "a simulated arm follows a fixed motion, and takes simulation.payload"
        )
    return (
        _ArmPlant(model, settings) if isinstance(model, ArmModel) else _JointPlant(model, settings)
    )


def initial_state(model: Model, settings: Settings) -> Array:
    """The declared initial state; else the model's guess, or zeros."""
    names, given = model.state_names, settings.simulation.initial_state
    if given and len(given) != len(names):
        raise SettingsError(
            f"simulation.initial_state has {len(given)} values for the {len(names)} states "
            f"{shorten(list(names))}"
        )
    return np.array(given or settings.model.initial_state or [0.0] * len(names))


class _EquationPlant:
    """The user's equations, whose inputs and disturbance are formulas in time and the states."""

    longest_step = SECOND // 1000

    def __init__(self, model: PlantModel, settings: Settings) -> None:
        plant, simulation = model.written, settings.simulation
        for name in simulation.inputs:
            if name not in settings.model.inputs:
                hint = suggest(name, settings.model.inputs)
                raise SettingsError(f"simulation.inputs names {shorten(name)}; {hint}")
        names = {**constants_of(settings.model), **{x.name: x for x in plant.states}}
        inputs = {
            u: parse(simulation.inputs.get(u.name, "0"), names, f"simulation.inputs.{u.name}")
            for u in plant.inputs
        }
        d = parse(simulation.disturbance, names, "simulation.disturbance")
        arguments = [TIME, plant.states]
        self._slope = compile_formulas(arguments, plant.dynamics.xreplace(inputs) + plant.e * d)
        outputs = [output.xreplace(inputs) for output in plant.outputs.values()]
        self._signals = compile_formulas(arguments, [*outputs, *inputs.values()])
        self._count = len(outputs)

    def slope(self, time: float, x: Array) -> Array:
        return np.array(self._slope(time, x.tolist()), dtype=float)

    def signals(self, time: float, x: Array) -> tuple[Vector, Vector]:
        values = list(map(float, self._signals(time, x.tolist())))
        return values[: self._count], values[self._count :]


class _JointPlant:
    """Bare joints, each steered along a sine of its own frequency from its initial position."""

    # The controller cancels the friction, so nothing is faster than its bandwidth.
    longest_step = SECOND // 200

    def __init__(self, model: Model, settings: Settings) -> None:
        self._count = len(model.joints)
        self._home = initial_state(model, settings)[: self._count].tolist()
        self._frequencies = [1.5 + index % 7 * math.sqrt(0.1) for index in range(self._count)]

    def slope(self, time: float, x: Array) -> Array:
        return np.concatenate([x[self._count :], self._wanted(time, x)])

    def signals(self, time: float, x: Array) -> tuple[Vector, Vector]:
        return x[: self._count].tolist(), []

    def _wanted(self, time: float, x: Array) -> Array:
        """The acceleration that a tracking controller asks for."""
        values, wanted = x.tolist(), []
        for home, rate, q, v in zip(self._home, self._frequencies, values, values[self._count :]):
            cosine, sine = _SWING * math.cos(rate * time), _SWING * math.sin(rate * time)
            error, error_rate = home + _SWING - cosine - q, rate * sine - v
            wanted.append(rate * rate * cosine + _BANDWIDTH * (_BANDWIDTH * error + 2 * error_rate))
        return np.array(wanted)


class _ArmPlant(_JointPlant):
    """An arm under a computed-torque controller that knows nothing of its payload."""

    def __init__(self, model: ArmModel, settings: Settings) -> None:
        super().__init__(model, settings)
        self._model, self._payload_time = model, settings.simulation.payload_time
        # A joint that moves no inertia has no acceleration to solve for, so give it a trace.
        trace = np.array([1e-6 * (name in model.massless) for name in model.channels])
        self._empty = model.mechanism.with_armature(trace)
        self._loaded = self._empty.with_payload(settings.simulation.payload)

    def slope(self, time: float, x: Array) -> Array:
        q, v = x[: self._count], x[self._count :]
        arm = self._loaded if time >= self._payload_time else self._empty
        return np.concatenate([v, arm.acceleration(q, v, self._torque_after_friction(time, x))])

    def signals(self, time: float, x: Array) -> tuple[Vector, Vector]:
        model, v = self._model, x[self._count :]
        sliding = np.tanh(v / model.friction_velocities)
        friction = model.mechanism.damping * v + model.mechanism.friction * sliding
        torques = self._torque_after_friction(time, x) + friction
        efforts = (torques - model.effort_offsets) / model.effort_scales
        return x[: self._count].tolist(), efforts[model.modelled].tolist()

    def _torque_after_friction(self, time: float, x: Array) -> Array:
        q, v = x[: self._count], x[self._count :]
        return self._empty.torque(q, v, self._wanted(time, x))
