"""Running the plant and the observer as two processes, and recording what they publish."""

import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.logs.fields import header_stamp
from mf_observer_ros.model.interface import Array
from mf_observer_ros.ros.loopback import running, stay_on_loopback
from mf_observer_ros.ros.qos import LATCHED
from mf_observer_ros.samples import SECOND

_PATIENCE = 60.0
_TOPICS = ("joint_states", "true_state", "mf_observer/state")
Recorded = tuple[Array, Array, Array, float]
"""Measurements, true states and estimates, each after its time; and when estimates became valid."""


def record_demo(config: Path, seconds: float) -> Recorded:
    """Run the demo on loopback, and record `seconds` from when every topic has a message."""
    stay_on_loopback()
    rclpy.init(args=[])
    try:
        return _record(["--params-file", str(config)], seconds)
    finally:
        rclpy.try_shutdown()


def _record(arguments: list[str], seconds: float) -> Recorded:
    node, began = rclpy.create_node("demo_recorder"), time.time_ns()
    tables: list[list[list[float]]] = [[] for _ in _TOPICS]
    valid: list[float] = []

    def keep(table: list[list[float]], message: Any) -> None:
        if len(message.position):
            table.append([((header_stamp(message) or 0) - began) / SECOND, *message.position])

    def note_validity(message: Any) -> None:
        if message.data:
            valid.append((time.time_ns() - began) / SECOND)

    for topic, table in zip(_TOPICS, tables):
        node.create_subscription(JointState, topic, partial(keep, table), 1000)
    node.create_subscription(Bool, "mf_observer/valid", note_validity, LATCHED)

    def spin_until(done: Any) -> None:
        deadline = time.monotonic() + seconds + _PATIENCE
        while not done():
            if time.monotonic() > deadline or observer.poll() is not None:
                raise ObserverError("the nodes gave no valid estimate; see their messages above")
            rclpy.spin_once(node, timeout_sec=0.1)

    with running("observer_node", arguments) as observer:
        spin_until(lambda: node.count_publishers("mf_observer/state"))
        with running("plant_node", arguments):
            spin_until(lambda: valid and all(tables))
            start = max(table[0][0] for table in tables)
            spin_until(lambda: all(table[-1][0] > start + seconds for table in tables))
    whole = [np.array(sorted(table)) for table in tables]
    measured, truth, estimates = (table[table[:, 0] >= start] for table in whole)
    return measured, truth, estimates, valid[0]
