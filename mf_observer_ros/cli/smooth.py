"""`mf-observer smooth`."""

import gc
from argparse import Namespace

from mf_observer_ros.cli.console import input_paths, progress, warn
from mf_observer_ros.cli.estimates import is_bag_name, leading_columns, warn_of_faults
from mf_observer_ros.cli.loading import log_for, settings_for
from mf_observer_ros.evaluation.smoothing.smoother import Smoother
from mf_observer_ros.logs.writing import open_writer
from mf_observer_ros.model import topics
from mf_observer_ros.samples import Signal


def run(options: Namespace) -> None:
    """Write the motion in hindsight, for each distinct time in the log."""
    settings = settings_for(options)
    smoother = Smoother(settings)
    model = smoother.model
    for note in model.notes:
        warn(note)
    log = log_for(smoother.estimator, options, smoother.wiring)
    columns, again = leading_columns(model, is_bag_name(options.out))
    columns += topics.motion_signals(model, "acceleration", "accelerations")
    # A JointState has no array for accelerations.
    columns += [
        Signal(f"{joint}/acceleration_std", topics.UNCERTAINTY, joint, "effort")
        for joint in model.joints
    ]
    rows = valid_rows = 0
    # Keep the garbage collector from walking the libraries and the log again and again.
    gc.freeze()
    with open_writer(options.out, columns, inputs=input_paths(options, settings)) as writer:
        samples = progress(log, "smoothing", log.total)
        for stamp, valid, joints, torques in smoother.rows(samples, log.is_bag):
            q, v, a, q_std, v_std, a_std, _ = zip(*joints)
            values = [*q, *v, *torques]
            values += [values[index] for index in again]
            writer.write(stamp, [*values, valid, *q_std, *v_std, *a, *a_std])
            rows += 1
            valid_rows += valid
        warn_of_faults(smoother.estimator, smoother.history, options.log, valid_rows > 0)
    print(f"wrote {rows} smoothed rows, {valid_rows} of them valid, to {options.out}")
