"""The units of what is scored."""

from mf_observer_ros.evaluation.scoring.trial import output_rate
from mf_observer_ros.model.interface import Model

UNKNOWN = "model units"


def state_units(model: Model) -> list[str]:
    """Equations tell theirs only where they measure an angle."""
    if not model.has_equations:
        positions = ["rad" if angle else "m" for angle in model.angles]
        return positions + [f"{own}/s" for own in positions]
    units = [UNKNOWN] * len(model.state_names)
    (angle,) = model.angles
    (rates, factor) = output_rate(model)
    if angle:
        units[angle.state] = "rad"
        for state in rates if factor == angle.gain else ():
            units[state] = "rad/s"
    return units


def load_unit(model: Model, channel: int) -> str:
    """That of a joint's torque or force."""
    return "N m" if model.angles[channel] else "N"
