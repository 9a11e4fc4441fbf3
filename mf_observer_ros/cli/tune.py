"""`mf-observer tune`."""

import os
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from mf_observer_ros.cli.console import input_paths, print_json, warn
from mf_observer_ros.cli.loading import settings_for
from mf_observer_ros.cli.scoring import read_trial, searching
from mf_observer_ros.errors import ModelError, printable
from mf_observer_ros.evaluation.reports.tables import paragraph, table_text
from mf_observer_ros.evaluation.reports.tune_report import opening, tune_notes, tune_tables
from mf_observer_ros.evaluation.tuning.filters import BATCHES
from mf_observer_ros.evaluation.tuning.outcome import tune_trial
from mf_observer_ros.files import check_output, whole_output
from mf_observer_ros.model.interface import Model
from mf_observer_ros.model.urdf import resolve
from mf_observer_ros.settings.parsing import belongs_to_ros
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.writing import TUNED, settings_text
from mf_observer_ros.settings.yaml_file import node_parameters


def run(options: Namespace) -> None:
    """Search, write the settings, and say how they score on rows that the search did not see."""
    settings = settings_for(options)
    check_output(options.out, input_paths(options, settings))
    trial, whole = read_trial(settings, options, _without_models)
    lacking = [s.name for s in whole.wiring.inputs if s.name not in trial.measured_inputs]
    if lacking and whole.has_dynamics:
        warn(f"the log lacks {', '.join(lacking)}, so those joints run without the model")
    with searching("tuning", BATCHES) as score:
        tuned, summary = tune_trial(trial, whole, options.certified, score)

    verdict, worst, step = opening(summary, str(options.out))
    given = node_parameters(options.config) if options.config else {}
    others = {key: value for key, value in given.items() if belongs_to_ros(key)}
    heading = [
        f"{TUNED} on {options.log.name!a}.",
        *map(printable, (verdict, *tune_notes(summary))),
    ]
    with whole_output(options.out) as scratch:
        text = settings_text(_portable(tuned, options.out), heading, others)
        scratch.write_text(text, encoding="utf-8")
    if options.json:
        print_json(summary)
    else:
        first, notes = paragraph([verdict, worst, step]), paragraph(tune_notes(summary))
        print(first, *map(table_text, tune_tables(summary)), notes, sep="\n\n")
        print(f"wrote {options.out}")


def _without_models(settings: Settings, whole: Model) -> Settings:
    """Read as if no joint used the model, so that a log without efforts can be tuned too.

    Raise a ModelError, before the log is read, for equations that have no kernel to tune.
    """
    if whole.objection:
        raise ModelError(
            f"tune searches the kernels of the paper's observer, which cannot run here: "
            f"{whole.objection}. These equations tune themselves, and `evaluate` scores them"
        )
    if settings.observer.certify:
        raise ModelError(
            "under observer.certify there is nothing to tune: the estimate tunes itself, and the "
            "paper's observer is chosen for design.gap. `evaluate` scores them"
        )
    free = {name: replace(settings.joint(name), use_model=False) for name in whole.measured_joints}
    return replace(settings, joints=free)


def _portable(settings: Settings, out: Path) -> Settings:
    """Name a URDF by its path from the new file, so that both can move. A package's URL stays."""
    if not (urdf := settings.model.urdf) or urdf.startswith("package://"):
        return settings
    # The system follows `..` from the real folder, and not back along a link.
    folder, path = out.parent.resolve(), resolve(urdf)
    urdf = os.path.relpath(path.parent.resolve() / path.name, folder)
    return replace(settings, model=replace(settings.model, urdf=urdf))
