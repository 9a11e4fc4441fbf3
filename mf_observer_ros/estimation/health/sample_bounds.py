"""The error bounds of joints, from their samples alone.

With |noise| ≤ ν and |acceleration| ≤ a, two samples h apart confine the velocity at the later one
to their slope ± (2ν / h + a h / 2). That holds at any gap, whatever the filter and the model do.
docs/guarantees.md has the proof.
"""

import math
from typing import NamedTuple

import numpy as np

from mf_observer_ros.design.declarations import declared_for
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import Report, Stretch
from mf_observer_ros.estimation.findings import Problem, listed
from mf_observer_ros.estimation.stream.run import Run
from mf_observer_ros.model.interface import Array
from mf_observer_ros.samples import SECOND

_ROUNDING = 1e-13


class Enclosure(NamedTuple):
    """Bounds on the errors, and whether any motion within the declarations fits the samples."""

    position: float
    velocity: float
    consistent: bool


def enclose(
    ages: Array, y: Array, position: float, velocity: float, noise: float, acceleration: float
) -> Enclosure:
    """Bound an estimate's errors, given two or more samples and their ages, newest first."""
    apart, age = ages[1:] - ages[0], ages[0]
    # Doubles round the samples, and the sums below.
    noise = noise + _ROUNDING * (noise + np.abs(y).max())
    acceleration = acceleration * (1 + _ROUNDING)
    slopes, slack = (y[0] - y[1:]) / apart, 2 * noise / apart + acceleration * apart / 2
    low, high = (slopes - slack).max(), (slopes + slack).min()
    drift = acceleration * age
    off = max(abs(y[0] + age * end - position) for end in (low, high)) + noise + drift * age / 2
    return Enclosure(float(off), float(max(velocity - low, high - velocity) + drift), low <= high)


class JointBounds:
    """The bounds of an estimator's joints, if its settings declare any."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, model, settings = estimator, estimator.model, estimator.settings
        names = model.measured_joints if settings.declares_bounds else ()
        self._declared = {name: declared_for(settings, model, i) for i, name in enumerate(names)}

    def add_to(self, report: Report, run: Run, stamp: int) -> None:
        """Put the bounds at `stamp` into a report, with what stands in their way."""
        model = self._estimator.model
        states = self._estimator.continuous(stamp) if self._declared else []
        report.bounds.update(dict.fromkeys(model.state_names[: len(states)], math.inf))
        for channel, (name, declared) in enumerate(self._declared.items()):
            position, velocity = model.joints[name]
            if not declared or channel not in report.channels or math.isnan(states[position]):
                continue
            ages, y = _samples(run, report.channels[channel].stretch, stamp)
            if len(ages) < 2:
                continue
            estimate = states[position], states[velocity]
            found = enclose(ages, y, *estimate, declared.noise, declared.disturbance)
            if found.consistent:
                report.bounds[model.state_names[position]] = found.position
                report.bounds[model.state_names[velocity]] = found.velocity
            else:
                text = f"{name}: no motion within them fits the samples"
                report.events[Problem.CONTRADICTED] = text
        if lacking := [name for name, declared in self._declared.items() if not declared]:
            report.findings[Problem.UNDECLARED] = listed(lacking)


def _samples(run: Run, stretch: Stretch, stamp: int) -> tuple[Array, Array]:
    """The ages in seconds and the continuous values of a stretch up to `stamp`, newest first."""
    track = run.outputs.of(stretch.signal)
    end = max(track.count_until(stamp) - stretch.left_out, 0)
    used = slice(track.count_before(stretch.since), end)
    column = track.signals.index(stretch.signal)
    ages = np.array([stamp - earlier for earlier in track.stamps[used]][::-1]) / SECOND
    y = np.array([values[column] for values in track.values[used]][::-1])
    return ages, y if stretch.shift is None else np.unwrap(y) + stretch.shift
