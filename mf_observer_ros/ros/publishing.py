"""The observer's output topics."""

import math
from collections.abc import Sequence
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions, QoSPolicyKind
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64

from mf_observer_ros.estimation.estimator import Estimate, Estimator
from mf_observer_ros.model import topics
from mf_observer_ros.ros.wire import JointStateWriter

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OVERRIDABLE = QoSOverridingOptions(
    [
        QoSPolicyKind.RELIABILITY,
        QoSPolicyKind.DURABILITY,
        QoSPolicyKind.HISTORY,
        QoSPolicyKind.DEPTH,
    ]
)
_DEPTH = 1000
_LAST_STAMP = 2**31 * 10**9


class JointStates:
    """Publishes the same arrays for the same names in each message."""

    def __init__(self, node: Any, topic: str, names: Sequence[str], arrays: Sequence[str]) -> None:
        self.publisher = node.create_publisher(
            JointState, topic, _DEPTH, qos_overriding_options=OVERRIDABLE
        )
        self.is_heard = False
        self._names, self._present = (
            names,
            [x in arrays for x in ("position", "velocity", "effort")],
        )
        self._write = JointStateWriter(names, *self._present).write

    def publish(self, stamp: int, values: Sequence[float]) -> None:
        """`values` holds the arrays one after another. A name whose value is NaN is left out."""
        write = self._write
        if not math.hypot(*values) < math.inf:
            count = len(self._names)
            kept = [i for i in range(count) if all(map(math.isfinite, values[i::count]))]
            write = JointStateWriter([self._names[i] for i in kept], *self._present).write
            values = [value for i, value in enumerate(values) if i % count in kept]
        if values and -_LAST_STAMP <= stamp < _LAST_STAMP:
            self.publisher.publish(write(stamp, values))


class Outputs:
    """Estimates and disturbances."""

    def __init__(self, node: Any, estimator: Estimator) -> None:
        self._estimator = estimator
        model = estimator.model
        self._state = self._joints = self._torques = self._disturbance = None
        self._picked: list[int] = []
        if model.has_equations:
            self._state = JointStates(node, topics.STATE, model.state_names, ["position"])
            self._picked = [index for pair in model.joints.values() for index in pair]
        if model.joints:
            self._joints = JointStates(
                node, topics.JOINT_STATES, list(model.joints), ["position", "velocity"]
            )
        signals = topics.estimate_signals(model)[len(model.state_names) :]
        if signals and self._state:
            self._disturbance = node.create_publisher(Float64, topics.DISTURBANCE, _DEPTH)
        elif signals:
            self._torques = JointStates(
                node, topics.EXTERNAL_TORQUE, [s.joint for s in signals], ["effort"]
            )
        self._uncertainty = None
        if not model.has_equations:
            arrays = ["position", "velocity"]
            self._uncertainty = JointStates(node, topics.UNCERTAINTY, model.channels, arrays)

    def publish(self, estimate: Estimate) -> None:
        """Publish one estimate on each topic that it belongs to."""
        stamp, _, values = estimate
        if self._joints:
            self._joints.publish(
                stamp, [values[i] for i in self._picked] if self._picked else values
            )
        if self._state:
            self._state.publish(stamp, values)
        if self._disturbance:
            self._disturbance.publish(Float64(data=float(self._estimator.disturbance(stamp)[0])))
        if self._uncertainty and self._uncertainty.is_heard:
            self._uncertainty.publish(stamp, self._estimator.uncertainty(stamp))
        if self._torques and self._torques.is_heard:
            self._torques.publish(stamp, self._estimator.disturbance(stamp))

    def look_for_listeners(self) -> None:
        """Torques and deviations cost time and a message each, so are made only if wanted."""
        for own in filter(None, (self._torques, self._uncertainty)):
            own.is_heard = own.publisher.get_subscription_count() > 0


class Validity:
    """`~/valid`, latched and published when it changes."""

    def __init__(self, node: Any) -> None:
        self._publisher = node.create_publisher(Bool, topics.VALID, LATCHED)
        self.value = True
        self.set(False)

    def set(self, valid: bool) -> None:
        """Publish if the value is new."""
        if valid != self.value:
            self.value = valid
            self._publisher.publish(Bool(data=valid))
