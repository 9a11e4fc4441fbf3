"""A test's own node, which talks to the real programs over DDS."""

import subprocess
import time
from contextlib import ExitStack

import pytest

rclpy = pytest.importorskip("rclpy", reason="ROS 2 is neither sourced nor installed as wheels")

from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from lifecycle_msgs.srv import ChangeState  # noqa: E402
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.parameter import Parameter, parameter_value_to_python  # noqa: E402
from sensor_msgs.msg import JointState  # noqa: E402
from std_msgs.msg import Bool  # noqa: E402

from mf_observer_ros.ros.loopback import running  # noqa: E402
from mf_observer_ros.ros.qos import LATCHED  # noqa: E402
from support.files import write_settings  # noqa: E402

PATIENCE = 60


def stamp_of(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def stamped(message, stamp):
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    return message


def joint_state(stamp, names, position=(), effort=()):
    return stamped(JointState(name=names, position=list(position), effort=list(effort)), stamp)


class Probe(ExitStack):
    """Everything that it starts, hears and says lives in a namespace of its own."""

    def __init__(self, namespace, folder):
        super().__init__()
        self.namespace, self.folder = namespace, folder
        self.node = rclpy.create_node("probe", namespace=namespace)
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(self.node)
        self.callback(self.node.destroy_node)
        self.callback(self.executor.shutdown)
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        self.valid = self.listen(Bool, "mf_observer/valid", LATCHED)

    def arguments(self, settings, *more):
        path = write_settings(self.folder, settings) if isinstance(settings, dict) else settings
        return [
            "-r",
            f"__ns:={self.namespace}",
            *(["--params-file", str(path)] if path else []),
            *more,
        ]

    def start(self, settings, *more, program="observer_node"):
        arguments = self.arguments(settings, *more)
        return self.enter_context(running(program, arguments, stderr=subprocess.PIPE, text=True))

    def listen(self, kind, topic, qos=10000):
        heard = []
        self.node.create_subscription(kind, topic, lambda message: heard.append(message), qos)
        return heard

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"gave up waiting; the node says: {self.message}"
            meanwhile()
            self.executor.spin_once(timeout_sec=0.005)

    def call(self, kind, service, request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        # A reply is lost if it leaves before the server has discovered this client, so ask again.
        for _ in range(10):
            future, deadline = client.call_async(request), time.monotonic() + 3
            self.until(lambda f=future, d=deadline: f.done() or time.monotonic() > d)
            if future.done():
                return future.result()
        raise TimeoutError(service)

    def set(self, node, name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return self.call(SetParameters, f"{node}/set_parameters", request).results[0]

    def transition(self, label):
        """Whether a transition succeeds. It is asked for once, since a second time would fail."""
        request = ChangeState.Request()
        request.transition.label = "none"
        self.call(ChangeState, "mf_observer/change_state", request)
        *_, client = self.node.clients  # The node has just answered it.
        request.transition.label = label
        future = client.call_async(request)
        self.until(future.done)
        return future.result().success

    def parameters(self, node="mf_observer"):
        """By the two calls that `ros2 param dump` makes."""
        names = self.call(ListParameters, f"{node}/list_parameters", ListParameters.Request())
        request = GetParameters.Request(names=names.result.names)
        values = self.call(GetParameters, f"{node}/get_parameters", request).values
        return dict(zip(request.names, map(parameter_value_to_python, values), strict=True))

    def connect(self, kind=JointState, topic="joint_states", qos=10000):
        """A publisher that the observer has discovered, and whose messages it will receive."""
        publisher = self.node.create_publisher(kind, topic, qos)
        name = self.node.resolve_topic_name(topic)
        self.until(lambda: publisher.get_subscription_count() and self.statuses and self.valid)
        seen = len(self.statuses)
        self.until(lambda: len(self.statuses) > seen and name not in self.message)
        return publisher

    @property
    def statuses(self):
        hardware_id = f"{self.namespace}/mf_observer"
        return [
            s for array in self._diagnostics for s in array.status if s.hardware_id == hardware_id
        ]

    @property
    def message(self):
        return self.statuses[-1].message if self.statuses else ""

    @property
    def values(self):
        return {pair.key: pair.value for status in self.statuses[-1:] for pair in status.values}

    @property
    def is_valid(self):
        return bool(self.valid) and self.valid[-1].data
