"""The units of what is scored."""

from mf_observer_ros.evaluation.scoring.trial import output_rate
from mf_observer_ros.model.interface import Model

UNKNOWN = "model units"


def state_units(model: Model) -> list[str]:
    """The unit of each state. Equations tell theirs only where they measure an angle."""
    units, (rates, factor) = [UNKNOWN] * len(model.state_names), output_rate(model)
    for position, velocity in (model.joints[name] for name in model.measured_joints):
        units[position], units[velocity] = "m", "m/s"
    for output, angle in enumerate(model.angles):
        if angle:
            units[angle.state] = "rad"
        if angle and rates and factor == angle.gain:
            units[rates[output]] = "rad/s"
    return units


def load_unit(model: Model, joint: int) -> str:
    """The unit of a joint's torque or force."""
    return "N m" if model.angles[joint] else "N"
