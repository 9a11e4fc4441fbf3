"""The observer beside tuned baselines, on one trial."""

import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from mf_observer_ros.estimation.health.history import HealthHistory
from mf_observer_ros.evaluation.scoring import methods
from mf_observer_ros.evaluation.scoring.methods import OBSERVER, Baseline
from mf_observer_ros.evaluation.scoring.recording import Recording
from mf_observer_ros.evaluation.scoring.replay import replay
from mf_observer_ros.evaluation.scoring.scores import state_scores, timing_health
from mf_observer_ros.evaluation.scoring.search import ROUNDS, Scorer, best_of, refine
from mf_observer_ros.evaluation.scoring.trial import Trial
from mf_observer_ros.model.interface import Array
from mf_observer_ros.samples import SECOND

BASELINES = (methods.DIFFERENCE, methods.KALMAN, methods.EKF, methods.EKF_DISTURBANCE)
BATCHES = len(BASELINES) * (ROUNDS + 1)
_LOOKS_A_SECOND = 20
_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Comparison:
    """The results.

    Attributes:
        summary: Everything but the curves, as `--json` prints it.
        estimates: Each method's scored states at each row.
        margins: Each channel's margin at `margin_times`, as the node would publish it.
        deviations: For joints, the observer's own standard deviation of each scored state.
    """

    trial: Trial
    summary: dict[str, Any]
    estimates: dict[str, Array]
    margin_times: Array
    margins: Array
    deviations: Array | None


def compare(trial: Trial, score: Scorer) -> Comparison:
    """Run the observer as it is set, and tune each baseline on this very log."""
    estimator = methods.observer_for(trial, trial.settings)
    model, recording = estimator.model, trial.recording
    history = HealthHistory(estimator, SECOND // _LOOKS_A_SECOND)
    monitor = history.monitor
    names = [model.state_names[state] for state in trial.states]
    values, valid, looks, margins = [], [], [-math.inf], []
    choices, deviations = [], []
    for estimate in replay(estimator, recording.samples(methods.input_columns(trial, model))):
        values.append(estimate.values)
        valid.append(estimate.valid)
        deviations.append(estimator.uncertainty(estimate.stamp))
        if health := history.look(estimate.stamp):
            choices.append(health.choices)
            looks.append((estimate.stamp - recording.stamps[0]) / SECOND)
            margins.append(monitor.margins)
    estimates = {OBSERVER: np.array(values)[:, trial.states]}
    rerun = partial(methods.run_observer, trial, trial.settings)
    results = {OBSERVER: _result(trial, names, estimates[OBSERVER], rerun)}

    skipped = {}
    for baseline in (Baseline(name, trial) for name in BASELINES):
        if obstacle := baseline.obstacle():
            skipped[baseline.name] = obstacle
        else:
            estimates[baseline.name], results[baseline.name] = _tuned(baseline, names, score)

    # A silence has no rows, so weigh each row by the time until the next, up to the timeout.
    spans = np.minimum(np.diff(recording.times), estimator.timeout / SECOND) / recording.times[-1]
    held = np.array(margins)[np.searchsorted(looks[1:], recording.times[:-1], "right") - 1]
    channels = {
        name: {
            "valid_share": float(spans @ valid[:-1]),
            "certified_share": float(spans @ ((held[:, index] >= 0) & valid[:-1])),
            "max_gap": monitor.max_gap(index) or None,
            "choice": _median_choice([own[name] for own in choices if name in own]),
            "timing": timing_health(recording, index),
        }
        for index, name in enumerate(model.channels)
    }
    summary = {
        "reference": trial.source,
        "duration": float(recording.times[-1]),
        "methods": results,
        "not_run": skipped,
        **_verdict(results, names),
        "joints": channels,
        "findings": history.messages(),
        "dropped": {
            reason.key: count for reason, count in (trial.drops + estimator.dropped()).items()
        },
    }
    spreads = None if model.has_equations else np.array(deviations)[:, trial.states]
    return Comparison(trial, summary, estimates, np.array(looks[1:]), np.array(margins), spreads)


def _median_choice(choices: list[dict[str, float]]) -> dict[str, float] | None:
    """What a self-tuning joint chose over the log; None for a fixed filter."""
    if not choices:
        return None
    return {key: float(np.median([own[key] for own in choices])) for key in choices[0]}


def _tuned(baseline: Baseline, names: list[str], score: Scorer) -> tuple[Array, dict[str, Any]]:
    axes, channels = baseline.axes(), baseline.model.channels
    guesses = methods.first_guesses(axes, len(channels))
    costs = score(baseline, guesses)
    tuning, tuned_costs = refine(baseline, axes, best_of(guesses, costs), score)
    if costs.sum(axis=1).min() < tuned_costs.sum():
        tuning = guesses[costs.sum(axis=1).argmin()]

    def run(recording: Recording) -> Array:
        return np.asarray(baseline.run(tuning[None], recording)[0])

    estimates = run(baseline.trial.recording)
    parameters = {
        channel: {axis.name: math.exp(value) for axis, value in zip(axes, point)}
        for channel, point in zip(channels, tuning)
    }
    return estimates, _result(baseline.trial, names, estimates, run) | {"tuning": parameters}


def _result(trial: Trial, names: list[str], estimates: Array, rerun: Any) -> dict[str, Any]:
    scores = state_scores(trial, estimates, rerun)
    overall = trial.overall(np.array([own["rms"] for own in scores]))
    return {"rms": overall, "states": dict(zip(names, scores))}


def _verdict(results: dict[str, dict[str, Any]], names: list[str]) -> dict[str, Any]:
    """Who wins, overall and on each state, in words that do not favour the observer."""

    def winner(errors: dict[str, float]) -> str:
        return min(
            (name for name in errors if not math.isnan(errors[name])),
            key=errors.__getitem__,
            default=OBSERVER,
        )

    overall = {method: result["rms"] for method, result in results.items()}
    rival = winner({method: rms for method, rms in overall.items() if method != OBSERVER})
    ratio = max(overall[OBSERVER], _NEGLIGIBLE) / max(overall[rival], _NEGLIGIBLE)
    if abs(ratio - 1) < 0.0005:
        text = f"The observer ties with the {rival}."
    elif ratio > 1:
        text = f"A baseline wins: the observer errs {ratio - 1:.1%} more than the {rival}."
        text += " If the observer is not tuned yet, run `mf-observer tune`."
    else:
        text = f"The observer wins: it errs {1 - ratio:.1%} less than the {rival}."
    winners = {
        name: winner({m: r["states"][name]["rms"] for m, r in results.items()}) for name in names
    }
    lost = [f"{name} ({method})" for name, method in winners.items() if method != OBSERVER]
    if lost and len(names) > 1 and ratio <= 1:
        text += f" A baseline is better on {', '.join(lost)}."
    return {"best": winner(overall), "best_by_state": winners, "verdict": text}
