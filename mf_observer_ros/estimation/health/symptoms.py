"""Findings about what a driver sends: its values, their unit, and its efforts."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from mf_observer_ros.estimation.core.learning import effort_gains, is_idle
from mf_observer_ros.estimation.core.window import FREE
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.intake.screening import Event
from mf_observer_ros.estimation.run import Follower, Run
from mf_observer_ros.estimation.stepping.groups import GroupsState
from mf_observer_ros.model.interface import Model

_PROBLEMS = {
    Event.WILD: Problem.WILD,
    Event.JUMP: Problem.VALUES_JUMPED,
    Event.REPUBLISHED: Problem.REPUBLISHED,
    Event.FROZEN: Problem.FROZEN,
}
_LEAST_LESSONS = 60
_LEAST_GAIN, _MOST_GAIN = 0.4, 2.5
# A joint moves if its recent samples span this many times their innovation.
_MOVING = 100.0
_FOUR_TURNS, _FULL_CIRCLE = 4 * math.tau, 360.5


def events(followers: Sequence[Follower], names: Sequence[str], since: int) -> Findings:
    """What screening has noted after a stamp."""
    return {
        _PROBLEMS[event]: listed(names[channel] for channel in channels)
        for follower in followers
        for event, (stamp, channels) in follower.memory.events.items()
        if stamp > since
    }


def unexplained_efforts(state: GroupsState, names: Sequence[str], own: list[int]) -> Findings:
    """The joints among `own` that do not accelerate anything like their efforts say."""
    alone, learnt = list[str](), list[str]()
    for group in state.groups:
        reading = group.joints.reading
        if reading.drive and reading.drive.lessons >= _LEAST_LESSONS:
            gains, trusted = effort_gains(reading.drive), reading.departure.trust > 0.5
            span = np.ptp(reading.window.signals[:, FREE], axis=0)
            moves = span > _MOVING * (np.sqrt(group.joints.usual_square) + reading.resolution.size)
            # Zeros give no gain to learn. They are true for a passive joint, whose model then wins.
            wrong = is_idle(reading.drive) & moves & ~trusted
            wrong |= (gains < _LEAST_GAIN) | (gains > _MOST_GAIN)
            for channel, is_wrong, is_trusted in zip(group.channels, wrong, trusted):
                if channel in own and is_wrong:
                    (learnt if is_trusted else alone).append(names[channel])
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
            if len(recent := [values[place] for values in track.values[-32:]]) < 8:
                continue
            farthest = self._farthest[channel] = max(self._farthest[channel], *map(abs, recent))
            steps = {abs(b - a) for a, b in pairwise(recent)}
            if farthest > math.tau and len(steps) > 1 and all(x == round(x) for x in recent):
                counts.append(self._names[channel])
            elif _FOUR_TURNS < farthest < _FULL_CIRCLE and (
                abs(recent[-1]) < farthest or max(steps) >= 2 * min(steps)
            ):
                degrees.append(self._names[channel])
        parts = [f"{listed(degrees)}: degrees?"] * bool(degrees)
        parts += [f"{listed(counts)}: counts?"] * bool(counts)
        return {Problem.NOT_RADIANS: "; ".join(parts)} if parts else {}
