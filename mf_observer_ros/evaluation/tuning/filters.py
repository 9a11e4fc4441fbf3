"""Fitting a fixed filter to a log.

A joint with efforts always keeps its model and its disturbance estimate, since its external torque
needs both. Where it would do better without them, it does better still by tuning itself.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.methods import (
    Axis,
    first_guesses,
    observer_for,
    run_observer,
    scale_axis,
    typical_gap,
)
from mf_observer_ros.evaluation.scoring.search import ROUNDS, Scorer, best_of, refine
from mf_observer_ros.evaluation.scoring.trial import Trial
from mf_observer_ros.evaluation.scoring.watching import watch
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.interface import Array, Mask, Model
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import Settings

BATCHES = 2 * ROUNDS + 2
_BLOCKS = 96
_COARSEST_STEP = 0.002
_PENALTY = 1e6
# A joint keeps the common settings unless its own lower its mean square error by this share.
_WORTH_IT = 0.02
# Against self-tuning: the channels times seconds that are searched, in how many rounds, and by
# what factor the first guesses may err more for that to be worth it.
_BRIEF_WORK, _BRIEF_ROUNDS, _IN_REACH = 80.0, 5, 1.5
_FRICTION, _DISTURBANCE = 3, 4


@dataclass(frozen=True)
class Tuner:
    """The observer's settings as a space to search.

    Attributes:
        fitted: The rows that the search may score. The rest test its result.
        modelled: For each channel, whether it has a model and the log has that model's inputs.
        certified: Whether settings must certify the log's longest gaps.
        step: The grid's step in seconds during the search, which may be coarser than the user's.
    """

    trial: Trial
    channels: tuple[str, ...]
    fitted: Mask
    modelled: tuple[bool, ...]
    friction: bool
    certified: bool
    step: float

    def axes(self) -> list[Axis]:
        """The parameters: horizon, weight, correction, friction, and a disturbance or none."""
        settings, gap = self.trial.settings, typical_gap(self.trial.recording)
        step, given = self.step, settings.observer.horizon
        low = 6 * step
        high = min(
            max(1.0, 4 * given, 20 * gap),
            5000 * settings.observer.step,
            self.trial.recording.times[-1] / 4,
        )
        middle = given if settings.model.states else min(max(0.1, 4 * gap), 25 * gap)
        horizons = tuple(min(max(middle * x, low), max(high, low)) for x in (0.15, 0.5, 1.2, 3.0))
        return [
            scale_axis("horizon", horizons, low, max(high, low), 1.4),
            scale_axis("kernel_weight", (3.0, 300.0), 0.1, 1e4, 4),
            Axis("correction_power", (1.5,), 1.0, 4.0, 0.5),
            scale_axis("friction_velocity", (0.1,), 0.005, 1.0, 3 if self.friction else 1),
            Axis("estimate_disturbance", (1.0,) if any(self.modelled) else (0.0, 1.0), 0, 1, 0),
        ]

    def settings(self, tuning: Array) -> Settings:
        """The user's settings with a tuning. The most usual values become the common ones."""
        base, chosen = self.trial.settings, list(map(_values, tuning))
        filters = [{k: v for k, v in row.items() if hasattr(base.observer, k)} for row in chosen]
        common = max(filters, key=filters.count)
        observer = replace(
            base.observer,
            kernel="mixed",
            kernel_margin_weight=0.0,
            correct_history=True,
            self_tuning=False,
            **common,
        )
        joints = {}
        for name, values, modelled in zip(
            () if base.model.states else self.channels, chosen, self.modelled
        ):
            changes: dict[str, Any] = {
                key: None if values[key] == value else values[key] for key, value in common.items()
            }
            if base.model.urdf or base.robot_description:
                changes["use_model"] = modelled
            if self.friction and changes["use_model"]:
                changes["friction_velocity"] = values["friction_velocity"]
            joints[name] = replace(base.joint(name), kernel=None, **changes)
        return replace(base, observer=observer, joints=joints)

    def costs(self, tunings: Array) -> Array:
        """Each channel's mean square error on the fitted rows."""
        return np.array([self._cost(self.settings(tuning)) for tuning in tunings])

    def _cost(self, settings: Settings) -> Array:
        trial = self.trial
        settings = replace(settings, observer=replace(settings.observer, step=self.step))
        try:
            estimates = run_observer(trial, settings, trial.recording)
        except ObserverError:
            # Such as a disturbance that this model cannot observe.
            return np.full(len(self.channels), np.inf)
        cost = trial.by_channel(trial.rms(estimates, self.fitted))
        if self.certified:
            shortfall = 1 - np.array(margins(trial, observer_for(trial, settings)))
            cost = np.where(shortfall < 1, cost, _PENALTY * np.minimum(shortfall, _PENALTY))
        return cost


