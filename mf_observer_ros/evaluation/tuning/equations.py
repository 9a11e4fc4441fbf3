"""An arm's torque balance over windows of a log, with no acceleration in it.

For a modulating function φ of unit area that vanishes at both ends of a window, parts give

    ∫ φ M(q) q̈ dτ = -∫ (φ M(q))' q̇ dτ

Here φ M is linear between samples, so q̇ enters only as each gap's exact mean. Every other term is
averaged under the same φ. Friction and Coriolis forces use a zero-phase velocity.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import PchipInterpolator
from scipy.signal import savgol_filter

from mf_observer_ros.evaluation.scoring.recording import Recording
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.interface import Array, Mask

_WINDOW, _LEAST_GAPS, _FINEST_GAP = 0.25, 12, 0.002
_MOST_POINTS = 100_000
# A window may span a gap of this share of its length.
_LONGEST_GAP = 0.4


class TorqueBalance(NamedTuple):
    """The torque balance's terms as means under φ, shape (windows, joints).

    The windows overlap by half.

    Attributes:
        effort: As it was published; NaN where it, or any joint's position, has a long gap.
        rigid: The torque that the URDF's bodies need, of which `gravity` is a part.
        speeds: The velocity at each point of the windows, shape (windows, joints, points).
    """

    effort: Array
    rigid: Array
    gravity: Array
    acceleration: Array
    speeds: Array
    phi: Array

    @property
    def velocity(self) -> Array:
        """The mean velocity."""
        return np.asarray(self.speeds @ self.phi)

    def sliding(self, joint: int, width: float) -> Array:
        """The mean Coulomb friction of unit size, which builds up over the speed `width`."""
        return np.asarray(np.tanh(self.speeds[:, joint] / width) @ self.phi)


def windows_of(model: ArmModel, recording: Recording, efforts: Array) -> TorqueBalance | None:
    """An arm's torque balance over a log; None if the log is shorter than a few windows.

    Args:
        efforts: Shape (rows, joints); NaN where there is no sample.
    """
    times, joints = recording.times, range(len(model.joints))
    gaps = [np.median(np.diff(recording.sample_times(joint))) for joint in joints]
    gap = max(float(np.min(gaps)), _FINEST_GAP, times[-1] / _MOST_POINTS)
    half = round(max(_WINDOW, _LEAST_GAPS * float(np.max(gaps))) / gap / 2)
    grid = np.arange(0, times[-1], gap)
    if len(grid) < 8 * half:
        return None

    def in_windows(values: Array, points: int = 2 * half + 1) -> Array:
        return sliding_window_view(values, points, axis=0)[::half]

    q = np.column_stack([_at(grid, times, column) for column in recording.outputs.T])
    v = savgol_filter(q, max(half // 4 * 2 + 1, 5), 3, deriv=1, delta=gap, axis=0)
    phi = np.sin(np.linspace(0, np.pi, 2 * half + 1)) ** 4
    phi /= phi.sum()
    means = np.diff(q, axis=0) / gap

    mechanism, rotors = model.mechanism, np.diag(model.mechanism.armature)
    inertias = np.array([mechanism.inertia(pose) - rotors for pose in q])
    # Each gap's momentum with the inertia at its start, and with that at its end.
    early, late = (np.einsum("tij,tj->ti", ends, means) for ends in (inertias[:-1], inertias[1:]))
    inertial = (in_windows(early, 2 * half) @ phi[:-1] - in_windows(late, 2 * half) @ phi[1:]) / gap
    acceleration = -in_windows(means, 2 * half) @ np.diff(phi) / gap
    bias = in_windows(np.array([mechanism.bias(*state) for state in zip(q, v)])) @ phi
    gravity = in_windows(np.array([mechanism.gravity(pose) for pose in q])) @ phi

    effort = np.full(bias.shape, np.nan)
    longest = _LONGEST_GAP * 2 * half * gap
    posed = np.all([_covered(grid, times, y, longest) for y in recording.outputs.T], axis=0)
    for joint, column in enumerate(efforts.T):
        if (whole := in_windows(posed & _covered(grid, times, column, longest)).all(axis=-1)).any():
            effort[whole, joint] = (in_windows(_cell_means(grid, times, column)) @ phi)[whole]
    return TorqueBalance(effort, inertial + bias, gravity, acceleration, in_windows(v), phi)


def _at(grid: Array, times: Array, values: Array) -> Array:
    known = ~np.isnan(values)
    inside = np.clip(grid, times[known][0], times[known][-1])
    return np.asarray(PchipInterpolator(times[known], values[known])(inside))


def _cell_means(grid: Array, times: Array, values: Array) -> Array:
    """The mean around each point, so that a faster signal's noise is averaged and not picked."""
    known, gap = ~np.isnan(values), grid[1] - grid[0]
    areas = cumulative_trapezoid(values[known], times[known], initial=0)
    edges = np.append(grid, grid[-1] + gap) - gap / 2
    return np.asarray(np.diff(np.interp(edges, times[known], areas)) / gap)


def _covered(grid: Array, times: Array, values: Array, longest: float) -> Mask:
    """Whether each point lies in a short gap between two samples."""
    edges = np.concatenate([[-np.inf], times[~np.isnan(values)], [np.inf]])
    return np.asarray(np.diff(edges)[np.searchsorted(edges, grid) - 1] <= longest)
