"""The observer's output topics."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.qos import DurabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64
from trajectory_msgs.msg import JointTrajectory

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import Estimate
from mf_observer_ros.logs.fields import JOINT_ARRAYS
from mf_observer_ros.model import topics
from mf_observer_ros.model.interface import Model
from mf_observer_ros.ros.qos import LATCHED, OVERRIDABLE
from mf_observer_ros.ros.wire import JointStateWriter, TrajectoryWriter
from mf_observer_ros.samples import Signal

_DEPTH = 1000
_LAST_STAMP = 2**31 * 10**9


class JointStates:
    """Publishes the same arrays for the same names in each message."""

    message_type, writer = JointState, JointStateWriter
    # A name is left out if its value is NaN in one of the first so many arrays.
    needed = 3

    def __init__(self, node: Any, topic: str, names: Sequence[str], arrays: Sequence[str]) -> None:
        self.publisher = node.create_publisher(
            self.message_type, topic, _DEPTH, qos_overriding_options=OVERRIDABLE
        )
        self._is_kept = self.publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
        self._names = names
        self._present = [x in arrays for x in JOINT_ARRAYS]
        self._write = self.writer(names, *self._present).write

    def is_subscribed(self) -> bool:
        """Whether anything listens, or may ask later for what was kept."""
        return bool(self._is_kept or self.publisher.get_subscription_count())

    def publish(self, stamp: int, values: Sequence[float]) -> None:
        """Publish at `stamp`, in nanoseconds. `values` holds the arrays one after another."""
        write = self._write
        if not math.hypot(*values) < math.inf:
            count = len(self._names)
            needed = values[: self.needed * count]
            kept = [i for i in range(count) if all(map(math.isfinite, needed[i::count]))]
            write = self.writer([self._names[i] for i in kept], *self._present).write
            values = [value for i, value in enumerate(values) if i % count in kept]
        if values and -_LAST_STAMP <= stamp < _LAST_STAMP:
            self.publisher.publish(write(stamp, values))


def publisher_of(node: Any, signals: Sequence[Signal]) -> JointStates:
    """The publisher of signals that share a topic, and are listed one array after another."""
    names = list(dict.fromkeys(signal.joint for signal in signals))
    return JointStates(node, signals[0].topic, names, [signal.field for signal in signals])


class Motions(JointStates):
    """Publishes a trajectory of one point. A filter that has no acceleration leaves that NaN."""

    message_type, writer, needed = JointTrajectory, TrajectoryWriter, 2

    def __init__(self, node: Any, model: Model) -> None:
        super().__init__(node, topics.MOTION_NOW, list(model.joints), JOINT_ARRAYS)
        self.picked = [index for indices in zip(*model.joints.values()) for index in indices]


class States:
    """A model's states on one pair of topics: one for equations, and one for joints."""

    def __init__(self, node: Any, model: Model, state_topic: str, joint_topic: str) -> None:
        self._state = self._joints = None
        self._picked: list[int] = []
        if topics.estimate_signals(model)[0].topic == topics.STATE:
            self._state = JointStates(node, state_topic, model.state_names, ["position"])
            self._picked = [index for pair in model.joints.values() for index in pair]
        if model.joints:
            arrays = ["position", "velocity"]
            self._joints = JointStates(node, joint_topic, list(model.joints), arrays)
        self.topics = [topic for topic in (self._state, self._joints) if topic]
        self.was_subscribed = False

    def is_subscribed(self) -> bool:
        """Whether either topic has a listener, or had one since `was_subscribed` was cleared."""
        self.was_subscribed = self.was_subscribed or any(
            map(JointStates.is_subscribed, self.topics)
        )
        return self.was_subscribed

    def publish(self, estimate: Estimate) -> None:
        """Publish one estimate on both topics."""
        stamp, _, values = estimate
        if self._joints:
            of_joints = [values[i] for i in self._picked] if self._picked else values
            self._joints.publish(stamp, of_joints)
        if self._state:
            self._state.publish(stamp, values)


