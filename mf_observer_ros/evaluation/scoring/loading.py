"""Reading a log as a trial: its samples, its reference, and what the driver itself reported."""

from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mf_observer_ros.errors import LogError, ObserverError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.recording import Recording, record
from mf_observer_ros.evaluation.scoring.reference import zero_phase_derivative
from mf_observer_ros.evaluation.scoring.reference_faults import ReferenceFault, advanced, fault_of
from mf_observer_ros.evaluation.scoring.trial import (
    LEAST_SAMPLES,
    UNSCORED,
    Trial,
    output_rates,
)
from mf_observer_ros.logs.reading import Log, open_log
from mf_observer_ros.model.interface import Array, Model
from mf_observer_ros.model.joints import velocity_signal
from mf_observer_ros.model.plant_model import PlantModel
from mf_observer_ros.model.topics import TRUE_JOINT_STATES, truth_signals
from mf_observer_ros.samples import SECOND, Drops, Sample, Signal, Wiring
from mf_observer_ros.settings.schema import Settings

# A stretch of a log may cut the two at different samples.
_MOSTLY = 0.95


class UnscorableError(LogError):
    """A log has too few samples to score the `channels` that this names."""

    def __init__(self, message: str, channels: list[str]) -> None:
        super().__init__(message)
        self.channels = channels


@dataclass(frozen=True)
class TrialOptions:
    """The command line's options for scoring; docs/evaluating.md explains them."""

    columns: Mapping[str, str] = field(default_factory=dict)
    rate: float = 0.0
    time_unit: str = ""
    reference: str = ""
    smooth: float = 0.08
    start: float = 0.0
    duration: float = 1e9
    thin: float = 0.0
    jitter: float = 0.0
    drop: float = 0.0
    seed: int = 0

    def without(self, joints: list[str]) -> "TrialOptions":
        """These options, less the columns of some joints."""
        kept = {k: v for k, v in self.columns.items() if k.rpartition("/")[0] not in joints}
        return replace(self, columns=kept)


def load_trial(
    estimator: Estimator,
    whole: Model,
    path: Path,
    options: TrialOptions,
    warn: Callable[[str], None],
    watch: Callable[[Log], Iterable[Sample]] = iter,
) -> Trial:
    """Read a log as a trial.

    Args:
        estimator: Has had no sample yet. The log must hold its inputs, and it checks the stamps.
        whole: The model that uses every input. The log may lack those that `estimator` omits.
        watch: Wraps the log, to show progress.
    """
    if options.jitter and not options.thin:
        raise ObserverError("--jitter varies the gaps that --thin makes; give --thin too")
    needed = estimator.model.wiring.inputs
    taken = {signal.name for signal in needed}
    spare = tuple(signal for signal in whole.wiring.inputs if signal.name not in taken)
    candidates = _reference_signals(whole, options.reference)
    speeds = _driver_signals(whole, estimator.settings)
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
        time_unit=options.time_unit,
        timing=estimator.timing,
    )
    span = options.start, options.duration
    full = record(estimator, watch(log), len(wiring.inputs), span, warn)
    _require_samples(full, whole, str(path))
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
    states, outputs, reference, source = _reference(whole, full, found, log.is_bag, options.smooth)
    channels = [whole.state_channels[state] for state in states]

    # The start is left out, since every method begins without a velocity.
    horizon = estimator.timing.horizon / SECOND
    reference[full.times < min(max(UNSCORED, 2 * horizon), full.times[-1] / 3)] = np.nan
    if len(lacking := np.flatnonzero(np.isnan(reference).all(axis=0))):
        raise UnscorableError(
            f"{path} is too short or too sparse to give a reference; record for longer",
            [whole.channels[channels[state]] for state in lacking],
        )
    recording = replace(full, inputs=full.inputs[:, :given])
    if options.thin or options.drop:
        recording = recording.degraded(options.thin, options.jitter, options.drop, options.seed)
        _require_samples(recording, whole, f"{path}, once thinned,")
    reported, is_reference = np.full(reference.shape, np.nan), np.zeros(len(states), bool)
    for state, column in zip(speeds, full.inputs.T[given + len(candidates) :]):
        if state in states:
            lost = np.isnan(recording.outputs) & ~np.isnan(full.outputs)
            place = states.index(state)
            reported[:, place] = np.where(lost[:, outputs[place]], np.nan, column)
            is_reference[place] = _holds(column, reference[:, place])
    faults = _corrected(whole, full, states, found, reference, options.smooth)
    if whole.measured_joints:
        recording = replace(recording, velocities=np.where(is_reference, np.nan, reported))
    names = [signal.name for signal in needed + spare]
    return Trial(
        estimator.settings,
        recording,
        names,
        states,
        channels,
        outputs,
        reference,
        source,
        drops + estimator.drops,
        reported,
        log.taken,
        bool((is_reference | np.isnan(reported).all(axis=0)).all()),
        faults,
    )


