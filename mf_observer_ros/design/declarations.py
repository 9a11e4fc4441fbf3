"""What the user declares of one channel, in return for an error bound."""

from typing import NamedTuple

from mf_observer_ros.model.interface import Model
from mf_observer_ros.settings.schema import Settings

LEAD = 1 / 3
"""In a silence after motion, an output that is sent on delta is taken to have gone on by this share
of δ. Higher follows a slow motion better, and errs more at rest, where the bound must cover it."""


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
    declared = Declared(*(value or 0.0 for value in given))
    return declared._replace(noise=declared.noise + unsent_error(settings, model.labels[channel]))


def unsent_error(settings: Settings, output: str) -> float:
    """How much more than a sample the repeat in an output's silence may be off by."""
    return (1 + LEAD) * settings.send_on_delta(output)


def _first(preferred: float | None, common: float | None) -> float | None:
    return common if preferred is None else preferred
