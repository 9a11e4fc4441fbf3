"""The observer beside tuned baselines, on one trial."""

import math
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from mf_observer_ros.evaluation.scoring import methods
from mf_observer_ros.evaluation.scoring.advice import Performance, next_step
from mf_observer_ros.evaluation.scoring.kalman import held
from mf_observer_ros.evaluation.scoring.methods import DRIVER, OBSERVER, Baseline
from mf_observer_ros.evaluation.scoring.recording import Recording
from mf_observer_ros.evaluation.scoring.scores import state_scores, timing_health
from mf_observer_ros.evaluation.scoring.search import ROUNDS, Scorer, best_of, refine
from mf_observer_ros.evaluation.scoring.trial import Trial
from mf_observer_ros.evaluation.scoring.units import load_unit, state_units
from mf_observer_ros.evaluation.scoring.verdict import reference_words, verdict
from mf_observer_ros.evaluation.scoring.watching import Watched, watch
from mf_observer_ros.model.interface import Array
from mf_observer_ros.samples import SECOND

BASELINES = (methods.DIFFERENCE, methods.KALMAN, methods.EKF, methods.EKF_DISTURBANCE)
BATCHES = len(BASELINES) * (ROUNDS + 1)
# An arm's EKF is slow, so it is tuned on at most this many rows times joints.
_EKF_WORK = 8000


@dataclass(frozen=True)
class Comparison:
    """How the observer and the baselines did on one trial.

    Attributes:
        summary: Everything but the curves, as `--json` prints it.
        estimates: Each method's scored states at each row.
    """

    trial: Trial
    summary: dict[str, Any]
    estimates: dict[str, Array]
    watched: Watched


def compare(trial: Trial, score: Scorer, is_tuned: bool = False) -> Comparison:
    """Run the observer as it is set, and tune each baseline on this very log.

    Args:
        is_tuned: Whether `tune` wrote the settings, so that it is not advised again.
    """
    watched = watch(trial)
    estimator, model = watched.estimator, watched.estimator.model
    names = [model.state_names[state] for state in trial.states]
    rerun = partial(methods.run_observer, trial, trial.settings)
    estimates, skipped = {OBSERVER: watched.estimates}, {}
    results = {OBSERVER: _result(trial, names, watched.estimates, rerun)}
    if np.nan_to_num(trial.reported).any():
        if trial.is_own_reference:
            skipped[DRIVER] = "it is the reference"
        else:
            never = np.isnan(trial.reported).all(axis=0)
            estimates[DRIVER] = np.where(never, np.nan, held(trial.reported))
            results[DRIVER] = _result(trial, names, estimates[DRIVER], None)
    for baseline in (Baseline(name, trial) for name in BASELINES):
        if obstacle := baseline.obstacle():
            skipped[baseline.name] = obstacle
        else:
            estimates[baseline.name], results[baseline.name] = _tuned(baseline, names, score)

    channels, units = _channels(trial, watched), dict(zip(model.state_names, state_units(model)))
    units = {name: units[name] for name in names}
    valid = watched.valid[~np.isnan(trial.reference).all(axis=1)]
    moving, faults = list(compress(names, trial.moving)), dict(zip(names, trial.faults))
    words, winner = verdict(results, units, valid, watched.history.findings, moving)
    words["verdict"] += reference_words(faults)
    performance = Performance(
        results[OBSERVER]["rms"], float(valid.mean()), winner, is_tuned, len(results) > 1
    )
    dropped = trial.drops + estimator.dropped()
    summary = {
        **words,
        "next_step": next_step(trial, watched, performance),
        "columns": trial.columns or None,
        "reference": trial.source,
        "reference_delays": {name: fault.delay for name, fault in faults.items()},
        "scored_rows": len(valid),
        "invalid_scored_rows": int(np.count_nonzero(~valid)),
        "duration": float(trial.recording.times[-1]),
        "units": units,
        "methods": results,
        "not_run": skipped,
        "joints": channels,
        "findings": watched.history.messages(),
        "dropped": {reason.key: count for reason, count in dropped.items()},
    }
    return Comparison(trial, summary, estimates, watched)


def _channels(trial: Trial, watched: Watched) -> dict[str, dict[str, Any]]:
    """The summary of each output, by name. Those of equations share their one channel's choice."""
    recording, model, fixed = trial.recording, watched.estimator.model, watched.estimator.fixed
    # A silence has no rows, so weigh each row by the time until the next, up to the timeout.
    gaps = np.minimum(np.diff(recording.times), watched.estimator.timeout / SECOND)
    spans, valid = gaps / recording.times[-1], watched.valid[:-1]
    margins = watched.margins[np.searchsorted(watched.looks, recording.times[:-1], "right") - 1]
    loads = {
        channel: {"rms": float(np.sqrt(np.nanmean(torques**2))), "unit": load_unit(model, channel)}
        for channel, torques in zip(model.disturbed, watched.torques.T)
        if model.channels[channel] in model.measured_joints and not np.isnan(torques).all()
    }
    return {
        name: {
            "valid_share": float(spans @ valid),
            "certified_share": float(spans @ ((margins[:, index] >= 0) & valid))
            if watched.estimator.guarantor or (index in fixed and model.forms[index].exact)
            else None,
            "max_gap": float(np.median(watched.max_gaps[:, index])) or None,
            "least_max_gap": float(watched.max_gaps[:, index].min()) or None,
            "positive_margin_share": float(spans @ (margins[:, index] >= 0) / spans.sum()),
            "choice": watched.choices.get("y" if model.has_equations else name),
            "external_torque": loads.get(index),
            "timing": timing_health(recording, index),
        }
        for index, name in enumerate(model.labels if model.has_equations else model.channels)
    }


def _tuned(baseline: Baseline, names: list[str], score: Scorer) -> tuple[Array, dict[str, Any]]:
    axes, channels = baseline.axes(), baseline.model.channels
    trial, rows = baseline.trial, slice(None)
    if baseline.name in (methods.EKF, methods.EKF_DISTURBANCE) and len(channels) > 1:
        times = trial.recording.times
        rows = trial.liveliest(times[-1] * _EKF_WORK / (len(times) * len(channels)))
    searched = Baseline(baseline.name, trial.part(rows))
    guesses = methods.first_guesses(axes, len(channels))
    costs = score(searched, guesses)
    tuning, tuned_costs = refine(searched, axes, best_of(guesses, costs), score)
    if costs.sum(axis=1).min() < tuned_costs.sum():
        tuning = guesses[costs.sum(axis=1).argmin()]

    def run(recording: Recording) -> Array:
        return np.asarray(baseline.run(tuning[None], recording)[0])

    estimates = run(baseline.trial.recording)
    parameters = {
        channel: {axis.name: math.exp(value) for axis, value in zip(axes, point)}
        for channel, point in zip(channels, tuning)
    }
    found = {"tuning": parameters, "tuned_on": float(searched.trial.recording.times[-1])}
    return estimates, _result(trial, names, estimates, run) | found


def _result(trial: Trial, names: list[str], estimates: Array, rerun: Any) -> dict[str, Any]:
    scores = state_scores(trial, estimates, rerun)
    overall = trial.overall(np.array([score["rms"] for score in scores]))
    return {"rms": overall, "states": dict(zip(names, scores))}