class Outputs:
    """The publishers of estimates and what goes with them. Each works only while wanted.

    Attributes:
        is_active: Nothing is wanted unless this is true.
    """

    def __init__(self, node: Any, estimator: Estimator) -> None:
        self._estimator, self.is_active = estimator, False
        model = estimator.model
        self._states = States(node, model, topics.STATE, topics.JOINT_STATES)
        self._now = States(node, model, topics.STATE_NOW, topics.JOINT_STATES_NOW)
        self._motions = [Motions(node, model)] if model.joints else []
        self._subscribed_motions = self._motions[:0]
        self._disturbance = None
        self._extras: list[tuple[JointStates, Callable[[int], Sequence[float]]]] = []
        signals = topics.estimate_signals(model)[len(model.state_names) :]
        if signals and signals[0].topic == topics.DISTURBANCE:
            self._disturbance = node.create_publisher(Float64, topics.DISTURBANCE, _DEPTH)
        elif signals:
            self._extras.append((publisher_of(node, signals), estimator.disturbance))
        if signals := topics.uncertainty_signals(model):
            self._extras.append((publisher_of(node, signals), estimator.uncertainty))
        self._subscribed_extras = self._extras[:0]

    def is_subscribed(self) -> bool:
        """Whether anything wants the estimates that `publish` takes."""
        is_wanted = self._subscribed_extras or self._states.is_subscribed() or self._wants_load()
        return self.is_active and bool(is_wanted)

    def _wants_load(self) -> bool:
        return bool(self._disturbance and self._disturbance.get_subscription_count())

    def publish(self, estimate: Estimate) -> None:
        """Publish one estimate on each topic that it belongs to, but for those of the present."""
        self._states.publish(estimate)
        if self._disturbance and self._wants_load():
            value = self._estimator.disturbance(estimate.stamp)[0]
            self._disturbance.publish(Float64(data=float(value)))
        for topic, values_at in self._subscribed_extras:
            topic.publish(estimate.stamp, values_at(estimate.stamp))

    def wants_present(self) -> bool:
        """Whether anything wants the estimates that `publish_present` takes."""
        return self.is_active and bool(self._subscribed_motions or self._now.is_subscribed())

    def publish_present(self, estimate: Estimate) -> None:
        """Publish one estimate on the topics whose stamps only rise."""
        if self._now.is_subscribed():
            self._now.publish(estimate)
        stamp, _, values = estimate
        for topic in self._subscribed_motions:
            topic.publish(
                stamp, [values[i] for i in topic.picked] + self._estimator.acceleration(stamp)
            )

    def look_for_listeners(self) -> None:
        """Note which torques, deviations and motions have listeners, and forget any that left."""
        self._states.was_subscribed = self._now.was_subscribed = False
        self._subscribed_motions = [topic for topic in self._motions if topic.is_subscribed()]
        self._subscribed_extras = [extra for extra in self._extras if extra[0].is_subscribed()]

    @property
    def topic_names(self) -> list[str]:
        """The full names of the states' topics."""
        return [topic.publisher.topic_name for topic in self._states.topics + self._now.topics]


class ErrorBounds:
    """`~/error_bound`. An infinite bound is sent too, so that no listener keeps an old one."""

    def __init__(self, node: Any) -> None:
        self._publisher = node.create_publisher(JointState, topics.ERROR_BOUND, 10)

    def publish(self, stamp: int, bounds: dict[str, float]) -> None:
        """Publish each state's bound at `stamp`, in nanoseconds."""
        if -_LAST_STAMP <= stamp < _LAST_STAMP:
            writer = JointStateWriter(list(bounds), True, False, False)
            self._publisher.publish(writer.write(stamp, list(bounds.values())))


class Validity:
    """`~/valid`, latched and published when it changes."""

    def __init__(self, node: Any) -> None:
        self._publisher = node.create_publisher(Bool, topics.VALID, LATCHED)
        self.value, self._is_allowed = True, False
        self.set(False)

    def allow(self, is_allowed: bool) -> None:
        """Let it become true, or make it false until it is allowed again."""
        self._is_allowed = is_allowed
        self.set(self.value)

    def set(self, valid: bool) -> None:
        """Publish if the value is new."""
        valid = valid and self._is_allowed
        if valid != self.value:
            self.value = valid
            self._publisher.publish(Bool(data=valid))
