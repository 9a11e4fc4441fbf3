"""Fitting each joint's drive, from the windows of `equations`:

    scale × effort + offset = rigid + rotor × acceleration + damping × velocity + friction × sliding

The effort is the noisiest term, so it is the one regressed, which leaves the scale unbiased.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import lsq_linear

from mf_observer_ros.evaluation.tuning.equations import TorqueBalance
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.interface import Array, Indices, Mask
from mf_observer_ros.settings.schema import Settings

SCALE = "effort_scale"
OTHERS = ("effort_offset", "rotor_inertia", "damping", "friction")
TO_RECORD = {
    SCALE: "poses in which gravity loads the joint, or if there are none, set it by hand",
    "effort_offset": "motion in both directions",
    "rotor_inertia": "quick starts and stops",
    "damping": "steady motion at several speeds",
    "friction": "motion in both directions, both slow and fast",
}
_OFFSET = OTHERS.index("effort_offset")
_LOWEST = np.array([-np.inf, 0.0, 0.0, 0.0])
_LEAST_WINDOWS, _BLOCKS = 24, 8
_WIDTHS = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2)
# A scale is revealed if its deviation is under this share of it.
_SURE_SCALE = 0.1
# Another value is changed only by so many deviations, and for this share of the joint's torque.
_CLEAR, _MATERIAL = 1.5, 0.005
# Where the offset is taken as given: the share of the load that it may be, and how many times the
# misfit that load must be.
_UNSEEN_OFFSET, _STEADY_LOAD = 0.05, 4.0
_BETTER_WIDTH = 0.9
_SAME_UNIT = 0.2


@dataclass(frozen=True)
class Fitted:
    """One parameter of a drive, after the fit.

    Attributes:
        value: The value to use: the given one, unless it is `changed`.
        deviation: The fit's standard deviation; infinite if there was none.
        revealed: Whether the motion tells of it. It may then bear the given value out.
    """

    value: float
    deviation: float
    revealed: bool
    changed: bool = False


@dataclass(frozen=True)
class DriveFit:
    """One joint's fitted drive. `before` and `after` the fit are its RMS external torques."""

    values: dict[str, Fitted]
    friction_velocity: float
    before: float
    after: float


class _Drive:
    """The equations of one joint, and the values that it was given."""

    def __init__(self, windows: TorqueBalance, model: ArmModel, index: int) -> None:
        self._windows, self._index, mechanism = windows, index, model.mechanism
        self._rows = rows = ~np.isnan(windows.effort[:, index])
        self.effort, self.rigid = windows.effort[rows, index], windows.rigid[rows, index]
        self.gravity = windows.gravity[rows, index]
        parts = model.effort_offsets, mechanism.armature, mechanism.damping, mechanism.friction
        self.given = np.array([part[index] for part in parts])
        self.scale = model.effort_scales[index]
        self.width = model.declared_friction_velocities[index]

    def terms(self, width: float) -> Array:
        """What each of OTHERS multiplies, on the side of the rigid torque."""
        windows, index = self._windows, self._index
        motion = windows.acceleration[:, index], windows.velocity[:, index]
        ones = np.ones(len(self._rows))
        return np.column_stack([-ones, *motion, windows.sliding(index, width)])[self._rows]

    def loads(self, scale: float, values: Array, width: float) -> Array:
        """The external torque in each window."""
        return np.asarray(self.rigid + self.terms(width) @ values - scale * self.effort)


def fit_drives(model: ArmModel, windows: TorqueBalance) -> dict[str, DriveFit]:
    """Fit the drive of each joint that has efforts, and return the fits by name.

    Without its scale, a joint's other values would be in an unknown unit. They are fitted only if
    the user has set that scale, or if all the scales that are revealed bear the given ones out.
    """
    counts = (~np.isnan(windows.effort)).sum(axis=0)
    joints = {i: _Drive(windows, model, i) for i in model.modelled if counts[i] >= _LEAST_WINDOWS}
    widths = {index: _best_width(joint) for index, joint in joints.items()}
    scales = {index: _scale(joint, widths[index]) for index, joint in joints.items()}
    moves = [scale.value / joints[i].scale - 1 for i, scale in scales.items() if scale.revealed]
    unit_is_right = bool(moves) and max(map(abs, moves)) < _SAME_UNIT
    return {
        model.channels[index]: _fit(
            joint, scales[index], widths[index], unit_is_right or joint.scale != 1
        )
        for index, joint in joints.items()
    }


def with_drives(settings: Settings, fits: dict[str, DriveFit]) -> Settings:
    """The settings with every value that has changed."""
    joints = dict(settings.joints)
    for name, fit in fits.items():
        if changes := {key: new.value for key, new in fit.values.items() if new.changed}:
            changes["friction_velocity"] = fit.friction_velocity
            joints[name] = replace(settings.joint(name), **changes)  # type: ignore[arg-type]
    return replace(settings, joints=joints)


def _best_width(joint: _Drive) -> float:
    def misfit(width: float) -> float:
        return _rms(_unexplained(joint.effort, np.column_stack([joint.rigid, joint.terms(width)])))

    best = min(_WIDTHS, key=misfit)
    return best if misfit(best) < _BETTER_WIDTH * misfit(joint.width) else joint.width


