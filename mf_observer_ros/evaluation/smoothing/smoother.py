"""A recording's samples to rows of smoothed joints.

An observer runs over the positions first, only to decide which samples count and when they were
measured. So glitches, wraps, repeats, pollers and episodes are treated just as they are live.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import isnan, nan
from typing import NamedTuple

import numpy as np

from mf_observer_ros.errors import ModelError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.filter import Estimate
from mf_observer_ros.estimation.health.history import HealthHistory
from mf_observer_ros.estimation.joints.filter import JointsFilter
from mf_observer_ros.evaluation.scoring.replay import replay
from mf_observer_ros.evaluation.scoring.trial import self_tuning
from mf_observer_ros.evaluation.smoothing.segments import JointRow, Segments
from mf_observer_ros.model.arm import ArmModel
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.samples import SECOND, Sample, Wiring
from mf_observer_ros.settings.schema import Settings


class SmoothRow(NamedTuple):
    """All joints at one stamp, and the external torque of each that the model gives one."""

    stamp: int
    valid: bool
    joints: list[JointRow]
    torques: Vector


class _OnPositions(Estimator):
    """An estimator that reads only positions, and notes each input's latest stamp and value."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.efforts: dict[int, tuple[int, float]] = {}

    def add(self, sample: Sample) -> list[int]:
        for place, effort in enumerate(sample.inputs or ()):
            if not isnan(effort):
                self.efforts[place] = sample.stamp, effort
        return super().add(Sample(sample.stamp, sample.outputs))


class Smoother:
    """Smooths the joints of some settings, whatever filter those choose.

    Attributes:
        model: That of the settings.
        wiring: The signals that fill its samples. Efforts serve only the external torques.
        estimator: The observer that judges the samples, and `history` what it has found wrong.
    """

    def __init__(self, settings: Settings) -> None:
        if settings.model.states:
            raise ModelError(
                "smooth is for joints, since it uses no dynamics and would leave the other states "
                "of equations unknown; give the log alone, or list its joints in model.joints"
            )
        self.model, tuned = build_model(settings), self_tuning(settings)
        efforts = self.model.wiring.inputs if self.model.disturbed else ()
        optional = tuple(replace(signal, optional=True) for signal in efforts)
        self.wiring = Wiring(self.model.wiring.outputs, optional)
        bare = {
            name: replace(tuned.joint(name), use_model=False, use_velocity=False)
            for name in self.model.channels
        }
        self.estimator = _OnPositions(replace(tuned, joints=bare))
        self.history = HealthHistory(self.estimator, SECOND)
        self._segments = [Segments() for _ in self.model.channels]
        self._waiting: deque[tuple[int, list[int], Vector]] = deque()

    def rows(self, samples: Iterable[Sample], as_recorded: bool = False) -> Iterator[SmoothRow]:
        """One row for each that `replay` gives. A row comes up to a block after its samples."""
        was_valid = False
        for estimate in replay(self.estimator, samples, as_recorded):
            self._follow(estimate)
            self.history.look(estimate.stamp, now=was_valid and not estimate.valid)
            was_valid = estimate.valid
            yield from self._finished()
        for segments in self._segments:
            segments.close()
        yield from self._finished()

    def _follow(self, estimate: Estimate) -> None:
        estimator, (stamp, _, values) = self.estimator, estimate
        run, count = estimator.timeline.run, len(self._segments)
        stale, absent = (run.outputs.stale(stamp), run.outputs.absent(stamp)) if run else ([], [])
        for index, segments in enumerate(self._segments):
            row = JointRow(values[index], values[count + index])
            if isnan(row.position) or index in stale:
                segments.skip(row)
                continue
            (source,) = estimator.filters
            assert isinstance(source, JointsFilter)
            now, key = float(stamp - source.first), (source, source.first)
            segments.follow(source.joints[index], key, now, now - estimator.timing.settling, row)
        self._waiting.append((stamp, absent, self._efforts(stamp) if self.model.disturbed else []))

    def _efforts(self, stamp: int) -> Vector:
        """Each joint's latest effort; NaN if that is older than the timeout, and not held."""
        model, efforts = self.model, [nan] * len(self._segments)
        assert isinstance(model, ArmModel)
        timeout = self.estimator.timing.timeout
        for place, (since, effort) in self.estimator.efforts.items():
            if since <= stamp and (model.held_inputs[place] or stamp - since <= timeout):
                efforts[model.driven[place]] = effort
        return efforts

    def _finished(self) -> Iterator[SmoothRow]:
        for _ in range(min([len(segments.done) for segments in self._segments])):
            stamp, absent, efforts = self._waiting.popleft()
            joints = [segments.done.popleft() for segments in self._segments]
            valid = [row.valid for index, row in enumerate(joints) if index not in absent]
            torques = self._torques(joints, efforts, absent) if efforts else []
            yield SmoothRow(stamp, bool(valid) and all(valid), joints, torques)

    def _torques(self, joints: list[JointRow], efforts: Vector, absent: list[int]) -> Vector:
        """The external torques by inverse dynamics. Joints that are `absent` are locked at zero."""
        model = self.model
        assert isinstance(model, ArmModel)
        motion, mechanism = np.array([row[:3] for row in joints]), model.mechanism
        motion[absent] = 0.0
        q, v, a = np.ascontiguousarray(motion.T)
        sliding = np.tanh(v / model.declared_friction_velocities)
        needed = mechanism.torque(q, v, a) + mechanism.damping * v + mechanism.friction * sliding
        torques = needed - np.multiply(model.effort_scales, efforts) - model.effort_offsets
        torques[absent] = nan
        return list(torques[list(model.disturbed)].tolist())
