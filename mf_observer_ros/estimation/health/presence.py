"""Which signals are there, and which joints have had enough of them."""

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.estimation.stepping.groups import LEAST_SAMPLES


def missing_signals(estimator: Estimator, run: Run, stamp: int) -> Findings:
    """Those that have timed out or never came."""
    model = estimator.model
    absent = [model.channels[channel] for channel in run.outputs.absent(stamp)]
    inputs = [model.wiring.inputs[index] for index in run.inputs.stale(stamp)]
    found = {
        Problem.ABSENT: absent,
        Problem.SILENT: [model.wiring.outputs[index].name for index in run.outputs.stale(stamp)],
        Problem.NO_INPUT if estimator.fixed else Problem.NO_EFFORT: [
            signal.name for signal in inputs if signal.joint not in absent
        ],
    }
    return {problem: listed(names) for problem, names in found.items() if names}


def last_started(estimator: Estimator, run: Run) -> str:
    """The channels that have started afresh most recently."""
    starts = {c: own.memory.starts.get(c, 0) for own in run.followers for c in own.channels}
    last = max(starts.values())
    return listed(estimator.model.channels[c] for c, stamp in starts.items() if stamp == last)


def valid_joints(estimator: Estimator, stamp: int, all_valid: bool) -> dict[str, bool]:
    """A joint stays valid while another is not, unless a fixed filter's model couples them."""
    model, run = estimator.model, estimator.timeline.run
    valid = dict.fromkeys(model.joints, all_valid)
    if run is None or model.has_equations:
        return valid
    settled = stamp - estimator.timing.settling
    for channel, name in enumerate(model.channels):
        follower, track = run.follower_of(channel), run.outputs.of(channel)
        is_fixed, memory = channel in estimator.fixed, follower.memory
        if all_valid or (is_fixed and (model.wiring.inputs or memory.divergences)):
            valid[name] = all_valid and track.is_fresh(stamp)
        else:
            valid[name] = (
                track.fresh_since(stamp, LEAST_SAMPLES) is not None
                and memory.starts.get(channel, stamp) <= settled
                and channel not in follower.contradicted(follower.rewinder.latest)
            )
    return valid
