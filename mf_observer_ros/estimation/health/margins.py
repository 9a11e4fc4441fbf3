"""One output's margin, and what to say when it is low."""

import math

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import SignalReport
from mf_observer_ros.estimation.findings import Findings, Problem
from mf_observer_ros.samples import SECOND

LOW_MARGIN = 0.2
# These make a joint's samples rough at any rate, and have remedies of their own.
_ROUGHENING = (Problem.CONTESTED, Problem.REPUBLISHED)


def margin_of(signal: SignalReport, findings: Findings) -> float:
    """1 - largest_gap / max_gap; minus infinity where no certificate holds."""
    is_void = not signal.max_gap or Problem.NO_CERTIFICATE in findings
    return -math.inf if is_void else 1 - signal.largest_gap / signal.max_gap


def gap_findings(
    estimator: Estimator, index: int, signal: SignalReport, known: Findings, stamp: int
) -> Findings:
    """What to say at `stamp` of the gaps of the output with that index, beyond what is `known`."""
    name, run = estimator.model.labels[index] + signal.advice, estimator.timeline.run
    gap, limit = signal.largest_gap, signal.max_gap
    if not limit:
        return {Problem.NO_CERTIFICATE: name}
    if not (run and -math.inf < (margin := margin_of(signal, known)) < LOW_MARGIN):
        return {}
    if signal.basis != "measured":
        limits = {Problem.UNCERTIFIED if margin < 0 else Problem.LOW_MARGIN: limit}
    else:
        timeout = run.outputs.of(index).timeout / SECOND
        limits = {Problem.LONG_GAP: timeout} if 1 - gap / timeout < LOW_MARGIN else {}
        # Near the timeout, a measured limit of about that size adds nothing to its warning.
        is_told = bool(limits) and 2 * limit > timeout
        is_told |= any(name in known.get(problem, "").split(", ") for problem in _ROUGHENING)
        # Just after a start, it is too soon to tell fast motion from a second publisher.
        is_starting = stamp < run.first + 2 * estimator.timing.settling
        if limit < gap <= timeout and not (is_told or is_starting):
            limits[Problem.TOO_SLOW] = limit
    return {problem: f"{name}: {gap:.3g} s against {x:.3g} s" for problem, x in limits.items()}
