"""A recording, what to score on it, and against what: the ground that all methods share."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mf_observer_ros.errors import LogError, ObserverError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.recording import Recording, record
from mf_observer_ros.evaluation.scoring.reference import zero_phase_derivative
from mf_observer_ros.logs.reading import Log, open_log
from mf_observer_ros.model.equations import EquationModel
from mf_observer_ros.model.interface import Array, Mask, Model
from mf_observer_ros.model.topics import truth_signals
from mf_observer_ros.samples import SECOND, Drops, Sample, Signal, Wiring
from mf_observer_ros.settings.schema import Settings

_LEAST_SAMPLES = 20
_UNSCORED = 1.0


@dataclass(frozen=True)
class TrialOptions:
    """The command line's options for scoring; docs/evaluating.md explains them."""

    columns: Mapping[str, str] = field(default_factory=dict)
    rate: float = 0.0
    reference: str = ""
    smooth: float = 0.08
    start: float = 0.0
    duration: float = 1e9
    thin: float = 0.0
    jitter: float = 0.0
    drop: float = 0.0
    seed: int = 0


@dataclass(frozen=True)
class Trial:
    """What a method is given, and what it should answer.

    Attributes:
        settings: The user's own.
        input_names: The recording's inputs: all that the model could use.
        states: The scored states, as indices; `channels` has the output that each belongs to.
        reference: Shape (rows, scored states); NaN where a row is not scored.
        source: Where the reference came from, in words.
        reported: Each scored state as the driver itself reported it; NaN where it did not.
    """

    settings: Settings
    recording: Recording
    input_names: list[str]
    states: list[int]
    channels: list[int]
    reference: Array
    source: str
    drops: Drops
    reported: Array

    @property
    def measured_inputs(self) -> list[str]:
        """The inputs that the log has."""
        columns = zip(self.input_names, self.recording.inputs.T)
        return [name for name, column in columns if not np.isnan(column).all()]

    def liveliest(self, duration: float) -> slice:
        """The rows of that many seconds in which the outputs travel farthest."""
        times, outputs = self.recording.times, self.recording.outputs
        if times[-1] < duration + 2 * _UNSCORED:
            return slice(None)
        travel = np.zeros(len(times))
        for column in outputs.T:
            known = np.flatnonzero(~np.isnan(column))
            travel[known[1:]] += np.abs(np.diff(column[known]))
        ends, so_far = np.searchsorted(times, times + duration), travel.cumsum()
        fits = np.flatnonzero(ends < len(times))
        first = fits[(so_far[ends[fits]] - so_far[fits]).argmax()]
        first = int(np.searchsorted(times, times[first] - _UNSCORED))
        rows = slice(first, int(np.searchsorted(times, times[first] + _UNSCORED + duration)))
        is_whole = (~np.isnan(outputs[rows])).sum(axis=0).min() >= _LEAST_SAMPLES
        return rows if is_whole else slice(None)

    def part(self, rows: slice) -> "Trial":
        """Some rows, of which the first are not scored, since every method restarts there."""
        recording, reference = self.recording.rows(rows), self.reference[rows].copy()
        reference[recording.times < (_UNSCORED if rows.start else 0.0)] = np.nan
        return replace(self, recording=recording, reference=reference, reported=self.reported[rows])

    def rms(self, estimates: Array, rows: Mask | slice = slice(None)) -> Array:
        """The RMS error of each scored state, over the last two axes. No estimate counts as 0."""
        scored = ~np.isnan(self.reference[rows])
        with np.errstate(all="ignore"):
            errors = np.nan_to_num(estimates[..., rows, :]) - self.reference[rows]
            squares = np.where(scored, errors**2, 0.0).sum(axis=-2)
        return np.asarray(np.sqrt(squares / np.maximum(scored.sum(axis=0), 1)))

    def by_channel(self, rms: Array) -> Array:
        """Mean squares for each channel, from `rms`."""
        belongs = np.arange(self.recording.outputs.shape[1]) == np.array(self.channels)[:, None]
        return np.asarray(np.minimum(rms, 1e100) ** 2 @ belongs)

    def overall(self, rms: Array) -> float:
        """The RMS over all scored states and rows, from `rms`."""
        counts = (~np.isnan(self.reference)).sum(axis=0)
        return float(np.sqrt(np.minimum(rms, 1e100) ** 2 @ counts / counts.sum()))


def with_whole_model(settings: Settings) -> Settings:
    """The same settings with no joint opted out of the model."""
    return replace(
        settings, joints={k: replace(v, use_model=True) for k, v in settings.joints.items()}
    )


