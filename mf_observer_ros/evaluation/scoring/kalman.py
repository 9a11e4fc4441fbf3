"""The Kalman filters that the observer is compared with.

One continuous-discrete extended filter serves them all. It runs a batch of tunings at once, since
NumPy's overhead, and not the arithmetic, is what a step costs.
"""

from typing import Protocol

import numpy as np

from mf_observer_ros.evaluation.scoring.recording import Recording
from mf_observer_ros.model.interface import Array, Mask
from mf_observer_ros.samples import SECOND

_LONGEST_STEP = 0.01
_LONGEST_GAP = 5.0


class Process(Protocol):
    """A plant as the filter sees it, for a batch of states x of shape (batch, size).

    Attributes:
        noise: The process noise's density, shape (batch, size, size), for a sensor variance of 1.
        prior: Each state's variance at the start.
        linear: Whether the slope is a constant nilpotent matrix times x, so that any step is exact.
    """

    noise: Array
    prior: Array
    linear: bool

    def slope(self, time: float, x: Array, u: Array) -> tuple[Array, Array]:
        """dx/dt and its Jacobian."""

    def sensor(self, time: float) -> Array:
        """The output matrix, shape (outputs, size)."""


class KalmanFilter:
    """An extended Kalman filter. It predicts by the midpoint rule, evaluating once a step."""

    def __init__(self, process: Process, time: float, y: Array) -> None:
        self._process, self.time = process, time
        batch, size, _ = process.noise.shape
        self.x: Array = np.tile(np.linalg.pinv(process.sensor(time)) @ y, (batch, 1))
        self._covariance: Array = np.tile(np.diag(process.prior), (batch, 1, 1))
        self._identity, self._slope = np.eye(size), np.zeros((batch, size))

    def predict(self, time: float, u: Array) -> None:
        """Go on to `time`, in seconds, with `u` the inputs' mean until then."""
        process = self._process
        count = 1 if process.linear else int((time - self.time) / _LONGEST_STEP) + 1
        h = (time - self.time) / count
        for _ in range(count):
            self._slope, jacobian = process.slope(
                self.time + h / 2, self.x + h / 2 * self._slope, u
            )
            scaled = h * jacobian
            transition = self._identity + scaled + 0.5 * scaled @ scaled
            half = h / 2 * process.noise
            self._covariance = (
                transition @ (self._covariance + half) @ transition.swapaxes(1, 2) + half
            )
            self.x = (
                (transition @ self.x[..., None])[..., 0]
                if process.linear
                else self.x + h * self._slope
            )
            self.time += h

    def update(self, y: Array, measured: slice | Mask = slice(None)) -> None:
        """Take the samples `y[measured]`."""
        sensor = self._process.sensor(self.time)[measured]
        cross = sensor @ self._covariance
        gain = np.linalg.solve(
            cross @ sensor.T + self._identity[: len(sensor), : len(sensor)], cross
        )
        self.x = self.x + ((y[measured] - self.x @ sensor.T)[:, None] @ gain)[:, 0]
        covariance = self._covariance - gain.swapaxes(1, 2) @ cross
        self._covariance = (covariance + covariance.swapaxes(1, 2)) / 2
        if not np.abs(self.x).max() < 1e12:
            # A tuning that has diverged must not take the rest of its batch with it.
            lost = ~(np.abs(self.x).max(axis=1) < 1e12)
            self.x[lost], self._slope[lost] = 1e6, 0.0
            self._covariance[lost] = np.diag(self._process.prior)


def run_kalman(process: Process, recording: Recording, states: list[int]) -> Array:
    """Causal estimates of some states at every row, shape (batch, rows, states)."""
    times = ((recording.stamps - recording.origin) / SECOND).tolist()
    inputs, latest = held(recording.inputs), held(recording.outputs)
    means = (inputs + np.vstack([inputs[:1], inputs[:-1]])) / 2
    measured = ~np.isnan(recording.outputs)
    has_any, is_whole = np.any(measured, axis=1), np.all(measured, axis=1)
    first = int(measured.argmax(axis=0).max())
    result = np.full((len(times), len(process.noise), len(states)), np.nan)
    kalman, updated = KalmanFilter(process, times[first], latest[first]), times[first]
    with np.errstate(all="ignore"):
        for row in range(first, len(times)):
            if times[row] - updated <= _LONGEST_GAP:
                kalman.predict(times[row], means[row])
            elif has_any[row]:
                kalman = KalmanFilter(process, times[row], latest[row])
            if has_any[row]:
                try:
                    kalman.update(latest[row], slice(None) if is_whole[row] else measured[row])
                except np.linalg.LinAlgError:
                    kalman = KalmanFilter(process, times[row], latest[row])
                updated = times[row]
            result[row] = kalman.x[:, states]
    return result.swapaxes(0, 1)


def held(table: Array) -> Array:
    """A table with each NaN replaced by its column's latest sample, or 0 before the first."""
    rows = np.maximum.accumulate(np.arange(len(table))[:, None] * ~np.isnan(table), axis=0)
    return np.nan_to_num(np.take_along_axis(table, rows, axis=0))
