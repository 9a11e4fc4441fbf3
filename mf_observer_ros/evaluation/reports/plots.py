"""The pictures of a comparison."""

import numpy as np
from matplotlib.figure import Figure

from mf_observer_ros.evaluation.reports.figures import COLOURS, legend_above, literal, panels
from mf_observer_ros.evaluation.scoring.comparison import Comparison
from mf_observer_ros.evaluation.scoring.methods import OBSERVER

_ZOOM = 1.0


def state_figure(comparison: Comparison, index: int) -> Figure:
    """The observer and its best rival, over the whole log and around its own worst error."""
    figure, (whole, close, errors, close_errors) = panels(2, 2, height=2.0, share_x=False)
    state, unit = list(comparison.summary["units"].items())[index]
    deviations = comparison.watched.deviations
    times, reference = comparison.trial.recording.times, comparison.trial.reference[:, index]
    scores = {
        name: own["states"][state]["rms"] for name, own in comparison.summary["methods"].items()
    }
    rivals = sorted(
        (name for name in scores if name != OBSERVER and scores[name] >= 0), key=scores.__getitem__
    )
    misses = np.abs(np.nan_to_num(comparison.estimates[OBSERVER][:, index] - reference))
    scored = ~np.isnan(reference)
    near = scored & (np.abs(times - times[misses.argmax()]) <= _ZOOM / 2)
    for rows, top, bottom in ((scored, whole, errors), (near, close, close_errors)):
        top.plot(times[rows], reference[rows], color="0.8", linewidth=4, label="reference")
        for name, colour in [*zip(rivals[:1], COLOURS[1:]), (OBSERVER, COLOURS[0])]:
            values = comparison.estimates[name][rows, index]
            top.plot(times[rows], values, color=colour, linewidth=1, label=name)
            bottom.plot(times[rows], values - reference[rows], color=colour, linewidth=0.8)
        if deviations is not None:
            band = 2 * np.nan_to_num(deviations[rows, index], posinf=0.0)
            label = "the observer's own 2 standard deviations"
            bottom.fill_between(
                times[rows], -band, band, color=COLOURS[0], alpha=0.2, linewidth=0, label=label
            )
        label = "time (s)" if top is whole else "time (s), around the observer's peak error"
        top.set(xlabel=label, ylabel=f"estimate ({unit})")
        bottom.set(xlabel=label, ylabel=f"error ({unit})")
    legend_above(close)
    if deviations is not None:
        legend_above(close_errors)
    return figure


def timing_figure(comparison: Comparison) -> Figure:
    """The gaps, and the margin that they leave."""
    figure, (gaps, margin) = panels(2, height=1.8)
    for channel, name in enumerate(comparison.summary["joints"]):
        times = comparison.trial.recording.sample_times(channel)
        gaps.plot(times[1:], 1000 * np.diff(times), ".", markersize=2, color="0.3")
        margin.plot(
            comparison.watched.looks,
            comparison.watched.margins[:, channel],
            label=" " + literal(name),
        )
    margin.axhline(0, color="black", linewidth=0.8)
    gaps.set(ylabel="gap (ms)", ylim=(0, None))
    margin.set(ylabel="margin (share)", xlabel="time (s)")
    legend_above(margin)
    return figure


def torque_figure(comparison: Comparison) -> Figure:
    """Each joint's external torque, in a panel of its own."""
    watched, joints = comparison.watched, list(comparison.summary["joints"].items())
    shown = [
        (*joints[channel], column)
        for channel, column in zip(watched.estimator.model.disturbed, watched.torques.T)
        if joints[channel][1]["external_torque"]
    ]
    figure, axes = panels(len(shown), height=1.1)
    for axis, (name, joint, column) in zip(axes, shown):
        axis.plot(watched.looks, column, linewidth=1)
        axis.axhline(0, color="black", linewidth=0.6)
        axis.set_title(literal(name), loc="left", fontsize="medium", pad=2)
        axis.set(ylabel=joint["external_torque"]["unit"])
    axes[-1].set(xlabel="time (s)")
    return figure
