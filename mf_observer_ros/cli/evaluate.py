"""`mf-observer evaluate`."""

from argparse import Namespace

from mf_observer_ros.cli.console import input_paths, print_json
from mf_observer_ros.cli.loading import settings_for
from mf_observer_ros.cli.scoring import read_trial, searching
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.reports.tables import (
    choice_tables,
    comparison_notes,
    comparison_tables,
    table_text,
)
from mf_observer_ros.evaluation.scoring.comparison import BATCHES, compare
from mf_observer_ros.evaluation.scoring.trial import with_whole_model
from mf_observer_ros.files import check_output, whole_output
from mf_observer_ros.model.building import build_model


def run(options: Namespace) -> None:
    """Print the scores, and write the report if one is asked for."""
    settings = settings_for(options)
    if options.report:
        check_output(options.report, input_paths(options, settings))
    trial = read_trial(Estimator(settings), build_model(with_whole_model(settings)), options)
    with searching("tuning the baselines", BATCHES) as score:
        comparison = compare(trial, score)
    summary = comparison.summary
    if options.json:
        print_json(summary)
    else:
        tables = map(table_text, comparison_tables(summary) + choice_tables(summary))
        print(*tables, "\n".join(comparison_notes(summary)), summary["verdict"], sep="\n\n")
    if options.report:
        from mf_observer_ros.evaluation.reports.page import report_html

        page = report_html(comparison, f"{options.config.name} on {options.log.name}")
        with whole_output(options.report) as scratch:
            scratch.write_text(page, encoding="utf-8", errors="replace")