def held_out_rows(trial: Trial, untuned: Array) -> Mask:
    """The rows that are kept from the search: a quarter of the scored time.

    A few hard moments often make most of the error, and settings fitted without them fail on them.
    So blocks of the log are ranked by the `untuned` estimates' error, and every fourth is taken.
    """
    times, errors = trial.recording.times, np.nan_to_num(untuned - trial.reference)
    scored = times[~np.isnan(trial.reference).all(axis=1)]
    blocks = np.searchsorted(np.quantile(scored, np.arange(1, _BLOCKS) / _BLOCKS), times)
    ranked = np.argsort(-np.bincount(blocks, (errors**2).sum(axis=1), _BLOCKS), kind="stable")
    return np.isin(blocks, ranked[2::4])


def tuner_for(trial: Trial, whole: Model, fitted: Mask, certified: bool) -> Tuner:
    """The search space on a trial. `whole` is the model that uses every input."""
    usable = trial.measured_inputs if whole.has_dynamics else []
    modelled = tuple(f"{name}/effort" in usable for name in whole.channels)
    friction = isinstance(whole, ArmModel) and bool(whole.mechanism.friction.any())
    step = _coarse_step(trial, 10)
    return Tuner(trial, whole.channels, fitted, modelled, friction, certified, step)


def _coarse_step(trial: Trial, in_a_gap: int) -> float:
    step = trial.settings.observer.step
    return step * max(int(min(typical_gap(trial.recording) / in_a_gap, _COARSEST_STEP) / step), 1)


def better_fixed(tuner: Tuner, to_beat: Array, score: Scorer) -> Settings | None:
    """Fixed settings that beat some estimates on the liveliest part of the log, if any are found.

    They rarely beat an observer that tunes itself, so this search is short.
    """
    rows = tuner.trial.liveliest(_BRIEF_WORK / len(tuner.channels))
    trial, fitted = tuner.trial.part(rows), tuner.fitted[rows]
    brief = replace(tuner, trial=trial, fitted=fitted, step=_coarse_step(trial, 4))
    bar = trial.by_channel(trial.rms(to_beat[rows], fitted)).sum()
    axes = brief.axes()
    guesses = first_guesses(axes, len(tuner.channels))
    costs = score(brief, guesses)
    if not costs.min(axis=0).sum() < _IN_REACH**2 * bar:
        return None
    tuning, costs = refine(brief, axes, best_of(guesses, costs), score, _BRIEF_ROUNDS)
    return tuner.settings(tuning) if costs.sum() < bar else None


def tune(tuner: Tuner, score: Scorer) -> Settings:
    """Search from each channel's best guess with, and then without, a disturbance estimate."""
    axes, count = tuner.axes(), len(tuner.channels)
    guesses = first_guesses(axes, count)
    costs = score(tuner, guesses)
    found = []
    for choice in axes[_DISTURBANCE].guesses:
        among = guesses[:, 0, _DISTURBANCE] == choice
        found.append(refine(tuner, axes, best_of(guesses[among], costs[among]), score))
    tunings, costs = (np.array(part) for part in zip(*found))
    mixed = best_of(tunings, costs)
    # Last, offer every joint the settings of each other one, and the whole of each search's best.
    shared = np.repeat(mixed[:, None], count, axis=1)
    shared[..., _FRICTION] = mixed[:, _FRICTION]
    finals = np.concatenate([[mixed], tunings, shared if count > 1 else shared[:0]])
    costs = score(replace(tuner, step=tuner.trial.settings.observer.step), finals)
    winner = int(costs.sum(axis=1).argmin())
    if not costs[winner].sum() < 1e30:
        raise ObserverError("no setting gives a finite error on this log; check the model")
    alike = (costs[1 + len(tunings) :] <= costs[0] * (1 + _WORTH_IT)) & (winner == 0)
    if alike.any():
        common = alike.sum(axis=1).argmax()
        finals[0, alike[common]] = shared[common, alike[common]]
    return tuner.settings(finals[winner])


def margins(trial: Trial, estimator: Estimator) -> list[float]:
    """Each output's margin at its longest gap in the log, leaving out silences.

    Where the observer tunes itself, the limit is the median of the measured `max_gap`.
    """
    limits, result = [signal.max_gap for signal in estimator.limits().values()], []
    if estimator.self_tuning:
        watched = watch(replace(trial, settings=estimator.settings))
        estimator, limits = watched.estimator, np.median(watched.max_gaps, axis=0).tolist()
    for output, limit in enumerate(limits):
        gaps = np.diff(trial.recording.sample_times(output))
        gap = float(gaps[gaps <= max(estimator.timeout / SECOND, gaps.min())].max())
        result.append(1 - gap / limit if limit else -math.inf)
    return result


def _values(point: Array) -> dict[str, Any]:
    horizon, weight, power, width, disturbance = point.tolist()
    numbers = {
        "horizon": math.exp(horizon),
        "kernel_weight": math.exp(weight),
        "correction_power": power,
        "friction_velocity": math.exp(width),
    }
    rounded = {key: float(f"{value:.3g}") for key, value in numbers.items()}
    return {**rounded, "estimate_disturbance": bool(disturbance)}
