"""Findings about what a driver sends: its values and their unit."""

import math
from collections.abc import Mapping
from itertools import pairwise
from operator import itemgetter

from mf_observer_ros.estimation.equations.output import Output
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.intake.sensor import Sensor
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import SECOND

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


class Stops:
    """Tells a robot that stopped dead from a driver that repeats itself: its efforts go on."""

    def __init__(self) -> None:
        self._last = math.nan

    def is_real(self, sensors: Mapping[str, Sensor], run: Run) -> bool:
        """Whether efforts have been seen to change while the positions last stood frozen."""
        frozen_at = max(own.frozen_at for own in sensors.values())
        is_alive = any(
            own.is_fresh(run.newest) and own.values[-1:] != own.values[-2:-1] != []
            for own in run.inputs
        )
        if is_alive and any(own.repeats.is_frozen() for own in sensors.values()):
            self._last = frozen_at
        return self._last == frozen_at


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
