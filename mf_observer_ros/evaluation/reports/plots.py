"""The pictures of a comparison."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mf_observer_ros.evaluation.reports.figures import COLOURS, legend_above, literal, panels
from mf_observer_ros.evaluation.reports.tables import certified, measured
from mf_observer_ros.evaluation.scoring.comparison import Comparison
from mf_observer_ros.evaluation.scoring.methods import DRIVER, OBSERVER
from mf_observer_ros.evaluation.scoring.verdict import best_baseline
from mf_observer_ros.model.interface import Mask

# A close-up spans so many of the output's samples.
_CLOSE_UP = 80
# One dropout can take the margin far lower, which would flatten the rest of its curve.
_LOWEST_MARGIN = -2.0


def state_figure(comparison: Comparison, index: int) -> Figure:
    """A picture of the scored state at `index`, its error and its measurement.

    One column shows the whole log, and the other the worst moment.
    """
    figure, axes = panels(3, 2, height=1.8, share_x="col", widths=(3, 2))
    trial, model = comparison.trial, comparison.watched.estimator.model
    times = trial.recording.times
    misses = np.abs(comparison.estimates[OBSERVER][:, index] - trial.reference[:, index])
    worst = times[np.nan_to_num(misses, nan=-1.0).argmax()]
    reach = _CLOSE_UP / 2 * np.median(np.diff(trial.recording.sample_times(trial.outputs[index])))
    _draw_state(axes[0::2], comparison, index, np.full(len(times), True), "-")
    near = np.abs(times - worst) <= reach
    _draw_state(axes[1::2], comparison, index, near, ".")
    for axis in axes[0::2]:
        axis.axvspan(*times[near][[0, -1]], color="black", alpha=0.08, linewidth=0)
    state, unit = list(comparison.summary["units"].items())[index]
    is_joint = model.channels[trial.channels[index]] in model.measured_joints
    measured = f"position ({unit.removesuffix('/s')})" if is_joint else "measurement"
    quantity = "velocity" if is_joint else literal(state)
    for axis, label in zip(axes[0::2], (measured, f"{quantity} ({unit})", f"error ({unit})")):
        axis.set(ylabel=label)
    for axis, title in zip(axes, ("The whole log", "Around the observer's largest error")):
        axis.set_title(title, loc="left", fontsize="medium")
    for axis in axes[-2:]:
        axis.set(xlabel="time (s)")
    axes[-1].locator_params(axis="x", nbins=5)
    figure.legend(*axes[2].get_legend_handles_labels(), loc="upper center", ncol=4, frameon=False)
    figure.suptitle(" ", fontsize="x-large")  # Makes room for the legend.
    return figure


def _baseline_shown(comparison: Comparison, index: int) -> str:
    """The driver's own velocity if the log has it, else the best baseline; empty if none ran."""
    state, results = list(comparison.summary["units"])[index], comparison.summary["methods"]
    errors = {name: result["states"][state]["rms"] for name, result in results.items()}
    return DRIVER if errors.get(DRIVER, np.nan) >= 0 else best_baseline(errors)


def _draw_state(axes: list[Any], comparison: Comparison, index: int, rows: Mask, mark: str) -> None:
    """Fill one column of panels. The estimates are drawn where they are scored."""
    (measured, state, error), trial = axes, comparison.trial
    times, samples = trial.recording.times, trial.recording.outputs[:, trial.outputs[index]]
    known = rows & ~np.isnan(samples)
    measured.plot(times[known], samples[known], mark, color="black", linewidth=1, markersize=3)
    rows = rows & ~np.isnan(trial.reference[:, index])
    times, reference = times[rows], trial.reference[rows, index]
    state.plot(times, reference, color="0.75", linewidth=3.5, label="reference")
    for name, colour in ((_baseline_shown(comparison, index), COLOURS[1]), (OBSERVER, COLOURS[0])):
        if name:
            values = comparison.estimates[name][rows, index]
            state.plot(times, values, color=colour, linewidth=1, label=name)
            error.plot(times, values - reference, color=colour, linewidth=0.8)
    if (deviations := comparison.watched.deviations) is not None:
        band = 2 * np.nan_to_num(deviations[rows, index], posinf=0.0)
        ours = comparison.estimates[OBSERVER][rows, index]
        style = {"color": COLOURS[0], "alpha": 0.25, "linewidth": 0, "zorder": 2.5}
        state.fill_between(times, ours - band, ours + band, label="±2 standard deviations", **style)
        error.fill_between(times, -band, band, **style)


def timing_figure(comparison: Comparison) -> Figure:
    """A picture of the gaps, and of their margin to a certified or measured limit."""
    summary = comparison.summary
    joints, shown = list(summary["joints"]), certified(summary) | measured(summary)
    figure, (gaps, *margins) = panels(1 + bool(shown), height=1.8)
    for output in range(len(comparison.watched.estimator.model.labels)):
        times = comparison.trial.recording.sample_times(output)
        gaps.plot(times[1:], 1000 * np.diff(times), ".", markersize=2, color="0.3")
    gaps.set(ylabel="gap (ms)", ylim=(0, 1.1 * gaps.get_ylim()[1]))
    for axis in margins:
        for name in shown:
            margin = comparison.watched.margins[:, joints.index(name)]
            axis.plot(comparison.watched.looks, margin, linewidth=1, label=" " + literal(name))
        axis.axhline(0, color="black", linewidth=0.8)
        axis.set(ylabel="margin", ylim=(max(axis.get_ylim()[0], _LOWEST_MARGIN), 1.05))
        legend_above(axis)
    [gaps, *margins][-1].set(xlabel="time (s)")
    return figure


def torque_figure(comparison: Comparison) -> Figure:
    """A picture of each joint's external torque, in a panel of its own."""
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
