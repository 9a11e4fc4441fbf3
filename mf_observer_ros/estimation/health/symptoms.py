"""Findings about what a driver sends: its values, their unit, and its efforts."""

import math
from collections.abc import Mapping
from itertools import pairwise
from operator import itemgetter

from mf_observer_ros.estimation.equations.output import Output
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.intake.sensor import Sensor
from mf_observer_ros.estimation.joints.joint import Joint
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import SECOND

_LEAST_EQUATIONS = 60
_LEAST_GAIN, _MOST_GAIN = 0.4, 2.5
# A joint moves if its recent samples span this many times their innovation.
_MOVING = 100.0
# Efforts of zero are believed once the model has this weight. Lower misses more drivers that send
# zeros, and higher accuses more joints that are passive.
_PASSIVE_TRUST = 0.95
_FOUR_TURNS, _FULL_CIRCLE = 4 * math.tau, 360.5


def sample_faults(sensors: Mapping[str, Sensor], since: float) -> Findings:
    """What the self-tuning channels have met after a stamp of theirs."""
    contested = [name for name, own in sensors.items() if own.rivals.is_contested()]
    others = {name: own for name, own in sensors.items() if name not in contested}
    frozen = {name: own for name, own in others.items() if own.frozen_at > since}
    last = max((own.frozen_at for own in frozen.values()), default=math.inf)
    some_go_on = any(own.stamp - own.repeats.unchanged * SECOND > last for own in others.values())
    lone = [name for name, own in frozen.items() if own.repeats.is_frozen()] if some_go_on else []
    found = {
        Problem.CONTESTED: contested,
        Problem.WILD: [name for name, own in others.items() if own.glitch_at > since],
        Problem.VALUES_JUMPED: [name for name, own in others.items() if own.jump_at > since],
        Problem.REPUBLISHED: [name for name, own in others.items() if own.stale_at > since],
        Problem.FROZEN: [] if some_go_on else list(frozen),
        Problem.ONE_FROZEN: lone,
    }
    return {problem: listed(names) for problem, names in found.items() if names}


def model_faults(output: Output, since: float) -> Findings:
    """Likewise what speaks against self-tuning equations."""
    found = {
        Problem.DISAGREES: output.is_contradicted(),
        Problem.UNDEFINED: output.undefined_at > since,
    }
    return {problem: "y" for problem, is_found in found.items() if is_found}


def unexplained_efforts(joints: Mapping[str, Joint]) -> Findings:
    """The joints that do not accelerate anything like their efforts say."""
    alone, learnt = list[str](), list[str]()
    for name, joint in joints.items():
        drive, is_trusted = joint.drive, joint.ladder.trust > 0.5
        if drive.equations < _LEAST_EQUATIONS:
            continue
        is_wrong = not _LEAST_GAIN <= drive.effort_gain() <= _MOST_GAIN
        # Zeros give no gain to learn. They are true for a passive joint, whose model then wins.
        if drive.is_idle() and (joint.uses_own or joint.ladder.trust < _PASSIVE_TRUST):
            noise = math.sqrt(joint.ladder.deviation.usual) + joint.repeats.count()
            is_wrong |= joint.ladder.window.extent() > _MOVING * noise
        if is_wrong:
            (learnt if is_trusted else alone).append(name)
    parts = [f"{listed(alone)}: running on positions alone"] * bool(alone)
    parts += [f"{listed(learnt)}: running on positions and a learnt drive"] * bool(learnt)
    return {Problem.BAD_EFFORT: "; ".join(parts)} if parts else {}


class Units:
    """Watches for angles that are not in radians.

    An arm's joint does not make four turns. A shaft or a wheel does, but goes steadily one way.
    """

    def __init__(self, model: Model) -> None:
        self._names = model.channels
        angles = enumerate(model.angles)
        self._farthest = {i: 0.0 for i, angle in angles if angle and not model.has_equations}

    def findings(self, run: Run) -> Findings:
        """From the samples that are still stored."""
        degrees, counts = [], []
        for channel in self._farthest:
            track = run.outputs.of(channel)
            place = track.channels.index(channel)
            recent = list(map(itemgetter(place), track.values[-32:]))
            farthest = self._farthest[channel] = max([self._farthest[channel], *map(abs, recent)])
            if len(recent) < 8 or farthest <= math.tau:
                continue
            steps = {abs(b - a) for a, b in pairwise(recent)}
            if len(steps) > 1 and all(x == round(x) for x in recent):
                counts.append(self._names[channel])
            elif _FOUR_TURNS < farthest < _FULL_CIRCLE and (
                abs(recent[-1]) < farthest or max(steps) >= 2 * min(steps)
            ):
                degrees.append(self._names[channel])
        parts = [f"{listed(degrees)}: degrees?"] * bool(degrees)
        parts += [f"{listed(counts)}: counts?"] * bool(counts)
        return {Problem.NOT_RADIANS: "; ".join(parts)} if parts else {}
