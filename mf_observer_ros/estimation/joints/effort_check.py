"""What a driver's efforts show: whether they explain the motion, and whether a stop is real."""

import math
from collections.abc import Callable, Mapping, Sequence

from mf_observer_ros.estimation.findings import Findings, Problem, listed
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.estimation.stream.tracks import Tracks
from mf_observer_ros.model.interface import Vector
from mf_observer_ros.model.joints import JointModel
from mf_observer_ros.settings.schema import Settings

_LEAST_EQUATIONS = 60
_LEAST_GAIN, _MOST_GAIN = 0.4, 2.5
# A joint moves if its recent samples span this many times their innovation.
_MOVING = 100.0
# Efforts of zero are believed once the model has this weight. Lower misses more drivers that send
# zeros, and higher names more joints that are passive.
_PASSIVE_TRUST = 0.95
# Under this share of the effort, the external torque shows that gravity or friction explains it.
_SMALL_SHARE = 0.5
# What is kept of the mean squares of both from one look to the next.
_KEPT = 0.98


class EffortCheck:
    """Finds the efforts that the acceleration and the external torque both speak against."""

    def __init__(self, model: JointModel, settings: Settings) -> None:
        self._model, self._balances = model, dict[int, float]()
        # A geared drive hardly answers its effort at once, even when its settings are right.
        self._geared = {i for i, name in enumerate(model.channels) if settings.joint(name).friction}
        self._stopped_at = math.nan

    def findings(
        self,
        joints: Mapping[int, Joint],
        inputs: Tracks,
        stamp: int,
        external_torques: Callable[[int], Vector],
    ) -> Findings:
        """The joints whose efforts are suspect at `stamp`, and what they run on instead."""
        model = self._model
        efforts = {
            model.driven[signal]: value
            for track in inputs
            if track.is_fresh(stamp)
            for signal, value in zip(track.signals, track.values[-1])
        }
        checked = (channel for channel in joints if channel in efforts.keys() - self._geared)
        if not (suspects := [channel for channel in checked if _ignores_effort(joints[channel])]):
            return {}
        for channel, torque in zip(model.disturbed, external_torques(stamp)):
            if channel in suspects and math.isfinite(torque):
                small = _SMALL_SHARE * model.effort_scales[channel] * efforts[channel]
                excess = torque * torque - small * small
                self._balances[channel] = _KEPT * self._balances.get(channel, 0.0) + excess
        wrong = {model.channels[i]: joints[i] for i in suspects if self._balances.get(i, 0.0) > 0}
        passive = [name for name, joint in wrong.items() if joint.is_passive]
        trusts = {name: joint.ladder.trust for name, joint in wrong.items() if name not in passive}
        learnt = [name for name, trust in trusts.items() if trust > 0.5]
        alone = [name for name in trusts if name not in learnt]
        parts = [f"{listed(alone)}: running on positions alone"] * bool(alone)
        parts += [f"{listed(learnt)}: running on positions and a learnt drive"] * bool(learnt)
        found = {Problem.BAD_EFFORT: "; ".join(parts), Problem.PASSIVE: listed(passive)}
        return {problem: detail for problem, detail in found.items() if detail}

    def is_stop_real(self, sensors: Sequence[Sensor], inputs: Tracks, stamp: int) -> bool:
        """Whether efforts went on changing while the positions last stood frozen.

        That tells a robot that stopped dead from a driver that repeats itself.
        """
        frozen_at = max(sensor.frozen_at for sensor in sensors)
        is_alive = any(x.is_fresh(stamp) and x.values[-1:] != x.values[-2:-1] != [] for x in inputs)
        if is_alive and any(sensor.repeats.is_frozen() for sensor in sensors):
            self._stopped_at = frozen_at
        return self._stopped_at == frozen_at


def _ignores_effort(joint: Joint) -> bool:
    """Whether a joint does not accelerate anything like its effort says."""
    drive, ladder = joint.drive, joint.ladder
    if drive.equations < _LEAST_EQUATIONS:
        return False
    # Zeros give no gain to learn. They are true for a passive joint, whose model then wins.
    if drive.is_idle() and (joint.uses_local or ladder.trust < _PASSIVE_TRUST):
        noise = math.sqrt(ladder.deviation.usual) + joint.sensor.repeats.count()
        if ladder.window.extent() > _MOVING * noise:
            return True
    return not _LEAST_GAIN <= drive.effort_gain() <= _MOST_GAIN
