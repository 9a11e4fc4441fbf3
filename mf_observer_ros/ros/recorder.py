"""Running the plant and the observer as two processes, and recording what they publish."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.logs.fields import header_stamp
from mf_observer_ros.model.interface import Array
from mf_observer_ros.ros.loopback import running, stay_on_loopback
from mf_observer_ros.ros.qos import LATCHED
from mf_observer_ros.samples import SECOND

_PATIENCE = 60.0
_TOPICS = ("joint_states", "true_state", "mf_observer/state", "mf_observer/error_bound")
Recorded = tuple[Array, Array, Array, Array, Array, float]
"""Measurements, true states, estimates, bounds and margins, each after its time in seconds; and
when estimates became valid."""
Script = Sequence[tuple[float, dict[str, float]]]
"""Changes to the plant's `simulation` settings, each after its time. The last time ends it."""


def record_demo(config: Path, script: Script) -> Recorded:
    """Run the demo on loopback. Times count from when every topic has a message."""
    stay_on_loopback()
    rclpy.init(args=[])
    try:
        return _Recorder().record(["--params-file", str(config)], script)
    finally:
        rclpy.try_shutdown()


class _Recorder:
    """A node that listens to both programs, and sets the plant's parameters."""

    def __init__(self) -> None:
        self._node, self._began = rclpy.create_node("demo_recorder"), time.time_ns()
        self._tables: list[list[list[float]]] = [[] for _ in range(len(_TOPICS) + 1)]
        self._valid: list[float] = []
        for topic, table in zip(_TOPICS, self._tables):
            self._node.create_subscription(JointState, topic, partial(self._keep, table), 1000)
        self._node.create_subscription(Float64, "mf_observer/margin", self._keep_margin, 1000)
        self._node.create_subscription(Bool, "mf_observer/valid", self._note_validity, LATCHED)
        self._plant = self._node.create_client(SetParameters, "plant/set_parameters")

    def record(self, arguments: list[str], script: Script) -> Recorded:
        with running("observer_node", arguments) as self._observer:
            self._spin_until(lambda: self._node.count_publishers("mf_observer/state"))
            with running("plant_node", arguments):
                self._spin_until(lambda: self._valid and all(self._tables))
                self._spin_until(self._plant.service_is_ready)
                start = max(table[0][0] for table in self._tables)
                for due, changes in script:
                    self._spin_until(partial(self._has_reached, start + due))
                    self._set(changes)
        whole = (np.array(sorted(table)) for table in self._tables)
        measured, truth, estimates, bounds, margins = (_since(x, start) for x in whole)
        return measured, truth, estimates, bounds, margins, self._valid[0] - start

    def _has_reached(self, due: float) -> bool:
        _, truth, estimates, *_ = self._tables
        return min(truth[-1][0], estimates[-1][0]) >= due

    def _set(self, changes: dict[str, float]) -> None:
        named = [Parameter(f"simulation.{key}", value=x) for key, x in changes.items()]
        request = SetParameters.Request(parameters=[x.to_parameter_msg() for x in named])
        self._plant.call_async(request)

    def _spin_until(self, done: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not done():
            if time.monotonic() > deadline or self._observer.poll() is not None:
                raise ObserverError("the nodes gave no valid estimate; see their messages above")
            rclpy.spin_once(self._node, timeout_sec=0.1)

    def _keep(self, table: list[list[float]], message: Any) -> None:
        if len(message.position):
            table.append([((header_stamp(message) or 0) - self._began) / SECOND, *message.position])

    def _keep_margin(self, message: Any) -> None:
        self._tables[-1].append([(time.time_ns() - self._began) / SECOND, message.data])

    def _note_validity(self, message: Any) -> None:
        if message.data:
            self._valid.append((time.time_ns() - self._began) / SECOND)


def _since(table: Array, start: float) -> Array:
    rows: Array = table[table[:, 0] >= start]
    rows[:, 0] -= start
    return rows
