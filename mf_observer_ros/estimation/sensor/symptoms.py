"""Findings about what a driver sends."""

import math
from collections.abc import Mapping

from mf_observer_ros.estimation.findings import Findings, Problem, listed
from mf_observer_ros.estimation.sensor.sensor import Sensor
from mf_observer_ros.samples import SECOND


def sample_faults(sensors: Mapping[str, Sensor], since: float) -> Findings:
    """The faults that the named sensors have met after `since`, as they count time."""
    contested = [name for name, sensor in sensors.items() if sensor.second_source.is_detected()]
    others = {name: sensor for name, sensor in sensors.items() if name not in contested}
    frozen = {name: sensor for name, sensor in others.items() if sensor.frozen_at > since}
    last = max((sensor.frozen_at for sensor in frozen.values()), default=math.inf)
    some_go_on = any(x.stamp - x.repeats.unchanged * SECOND > last for x in others.values())
    still_frozen = [name for name, sensor in frozen.items() if sensor.repeats.is_frozen()]
    found = {
        Problem.CONTESTED: contested,
        Problem.WILD: [name for name, sensor in others.items() if sensor.glitch_at > since],
        Problem.VALUES_JUMPED: [_jump(name, x) for name, x in others.items() if x.jump_at > since],
        Problem.REPUBLISHED: [name for name, sensor in others.items() if sensor.stale_at > since],
        Problem.FROZEN: [] if some_go_on else list(frozen),
        Problem.ONE_FROZEN: still_frozen if some_go_on else [],
    }
    return {problem: listed(names) for problem, names in found.items() if names}


def _jump(name: str, sensor: Sensor) -> str:
    return f"{name} by {abs(sensor.jump_turns):g} whole turns" if sensor.jump_turns else name
