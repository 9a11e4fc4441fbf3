"""Settings as a commented parameters file that ROS and the command line read alike."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from mf_observer_ros import limits
from mf_observer_ros.files import decode_text, read_bytes
from mf_observer_ros.settings.parsing import changed_values, flatten
from mf_observer_ros.settings.schema import Settings

TUNED = "Tuned by `mf-observer tune`"
"""How a tuned file's first comment begins."""

# Written for every fixed filter, so that other defaults in a later release change no estimate.
_FILTER = {
    "horizon": "seconds; longer is smoother, shorter follows faster",
    "step": "seconds between the filter's grid points",
    "kernel": "what the filter is shaped for",
    "kernel_weight": "higher trusts the sensor more, and the model less",
    "kernel_terms": "free coefficients of the kernel",
    "estimate_disturbance": "removes the bias of a load or a wrong model",
    "correct_history": "spreads each innovation back over its gap",
    "correction_power": "how late in the gap that correction grows",
}
_OF_JOINTS = {
    "use_model": "false ignores this joint's effort and dynamics",
    "effort_scale": "the torque of one unit of published effort",
    "effort_offset": "torque added to that",
    "rotor_inertia": "inertia added to this joint alone",
    "damping": "viscous friction, in place of the URDF's",
    "friction": "Coulomb friction, in place of the URDF's",
    "friction_velocity": "the speed over which Coulomb friction builds up",
}


def is_tuned(path: Path) -> bool:
    """Whether `tune` wrote a settings file."""
    return f"# {TUNED}" in decode_text(read_bytes(path, limits.MAX_SETTINGS_BYTES))


def settings_text(settings: Settings, heading: Sequence[str], others: Mapping[str, Any]) -> str:
    """The text of a parameters file that holds the settings.

    Args:
        heading: Lines of comment for the top.
        others: rclpy's own parameters to carry over, under dotted keys, as they were typed.
    """
    values = changed_values(settings)
    if settings.observer.fixes_kernel or (settings.model.states and not settings.tunes_itself("y")):
        observer = {key: getattr(settings.observer, key) for key in _FILTER}
        values["observer"] = observer | values.get("observer", {})
        values["observer"].pop("self_tuning", None)
    lines = [f"# {' '.join(line.split())}" for line in heading]
    lines += ["/**:", "  ros__parameters:", *_lines(values, "    ")]
    lines += [f"    {_key(key)}: {_retyped(value)}" for key, value in others.items()]
    return "\n".join(lines) + "\n"


def _lines(values: Mapping[str, Any], indent: str) -> Iterator[str]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            if flatten(value):
                yield f"{indent}{_key(key)}:"
                yield from _lines(value, indent + "  ")
        elif value is not None:
            line = f"{indent}{_key(key)}: {_scalar(value)}"
            comment = (_FILTER | _OF_JOINTS).get(key)
            yield f"{line:<40} # {comment}" if comment else line


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z_][\w.]*", key, re.ASCII) else _scalar(key)


def _scalar(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_scalar, value))}]"
    if isinstance(value, (str, float)):
        style = '"' if isinstance(value, str) else None
        text = yaml.safe_dump(
            [value], default_style=style, default_flow_style=True, allow_unicode=True, width=1 << 30
        )
        return str(text).strip()[1:-1]
    return str(value).lower()


def _retyped(text: Any) -> str:
    """A flag, a number or a word as it was typed, for ROS to give a type."""
    return str(text) if re.fullmatch(r"[\w.+-]+", str(text)) else _scalar(text)