def _scale(joint: _Drive, width: float) -> Fitted:
    """Fit the effort's scale. Only gravity reveals it, as masses are far surer than inertias.

    A load that hardly changes cannot be told from the offset, which is then taken as given.
    """
    terms, least = joint.terms(width), math.inf
    offset = terms[:, _OFFSET] * joint.given[_OFFSET]
    for rigid, free, allowance, times_misfit in (
        (joint.rigid, terms, 0.0, 1.0),
        (joint.rigid + offset, np.delete(terms, _OFFSET, axis=1), _UNSEEN_OFFSET, _STEADY_LOAD),
    ):
        columns = np.column_stack([rigid, free])
        (inverse, *_), (spread, *_) = _regression(columns, joint.effort)
        if not inverse or not np.ptp(joint.effort):
            break
        misfit = _rms(_unexplained(joint.effort, columns)) / abs(inverse)
        load = _rms(_unexplained(joint.gravity, free))
        share = math.hypot(spread / inverse, allowance)
        if load > max(times_misfit * misfit, _MATERIAL * _rms(joint.rigid)):
            if share < _SURE_SCALE:
                return Fitted(float(1 / inverse), float(share / abs(inverse)), True)
            least = min(least, share / abs(inverse))
    return Fitted(joint.scale, least, False)


def _fit(joint: _Drive, scale: Fitted, width: float, scale_is_known: bool) -> DriveFit:
    """Fit a drive. A value is revealed if its deviation is less torque than is unexplained."""
    deviations = np.full(len(OTHERS), math.inf)
    revealed = free = np.zeros(len(OTHERS), dtype=bool)
    if (scale.revealed or scale_is_known) and np.ptp(joint.effort):
        terms = joint.terms(width)
        rest = -joint.loads(scale.value, joint.given, width)
        deviations = _regression(terms, rest)[1]
        if scale.revealed:
            deviations = np.hypot(deviations, scale.deviation * _solved(terms, joint.effort))
        revealed = np.array(
            [_rms(x) > 0 and d * _rms(x) < _rms(rest) for d, x in zip(deviations, terms.T)]
        )
        free = _differing(joint, terms, rest, revealed)
    width = width if free[OTHERS.index("friction")] else joint.width
    frees_scale = scale.revealed and abs(scale.value / joint.scale - 1) > _MATERIAL
    before = _rms(joint.loads(joint.scale, joint.given, joint.width))

    def fitted(rows: Mask) -> tuple[float, Array]:
        return _refitted(joint, rows, frees_scale, free, width)

    # The fit must also hold on each stretch of the log that it has not seen.
    blocks = _blocks(len(joint.effort))
    unseen = [joint.loads(*fitted(blocks != out), width)[blocks == out] for out in range(_BLOCKS)]
    if not _rms(np.concatenate(unseen)) < before:
        frees_scale, free, width = False, np.zeros_like(free), joint.width
    factor, values = fitted(blocks >= 0)
    others = map(Fitted, values.tolist(), deviations.tolist(), revealed.tolist(), free.tolist())
    found = {SCALE: replace(scale, value=factor, changed=frees_scale), **dict(zip(OTHERS, others))}
    return DriveFit(found, width, before, _rms(joint.loads(factor, values, width)))


def _differing(joint: _Drive, terms: Array, rest: Array, revealed: Mask) -> Mask:
    """The values that clearly differ from the given ones, which leave the torque `rest`.

    Damping and friction are often known far better together than apart. So the least clear value
    goes back to the given one, and the others are tested again.
    """
    free, sizes = revealed.copy(), np.sqrt(np.mean(terms**2, axis=0))
    least = _MATERIAL * _rms(rest + joint.rigid)
    while free.any():
        moves, deviations = _regression(terms[:, free], rest)
        moves = np.abs(np.maximum(moves, (_LOWEST - joint.given)[free]))
        clarity = moves / np.maximum(_CLEAR * deviations, least / sizes[free])
        if clarity.min() >= 1:
            break
        free[np.flatnonzero(free)[clarity.argmin()]] = False
    return free


def _refitted(
    joint: _Drive, rows: Mask, frees_scale: bool, free: Mask, width: float
) -> tuple[float, Array]:
    """The scale and OTHERS from some windows, with those that are not free as they were given."""
    terms, effort, scale = joint.terms(width)[rows], joint.effort[rows], joint.scale
    known, values = joint.rigid[rows] + terms[:, ~free] @ joint.given[~free], joint.given.copy()
    if frees_scale:
        scale = _rounded(1 / _solved(np.column_stack([known, terms[:, free]]), effort)[0])
    if free.any():
        bounds = _LOWEST[free], np.inf
        fit = lsq_linear(terms[:, free], scale * effort - known, bounds, method="bvls")
        values[free] = list(map(_rounded, fit.x))
    return scale, values


def _regression(columns: Array, target: Array) -> tuple[Array, Array]:
    """Least squares, and each coefficient's deviation.

    A model's errors last for many windows, so the deviation is the larger of the textbook's and of
    how the fit moves when each stretch of the log is left out in turn.
    """
    fit = _solved(columns, target)
    misfit = np.linalg.norm(target - columns @ fit) / math.sqrt(len(target) / 2 - len(fit))
    distinct = [
        np.linalg.norm(_unexplained(column, np.delete(columns, index, axis=1)))
        for index, column in enumerate(columns.T)
    ]
    textbook = [misfit / size if size else math.inf for size in distinct]
    blocks = _blocks(len(target))
    partial = [_solved(columns[blocks != out], target[blocks != out]) for out in range(_BLOCKS)]
    return fit, np.maximum(textbook, np.std(partial, axis=0) * math.sqrt(_BLOCKS - 1))


def _blocks(count: int) -> Indices:
    return np.arange(count) * _BLOCKS // count


def _solved(columns: Array, target: Array) -> Array:
    sizes = np.linalg.norm(columns, axis=0)
    sizes[sizes == 0] = 1.0
    return np.asarray(np.linalg.lstsq(columns / sizes, target, rcond=None)[0] / sizes)


def _unexplained(target: Array, columns: Array) -> Array:
    return np.asarray(target - columns @ _solved(columns, target))


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
