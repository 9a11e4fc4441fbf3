"""The demo's errors and its plot."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from mf_observer_ros.evaluation.reports.figures import COLOURS, legend_above, panels
from mf_observer_ros.model.interface import Array


@dataclass(frozen=True)
class DemoRun:
    """What the demo recorded, as rows of a time in seconds, an angle and a velocity.

    Attributes:
        measured: The samples, which have no velocity.
        valid_from: The time at which the estimates became valid.
    """

    measured: Array
    truth: Array
    estimates: Array
    valid_from: float

    def errors(self, table: Array) -> Array:
        """The valid rows of a table of estimates, with the true state subtracted."""
        times = table[:, 0]
        rows: Array = table[
            (times >= max(self.valid_from, self.truth[0, 0])) & (times <= self.truth[-1, 0])
        ]
        rows[:, 1:] -= CubicSpline(self.truth[:, 0], self.truth[:, 1:])(rows[:, 0])
        return rows

    def differenced(self) -> Array:
        """The estimates that the difference of two samples gives."""
        slopes = np.diff(self.measured[:, 1]) / np.diff(self.measured[:, 0])
        return np.column_stack([self.measured[1:], slopes])


def demo_text(run: DemoRun) -> str:
    """The RMS errors of the observer and of plain differences, for a terminal."""
    lines = [f"{len(run.measured)} measurements gave {len(run.estimates)} estimates. RMS errors:"]
    for name, table in (("observer", run.estimates), ("difference of samples", run.differenced())):
        angle, velocity = np.sqrt(np.mean(run.errors(table)[:, 1:] ** 2, axis=0))
        lines.append(f"  {name:<22} angle {angle:.4f} rad, velocity {velocity:.4f} rad/s")
    return "\n".join(lines)


def demo_figure(run: DemoRun) -> Figure:
    """A picture of the samples, the velocity, and its error."""
    figure, (angle, velocity, error) = panels(3, height=1.7)
    start, differenced = run.estimates[0, 0], run.differenced()
    ours = {"color": COLOURS[0], "label": "observer"}
    theirs = {"color": COLOURS[1], "label": "difference of samples"}
    times, samples = run.measured.T
    label = "jittered, noisy, dropped samples"
    angle.plot(times - start, samples, ".", color="black", ms=3, label=label)
    velocity.plot(run.truth[:, 0] - start, run.truth[:, 2], color="0.8", linewidth=5, label="truth")
    for table, style, mark in ((differenced, theirs, "."), (run.estimates, ours, "-")):
        for axis, rows in ((velocity, table), (error, run.errors(table))):
            axis.plot(rows[:, 0] - start, rows[:, 2], mark, ms=3, linewidth=1.2, **style)
    angle.set(ylabel="angle (rad)")
    velocity.set(ylabel="velocity (rad/s)")
    error.set(ylabel="its error (rad/s)", xlabel="time (s)", xlim=(0, run.estimates[-1, 0] - start))
    for axis in (angle, velocity):
        legend_above(axis)
    return figure
