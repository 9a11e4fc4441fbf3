"""Findings about what a driver sends."""

import math
from collections.abc import Mapping

from mf_observer_ros.estimation.equations.output import Output
from mf_observer_ros.estimation.health.findings import Findings, Problem, listed
from mf_observer_ros.estimation.intake.sensor import Sensor
from mf_observer_ros.estimation.run import Run
from mf_observer_ros.samples import SECOND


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
        Problem.VALUES_JUMPED: [_jump(x, own) for x, own in others.items() if own.jump_at > since],
        Problem.REPUBLISHED: [name for name, own in others.items() if own.stale_at > since],
        Problem.FROZEN: [] if some_go_on else list(frozen),
        Problem.ONE_FROZEN: lone,
    }
    return {problem: listed(names) for problem, names in found.items() if names}


def _jump(name: str, sensor: Sensor) -> str:
    return f"{name} by {abs(sensor.jump_turns):g} whole turns" if sensor.jump_turns else name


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
