"""The estimators under comparison, each with the space in which it is tuned.

A tuning is an array of shape (channels, parameters). Scales are searched by their logarithms.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.kalman import Process, run_kalman
from mf_observer_ros.evaluation.scoring.processes import ArmProcess, ChainProcess, EquationProcess
from mf_observer_ros.evaluation.scoring.recording import Recording
from mf_observer_ros.evaluation.scoring.replay import replay
from mf_observer_ros.evaluation.scoring.trial import Trial, output_rates, with_whole_model
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.equations import EquationModel
from mf_observer_ros.model.interface import Array, Model
from mf_observer_ros.samples import SECOND, Sample
from mf_observer_ros.settings.schema import Settings

DIFFERENCE = "filtered difference"
KALMAN = "Kalman, no model"
EKF = "EKF"
EKF_DISTURBANCE = "EKF with disturbance state"
DRIVER = "driver's own velocity"
OBSERVER = "observer"


class Axis(NamedTuple):
    """A tuned parameter: its first guesses, its bounds, and the local search's first step."""

    name: str
    guesses: tuple[float, ...]
    low: float
    high: float
    step: float


def scale_axis(
    name: str, guesses: tuple[float, ...], low: float, high: float, factor: float
) -> Axis:
    """An axis in the logarithm of a positive number."""
    return Axis(
        name, tuple(map(math.log, guesses)), math.log(low), math.log(high), math.log(factor)
    )


def first_guesses(axes: list[Axis], channels: int) -> Array:
    """Every combination of the axes' guesses, the same for all channels."""
    points = np.array(list(itertools.product(*(axis.guesses for axis in axes))))
    return np.repeat(points[:, None], channels, axis=1)


def typical_gap(recording: Recording) -> float:
    """The median gap between the first output's samples, in seconds."""
    times = recording.sample_times(0)
    return float(np.median(np.diff(times))) if len(times) > 1 else 1.0


def run_observer(trial: Trial, settings: Settings, recording: Recording) -> Array:
    """The observer's estimates on a recording, shape (rows, scored states)."""
    estimator = observer_for(trial, settings)
    estimates = replay(estimator, samples_for(estimator, trial, recording))
    return np.array([estimate.values for estimate in estimates])[:, trial.states]


def observer_for(trial: Trial, settings: Settings) -> Estimator:
    """An estimator for the trial's rows, which are unwrapped and may begin after t = 0."""
    if settings.model.states:
        model = replace(settings.model, time_origin=trial.recording.origin / SECOND)
        settings = replace(settings, model=model)
    return Estimator(replace(settings, observer=replace(settings.observer, unwrap=False)))


def samples_for(estimator: Estimator, trial: Trial, recording: Recording) -> Iterator[Sample]:
    """The rows of a trial's recording, with the signals that an estimator reads."""
    return recording.samples(input_columns(trial, estimator.model), estimator.model.aided)


def input_columns(trial: Trial, model: Model) -> list[int]:
    """Where the trial's recording has a model's inputs."""
    return [trial.input_names.index(signal.name) for signal in model.wiring.inputs]


