"""One run of the observer over a trial, with all that the node would have published."""

import math
from dataclasses import dataclass

import numpy as np

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.history import HealthHistory
from mf_observer_ros.evaluation.scoring.methods import observer_for, samples_for
from mf_observer_ros.evaluation.scoring.replay import replay
from mf_observer_ros.evaluation.scoring.trial import Trial
from mf_observer_ros.model.interface import Array, Mask
from mf_observer_ros.samples import SECOND

_LOOKS_A_SECOND = 20


@dataclass(frozen=True)
class Watched:
    """What the observer gave at each row of a recording, and at each look at its health.

    Attributes:
        estimates: Shape (rows, scored states), as are their standard `deviations`, if any.
        valid: Whether the estimate was valid, at each row.
        looks: The time of each look, in seconds since the first row.
        margins: Shape (looks, outputs), as are the `max_gaps` that they come from, in seconds.
        torques: Shape (looks, disturbance names); NaN where the estimate is invalid.
        choices: What each self-tuning channel chose, as medians.
    """

    estimates: Array
    deviations: Array | None
    valid: Mask
    looks: Array
    margins: Array
    max_gaps: Array
    torques: Array
    choices: dict[str, dict[str, float]]
    estimator: Estimator
    history: HealthHistory


def watch(trial: Trial) -> Watched:
    """Run the observer over a trial, with the trial's settings."""
    estimator, recording = observer_for(trial, trial.settings), trial.recording
    history = HealthHistory(estimator, SECOND // _LOOKS_A_SECOND)
    rows, looks, chosen = [], [], dict[str, list[dict[str, float]]]()
    samples = samples_for(estimator, trial, recording)
    for stamp, is_valid, estimate in replay(estimator, samples):
        rows.append((estimate, estimator.uncertainty(stamp), is_valid))
        if health := history.look(stamp):
            time = (stamp - recording.stamps[0]) / SECOND
            torques = [x if is_valid else math.nan for x in estimator.disturbance(stamp)]
            looks.append((time, history.monitor.margins, history.monitor.max_gaps, torques))
            for name, choice in health.choices.items():
                chosen.setdefault(name, []).append(choice)
    values, deviations, valid = map(np.array, zip(*rows))
    times, margins, limits, loads = map(np.array, zip(*looks))
    choices = {
        name: {key: float(np.median([choice[key] for choice in series])) for key in series[0]}
        for name, series in chosen.items()
    }
    spreads = deviations[:, trial.states] if estimator.model.has_deviations else None
    of_looks = times, margins, limits, loads
    return Watched(values[:, trial.states], spreads, valid, *of_looks, choices, estimator, history)
