"""Whether the efforts that a driver sends explain the motion."""

import math
from collections.abc import Mapping

from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.run import Run

_LEAST_EQUATIONS = 60
_LEAST_GAIN, _MOST_GAIN = 0.4, 2.5
# A joint moves if its recent samples span this many times their innovation.
_MOVING = 100.0
# Efforts of zero are believed once the model has this weight. Lower misses more drivers that send
# zeros, and higher accuses more joints that are passive.
_PASSIVE_TRUST = 0.95
# Under this share of the effort, the external torque shows that gravity or friction explains it.
_SMALL_SHARE = 0.5
# What is kept of the mean squares of both from one look to the next.
_KEPT = 0.98


class Efforts:
    """Of one run. An effort is doubted if the acceleration and the external torque both say so."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator, self._balances = estimator, dict[str, float]()

    def findings(self, joints: Mapping[str, Joint], run: Run, stamp: int) -> Findings:
        """The joints whose efforts are in doubt, and what they run on instead."""
        estimator, model = self._estimator, self._estimator.model
        efforts = {
            model.wiring.inputs[index].joint: value
            for track in run.inputs
            if track.is_fresh(stamp)
            for index, value in zip(track.channels, track.values[-1])
        }
        # A geared drive hardly answers its effort at once, even when its settings are right.
        doubted = [name for name in joints if name in efforts and _ignores_effort(joints[name])]
        if not (doubted := [x for x in doubted if not estimator.settings.joint(x).friction]):
            return {}
        names = (model.channels[channel] for channel in model.disturbed)
        for name, torque in zip(names, estimator.disturbance(stamp)):
            if name in doubted and math.isfinite(torque):
                small = _SMALL_SHARE * estimator.settings.joint(name).effort_scale * efforts[name]
                excess = torque * torque - small * small
                self._balances[name] = _KEPT * self._balances.get(name, 0.0) + excess
        doubted = [name for name in doubted if self._balances.get(name, 0.0) > 0]
        learnt = [name for name in doubted if joints[name].ladder.trust > 0.5]
        alone = [name for name in doubted if name not in learnt]
        parts = [f"{listed(alone)}: running on positions alone"] * bool(alone)
        parts += [f"{listed(learnt)}: running on positions and a learnt drive"] * bool(learnt)
        return {Problem.BAD_EFFORT: "; ".join(parts)} if parts else {}


def _ignores_effort(joint: Joint) -> bool:
    """Whether it does not accelerate anything like its effort says."""
    drive, ladder = joint.drive, joint.ladder
    if drive.equations < _LEAST_EQUATIONS:
        return False
    # Zeros give no gain to learn. They are true for a passive joint, whose model then wins.
    if drive.is_idle() and (joint.uses_own or ladder.trust < _PASSIVE_TRUST):
        noise = math.sqrt(ladder.deviation.usual) + joint.repeats.count()
        if ladder.window.extent() > _MOVING * noise:
            return True
    return not _LEAST_GAIN <= drive.effort_gain() <= _MOST_GAIN
