"""The node `plant`: the simulated plant of the demos, in real time."""

from collections.abc import Sequence
from typing import Any

from mf_observer_ros.errors import ObserverError, SettingsError
from mf_observer_ros.evaluation.simulating.simulation import Simulation
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.topics import truth_signals
from mf_observer_ros.ros.parameters import (
    create_node,
    guard_parameters,
    parameter_values,
    read_settings,
)
from mf_observer_ros.ros.publishing import JointStates, publisher_of
from mf_observer_ros.ros.wire import JointStateWriter
from mf_observer_ros.settings.parsing import settings_from_dict

_TICK = 0.002
_MOST_MOMENTS = 50
_SENSOR = {f"simulation.{key}" for key in ("gap", "jitter", "drop", "noise_std")}


class PlantNode:
    """Publishes the sensors' JointState, and the true state beside it.

    It starts once something listens. The sensor's gap, jitter, drop and noise can be set while it
    runs.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        self.node = node = create_node("plant")
        self.failure: ObserverError | None = None
        settings = read_settings(node, arguments)
        model = build_model(settings)
        self._simulation = Simulation(model, settings)
        outputs, inputs = model.wiring.outputs, self._simulation.inputs
        joints, topic = [signal.joint for signal in outputs], outputs[0].topic
        self._slots = [
            joints.index(s.joint) for s in inputs if s.joint in joints and s.field == "effort"
        ]
        simple = all(s.topic == topic and s.joint for s in outputs + inputs)
        if not simple or len(set(self._slots)) != len(inputs) or outputs[0].field != "position":
            raise SettingsError(
                "the plant publishes one JointState, with outputs as positions and inputs "
                "as efforts; for other wirings, use `mf-observer simulate` and play its bag"
            )
        self._sensor = JointStates(node, topic, joints, ["position", "effort"])
        self._efforts_only, self._count = JointStateWriter(joints, False, False, True), len(joints)
        self._truth = publisher_of(node, truth_signals(model))
        self._start: int | None = None
        for name in sorted(_SENSOR - set(parameter_values(node))):
            node.declare_parameter(name, getattr(settings.simulation, name.partition(".")[2]))
        guard_parameters(node, self._change)
        node.create_timer(_TICK, self._tick)

    def patience(self, longest: float) -> float:
        """How many seconds the executor may wait for its next event, `longest` at most."""
        return longest

    def _change(self, changes: dict[str, Any]) -> bool:
        if not _SENSOR.issuperset(changes):
            return False
        values = parameter_values(self.node) | changes
        self._simulation.settings = settings_from_dict(values).simulation
        return True

    def _tick(self) -> None:
        now = self.node.get_clock().now().nanoseconds
        if self._start is None:
            if not self._sensor.publisher.get_subscription_count():
                return
            self._start = now
        for _ in range(_MOST_MOMENTS):
            if self._start + self._simulation.next_stamp > now:
                return
            try:
                (stamp, outputs, inputs), truth = self._simulation.advance()
            except ObserverError as error:
                self.failure = error
                return
            self._publish(self._start + stamp, outputs, inputs or [], truth)

    def _publish(
        self, stamp: int, outputs: list[float] | None, inputs: list[float], truth: list[float]
    ) -> None:
        efforts = [0.0] * self._count
        for slot, value in zip(self._slots, inputs):
            efforts[slot] = value
        if outputs:
            self._sensor.publish(stamp, outputs + efforts)
        elif inputs:
            self._sensor.publisher.publish(self._efforts_only.write(stamp, efforts))
        self._truth.publish(stamp, truth)
