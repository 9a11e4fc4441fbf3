"""What `replay` and `smooth` share: the columns of their output, and their closing warnings."""

from pathlib import Path

from mf_observer_ros.cli.console import warn, warn_of_drops
from mf_observer_ros.errors import LogError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.history import HealthHistory
from mf_observer_ros.model import topics
from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import Signal


def is_bag_name(out: Path) -> bool:
    """Whether an output of that name is a bag, and no CSV file."""
    return out.suffix.lower() != ".csv"


def leading_columns(model: Model, is_bag: bool) -> tuple[list[Signal], list[int]]:
    """The columns before the accelerations, and the indices of the states that a bag repeats."""
    columns = topics.estimate_signals(model)[: len(model.state_names) if model.formulas else None]
    again: list[int] = []
    if is_bag:
        pairs = model.joints.values()
        # The states of measured joints are on the topic of joint states already.
        for joint in (name for name in model.joints if name not in model.measured_joints):
            again += model.joints[joint]
            columns += [
                Signal(f"{joint}/{x}", topics.JOINT_STATES, joint, x)
                for x in ("position", "velocity")
            ]
        again += [position for position, _ in pairs] + [velocity for _, velocity in pairs]
        columns += topics.motion_signals(model, "position", "positions")
        columns += topics.motion_signals(model, "velocity", "velocities")
    columns.append(Signal("valid", topics.VALID, message_type="std_msgs/msg/Bool"))
    columns += topics.uncertainty_signals(model)
    return columns, again


def warn_of_faults(estimator: Estimator, history: HealthHistory, log: Path, is_valid: bool) -> None:
    """After the last sample, say what was wrong with the log. Raise if it held no measurement.

    Args:
        is_valid: Whether any row was valid.
    """
    warn_of_drops(estimator.dropped())
    last = estimator.timeline.run
    if last is None:
        raise LogError(f"{log} holds no usable measurement")
    if estimator.timeline.jumps:
        warn(f"time went back {estimator.timeline.jumps} time(s), and the observer restarted")
    health = history.look(last.newest, now=True)
    for message in history.messages():
        warn(message)
    if health and not is_valid:
        warn(f"no estimate is valid: {health.message}")
