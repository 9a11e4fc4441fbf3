"""One subscription for each topic that the model reads."""

import importlib
import importlib.util
import os
import re
from collections.abc import Callable
from itertools import compress
from typing import Any

from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from mf_observer_ros.errors import LogError, SettingsError, shorten
from mf_observer_ros.estimation.findings import Findings, Problem
from mf_observer_ros.logs.fields import JOINT_ARRAYS, header_stamp
from mf_observer_ros.logs.messages import TopicDecoder
from mf_observer_ros.model.interface import Model
from mf_observer_ros.ros.inbox import Inbox
from mf_observer_ros.ros.wire import Fields, JointStateReader
from mf_observer_ros.samples import Drop, Drops, Sample, Wiring

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

_TYPE_NAME = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")


class Feed:
    """Hands a topic's samples on, each with its time of receipt and how long it has waited."""

    def __init__(
        self,
        node: Any,
        topic: str,
        model: Model,
        drops: Drops,
        inbox: Inbox,
        deliver: Callable[[Sample, int, int], None],
    ) -> None:
        self._node, self._topic, self._drops = node, topic, drops
        self._inbox, self._deliver, wiring = inbox, deliver, model.wiring
        self._decoder, self._reader = TopicDecoder(topic, wiring, drops), JointStateReader()
        self._raw = self._is_subscribed = False
        self._bad_message = self._bad_qos = ""
        try:
            self._name = node.resolve_topic_name(topic)
        except Exception as error:
            raise SettingsError(f"{shorten(topic)} is not a valid topic name") from error
        if any(publisher.topic_name == self._name for publisher in node.publishers):
            raise SettingsError(
                f"{self._name} is both an input and an output of the node, so it would feed "
                "itself; remap the consumers to the estimates, and leave the driver's topic alone"
            )
        self._signals = [s for s in wiring.signals if s.topic == topic]
        self._is_needed = any(signal not in wiring.velocities for signal in self._signals)
        # A command that is sent only when it changes would be missed for good.
        held = list(compress(wiring.inputs, model.held_inputs))
        self._may_shed = any(signal not in held for signal in self._signals)
        declared = {signal.message_type for signal in self._signals} - {""}
        if len(declared) > 1:
            raise SettingsError(
                f"the topic '{topic}' is given the types {sorted(declared)}; give one"
            )
        if declared:
            self._subscribe(declared.pop())

    def attend(self) -> None:
        """Subscribe once a publisher shows the topic's type."""
        if not self._is_subscribed:
            for publisher in self._node.get_publishers_info_by_topic(self._name)[:1]:
                try:
                    self._subscribe(publisher.topic_type)
                except SettingsError as error:
                    self._bad_message = str(error)

    def forget_arrivals(self) -> None:
        """Do not hold the stamps against the times of receipt so far."""
        self._decoder.stamps.restart()

    def findings(self) -> Findings:
        """What is wrong with this topic. One of second signals alone earns only a warning."""
        found = self._faults()
        if self._is_needed or not found:
            return found
        parts = (f"{problem.summary}: {text}" for problem, text in found.items())
        return {Problem.NO_VELOCITY: "; ".join(parts)}

    def _faults(self) -> Findings:
        publishers = self._node.get_publishers_info_by_topic(self._name)
        if not publishers:
            self._bad_qos = ""
            return {Problem.NO_PUBLISHER: self._name}
        found = {Problem.BAD_QOS: self._bad_qos, Problem.BAD_MESSAGE: self._bad_message}
        types = {publisher.topic_type for publisher in publishers}
        seen, missing = self._decoder.seen_joints, self._decoder.missing_joints()
        if self._is_subscribed and self._type not in types:
            found[Problem.BAD_MESSAGE] = f"{self._name} carries {types.pop()}, not {self._type}"
        elif seen and missing:
            found[Problem.BAD_MESSAGE] = (
                f"{self._name} has {shorten(sorted(seen), 400)}, not {shorten(missing)}"
            )
        return {
            problem: text for problem, text in found.items() if text
        } | self._decoder.stamps.findings()

    def _subscribe(self, type_name: str) -> None:
        kind, self._type = message_class(type_name)
        in_arrays = all(s.joint and s.field in JOINT_ARRAYS for s in self._signals)
        self._raw = kind is JointState and in_arrays
        if not self._raw:
            self._check_fields(kind)
        events = SubscriptionEventCallbacks(incompatible_qos=self._note_qos)
        self._inbox.subscribe(
            kind, self._topic, self._receive, self._may_shed, raw=self._raw, event_callbacks=events
        )
        self._is_subscribed = True

    def _check_fields(self, kind: Any) -> None:
        """Try the paths on an empty message, so that a misspelt one is refused at the start."""
        try:
            TopicDecoder(self._topic, Wiring(tuple(self._signals), ()), Drops()).decode(kind(), 0)
        except LogError as error:
            raise SettingsError(str(error)) from None

    def _note_qos(self, event: Any) -> None:
        self._bad_qos = f"{self._name}: {str(event.last_policy_kind).rpartition('.')[2]}"

    def _receive(self, message: Any, received: int, lag: int) -> None:
        try:
            if self._raw:
                samples = self._decoder.decode_joints(
                    *(self._reader.read(message) or self._learn(message)), received
                )
            else:
                samples = self._decoder.decode(message, received)
        except LogError as error:
            self._bad_message = str(error)
            self._drops[Drop.MALFORMED] += 1
            return
        for sample in samples:
            self._deliver(sample, received, lag)

    def _learn(self, data: bytes) -> Fields:
        try:
            message = deserialize_message(data, JointState)
        except Exception as error:
            raise LogError(f"{self._name}: {error}") from None
        stamp = header_stamp(message) or 0
        fields = stamp, message.name, message.position, message.velocity, message.effort
        self._decoder.stamps.note_header(message)
        self._reader.learn(data, message.header.frame_id, fields)
        return fields


def message_class(name: str) -> tuple[Any, str]:
    """A message type's class and full name. Only a package that holds messages is imported."""
    match = _TYPE_NAME.fullmatch(name)
    spec = importlib.util.find_spec(match[1]) if match else None
    folders = (spec.submodule_search_locations if spec else None) or ()
    if match and any(os.path.isdir(os.path.join(folder, "msg")) for folder in folders):
        kind = getattr(importlib.import_module(f"{match[1]}.msg"), match[2], None)
        if kind is not None:
            return kind, f"{match[1]}/msg/{match[2]}"
    raise SettingsError(
        f"the message type {shorten(name)} is not installed; "
        "write it as in sensor_msgs/msg/Imu, and source its workspace"
    )
