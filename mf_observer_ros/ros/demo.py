"""`make demo`: the plant and the observer as two processes over DDS, scored against the truth."""

import argparse
import sys
import time
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.evaluation.reports.demo_result import Run, demo_figure, demo_text
from mf_observer_ros.evaluation.reports.figures import save
from mf_observer_ros.logs.fields import header_stamp
from mf_observer_ros.ros.loopback import running, stay_on_loopback
from mf_observer_ros.ros.qos import LATCHED
from mf_observer_ros.samples import SECOND

_PATIENCE = 60.0
_TOPICS = ("joint_states", "true_state", "mf_observer/state")


def main() -> int:
    """Run the demo, print its errors and save its plot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path, help="a pendulum whose states are angle and velocity")
    parser.add_argument("--plot", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=10.0)
    options = parser.parse_args()
    stay_on_loopback()
    rclpy.init(args=[])
    try:
        run = _record(["--params-file", str(options.config)], options.seconds)
        print(demo_text(run))
        save(demo_figure(run), options.plot)
    except ObserverError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    finally:
        rclpy.try_shutdown()
    print(f"saved {options.plot}")
    return 0


def _record(arguments: list[str], seconds: float) -> Run:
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
            spin_until(lambda: valid and tables[2] and tables[2][-1][0] - tables[2][0][0] > seconds)
    measured, truth, estimates = (np.array(sorted(table)) for table in tables)
    return Run(measured, truth, estimates, valid[0])


if __name__ == "__main__":
    sys.exit(main())
