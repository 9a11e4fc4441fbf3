"""What the user declares of one channel, in return for an error bound."""

from typing import NamedTuple

from mf_observer_ros.model.interface import Model
from mf_observer_ros.settings.schema import Settings


class Declared(NamedTuple):
    """Bounds on |noise|, |d|, and each state's error at a start. A joint's d is acceleration."""

    noise: float
    disturbance: float
    initial_error: float


def declared_for(settings: Settings, model: Model, channel: int) -> Declared | None:
    """One channel's declared bounds; None if there are none. What is left out counts as 0.

    With a URDF, `disturbance_bound` speaks of what the model misses at the estimated state, and so
    of the very error that is to be bounded. Only the whole acceleration will do there.
    """
    design, joint = settings.design, settings.joint(model.channels[channel])
    noise = _first(joint.noise_bound, design.noise_bound)
    acceleration = _first(joint.acceleration_bound, design.acceleration_bound)
    given = noise, _first(acceleration, design.disturbance_bound), design.initial_error
    if given == (None,) * 3 or (acceleration is None and not model.forms[channel].exact):
        return None
    return Declared(*(value or 0.0 for value in given))


def _first(preferred: float | None, common: float | None) -> float | None:
    return common if preferred is None else preferred
