"""The demo's errors and its plot."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from mf_observer_ros.evaluation.reports.figures import COLOURS, legend_above, panels
from mf_observer_ros.model.interface import Array

# The error's axis is linear up to the first of these rad/s, and then logarithmic up to the second.
_LINEAR, _HIGHEST = 0.01, 100.0


@dataclass(frozen=True)
class DemoRun:
    """What the demo recorded, as rows of a time in seconds, an angle and a velocity.

    Attributes:
        measured: The samples, which have no velocity.
        bounds: The guaranteed bounds on the errors, five times a second.
        margins: Rows of a time and the margin.
        valid_from: The time at which the estimates became valid.
    """

    measured: Array
    truth: Array
    estimates: Array
    bounds: Array
    margins: Array
    valid_from: float

    def errors(self, table: Array) -> Array:
        """The valid rows of a table of estimates, with the true state subtracted."""
        times = table[:, 0]
        rows: Array = table[
            (times >= max(self.valid_from, self.truth[0, 0])) & (times <= self.truth[-1, 0])
        ]
        rows[:, 1:] -= CubicSpline(self.truth[:, 0], self.truth[:, 1:])(rows[:, 0])
        return rows

    def largest_share(self) -> float:
        """The largest ratio of the velocity's error to its bound, at the times of the bounds."""
        times, _, errors = self.errors(self.estimates).T
        return float(
            np.max(np.abs(np.interp(self.bounds[:, 0], times, errors)) / self.bounds[:, 2])
        )

    def differenced(self) -> Array:
        """The estimates that the difference of two samples gives."""
        slopes = np.diff(self.measured[:, 1]) / np.diff(self.measured[:, 0])
        return np.column_stack([self.measured[1:], slopes])


def demo_text(run: DemoRun) -> str:
    """The RMS errors of the observer and of plain differences, and the guarantee, as text."""
    lines = [f"{len(run.measured)} measurements gave {len(run.estimates)} estimates. RMS errors:"]
    for name, table in (("observer", run.estimates), ("difference of samples", run.differenced())):
        angle, velocity = np.sqrt(np.mean(run.errors(table)[:, 1:] ** 2, axis=0))
        lines.append(f"  {name:<22} angle {angle:.4f} rad, velocity {velocity:.4f} rad/s")
    lowest, last = run.margins[:, 1].min(), run.margins[-1, 1]
    lines += [
        f"The sensor was slowed. The proved margin fell to {lowest:.2f}, and ended at {last:.2f}.",
        f"The velocity's error took at most {run.largest_share():.1%} of its guaranteed bound, "
        f"which ended at {run.bounds[-1, 2]:.2f} rad/s.",
    ]
    return "\n".join(lines)


def demo_figure(run: DemoRun) -> Figure:
    """A picture of the samples with the predictor, the velocity's error in its band, and margin."""
    figure, (angle, error, margin) = panels(3, height=2.1)
    ours = {"color": COLOURS[0], "linewidth": 1.2}
    angle.plot(*run.estimates[:, :2].T, label="output predictor, between the samples", **ours)
    angle.plot(*run.measured.T, ".", color="black", ms=3.5, label="jittered, noisy samples")
    angle.set(ylabel="angle (rad)", xlim=(0, run.estimates[-1, 0]))

    times, band = run.bounds[:, 0], np.minimum(run.bounds[:, 2], 10 * _HIGHEST)
    shade = {"color": COLOURS[2], "alpha": 0.2, "linewidth": 0}
    error.fill_between(times, -band, band, label="guaranteed by the paper's observer", **shade)
    rows = run.errors(run.differenced())
    error.plot(*rows[:, ::2].T, ".", color=COLOURS[1], ms=2.5, label="difference of samples")
    error.plot(*run.errors(run.estimates)[:, ::2].T, label="observer", **ours)
    error.set_yscale("symlog", linthresh=_LINEAR)
    ticks = [-_HIGHEST, -1, -_LINEAR, 0, _LINEAR, 1, _HIGHEST]
    error.set(ylabel="velocity's error (rad/s)", ylim=(-_HIGHEST, _HIGHEST), yticks=ticks)
    error.set(yticklabels=[f"{tick:g}" for tick in ticks])

    margin.plot(*run.margins.T, label="1 - largest recent gap / longest certified gap", **ours)
    margin.axhline(0, color="black", linewidth=0.8)
    margin.set(ylabel="proved margin", xlabel="time (s)", ylim=(min(margin.get_ylim()[0], -0.3), 1))
    for axis in (angle, error, margin):
        legend_above(axis)
    return figure
