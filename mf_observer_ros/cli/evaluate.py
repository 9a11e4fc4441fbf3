"""`mf-observer evaluate`."""

from argparse import Namespace

from mf_observer_ros.cli.console import input_paths, print_json
from mf_observer_ros.cli.loading import settings_for
from mf_observer_ros.cli.scoring import read_trial, searching
from mf_observer_ros.evaluation.reports.tables import (
    comparison_notes,
    comparison_tables,
    joint_tables,
    opening,
    paragraph,
    table_text,
)
from mf_observer_ros.evaluation.scoring.comparison import BATCHES, compare
from mf_observer_ros.files import check_output, whole_output
from mf_observer_ros.settings.writing import is_tuned


def run(options: Namespace) -> None:
    """Print the scores, and write the report if one is asked for."""
    settings = settings_for(options)
    if options.report:
        check_output(options.report, input_paths(options, settings))
    trial, _ = read_trial(settings, options)
    with searching("tuning the baselines", BATCHES) as score:
        comparison = compare(trial, score, bool(options.config and is_tuned(options.config)))
    if options.report:
        from mf_observer_ros.evaluation.reports.page import report_html

        title = " on ".join(path.name for path in (options.config, options.log) if path)
        page = report_html(comparison, title)
        with whole_output(options.report) as scratch:
            scratch.write_text(page, encoding="utf-8", errors="replace")
    summary = comparison.summary
    if options.json:
        print_json(summary)
    else:
        tables = map(table_text, comparison_tables(summary) + joint_tables(summary))
        first, notes = paragraph(opening(summary)), paragraph(comparison_notes(summary))
        print(first, *tables, notes, sep="\n\n")
