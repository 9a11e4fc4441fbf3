"""`mf-observer replay`."""

import gc
from argparse import Namespace

from mf_observer_ros.cli.console import input_paths, progress, warn
from mf_observer_ros.cli.estimates import is_bag_name, leading_columns, warn_of_faults
from mf_observer_ros.cli.loading import log_for, settings_for
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.history import HealthHistory
from mf_observer_ros.evaluation.scoring.replay import replay
from mf_observer_ros.logs.writing import open_writer
from mf_observer_ros.model import topics
from mf_observer_ros.samples import SECOND


def run(options: Namespace) -> None:
    """Write one estimate for each distinct time in the log."""
    settings = settings_for(options)
    estimator = Estimator(settings)
    model = estimator.model
    for note in model.notes:
        warn(note)
    log = log_for(estimator, options)
    is_bag = is_bag_name(options.out)
    columns, again = leading_columns(model, is_bag)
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
        warn_of_faults(estimator, history, options.log, valid_rows > 0)
    print(f"wrote {rows} estimates, {valid_rows} of them valid, to {options.out}")
