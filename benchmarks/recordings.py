"""The real recordings, and the RMS velocity errors of peers that were tuned on each."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mf_observer_ros import Level, settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.history import HealthHistory
from mf_observer_ros.evaluation.scoring.loading import TrialOptions, load_trial
from mf_observer_ros.evaluation.scoring.methods import samples_for
from mf_observer_ros.evaluation.scoring.replay import replay
from mf_observer_ros.samples import SECOND


class Recorded(NamedTuple):
    model: str
    peer: float


CASES = {
    "pendulum_swingup": Recorded("pendulum", 0.0421),
    "pendulum_pushed": Recorded("pendulum", 0.227),
    "pendulum_free": Recorded("free_pendulum", 0.00955),
    "double_a": Recorded("double_pendulum_a", 0.204),
    "double_c": Recorded("double_pendulum_c", 0.214),
    "kuka": Recorded("kuka_lwr4", 0.00304),
}
"""The peer is the best of a filtered difference, a Kalman filter and two EKFs."""

ROBOTS = {
    "pendulum_free_1khz": Recorded("free_pendulum", 0.0114),
    "double_c_600hz": Recorded("double_pendulum_c", 0.122),
    "double_c_100hz": Recorded("double_pendulum_c", 0.185),
    "kuka_200hz": Recorded("kuka_lwr4", 0.00145),
    "ur3e_500hz": Recorded("ur3e", 0.00386),
    "ur3e_100hz": Recorded("ur3e", 0.004),
    "tiago_100hz": Recorded("tiago", 0.0041),
    "tiago_25hz": Recorded("tiago", 0.00451),
}
"""The peer is a Kalman filter without a model."""

HEALTHY = {"tx40_1khz": Recorded("", 0.0286)}
"""The peer is a Kalman filter without a model, and there is no URDF."""

_FOLDERS = {"cases": CASES, "robots": ROBOTS, "healthy": HEALTHY}


class Measured(NamedTuple):
    """The observer's scores on a recording, over the scored rows.

    Attributes:
        ratio: The RMS error over the peer's.
        deviation: The RMS of the published deviation over the RMS error.
        covered: The share of errors within twice that deviation.
        valid: The share of valid rows, and `level` the worst of the diagnostics.
    """

    ratio: float
    deviation: float
    covered: float
    valid: float
    level: Level


@cache
def measured(data: Path, name: str, urdf: bool) -> Measured:
    """Score a recording with no settings but the joints' names, and perhaps the URDF."""
    recorded, log = next((logs[name], data / x) for x, logs in _FOLDERS.items() if name in logs)
    with open(log / f"{name}.csv", newline="") as file:
        header = next(csv.reader(file))
    model = {"joints": [key.removesuffix("/position") for key in header if "/position" in key]}
    if urdf:
        model["urdf"] = str(data / "models" / f"{recorded.model}.urdf")
    estimator = Estimator(settings_from_dict({"model": model}))
    trial = load_trial(estimator, estimator.model, log / f"{name}.csv", TrialOptions(), print)
    estimator, rows, level = Estimator(trial.settings), [], Level.OK
    history, scored = HealthHistory(estimator, SECOND // 5), ~np.isnan(trial.reference[:, 0])
    samples = samples_for(estimator, trial, trial.recording)
    for (stamp, valid, values), counts in zip(replay(estimator, samples), scored):
        if counts:
            rows.append([values, estimator.uncertainty(stamp), [valid] * len(values)])
            level = max(level, health.level) if (health := history.look(stamp)) else level
    values, deviations, valid = np.array(rows).swapaxes(0, 1)[..., trial.states]
    errors = values - trial.reference[scored]
    rms, covered = np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) <= 2 * deviations)
    return Measured(
        rms / recorded.peer, np.sqrt(np.mean(deviations**2)) / rms, covered, valid.mean(), level
    )


def table(header: list[str], rows: list[list[str]]) -> None:
    """Print Markdown."""
    lines = (f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
    print(*lines, "", sep="\n")
