"""The node `plant`: the simulated plant of the demos, in real time."""

from collections.abc import Sequence
from math import isnan, nan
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
from mf_observer_ros.samples import SECOND, Signal
from mf_observer_ros.settings.parsing import settings_from_dict

_TICK = 0.002
_MOST_MOMENTS = 50
# It warns once it is so many nanoseconds behind, and then at most every so many seconds.
_BEHIND, _WARNING_GAP = SECOND // 2, 10.0
_SENSOR = {f"simulation.{key}" for key in ("gap", "jitter", "drop", "noise_std")}


class PlantNode:
    """Publishes the sensors' JointStates, and the true state beside them.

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
        places = {(signal.topic, signal.joint, signal.field) for signal in outputs + inputs}
        fields = ["position"] * len(outputs) + ["effort"] * len(inputs)
        is_simple = all(s.joint and s.field == x for s, x in zip(outputs + inputs, fields))
        if not is_simple or len(places) != len(fields):
            raise SettingsError(
                "the plant publishes one JointState on each topic, with outputs as positions and "
                "inputs as efforts; for other wirings, use `mf-observer simulate` and play its bag"
            )
        topics = dict.fromkeys(signal.topic for signal in outputs + inputs)
        self._drivers = [_Driver(node, topic, outputs, inputs) for topic in topics]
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
        simulated = {key: value for key, value in values.items() if key.startswith("simulation.")}
        self._simulation.settings = settings_from_dict(simulated).simulation
        return True

    def _tick(self) -> None:
        now = self.node.get_clock().now().nanoseconds
        if self._start is None:
            if not any(driver.publisher.get_subscription_count() for driver in self._drivers):
                return
            self._start = now
        for _ in range(_MOST_MOMENTS):
            if self._start + self._simulation.next_stamp > now:
                return
            try:
                (stamp, outputs, inputs, _), truth = self._simulation.advance()
            except ObserverError as error:
                self.failure = error
                return
            for driver in self._drivers:
                driver.publish(self._start + stamp, outputs or [], inputs or [])
            self._truth.publish(self._start + stamp, truth)
        if (behind := now - self._start - self._simulation.next_stamp) > _BEHIND:
            self.node.get_logger().warning(
                f"the simulation cannot keep up, and is {behind / SECOND:.2g} s behind; "
                "free a core, or raise simulation.input_gap and simulation.gap",
                throttle_duration_sec=_WARNING_GAP,
            )


class _Driver:
    """Publishes the outputs and inputs of one topic, as positions and efforts."""

    def __init__(
        self, node: Any, topic: str, outputs: Sequence[Signal], inputs: Sequence[Signal]
    ) -> None:
        self._outputs = {s.joint: i for i, s in enumerate(outputs) if s.topic == topic}
        self._inputs = {s.joint: i for i, s in enumerate(inputs) if s.topic == topic}
        self._joints = list(self._outputs | self._inputs)
        self._whole = JointStates(node, topic, self._joints, ["position", "effort"])
        self.publisher = self._whole.publisher

    def publish(self, stamp: int, outputs: list[float], inputs: list[float]) -> None:
        """Send the joints that were sampled at `stamp`, and then the efforts of the others."""
        positions = [
            outputs[self._outputs[x]] if outputs and x in self._outputs else nan
            for x in self._joints
        ]
        efforts = [inputs[self._inputs[x]] if x in self._inputs else 0.0 for x in self._joints]
        self._whole.publish(stamp, positions + efforts)
        rest = [i for i, x in enumerate(self._joints) if isnan(positions[i]) and x in self._inputs]
        if rest:
            writer = JointStateWriter([self._joints[i] for i in rest], False, False, True)
            self.publisher.publish(writer.write(stamp, [efforts[i] for i in rest]))
