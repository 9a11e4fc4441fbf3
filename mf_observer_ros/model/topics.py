"""The messages that carry a model's states, for the node and for bags alike."""

from dataclasses import replace

from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import TRAJECTORY_TYPE, Signal

STATE = "~/state"
JOINT_STATES = "~/joint_states"
STATE_NOW = "~/state_now"
JOINT_STATES_NOW = "~/joint_states_now"
MOTION_NOW = "~/motion_now"
MARGIN = "~/margin"
EXTERNAL_TORQUE = "~/external_torque"
UNCERTAINTY = "~/uncertainty"
DISTURBANCE = "~/disturbance"
VALID = "~/valid"
TRUE_STATE = "true_state"
TRUE_JOINT_STATES = "true_joint_states"


def estimate_signals(model: Model) -> list[Signal]:
    """One for each state, then one for each disturbance estimate."""
    if model.has_equations:
        states = [Signal(name, STATE, name, "position") for name in model.state_names]
        return states + [Signal(name, DISTURBANCE) for name in model.disturbance_names]
    torques = [
        Signal(name, EXTERNAL_TORQUE, name.rpartition("/")[0], "effort")
        for name in model.disturbance_names
    ]
    return _of_joints(model, JOINT_STATES, "") + torques


def uncertainty_signals(model: Model) -> list[Signal]:
    """One for each state's standard deviation, if the model has them."""
    if model.has_equations:
        names = model.state_names if model.has_deviations else ()
        return [Signal(f"{name}/std", UNCERTAINTY, name, "position") for name in names]
    return [replace(own, name=f"{own.name}_std") for own in _of_joints(model, UNCERTAINTY, "")]


def motion_signals(model: Model, quantity: str, array: str) -> list[Signal]:
    """Each joint's position, velocity or acceleration, in that array of a trajectory's point."""
    return [
        Signal(f"{joint}/{quantity}", MOTION_NOW, joint, array, message_type=TRAJECTORY_TYPE)
        for joint in model.joints
    ]


def truth_signals(model: Model) -> list[Signal]:
    """Where a simulation puts each true state, and where scoring looks for references."""
    if not model.has_equations:
        return _of_joints(model, TRUE_JOINT_STATES, "reference_")
    # The column `y` is the measurement's.
    return [
        Signal("true_y" if x == "y" else x, TRUE_STATE, x, "position") for x in model.state_names
    ]


def _of_joints(model: Model, topic: str, prefix: str) -> list[Signal]:
    return [
        Signal(f"{joint}/{prefix}{array}", topic, joint, array)
        for array in ("position", "velocity")
        for joint in model.channels
    ]
