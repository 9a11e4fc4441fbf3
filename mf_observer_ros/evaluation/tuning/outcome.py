"""Tuning a trial from start to end: first the drives, and then the filter."""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from mf_observer_ros.evaluation.scoring.methods import observer_for, run_observer
from mf_observer_ros.evaluation.scoring.search import Scorer
from mf_observer_ros.evaluation.scoring.trial import Trial, self_tuning
from mf_observer_ros.evaluation.scoring.units import load_unit, state_units
from mf_observer_ros.evaluation.tuning.drives import DriveFit, fit_drives, with_drives
from mf_observer_ros.evaluation.tuning.equations import windows_of
from mf_observer_ros.evaluation.tuning.filters import (
    better_fixed,
    held_out_rows,
    margins,
    tune,
    tuner_for,
)
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.interface import Array, Mask, Model
from mf_observer_ros.settings.listing import listed_settings
from mf_observer_ros.settings.schema import JointSettings, Settings


class Outcome(NamedTuple):
    """The new settings, and how they do, as `--json` prints it."""

    settings: Settings
    summary: dict[str, Any]


class _Runs:
    """The observer's estimates on a trial, made once for any settings."""

    def __init__(self, trial: Trial) -> None:
        self._trial, self._known = trial, dict[str, Array]()

    def estimates(self, settings: Settings) -> Array:
        if (key := repr(settings)) not in self._known:
            self._known[key] = run_observer(self._trial, settings, self._trial.recording)
        return self._known[key]

    def error(self, settings: Settings, rows: Mask | slice = slice(None)) -> float:
        return self._trial.overall(self._trial.rms(self.estimates(settings), rows))


def tune_trial(trial: Trial, whole: Model, certified: bool, score: Scorer) -> Outcome:
    """Fit the drives, and then the filter.

    The observer goes on tuning itself, unless fixed settings beat that on the held-out rows.

    Args:
        whole: The model that uses every input.
        certified: Whether the settings must certify the log's longest gaps.
    """
    given, runs = trial.settings, _Runs(trial)
    fits = _drives(trial, whole) if isinstance(whole, ArmModel) else {}
    start = with_drives(given, fits)
    # A joint with efforts keeps its external torque, which needs the model.
    driven = [name for name in start.joints if f"{name}/effort" in trial.measured_inputs]
    restored = {name: replace(start.joint(name), use_model=True) for name in driven}
    start = replace(start, joints=start.joints | restored)
    needs_kernel = not all(map(self_tuning(start).tunes_itself, whole.channels))
    untuned = start if needs_kernel else self_tuning(start)
    held_out = held_out_rows(trial, runs.estimates(untuned))
    tuner = tuner_for(replace(trial, settings=start), whole, ~held_out, certified)
    if needs_kernel or certified:
        tuned = tune(tuner, score)
    else:
        candidates = filter(None, (untuned, better_fixed(tuner, runs.estimates(untuned), score)))
        tuned = min(candidates, key=lambda settings: runs.error(settings, held_out))

    inputs, estimator = build_model(given).wiring.inputs, observer_for(trial, tuned)
    by_output = margins(trial, estimator)
    could_run = all(s.optional or s.name in trial.measured_inputs for s in inputs)
    errors, units = trial.rms(runs.estimates(tuned)), state_units(whole)
    worst = trial.states[int(errors.argmax())]
    summary = {
        "reference": trial.source,
        "unit": " or ".join(dict.fromkeys(units[state] for state in trial.states)),
        "rms_held_out": runs.error(tuned, held_out),
        "rms_held_out_before": runs.error(given, held_out) if could_run else None,
        "rms_fitted": runs.error(tuned, ~held_out),
        "rms": runs.error(tuned),
        "worst_joint": whole.state_names[worst].removesuffix("/velocity"),
        "worst": f"{errors.max():.3g} {units[worst]}",
        "self_tuning": all(map(tuned.tunes_itself, whole.channels)),
        "certified": estimator.is_provable and min(by_output) >= 0,
        "margin": min(by_output),
        "margins": dict(zip(whole.channels, by_output)),
        "drives": {
            name: asdict(fit) | {"unit": load_unit(whole, whole.channels.index(name))}
            for name, fit in fits.items()
        },
        "changes": _changes(given, tuned),
    }
    return Outcome(tuned, summary)


def _drives(trial: Trial, whole: ArmModel) -> dict[str, DriveFit]:
    efforts = np.full(trial.recording.outputs.shape, np.nan)
    for name, column in zip(trial.input_names, trial.recording.inputs.T):
        efforts[:, whole.channels.index(name.removesuffix("/effort"))] = column
    windows = windows_of(whole, trial.recording, efforts) if trial.measured_inputs else None
    return fit_drives(whole, windows) if windows else {}


def _changes(old: Settings, new: Settings) -> dict[str, list[Any]]:
    """Each setting that differs, with both values."""
    joints = dict.fromkeys(old.joints | new.joints, JointSettings())
    before, after = (listed_settings(replace(x, joints=joints | x.joints)) for x in (old, new))
    return {a.name: [a.value, b.value] for a, b in zip(before, after) if a.value != b.value}
