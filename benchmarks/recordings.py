"""The real recordings, and the RMS velocity errors of peers that were tuned on each."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mf_observer_ros import settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.methods import run_observer
from mf_observer_ros.evaluation.trial import TrialOptions, load_trial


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


def over_peer(data: Path, name: str, urdf: bool) -> float:
    """The error with no settings but the joints' names, and perhaps the URDF, over the peer's."""
    recorded, log = (CASES | ROBOTS)[name], data / ("cases" if name in CASES else "robots")
    with open(log / f"{name}.csv", newline="") as file:
        header = next(csv.reader(file))
    model = {"joints": [key.removesuffix("/position") for key in header if "/position" in key]}
    if urdf:
        model["urdf"] = str(data / "models" / f"{recorded.model}.urdf")
    estimator = Estimator(settings_from_dict({"model": model}))
    trial = load_trial(estimator, estimator.model, log / f"{name}.csv", TrialOptions(), print)
    errors = run_observer(trial, trial.settings, trial.recording) - trial.reference
    return float(np.sqrt(np.nanmean(errors**2))) / recorded.peer


def table(header: list[str], rows: list[list[str]]) -> None:
    """Print Markdown."""
    lines = (f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *rows))
    print(*lines, "", sep="\n")
