"""Which signals are missing."""

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import Report
from mf_observer_ros.estimation.findings import Findings, Problem, listed
from mf_observer_ros.estimation.stream.run import Run


def missing_signals(estimator: Estimator, run: Run, stamp: int, report: Report) -> Findings:
    """The outputs and inputs that have timed out at `stamp`, or have never come."""
    model = estimator.model
    absent, stale = run.outputs.absent(stamp), run.outputs.stale(stamp)
    stale = [] if Problem.ONE_SILENT in report.findings else stale
    unreadable = sorted(estimator.unreadable.intersection(absent))
    measured = [i for i in stale if run.outputs.of(i).last_stamp(stamp) is not None]
    left_out = [model.labels[i] for i in absent]
    inputs = [model.wiring.inputs[i] for i in run.inputs.stale(stamp) if model.has_dynamics]
    found = {
        Problem.ABSENT: [model.labels[i] for i in absent if i not in unreadable],
        Problem.UNREADABLE: [model.labels[i] for i in unreadable],
        Problem.NO_DATA: [model.wiring.outputs[i].name for i in stale if i not in measured],
        Problem.SILENT: [model.wiring.outputs[i].name for i in measured],
        Problem.NO_INPUT if report.needs_inputs else Problem.NO_EFFORT: [
            signal.name for signal in inputs if signal.joint not in left_out
        ],
    }
    return {problem: listed(names) for problem, names in found.items() if names}