@dataclass(frozen=True)
class Baseline:
    """A method that the observer is compared with, on one trial."""

    name: str
    trial: Trial

    def __getstate__(self) -> dict[str, Any]:
        return {"name": self.name, "trial": self.trial}

    @cached_property
    def model(self) -> Model:
        """The whole model. Its friction is no steeper than the rows can resolve."""
        settings = with_whole_model(self.trial.settings)
        if settings.model.states and settings.tunes_itself("y"):
            return build_model(settings)
        step = min(float(np.median(np.diff(self.trial.recording.times))), 0.01)
        observer = replace(settings.observer, step=step, estimate_disturbance=False)
        return build_model(replace(settings, observer=observer))

    def obstacle(self) -> str:
        """Why this baseline cannot run here; empty if it can."""
        model = self.model
        if self.name in (DIFFERENCE, KALMAN):
            is_scored = output_rates(model).keys() & self.trial.states
            return "" if is_scored else "no scored state is the output's derivative"
        if model.objection:
            return "it is built only for equations that the paper's observer can run on"
        if not model.has_dynamics:
            return "it needs a model"
        lacking = [s.name for s in model.wiring.inputs if s.name not in self.trial.measured_inputs]
        return f"the log lacks {', '.join(lacking)}" if lacking else ""

    def axes(self) -> list[Axis]:
        """The parameters, with guesses scaled to the log's sample rate."""
        gap = typical_gap(self.trial.recording)
        if self.name == DIFFERENCE:
            guesses = tuple(gap * x for x in (0.03, 0.3, 1, 3, 10, 30))
            return [scale_axis("time constant (s)", guesses, gap / 1000, gap * 1000, 2)]
        rates = tuple(x / gap for x in (0.01, 0.08, 0.6, 5))
        axes = [scale_axis("bandwidth (rad/s)", rates, 1e-4 / gap, 100 / gap, 2)]
        if self.name != EKF:
            drifts = tuple(x / gap for x in (0.02, 0.25, 1.5, 10))
            axes.append(scale_axis("drift (rad/s)", drifts, 1e-5 / gap, 1000 / gap, 2.5))
        if (
            self.name != KALMAN
            and isinstance(self.model, ArmModel)
            and self.model.mechanism.friction.any()
        ):
            axes.append(scale_axis("friction velocity", (0.1,), 1e-3, 10, 3))
        return axes

    def costs(self, tunings: Array) -> Array:
        """Each channel's mean square error for a batch of tunings."""
        return self.trial.by_channel(self.trial.rms(self.run(tunings, self.trial.recording)))

    def run(self, tunings: Array, recording: Recording) -> Array:
        """The estimates of a batch of tunings, shape (batch, rows, scored states).

        A state that this method does not estimate is NaN.
        """
        values, gap = np.exp(tunings), typical_gap(self.trial.recording)
        bandwidth = values[..., 0]
        drift = values[..., 1] if self.name in (KALMAN, EKF_DISTURBANCE) else None
        model, states = self.model, self.trial.states
        if self.name in (DIFFERENCE, KALMAN):
            rates = {x: rate for x, rate in output_rates(model).items() if x in states}
            outputs, factors = zip(*rates.values())
            count, recording = len(rates), replace(recording, outputs=recording.outputs[:, outputs])
            # The outputs of equations share the tuning of their one channel.
            bandwidth = np.broadcast_to(bandwidth, (len(values), count))
            result = np.full((len(values), len(recording.stamps), len(states)), np.nan)
            if self.name == DIFFERENCE:
                found = _filtered_difference(bandwidth, recording)
            else:
                chain = ChainProcess(bandwidth, drift, gap)
                found = run_kalman(chain, recording, list(range(count, 2 * count)))
            result[..., [states.index(state) for state in rates]] = found / factors
            return result
        process: Process
        if isinstance(model, ArmModel):
            width = np.maximum(values[..., -1], model.least_friction_velocities)
            process, offset = ArmProcess(model, bandwidth, drift, gap, width), 0.0
        else:
            assert isinstance(model, EquationModel)
            process, offset = EquationProcess(model, bandwidth, drift, gap), model.plant.offset
        inputs = recording.inputs[:, input_columns(self.trial, model)]
        shifted = replace(recording, inputs=inputs, outputs=recording.outputs - offset)
        return run_kalman(process, shifted, states)


def _filtered_difference(time_constants: Array, recording: Recording) -> Array:
    """The difference of two samples through a first-order low-pass, held between samples."""
    result = np.full((len(time_constants), *recording.outputs.shape), np.nan)
    for output, column in enumerate(recording.outputs.T):
        known = ~np.isnan(column)
        gaps = np.diff(recording.times[known])
        slopes = np.diff(column[known]) / gaps
        shares = -np.expm1(-gaps[:, None] / time_constants[:, output])
        filtered = np.zeros((len(gaps) + 1, len(time_constants)))
        for index, (slope, share) in enumerate(zip(slopes, shares)):
            filtered[index + 1] = filtered[index] + share * (slope - filtered[index])
        result[..., output] = filtered[np.maximum(np.cumsum(known) - 1, 0)].T
    return result
