"""What `evaluate` and `tune` share: reading the trial, and a search with a progress bar."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from tqdm import tqdm

from mf_observer_ros.cli.console import progress, warn, warn_of_drops
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.search import Scorer, all_cores
from mf_observer_ros.evaluation.scoring.trial import Trial, TrialOptions, load_trial
from mf_observer_ros.model.interface import Model


def read_trial(estimator: Estimator, whole: Model, options: Namespace) -> Trial:
    """Load the log that the options name."""
    given: dict[str, Any] = vars(options) | {"columns": dict(options.column)}
    own = TrialOptions(**{entry.name: given[entry.name] for entry in fields(TrialOptions)})
    for note in whole.notes:
        warn(note)
    trial = load_trial(
        estimator, whole, options.log, own, warn, lambda log: progress(log, "reading", log.total)
    )
    warn_of_drops(trial.drops)
    return trial


@contextmanager
def searching(label: str, batches: int) -> Iterator[Scorer]:
    """Score on all cores, and show how many batches are done."""
    interval = 0.2 if sys.stderr.isatty() else 5.0
    with (
        tqdm(desc=label, total=batches, leave=False, mininterval=interval, unit="batch") as bar,
        all_cores(bar.update) as score,
    ):
        yield score
