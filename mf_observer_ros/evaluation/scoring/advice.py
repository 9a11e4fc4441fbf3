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
# A measured margin that is negative for less of the time comes from dropouts or single blows.
_OFTEN = 0.05


class Standing(NamedTuple):
    """How the observer did.

    Attributes:
        error: Its RMS error.
        winner: The baseline that is clearly better, if one is.
        is_tuned: Whether `tune` wrote the settings.
    """

    error: float
    valid_share: float
    winner: str
    is_tuned: bool


def next_step(trial: Trial, watched: Watched, standing: Standing) -> str:
    """One or two sentences."""
    estimator, winner = watched.estimator, standing.winner
    is_bad = bool(winner) or is_often_invalid(standing.valid_share)
    if is_bad and estimator.fixed and (step := _unfixing(trial, standing)):
        return step
    if winner == DRIVER:
        return "Keep the driver's velocity for the joints on which it wins."
    if step := _sampling_faster(watched) or _of_findings(watched, standing):
        return step
    if step := _describing(trial, watched, standing):
        return step
    if is_bad and estimator.model.has_equations:
        return "Check the equations and the inputs; if they are right, a baseline suits better."
    if winner:
        return f"No setting is known to help. Where the {winner} wins, it suits better."
    if is_bad:
        return "Before you close a loop, find the invalid rows with `mf-observer replay`."
    return "Nothing needs changing: no tuned baseline is over 10% better overall. Start the node."


def _error_with(trial: Trial, settings: Settings) -> float:
    try:
        return trial.overall(trial.rms(run_observer(trial, settings, trial.recording)))
    except ObserverError:
        return np.inf


def _unfixing(trial: Trial, standing: Standing) -> str:
    """For a fixed filter, if the observer does better without one."""
    settings, step = trial.settings, "Remove the kernel settings, such as observer.horizon,"
    if settings.model.states and settings.declares_bounds:
        settings = replace(settings, design=DesignSettings())
        step = "If you need no error bound, remove the declared bounds and any kernel settings,"
    error = _error_with(trial, self_tuning(settings))
    if not _WORTH_IT * error < standing.error:
        return ""
    gain = compared(max(error / standing.error, 1e-9))
    return f"{step} so that it tunes itself. On this log it then errs {gain} it does now."


def _sampling_faster(watched: Watched) -> str:
    """For a measured margin that is often negative. That also explains most other findings."""
    if Problem.TOO_SLOW not in watched.history.findings:
        return ""
    shares = {i: np.mean(watched.margins[:, i] < 0) for i in watched.estimator.self_tuning}
    worst = max(shares, key=shares.__getitem__)
    if shares[worst] < _OFTEN:
        return ""
    return (
        f"Sample faster: for {shares[worst]:.0%} of the time, the motion of "
        f"{watched.estimator.model.channels[worst]} is too fast for the gaps between its samples."
    )


def _of_findings(watched: Watched, standing: Standing) -> str:
    """The remedy for the worst."""
    findings = watched.history.findings
    passed_over = (*_OF_CERTIFICATES, Problem.TOO_SLOW)
    told = [own for own in findings if own.level > Level.OK and own not in passed_over]
    for problem in sorted(told, key=lambda own: (-own.level, own is Problem.BAD_EFFORT)):
        if problem is not Problem.BAD_EFFORT:
            text = problem.message(findings[problem])
            return f"{text[0].upper()}{text[1:]}."
        if not (standing.is_tuned or standing.winner):
            return (
                "Use the velocities as they are. For the external torque, unless a payload or a "
                "push explains it, run `mf-observer tune` on a log of free motion."
            )
    return ""


def _describing(trial: Trial, watched: Watched, standing: Standing) -> str:
    """A URDF helps where the dynamics that joints learn from their efforts do."""
    model, settings = watched.estimator.model, trial.settings
    if model.has_dynamics or settings.model.urdf or settings.robot_description:
        return ""
    if not trial.measured_inputs or watched.estimator.fixed:
        return ""
    bare = {name: replace(settings.joint(name), use_model=False) for name in model.channels}
    error = _error_with(trial, replace(settings, joints=bare))
    if not _WORTH_IT * standing.error < error < np.inf:
        return ""
    return (
        "Try a URDF, with --urdf. Dynamics matter on this log: with those that it has learnt, the "
        f"observer errs {compared(max(standing.error / error, 1e-9))} without."
    )