def _corrected(
    model: Model,
    full: Recording,
    states: list[int],
    found: Container[int],
    reference: Array,
    smooth: float,
) -> tuple[ReferenceFault, ...]:
    """Correct each column of `reference` that was `found` in the log, if it is late or scaled."""
    faults, rates = [ReferenceFault()] * len(states), output_rates(model)
    for place, state in enumerate(states):
        if state in found and state in rates:
            (output, factor), column = rates[state], reference[:, place]
            derivative = zero_phase_derivative(full.times, full.outputs[:, output], smooth) / factor
            gap = float(np.median(np.diff(full.sample_times(output))))
            faults[place] = delay, scale = fault_of(full.times, column, derivative, gap, smooth)
            column[:] = (advanced(full.times, column, delay) if delay > 0 else column) / scale
    return tuple(faults)


def _holds(reported: Array, reference: Array) -> bool:
    """Whether a reference's values are those that a driver reported, under whatever stamps."""
    return bool(np.isin(reference[~np.isnan(reference)], reported).mean() > _MOSTLY)


def _require_samples(recording: Recording, model: Model, where: str) -> None:
    counts = (~np.isnan(recording.outputs)).sum(axis=0)
    if len(few := np.flatnonzero(counts < LEAST_SAMPLES)):
        name = model.wiring.outputs[few[0]].name
        raise UnscorableError(
            f"{where} has {counts[few[0]]} usable samples of {name}, under {LEAST_SAMPLES}",
            list(model.channels) if model.has_equations else [model.channels[i] for i in few],
        )


def _driver_signals(model: Model, settings: Settings) -> dict[int, Signal]:
    """Where a driver puts its own velocity, or a joint's second signal is, by its state."""
    if model.measured_joints:
        signals = {model.joints[x][1]: velocity_signal(settings, x) for x in model.measured_joints}
        return {state: replace(signal, optional=False) for state, signal in signals.items()}
    return {
        state: replace(output, name=f"{output.joint}/velocity", field="velocity", optional=False)
        for state, output in _joint_rates(model).items()
        if output.field == "position"
    }


def _joint_rates(model: Model) -> dict[int, Signal]:
    """For each state that is the derivative of a joint's output, that output."""
    outputs, rates = model.wiring.outputs, output_rates(model).items()
    return {x: outputs[i] for x, (i, factor) in rates if outputs[i].joint and factor == 1}


def _reference_signals(model: Model, topic: str) -> list[tuple[Signal, int]]:
    """Where a true value may be, with the state that it is of. A later one goes first."""
    truths = [(replace(s, topic=topic or s.topic), i) for i, s in enumerate(truth_signals(model))]
    if not model.has_equations:
        return truths[len(model.measured_joints) :]
    for state, output in _joint_rates(model).items():
        name, joint = f"{output.joint}/reference_velocity", output.joint
        if all(signal.name != name for signal, _ in truths):
            truths.insert(0, (Signal(name, topic or TRUE_JOINT_STATES, joint, "velocity"), state))
    return truths


def _output_of(model: Model, state: int) -> int:
    """The first output whose formula holds a state; else the first of all."""
    assert isinstance(model, PlantModel)
    formulas, symbol = model.written.outputs.values(), model.written.states[state]
    return next((i for i, formula in enumerate(formulas) if formula.has(symbol)), 0)


def _reference(
    model: Model, full: Recording, found: dict[int, tuple[Signal, int]], is_bag: bool, smooth: float
) -> tuple[list[int], list[int], Array, str]:
    """The scored states, the output of each, their reference at each row, and its source."""
    rates = output_rates(model)
    states = sorted(found if model.has_equations and found else rates)
    if not states:
        names = ", ".join(signal.name for signal in truth_signals(model))
        raise LogError(
            "the log has no true states, and no state is an output's derivative, so there is "
            f"nothing to score; add a column for any of {names}"
        )
    outputs = [rates[x].output if x in rates else _output_of(model, x) for x in states]
    columns = [
        full.inputs[:, found[state][1]]
        if state in found
        else zero_phase_derivative(full.times, full.outputs[:, output], smooth)
        / rates[state].factor
        for state, output in zip(states, outputs)
    ]
    places = dict.fromkeys(signal.topic if is_bag else signal.name for signal, _ in found.values())
    sources = [f"the {'topic' if is_bag else 'column'} {place}" for place in places]
    if len(places) > 3:
        sources = ["the log's reference columns"]
    if set(states) - set(found):
        sources.append(
            f"a zero-phase derivative of the full-rate positions, over {smooth:g} s or 7 samples"
        )
    return states, outputs, np.column_stack(columns), ", ".join(sources)
