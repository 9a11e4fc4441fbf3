"""The units of what is scored."""

from mf_observer_ros.evaluation.scoring.trial import output_rates
from mf_observer_ros.model.interface import Model

UNKNOWN = "model units"


def state_units(model: Model) -> list[str]:
    """The unit of each state. Equations tell theirs only where they measure an angle."""
    units = [UNKNOWN] * len(model.state_names)
    for position, velocity in (model.joints[name] for name in model.measured_joints):
        units[position], units[velocity] = "m", "m/s"
    # A state that the dynamics never use may wrap, but may as well be a length.
    unused = model.formulas.unused if model.formulas else [False] * len(units)
    angles = [angle if angle and not unused[angle.state] else None for angle in model.angles]
    for angle in filter(None, angles):
        units[angle.state] = "rad"
    for state, rate in output_rates(model).items():
        if (measured := angles[rate.output]) and rate.factor == measured.gain:
            units[state] = "rad/s"
    return units


def load_unit(model: Model, joint: int) -> str:
    """The unit of a joint's torque or force."""
    return "N m" if model.angles[joint] else "N"
