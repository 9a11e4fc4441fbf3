"""`mf-observer tune`."""

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

from mf_observer_ros.cli.console import input_paths, print_json, warn
from mf_observer_ros.cli.loading import settings_for
from mf_observer_ros.cli.scoring import read_trial, searching
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.methods import run_observer
from mf_observer_ros.evaluation.scoring.trial import with_whole_model
from mf_observer_ros.evaluation.tuning.filters import (
    BATCHES,
    Tuner,
    better_when_held_out,
    margins,
    tune,
    tuner_for,
)
from mf_observer_ros.files import check_output, whole_output
from mf_observer_ros.model.building import build_model
from mf_observer_ros.settings.parsing import is_ros_own
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.writing import settings_text
from mf_observer_ros.settings.yaml_file import node_parameters


def run(options: Namespace) -> None:
    """Search, write the settings, and say how they score on rows that the search did not see."""
    settings = settings_for(options)
    check_output(options.out, input_paths(options, settings))
    whole = build_model(with_whole_model(settings))
    # Read as if no joint used the model, so that a log without efforts can be tuned too.
    free = {name: replace(settings.joint(name), use_model=False) for name in whole.channels}
    reader = Estimator(settings if whole.has_equations else replace(settings, joints=free))
    trial = replace(read_trial(reader, whole, options), settings=settings)
    tuner = tuner_for(trial, whole, reader.settings, options.certified)
    if lacking := [s.name for s in whole.wiring.inputs if s.name not in trial.measured_inputs]:
        warn(f"the log lacks {', '.join(lacking)}, so those joints run without the model")
    with searching("tuning", BATCHES) as score:
        tuned = better_when_held_out(tuner, tune(tuner, score))

    result = _result(tuner, tuned)
    lines = _lines(result)
    others = {k: v for k, v in node_parameters(options.config).items() if is_ros_own(k)}
    heading = [f"Tuned by `mf-observer tune` on {options.log.name!a}.", *lines]
    with whole_output(options.out) as scratch:
        scratch.write_text(
            settings_text(_portable(tuned, options.out), heading, others), encoding="utf-8"
        )
    if options.json:
        print_json(result)
    else:
        print(*lines, f"wrote {options.out}", sep="\n")


def _portable(settings: Settings, out: Path) -> Settings:
    """Name a URDF that lies beside or below the new file relative to it, so that both can move."""
    urdf, folder = Path(settings.model.urdf), out.absolute().parent
    if not urdf.is_relative_to(folder) or ".." in urdf.parts:
        return settings
    return replace(settings, model=replace(settings.model, urdf=str(urdf.relative_to(folder))))


def _result(tuner: Tuner, tuned: Settings) -> dict[str, Any]:
    trial = tuner.trial
    after, own = run_observer(trial, tuned, trial.recording), margins(trial, tuned)
    could_run = all(
        s.optional or s.name in trial.measured_inputs
        for s in build_model(trial.settings).wiring.inputs
    )
    before = run_observer(trial, trial.settings, trial.recording) if could_run else None
    return {
        "reference": trial.source,
        "rms_held_out": trial.overall(trial.rms(after, ~tuner.fitted)),
        "rms_held_out_before": None
        if before is None
        else trial.overall(trial.rms(before, ~tuner.fitted)),
        "rms_fitted": trial.overall(trial.rms(after, tuner.fitted)),
        "rms": trial.overall(trial.rms(after)),
        "self_tuning": all(map(tuned.tunes_itself, tuner.channels)),
        "margin": min(own),
        "margins": dict(zip(tuner.channels, own)),
    }


def _lines(result: dict[str, Any]) -> list[str]:
    before = result["rms_held_out_before"]
    lines = [
        f"Reference: {result['reference']}.",
        f"RMS error on the held-out quarter of the log: {result['rms_held_out']:.3g}"
        + ("." if before is None else f" ({before:.3g} before tuning)."),
        f"RMS error on the fitted part: {result['rms_fitted']:.3g}; on all: {result['rms']:.3g}.",
        f"Margin at the log's longest gap: {result['margin']:.3g}.",
    ]
    if result["self_tuning"]:
        lines.append(
            "The joints tune themselves: no fixed settings did better on the held-out part."
        )
    if result["margin"] < 0:
        lines.append(
            "These settings are not certified for this sensor; `--certified` finds some that are."
        )
    return lines
