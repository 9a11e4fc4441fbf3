"""A recording, what to score on it, and against what: the ground that all methods share."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mf_observer_ros.evaluation.scoring.recording import Recording
from mf_observer_ros.evaluation.scoring.reference_faults import ReferenceFault
from mf_observer_ros.model.interface import Array, Mask, Model
from mf_observer_ros.model.plant_model import PlantModel
from mf_observer_ros.model.splitting import linear_part
from mf_observer_ros.samples import Drops
from mf_observer_ros.settings.schema import (
    KERNEL_SETTINGS,
    JointSettings,
    ObserverSettings,
    Settings,
)

LEAST_SAMPLES = 20
UNSCORED = 1.0


class Rate(NamedTuple):
    """Says of a state that `factor` times it is the derivative of the output with that index."""

    output: int
    factor: float


@dataclass(frozen=True)
class Trial:
    """What a method is given, and what it should answer.

    Attributes:
        settings: The user's settings.
        input_names: The recording's inputs: all that the model could use.
        states: The scored states, as indices.
        channels: The channel of each scored state.
        outputs: The output that each scored state is derived from, or shown beside.
        reference: Shape (rows, scored states); NaN where a row is not scored.
        source: Where the reference came from, in words.
        reported: Each scored state as the driver itself reported it; NaN where it did not.
        columns: Which columns of a table were taken, in words.
        is_own_reference: Whether all that the driver reported is itself the reference.
        faults: Those of the log's reference for each scored state. They have been taken out, but
            for a negative delay, by which the positions are late.
    """

    settings: Settings
    recording: Recording
    input_names: list[str]
    states: list[int]
    channels: list[int]
    outputs: list[int]
    reference: Array
    source: str
    drops: Drops
    reported: Array
    columns: str = ""
    is_own_reference: bool = False
    faults: tuple[ReferenceFault, ...] = ()

    @property
    def moving(self) -> list[bool]:
        """For each scored state, whether its output ever changes."""
        columns = self.recording.outputs.T[self.outputs]
        return [bool(np.nanmin(column) < np.nanmax(column)) for column in columns]

    @property
    def measured_inputs(self) -> list[str]:
        """The inputs that the log has."""
        columns = zip(self.input_names, self.recording.inputs.T)
        return [name for name, column in columns if not np.isnan(column).all()]

    def liveliest(self, duration: float) -> slice:
        """The rows of the `duration` seconds in which the outputs travel farthest."""
        times, outputs = self.recording.times, self.recording.outputs
        if times[-1] < duration + 2 * UNSCORED:
            return slice(None)
        travel = np.zeros(len(times))
        for column in outputs.T:
            known = np.flatnonzero(~np.isnan(column))
            travel[known[1:]] += np.abs(np.diff(column[known]))
        ends, so_far = np.searchsorted(times, times + duration), travel.cumsum()
        fits = np.flatnonzero(ends < len(times))
        first = fits[(so_far[ends[fits]] - so_far[fits]).argmax()]
        first = int(np.searchsorted(times, times[first] - UNSCORED))
        rows = slice(first, int(np.searchsorted(times, times[first] + UNSCORED + duration)))
        is_whole = (~np.isnan(outputs[rows])).sum(axis=0).min() >= LEAST_SAMPLES
        return rows if is_whole else slice(None)

    def part(self, rows: slice) -> "Trial":
        """A trial of some rows. The first are not scored, since every method restarts there."""
        recording, reference = self.recording.rows(rows), self.reference[rows].copy()
        reference[recording.times < (UNSCORED if rows.start else 0.0)] = np.nan
        return replace(self, recording=recording, reference=reference, reported=self.reported[rows])

    def rms(self, estimates: Array, rows: Mask | slice = slice(None)) -> Array:
        """The RMS error of each scored state, over the last two axes. No estimate counts as 0."""
        scored = ~np.isnan(self.reference[rows])
        with np.errstate(all="ignore"):
            errors = np.nan_to_num(estimates[..., rows, :]) - self.reference[rows]
            squares = np.where(scored, errors**2, 0.0).sum(axis=-2)
        return np.asarray(np.sqrt(squares / np.maximum(scored.sum(axis=0), 1)))

    def by_channel(self, rms: Array) -> Array:
        """Each channel's sum of mean squares, from the RMS errors of the scored states."""
        belongs = np.arange(max(self.channels) + 1) == np.array(self.channels)[:, None]
        return np.asarray(np.minimum(rms, 1e100) ** 2 @ belongs)

    def overall(self, rms: Array) -> float:
        """The RMS over all scored states and rows, from `rms`."""
        counts = (~np.isnan(self.reference)).sum(axis=0)
        return float(np.sqrt(np.minimum(rms, 1e100) ** 2 @ counts / counts.sum()))


def with_whole_model(settings: Settings) -> Settings:
    """A copy of the settings in which no joint opts out of the model."""
    return replace(
        settings, joints={k: replace(v, use_model=True) for k, v in settings.joints.items()}
    )


def self_tuning(settings: Settings) -> Settings:
    """A copy of the settings without any for the kernel."""
    defaults = {key: getattr(ObserverSettings, key) for key in KERNEL_SETTINGS}
    unset: dict[str, Any] = {key: None for key in KERNEL_SETTINGS if hasattr(JointSettings, key)}
    return replace(
        settings,
        observer=replace(settings.observer, self_tuning=True, **defaults),
        joints={name: replace(joint, **unset) for name, joint in settings.joints.items()},
    )


def output_rates(model: Model) -> dict[int, Rate]:
    """For each state that is an output's derivative, up to a factor, the first such output."""
    if not isinstance(model, PlantModel):
        return {pair[1]: Rate(output, 1.0) for output, pair in enumerate(model.joints.values())}
    plant, rates = model.written, dict[int, Rate]()
    for output, formula in enumerate(plant.outputs.values()):
        gains, rest = linear_part(formula, plant.states, plant.inputs)
        if all(part.is_number for part in (*gains, rest)):
            rate = sum(gain * slope for gain, slope in zip(gains, plant.dynamics))
            for index, state in enumerate(plant.states):
                if (rate / state).is_number and rate != 0:
                    rates.setdefault(index, Rate(output, float(rate / state)))
    return rates
