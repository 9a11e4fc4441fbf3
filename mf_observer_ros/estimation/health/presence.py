"""Which signals are there, and which joints have had enough of them."""

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.run import Run


def missing_signals(estimator: Estimator, run: Run, stamp: int) -> Findings:
    """Those that have timed out or never came."""
    model = estimator.model
    absent, stale = run.outputs.absent(stamp), run.outputs.stale(stamp)
    unreadable = sorted(estimator.unreadable.intersection(absent))
    measured = [c for c in stale if run.outputs.of(c).last_stamp(stamp) is not None]
    left_out = [model.channels[channel] for channel in absent]
    inputs = [model.wiring.inputs[i] for i in run.inputs.stale(stamp) if model.has_dynamics]
    found = {
        Problem.ABSENT: [model.channels[c] for c in absent if c not in unreadable],
        Problem.UNREADABLE: [model.channels[channel] for channel in unreadable],
        Problem.NO_DATA: [model.wiring.outputs[c].name for c in stale if c not in measured],
        Problem.SILENT: [model.wiring.outputs[c].name for c in stale if c in measured],
        Problem.NO_INPUT if estimator.fixed or model.has_equations else Problem.NO_EFFORT: [
            signal.name for signal in inputs if signal.joint not in left_out
        ],
    }
    return {problem: listed(names) for problem, names in found.items() if names}


def last_started(estimator: Estimator, run: Run) -> str:
    """The channels that have restarted most recently."""
    starts = {c: own.started(c) or 0 for own in run.followers for c in own.channels}
    last = max(starts.values())
    return listed(estimator.model.channels[c] for c, stamp in starts.items() if stamp == last)


def valid_joints(estimator: Estimator, stamp: int, all_valid: bool) -> dict[str, bool]:
    """A joint stays valid while another is not, unless a fixed filter's model couples them."""
    model, run = estimator.model, estimator.timeline.run
    if run is None or model.has_equations:
        return dict.fromkeys(model.joints, all_valid)
    return {
        name: run.outputs.of(channel).is_fresh(stamp)
        and (all_valid or run.follower_of(channel).is_valid_alone(channel, stamp))
        for channel, name in enumerate(model.channels)
    }
