"""What `evaluate` and `tune` share: reading the trial, and a search with a progress bar."""

from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

from tqdm import tqdm

from mf_observer_ros.cli.console import progress, warn, warn_of_drops
from mf_observer_ros.cli.loading import tell_columns, with_only
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.loading import TrialOptions, UnscorableError, load_trial
from mf_observer_ros.evaluation.scoring.search import Scorer, all_cores
from mf_observer_ros.evaluation.scoring.trial import Trial, self_tuning, with_whole_model
from mf_observer_ros.logs.log import Log
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import Sample
from mf_observer_ros.settings.schema import Settings

Reader = Callable[[Settings, Model], Settings]
"""From the user's settings and their whole model, to those whose inputs the log must have."""


def read_trial(
    settings: Settings, options: Namespace, reader: Reader = lambda settings, _: settings
) -> tuple[Trial, Model]:
    """Load the log that the options name, without the joints that it cannot score.

    The model that is returned uses every input.
    """
    given: dict[str, Any] = vars(options) | {"columns": dict(options.column)}
    asked = TrialOptions(**{entry.name: given[entry.name] for entry in fields(TrialOptions)})
    warnings, logs = dict[str, None](), list[Log]()

    def watch(log: Log) -> Iterable[Sample]:
        logs.append(log)
        return progress(log, "reading", log.total)

    try:
        while True:
            whole = _whole_model(settings)
            estimator = Estimator(reader(settings, whole))
            warnings |= dict.fromkeys(whole.notes)
            try:
                trial = load_trial(estimator, whole, options.log, asked, warnings.setdefault, watch)
                break
            except UnscorableError as error:
                if not (others := tuple(x for x in whole.channels if x not in error.channels)):
                    raise
                warnings[f"going on without {', '.join(error.channels)}: {error}"] = None
                settings, asked = with_only(settings, others), asked.without(error.channels)
    finally:
        for message in warnings:
            warn(message)
    tell_columns(logs[-1], options)
    warn_of_drops(trial.drops)
    return replace(trial, settings=settings), whole


def _whole_model(settings: Settings) -> Model:
    whole = build_model(with_whole_model(settings))
    # Bare joints take efforts only when they tune themselves.
    return whole if whole.has_dynamics else build_model(self_tuning(with_whole_model(settings)))


@contextmanager
def searching(label: str, batches: int) -> Iterator[Scorer]:
    """Score on all cores, and show on a terminal how many batches are done."""
    with (
        tqdm(desc=label, total=batches, leave=False, unit="batch", disable=None) as bar,
        all_cores(bar.update) as score,
    ):
        yield score