def load_trial(
    estimator: Estimator,
    whole: Model,
    path: Path,
    options: TrialOptions,
    warn: Callable[[str], None],
    watch: Callable[[Log], Iterable[Sample]] = iter,
) -> Trial:
    """Read a log.

    Args:
        estimator: A new one. The log must hold its inputs, and it judges the stamps.
        whole: The model that uses every input. The log may lack those that `estimator` omits.
        watch: Wraps the log, to show progress.
    """
    if options.jitter and not options.thin:
        raise ObserverError("--jitter varies the gaps that --thin makes; give --thin too")
    needed = estimator.model.wiring.inputs
    taken = {signal.name for signal in needed}
    spare = tuple(signal for signal in whole.wiring.inputs if signal.name not in taken)
    candidates = _reference_signals(whole, options.reference)
    speeds = _driver_signals(whole)
    extra = spare + tuple(signal for signal, _ in candidates) + tuple(speeds.values())
    drops: Drops = Counter()
    wiring = Wiring(whole.wiring.outputs, needed + extra)
    log = open_log(
        path,
        wiring,
        columns=options.columns,
        drops=drops,
        warn=warn,
        optional=[s.name for s in extra],
        rate=options.rate,
        timing=estimator.timing,
    )
    full = record(
        estimator, watch(log), len(wiring.inputs), (options.start, options.duration), warn
    )
    _require_samples(full, wiring, str(path))
    given = len(needed) + len(spare)
    present = (~np.isnan(full.inputs)).sum(axis=0)
    found = {
        state: (signal, given + i)
        for i, (signal, state) in enumerate(candidates)
        if present[given + i]
    }
    if options.reference and not found:
        raise LogError(
            f"{path} has none of the model's joints or states on --reference {options.reference}"
        )
    states, channels, reference, source = _reference(whole, full, found, log.is_bag, options.smooth)

    # The start is left out, since every method begins without a velocity.
    horizon = estimator.timing.horizon / SECOND
    reference[full.times < min(max(_UNSCORED, 2 * horizon), full.times[-1] / 3)] = np.nan
    if np.isnan(reference).all(axis=0).any():
        raise LogError(f"{path} is too short or too sparse to give a reference; record for longer")
    recording = replace(full, inputs=full.inputs[:, :given])
    if options.thin or options.drop:
        recording = recording.degraded(options.thin, options.jitter, options.drop, options.seed)
        _require_samples(recording, wiring, f"{path}, once thinned,")
    reported = np.full(reference.shape, np.nan)
    for state, column in zip(speeds, full.inputs.T[given + len(candidates) :]):
        if state in states:
            lost = np.isnan(recording.outputs) & ~np.isnan(full.outputs)
            place = states.index(state)
            reported[:, place] = np.where(lost[:, channels[place]], np.nan, column)
    names = [signal.name for signal in needed + spare]
    return Trial(
        estimator.settings,
        recording,
        names,
        states,
        channels,
        reference,
        source,
        drops + estimator.drops,
        reported,
    )


def _require_samples(recording: Recording, wiring: Wiring, where: str) -> None:
    for signal, count in zip(wiring.outputs, (~np.isnan(recording.outputs)).sum(axis=0)):
        if count < _LEAST_SAMPLES:
            raise LogError(
                f"{where} has {count} usable samples of {signal.name}, under {_LEAST_SAMPLES}"
            )


def output_rate(model: Model) -> tuple[list[int], float]:
    """The states that are the outputs' derivatives, if any are, and the factor between the two."""
    if not isinstance(model, EquationModel):
        return [velocity for _, velocity in model.joints.values()], 1.0
    plant = model.plant
    rate = plant.c.dot(plant.dynamics)
    for index, state in enumerate(plant.states):
        if (rate / state).is_number and rate != 0 and not plant.c.free_symbols:
            return [index], float(rate / state)
    return [], 1.0


def _driver_signals(model: Model) -> dict[int, Signal]:
    """Where a driver puts its own velocity, by the state that it is of."""
    states, factor = output_rate(model)
    return {
        state: replace(own, name=f"{own.joint}/velocity", field="velocity", optional=False)
        for state, own in zip(states, model.wiring.outputs)
        if own.joint and own.field == "position" and factor == 1
    }


def _reference_signals(model: Model, topic: str) -> list[tuple[Signal, int]]:
    """Where a true value may be, with the state that it is of. A later one goes first."""
    truths = [(replace(s, topic=topic or s.topic), i) for i, s in enumerate(truth_signals(model))]
    if not isinstance(model, EquationModel):
        return truths[len(model.channels) :]
    joint, (states, factor) = model.wiring.outputs[0].joint, output_rate(model)
    if joint and states and factor == 1:
        truths.insert(
            0,
            (
                Signal(
                    f"{joint}/reference_velocity", topic or "true_joint_states", joint, "velocity"
                ),
                states[0],
            ),
        )
    return truths


def _reference(
    model: Model, full: Recording, found: dict[int, tuple[Signal, int]], is_bag: bool, smooth: float
) -> tuple[list[int], list[int], Array, str]:
    rates, factor = output_rate(model)
    single = isinstance(model, EquationModel)
    states = sorted(found) if single and found else rates
    if not states:
        raise LogError(
            "the log has no true states, and no state is the output's derivative, so there is "
            f"nothing to score; add a column for any of {', '.join(model.state_names)}"
        )
    channels = [0 if single else rates.index(state) for state in states]
    columns = [
        full.inputs[:, found[state][1]]
        if state in found
        else zero_phase_derivative(full.times, full.outputs[:, channel], smooth) / factor
        for state, channel in zip(states, channels)
    ]
    places = dict.fromkeys(signal.topic if is_bag else signal.name for signal, _ in found.values())
    sources = [f"the {'topic' if is_bag else 'column'} {place}" for place in places]
    if len(places) > 3:
        sources = ["the log's reference columns"]
    if set(states) - set(found):
        sources.append(
            f"a zero-phase derivative of the full-rate positions, over {smooth:g} s or 7 samples"
        )
    return states, channels, np.column_stack(columns), ", ".join(sources)
