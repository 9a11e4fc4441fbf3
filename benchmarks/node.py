"""The live node beside a bare relay: CPU, latency, losses and time to start."""

import struct
import subprocess
import sys
import time
from contextlib import ExitStack
from itertools import cycle, islice
from pathlib import Path

import numpy as np
import rclpy
from sensor_msgs.msg import JointState

from benchmarks.seven_joints import CONFIG, JOINTS, write_settings
from mf_observer_ros import load_settings
from mf_observer_ros.evaluation.simulating.simulation import Simulation
from mf_observer_ros.model.building import build_model
from mf_observer_ros.ros.loopback import running, stay_on_loopback
from mf_observer_ros.ros.wire import JointStateWriter

ROUNDS, WARM_UP, MEASURED, UNBROKEN = 15, 300, 2000, 30_000


def cpu_seconds(process: subprocess.Popen) -> float:
    """The time that all of a process's threads have run, DDS's among them."""
    tasks = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    return sum(int(path.read_text().split()[0]) for path in tasks) / 1e9


class Driver:
    """Sends a 1 kHz stream to one node, and takes the time at which DDS delivers each answer."""

    def __init__(self, namespace: str, process: subprocess.Popen, topic: str) -> None:
        self.process, self.node = process, rclpy.create_node(topic, namespace=namespace)
        self.publisher = self.node.create_publisher(JointState, "joint_states", 1000)
        self.answers = self.node.create_subscription(
            JointState, f"mf_observer/{topic}", print, 1000, raw=True
        )
        self.of_the_present = topic.endswith("_now")
        self.write = JointStateWriter(JOINTS, True, True, True).write

    def connect(self, rows: list[list[float]]) -> "Driver":
        if not any(len(self.play(rows[:500])[1]) == 500 for _ in range(30)):
            sys.exit("a node does not answer")
        return self

    def play(self, rows: list[list[float]]) -> tuple[float, list[float]]:
        """CPU seconds a message after the warm-up, and the latency of each that was answered."""
        sent, latencies, cpu, began = {}, [], cpu_seconds(self.process), time.time_ns()

        def collect() -> None:
            while taken := self.answers.handle.take_message(JointState, True):
                seconds, nanoseconds = struct.unpack_from("<iI", taken[0], 4)
                stamp = seconds * 10**9 + nanoseconds
                if self.of_the_present:
                    # It has a stamp of its own, and answers all that was sent before.
                    answered = [earlier for earlier in sent if earlier < stamp]
                else:
                    answered = [stamp] if stamp in sent else []
                for stamp in answered:
                    latencies.append((taken[1]["received_timestamp"] - sent.pop(stamp)) / 1e9)

        for index, row in enumerate(rows):
            time.sleep(max(began + index * 1_000_000 - time.time_ns(), 0) / 1e9)
            collect()
            if index == WARM_UP:
                cpu = cpu_seconds(self.process)
            data = self.write(stamp := time.time_ns(), row)
            sent[stamp] = time.time_ns()
            self.publisher.publish(data)
        cpu = (cpu_seconds(self.process) - cpu) / (len(rows) - WARM_UP)
        deadline = time.monotonic() + 2
        while sent and time.monotonic() < deadline:
            time.sleep(0.01)
            collect()
        return cpu, latencies


def _rows(config: Path) -> list[list[float]]:
    """The positions, the true velocities and the efforts of each message."""
    settings = load_settings(config)
    moments = Simulation(build_model(settings), settings).run()
    return [[*x.outputs, *truth[len(JOINTS) :], *x.inputs] for x, truth in moments]


def against_relay(folder: Path, urdf: bool, target: float) -> None:
    """Compare the node's cost with a relay's, with a listener on `~/joint_states_now` alone.

    Only `~/joint_states` repeats each stamp, so a listener on that joins in to count the losses.
    """
    rows = _rows(write_settings(folder, 5))
    config, what = write_settings(folder, 5, urdf=urdf), "with a URDF" if urdf else "by name"
    with ExitStack() as stack:
        arguments = ["--params-file", str(config), "-r", "__ns:=/ours"]
        ours = stack.enter_context(running("observer_node", arguments, stderr=subprocess.DEVNULL))
        command = [sys.executable, "-m", "benchmarks.relay", "--ros-args", "-r", "__ns:=/relay"]
        relay = stack.enter_context(subprocess.Popen(command))
        stack.callback(relay.kill)
        drivers = [
            Driver("ours", ours, "joint_states_now").connect(rows),
            Driver("relay", relay, "joint_states").connect(rows),
        ]
        rounds = []
        for _ in range(ROUNDS):
            played = [driver.play(rows[: WARM_UP + MEASURED]) for driver in drivers]
            rounds.append(
                [[cpu, *np.quantile(found[WARM_UP:], [0.5, 0.99])] for cpu, found in played]
            )
        there_and_back = list(islice(cycle(rows + rows[::-1]), UNBROKEN))
        counting = Driver("ours", ours, "joint_states").connect(rows)
        lost = UNBROKEN - len(counting.play(there_and_back)[1])
        for driver in (*drivers, counting):
            driver.node.destroy_node()
    labels = (f"CPU a message (target {target})", "median latency", "99th-percentile latency")
    for label, (spent, theirs) in zip(labels, np.transpose(rounds) * 1e6):
        low, middle, high = np.quantile(spent / theirs, [0.25, 0.5, 0.75])
        medians = f"{np.median(spent):.0f} / {np.median(theirs):.0f} us"
        print(
            f"{what}, against relay, {label}: {middle:.2f}, "
            f"quartiles {low:.2f} to {high:.2f} ({medians})"
        )
    print(f"{what}, messages lost: {lost} of {UNBROKEN} (target 0)")


def start_up() -> None:
    """Time the start on the shipped settings, and on those whose certificates take longest."""
    cases = {path.name: (path, {}) for path in sorted(CONFIG.glob("*.yaml"))}
    cases["robot_description.yaml"][1]["model.urdf"] = CONFIG / "arm.urdf"
    horizons = {f"joints.{name}.horizon": 0.1 + index / 50 for index, name in enumerate("abcdefg")}
    joints = {"model.joints": "[a, b, c, d, e, f, g]"} | horizons
    cases["seven fixed filters"] = CONFIG / "joints.yaml", joints
    linear = {"model.dynamics": "[omega, -9*theta - omega + torque]"}
    linear |= {"observer.estimate_disturbance": "true"}
    cases["linear equations"] = CONFIG / "certified_pendulum.yaml", linear
    for name, (config, changes) in cases.items():
        more = [word for key, value in changes.items() for word in ("-p", f"{key}:={value}")]
        began = time.monotonic()
        with running(
            "observer_node",
            ["--params-file", str(config), *more],
            stderr=subprocess.PIPE,
            text=True,
        ) as node:
            if not any("ready" in line for line in node.stderr):
                sys.exit(f"{name} does not start")
            print(f"start to ready, {name}: {time.monotonic() - began:.1f} s (target 3)")


def measure(folder: Path) -> None:
    stay_on_loopback()
    rclpy.init(args=[])
    start_up()
    against_relay(folder, urdf=False, target=1.5)
    against_relay(folder, urdf=True, target=1.8)
