"""`mf-observer replay`."""

import gc
from argparse import Namespace

from mf_observer_ros.cli.console import input_paths, progress, warn, warn_of_drops
from mf_observer_ros.cli.loading import log_for, settings_for
from mf_observer_ros.errors import LogError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.history import HealthHistory
from mf_observer_ros.evaluation.scoring.replay import replay
from mf_observer_ros.logs.writing import open_writer
from mf_observer_ros.model import topics
from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import SECOND, Signal


def run(options: Namespace) -> None:
    """Write one estimate for each distinct time in the log."""
    settings = settings_for(options)
    estimator = Estimator(settings)
    model = estimator.model
    for note in model.notes:
        warn(note)
    log = log_for(estimator, options)
    is_bag = options.out.suffix.lower() != ".csv"
    columns, again = _columns(model, is_bag)
    # A CSV has the accelerations of measured joints, and a bag also of a joint made of states.
    accelerations = topics.motion_signals(model, "acceleration", "accelerations")
    accelerations = [x for x in accelerations if is_bag or x.joint in model.measured_joints]
    columns += accelerations
    # The loads of self-tuning equations come last, and a bag takes those that have a topic.
    loads = topics.estimate_signals(model)[len(model.state_names) :] if model.formulas else []
    loads = [signal for signal in loads if signal.topic or not is_bag]
    columns += loads
    rows = valid_rows = 0
    was_valid = False
    history = HealthHistory(estimator, SECOND // 5)
    # Keep the garbage collector from walking the libraries and the log again and again.
    gc.freeze()
    with open_writer(options.out, columns, inputs=input_paths(options, settings)) as writer:
        for stamp, valid, values in replay(
            estimator, progress(log, "replaying", log.total), log.is_bag
        ):
            if model.disturbance_names and not loads:
                values += estimator.disturbance(stamp)
            if again:
                values += [values[index] for index in again]
            values.append(valid)
            values += estimator.uncertainty(stamp)
            if accelerations:
                values += estimator.acceleration(stamp)
            if loads:
                values += estimator.disturbance(stamp)[: len(loads)]
            writer.write(stamp, values)
            history.look(stamp, now=was_valid and not valid)
            was_valid = valid
            rows += 1
            valid_rows += valid
        warn_of_drops(estimator.dropped())
        last = estimator.timeline.run
        if last is None:
            raise LogError(f"{options.log} holds no usable measurement")
    if estimator.timeline.jumps:
        warn(f"time went back {estimator.timeline.jumps} time(s), and the observer restarted")
    health = history.look(last.newest, now=True)
    for message in history.messages():
        warn(message)
    if health and not valid_rows:
        warn(f"no estimate is valid: {health.message}")
    print(f"wrote {rows} estimates, {valid_rows} of them valid, to {options.out}")


def _columns(model: Model, is_bag: bool) -> tuple[list[Signal], list[int]]:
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
