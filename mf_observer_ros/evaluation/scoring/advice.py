"""The next step after a comparison. A change is advised only if a run on the log bears it out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.estimation.findings import Level, Problem
from mf_observer_ros.evaluation.scoring.methods import DRIVER, run_observer
from mf_observer_ros.evaluation.scoring.trial import Trial, self_tuning
from mf_observer_ros.evaluation.scoring.verdict import compared, is_often_invalid
from mf_observer_ros.evaluation.scoring.watching import Watched
from mf_observer_ros.settings.schema import DesignSettings, Settings

# A change must lower the error by this factor to be worth a word.
_WORTH_IT = 1.1
# These say what is proved, which is no reason to change settings that work.
_OF_CERTIFICATES = (Problem.UNCERTIFIED, Problem.LOW_MARGIN, Problem.NO_CERTIFICATE)
# A measured margin that is negative for less of the time comes from dropouts or single impacts.
_OFTEN = 0.05


class Performance(NamedTuple):
    """How the observer did.

    Attributes:
        error: Its RMS error.
        winner: The baseline that is clearly better, if one is.
        is_tuned: Whether `tune` wrote the settings.
        is_compared: Whether any baseline ran.
    """

    error: float
    valid_share: float
    winner: str
    is_tuned: bool
    is_compared: bool = True


def next_step(trial: Trial, watched: Watched, performance: Performance) -> str:
    """What the user should do next, in one or two sentences."""
    estimator, winner = watched.estimator, performance.winner
    is_bad = bool(winner) or is_often_invalid(performance.valid_share)
    if not any(trial.moving):
        return "Record a log with motion, or name the column that holds it with --column."
    if is_bad and estimator.fixed and (step := _unfixing(trial, performance)):
        return step
    if winner == DRIVER:
        return "Keep the driver's velocity for the joints on which it wins."
    if step := _sampling_faster(watched) or _of_findings(watched, performance):
        return step
    if step := _describing(trial, watched, performance):
        return step
    if is_bad and estimator.model.has_equations:
        return "Check the equations and the inputs; if they are right, a baseline suits better."
    if winner:
        return f"No setting is known to help. Where the {winner} wins, it suits better."
    if is_bad:
        return "Before you close a loop, find the invalid rows with `mf-observer replay`."
    if not performance.is_compared:
        return "If these errors are small enough for you, start the node."
    return "Nothing needs changing: no tuned baseline is over 10% better overall. Start the node."


def _error_with(trial: Trial, settings: Settings) -> float:
    try:
        return trial.overall(trial.rms(run_observer(trial, settings, trial.recording)))
    except ObserverError:
        return np.inf


def _unfixing(trial: Trial, performance: Performance) -> str:
    """Advice to let a fixed filter tune itself, if that does better; else empty."""
    settings, step = trial.settings, "Remove the kernel settings, such as observer.horizon,"
    if settings.model.states and settings.declares_bounds:
        settings = replace(settings, design=DesignSettings())
        step = "If you need no error bound, remove the declared bounds and any kernel settings,"
    error = _error_with(trial, self_tuning(settings))
    if not _WORTH_IT * error < performance.error:
        return ""
    gain = compared(max(error / performance.error, 1e-9))
    return f"{step} so that it tunes itself. On this log it then errs {gain} it does now."


def _sampling_faster(watched: Watched) -> str:
    """Advice for a measured margin that is often negative, which explains most other findings."""
    if Problem.TOO_SLOW not in watched.history.findings:
        return ""
    outputs = (i for i in range(watched.margins.shape[1]) if i not in watched.estimator.fixed)
    shares = {i: np.mean(watched.margins[:, i] < 0) for i in outputs}
    worst = max(shares, key=shares.__getitem__)
    if shares[worst] < _OFTEN:
        return ""
    return (
        f"Sample faster: for {shares[worst]:.0%} of the time, the motion of "
        f"{watched.estimator.model.labels[worst]} is too fast for the gaps between its samples."
    )


def _of_findings(watched: Watched, performance: Performance) -> str:
    """The remedy for the worst finding; empty if none needs one."""
    findings = watched.history.findings
    passed_over = (*_OF_CERTIFICATES, Problem.TOO_SLOW)
    told = [found for found in findings if found.level > Level.OK and found not in passed_over]
    for problem in sorted(told, key=lambda found: (-found.level, found is Problem.BAD_EFFORT)):
        if problem is not Problem.BAD_EFFORT:
            text = problem.message(findings[problem])
            return f"{text[0].upper()}{text[1:]}."
        if not (performance.is_tuned or performance.winner):
            return (
                "Use the velocities as they are. For the external torque, unless a payload or a "
                "push explains it, run `mf-observer tune` on a log of free motion."
            )
    return ""


def _describing(trial: Trial, watched: Watched, performance: Performance) -> str:
    """Advice to give a URDF, if the dynamics that joints learn from efforts help; else empty."""
    model, settings = watched.estimator.model, trial.settings
    if model.has_dynamics or settings.model.urdf or settings.robot_description:
        return ""
    if not trial.measured_inputs or watched.estimator.fixed:
        return ""
    bare = {name: replace(settings.joint(name), use_model=False) for name in model.channels}
    error = _error_with(trial, replace(settings, joints=bare))
    if not _WORTH_IT * performance.error < error < np.inf:
        return ""
    return (
        "Try a URDF, with --urdf. Dynamics matter on this log: with those that it has learnt, the "
        f"observer errs {compared(max(performance.error / error, 1e-9))} without."
    )
