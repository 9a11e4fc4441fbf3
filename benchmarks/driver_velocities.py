"""The recordings that hold a second signal, with and without it, as `evaluate` scores them."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks.recordings import table
from mf_observer_ros import settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.loading import TrialOptions, load_trial
from mf_observer_ros.evaluation.scoring.methods import run_observer
from mf_observer_ros.logs.contents import contents_of

LOGS = (
    "bags/ur3e",
    "bags/widowx_ros1.bag",
    "raw/pendulum_swingup.csv",
    "raw/so101_state_motor.csv",
    "raw/xl330_pendulum.json",
    "signals/encoder_and_gyro.csv",
    "signals/driver_scaled.csv",
)


class Errors(NamedTuple):
    """The RMS errors of the signal as it is, and of the observer without and with it."""

    signal: float
    alone: float
    aided: float

    @property
    def ratio(self) -> float:
        return self.aided / min(self.signal, self.alone)


def errors(log: Path) -> Errors:
    contents = contents_of(log, {})
    joints = [joint or "joint" for joint in contents.joints]
    settings = settings_from_dict({"model.joints": joints, "measurement.topic": contents.topic})
    estimator = Estimator(settings)
    trial = load_trial(estimator, estimator.model, log, TrialOptions(), lambda _: None)
    without = replace(settings, observer=replace(settings.observer, use_velocity=False))
    runs = (run_observer(trial, chosen, trial.recording) for chosen in (without, settings))
    return Errors(*(trial.overall(trial.rms(found)) for found in (trial.reported, *runs)))


def main(data: Path) -> None:
    found = {name: errors(data / name) for name in LOGS}
    rows = [[f"`{k}`", *(f"{x:.3g}" for x in run), f"{run.ratio:.2f}"] for k, run in found.items()]
    table(["Recording", "The signal (rad/s)", "Without it", "With it", "Over the better"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
