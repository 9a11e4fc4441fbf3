"""Every setting under its dotted name, with a line that says what it is."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

_SOURCE = {
    "topic": "The topic; joint_states for a joint if empty",
    "joint": "For equations, a name in the message's `name` array",
    "field": "With a joint, the array to read; else a path such as angular_velocity.y",
    "type": "The message type; if empty, JointState for a joint, else the first publisher's",
    "stamp": "Whether to use the header's stamp or the time of receipt; header if not set",
    "offset": "Seconds to add to each stamp",
    "interpolation": "How the input moves between its samples; a held one never goes stale",
    "send_on_delta": "The change at which the sensor sends, if it is silent in between",
}
_FILTER = {
    "horizon": "The fixed filter's window in seconds",
    "kernel": "What the fixed filter's kernel is shaped for",
    "kernel_weight": "For the mixed kernel: higher trusts the sensor more and the model less",
    "estimate_disturbance": "Whether the fixed filter removes a load's bias; joints do if not set",
    "correction_power": "Higher puts the fixed filter's correction later in the gap",
    "gate": "Drop a sample that is farther than this from its prediction",
    "longest_horizon": "The most seconds of samples that a self-tuning filter may read",
}
_DESCRIPTIONS = {
    "": {"robot_description": "The URDF's text, in place of model.urdf"},
    "model": {
        "states": "The names of the equations' states",
        "inputs": "The names of the equations' inputs",
        "dynamics": "Each state's derivative",
        "output": "The formula of the one measured output",
        "outputs": "The formula of one of several measured outputs",
        "initial_state": "A guess of the state to start from; zeros if empty",
        "disturbance": "The column by which the disturbance enters; the last state if empty",
        "constants": "A named number for the equations",
        "time_origin": "The stamp in seconds at which t is 0; the first sample's if not set",
        "joint": "The name of the equations' joint; measurement.joint if empty",
        "position": "The state to publish as that joint's position",
        "velocity": "The state to publish as that joint's velocity",
        "urdf": "The URDF's path, or a package:// URL",
        "urdf_topic": "The topic of the URDF; robot_description if no model is set",
        "base_rpy": "The base's roll, pitch and yaw in a world whose z is up",
        "joints": "The joints to observe; if empty, those of the URDF that are published",
        "prismatic": "Which joints slide, where there is no URDF",
    },
    "measurement": _SOURCE,
    "measurements": _SOURCE | {"topic": "The output's topic; measurement.topic if empty"},
    "inputs": _SOURCE,
    "observer": _FILTER
    | {
        "self_tuning": "Whether joints choose their own filter, unless a kernel setting is changed",
        "step": "Seconds between the fixed filter's grid points; higher saves CPU on a fast sensor",
        "kernel_margin_weight": "For the mixed kernel: the weight of Theorem 2's margin",
        "kernel_terms": "How many free coefficients the fixed filter's kernel has",
        "correct_history": "Whether the fixed filter spreads each innovation back over its gap",
        "certify": "Whether the paper's observer runs beside self-tuning equations, for a proof",
        "use_velocity": "Whether self-tuning joints take a velocity as a second signal",
        "unwrap": "Whether to follow angles that wrap",
        "max_delay": "Seconds by which a sample may be stamped behind the newest measurement",
        "timeout": "The longest prediction in seconds; if not set, it suits the filter and sensor",
    },
    "joints": {key: f"{text}. The observer's value if not set" for key, text in _FILTER.items()}
    | {
        "use_model": "Whether the joint uses its effort and the dynamics",
        "effort_scale": "The torque of one unit of published effort",
        "effort_offset": "The torque to add to the scaled effort",
        "rotor_inertia": "Inertia to add to the joint alone",
        "damping": "Viscous friction; the URDF's if not set",
        "friction": "Coulomb friction; the URDF's if not set",
        "friction_velocity": "The speed over which Coulomb friction builds up",
        "topic": "The joint's own topic, in place of measurement.topic",
        "use_velocity": "The joint's own value, in place of observer.use_velocity",
        "velocity_topic": "The topic of the joint's second signal; that of its position if empty",
        "velocity_field": "A path to that signal, such as angular_velocity.y; velocity if empty",
        "noise_bound": "The joint's own value, in place of design.noise_bound",
        "acceleration_bound": "The joint's own value, in place of design.acceleration_bound",
        "send_on_delta": "The joint's own value, in place of measurement.send_on_delta",
    },
    "design": {
        "noise_bound": "For the error bound: the most that the sensor errs",
        "disturbance_bound": "For the error bound: the largest disturbance, or acceleration",
        "initial_error": "For the error bound: the most that a start from rest errs",
        "noise_std": "The sensor noise that `mf-observer design` reckons with",
        "gap": "The gap in seconds that it reckons with; simulation.gap if not set",
        "lipschitz": "Your own Lipschitz constant of the dynamics in the output",
        "ranges": "The lowest and highest value of the output, a state or an input",
        "time_span": "For how many seconds a time-varying model must be certified",
        "acceleration_bound": "For the error bound of joints: the largest acceleration",
        "input_rates": "For the error bound of equations: the fastest that an input changes",
    },
    "publish": {
        "rate": "Predictions a second between measurements; 0 for none",
        "max_lag": "The most seconds that a message may wait in an overloaded node",
    },
    "simulation": {
        "duration": "Seconds that `mf-observer simulate` runs for",
        "initial_state": "The simulated plant's first state; model.initial_state if empty",
        "inputs": "A simulated input, as a formula in t and the states",
        "disturbance": "The simulated disturbance, as a formula in t and the states",
        "gap": "The mean seconds between simulated measurements",
        "jitter": "The share by which each simulated gap varies",
        "drop": "The share of simulated measurements that is lost",
        "noise_std": "The simulated sensor's Gaussian noise",
        "input_gap": "Seconds between simulated inputs; observer.step if not set",
        "payload": "A mass at the tip of the simulated arm",
        "payload_time": "The second at which that mass is picked up",
        "seed": "For the simulated noise, jitter and drops",
    },
}


class Listed(NamedTuple):
    """One setting. Its value is None if it is not set."""

    name: str
    value: Any
    description: str
    constraints: str


def listed_settings(section: Any, prefix: str = "") -> Iterator[Listed]:
    """Every value of a `Settings`, or of its section at `prefix`, in the schema's order."""
    hints = get_type_hints(type(section))
    for entry in fields(section):
        value, name = getattr(section, entry.name), prefix + entry.name
        named = value.items() if isinstance(value, dict) else [("", value)]
        for key, setting in named:
            full = f"{name}.{key}" if key else name
            if is_dataclass(setting):
                yield from listed_settings(setting, f"{full}.")
            else:
                description = _DESCRIPTIONS[prefix.partition(".")[0]][entry.name]
                constraints = _constraints(hints[entry.name], entry.metadata.get("range"))
                plain = list(setting) if isinstance(setting, tuple) else setting
                yield Listed(full, plain, description, constraints)


def _constraints(kind: Any, span: tuple[float, float] | None) -> str:
    for option in (kind, *get_args(kind)):
        if get_origin(option) is Literal:
            return f"one of {', '.join(get_args(option))}"
    return f"from {span[0]:g} to {span[1]:g}" if span else ""
