"""The messages that carry a model's states, for the node and for bags alike."""

from collections.abc import Sequence

from mf_observer_ros.model.interface import Model
from mf_observer_ros.samples import TRAJECTORY_TYPE, Signal

STATE = "~/state"
JOINT_STATES = "~/joint_states"
STATE_NOW = "~/state_now"
JOINT_STATES_NOW = "~/joint_states_now"
MOTION_NOW = "~/motion_now"
MARGIN = "~/margin"
ERROR_BOUND = "~/error_bound"
EXTERNAL_TORQUE = "~/external_torque"
UNCERTAINTY = "~/uncertainty"
DISTURBANCE = "~/disturbance"
VALID = "~/valid"
TRUE_STATE = "true_state"
TRUE_JOINT_STATES = "true_joint_states"


def estimate_signals(model: Model) -> list[Signal]:
    """Where an estimate goes: a signal for each state, then for each disturbance estimate.

    Of the loads of equations, only the first has a topic.
    """
    states = _state_signals(model, model.state_names, STATE, JOINT_STATES, "{}")
    if model.has_equations:
        loads = enumerate(model.disturbance_names)
        return states + [Signal(name, "" if index else DISTURBANCE) for index, name in loads]
    return states + [
        Signal(name, EXTERNAL_TORQUE, name.rpartition("/")[0], "effort")
        for name in model.disturbance_names
    ]


def uncertainty_signals(model: Model) -> list[Signal]:
    """Where each state's standard deviation goes, if the model has them."""
    names = [f"{name}/std" for name in model.state_names]
    signals = _state_signals(model, names, UNCERTAINTY, UNCERTAINTY, "{}_std")
    return signals if model.has_deviations else []


def motion_signals(model: Model, quantity: str, array: str) -> list[Signal]:
    """Each joint's position, velocity or acceleration, in that array of a trajectory's point."""
    return [
        Signal(f"{joint}/{quantity}", MOTION_NOW, joint, array, message_type=TRAJECTORY_TYPE)
        for joint in model.joints
    ]


def truth_signals(model: Model) -> list[Signal]:
    """Where a simulation puts each true state, and where scoring looks for references."""
    # An output keeps its column, if a state has the same name.
    names = [f"true_{name}" if name in model.labels else name for name in model.state_names]
    return _state_signals(model, names, TRUE_STATE, TRUE_JOINT_STATES, "reference_{}")


def _state_signals(
    model: Model, columns: Sequence[str], topic: str, joint_topic: str, pattern: str
) -> list[Signal]:
    """A signal for each state: a position under the state's name, with its name from `columns`.

    A measured joint's states are its position and velocity on `joint_topic` instead. Their columns
    are the joint's name and then `pattern`, filled with the array's name.
    """
    signals = [Signal(x, topic, name, "position") for x, name in zip(columns, model.state_names)]
    for joint in model.measured_joints:
        for state, array in zip(model.joints[joint], ("position", "velocity")):
            signals[state] = Signal(f"{joint}/{pattern.format(array)}", joint_topic, joint, array)
    return signals
