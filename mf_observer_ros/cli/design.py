"""`mf-observer design`."""

from argparse import Namespace

from mf_observer_ros.cli.console import input_paths, print_json
from mf_observer_ros.cli.loading import settings_for
from mf_observer_ros.errors import ModelError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.reports.design_report import design_report
from mf_observer_ros.evaluation.reports.design_text import design_text


def run(options: Namespace) -> None:
    """Print the design report, and draw the channel that it leads with."""
    settings = settings_for(options)
    estimator = Estimator(settings)
    if options.plot and (objection := estimator.model.objection):
        raise ModelError(f"--plot draws the paper's observer, which cannot run here: {objection}")
    report = design_report(estimator)
    if options.plot:
        from mf_observer_ros.evaluation.reports.design_plot import design_figure
        from mf_observer_ros.evaluation.reports.figures import save

        channel = estimator.model.channels.index(report.get("joint", "y"))
        save(
            design_figure(estimator.guarantor or estimator, channel),
            options.plot,
            input_paths(options, settings),
        )
    if options.json:
        print_json(report)
    else:
        print(design_text(report, options.verbose))
