"""The README's picture: the opening of `evaluate --report`, for a real servo's positions."""

import sys
from pathlib import Path

from mf_observer_ros import settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.reports.figures import save
from mf_observer_ros.evaluation.reports.plots import state_figure
from mf_observer_ros.evaluation.scoring.comparison import compare
from mf_observer_ros.evaluation.scoring.loading import TrialOptions, load_trial
from mf_observer_ros.evaluation.scoring.search import all_cores

if __name__ == "__main__":
    data, out = map(Path, sys.argv[1:])
    estimator = Estimator(
        settings_from_dict({"model.joints": ["servo"], "observer.use_velocity": False})
    )
    log = data / "raw" / "xl330_pendulum.json"
    trial = load_trial(estimator, estimator.model, log, TrialOptions(), print)
    with all_cores(lambda: None) as score:
        comparison = compare(trial, score)
    print(comparison.summary["verdict"])
    save(state_figure(comparison, 0), out)
