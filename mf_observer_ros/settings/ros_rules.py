"""What ROS refuses in a parameters file that the command line can read."""

import codecs
import re
from itertools import pairwise
from pathlib import Path

import yaml

from mf_observer_ros import limits
from mf_observer_ros.files import read_bytes

_FLAGS = "y|Y|yes|Yes|YES|true|True|TRUE|on|On|ON|n|N|no|No|NO|false|False|FALSE|off|Off|OFF"
_ENDS = (yaml.MappingEndEvent, yaml.DocumentEndEvent, yaml.StreamEndEvent)
# In the order in which rcl tries them; the last two are what C's strtol and strtod take.
_TYPES = {
    "booleans": _FLAGS,
    "integers": r"[+-]?(0[xX][0-9a-fA-F]+|0[0-7]*|[1-9][0-9]*)",
    "decimals": r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|(?i:\.?inf|infinity|\.?nan))",
}


def ros_refusal(path: Path) -> str:
    """Why ROS would refuse a file of valid YAML, with the remedy; empty if it would not."""
    data = read_bytes(path, limits.MAX_SETTINGS_BYTES)
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "it is UTF-32; save it as UTF-8"
    try:
        events = list(yaml.parse(data, yaml.BaseLoader))
    except yaml.YAMLError:
        return "it is neither UTF-8 nor marked UTF-16; save it as UTF-8"
    kinds: list[str] | None = None
    # An empty section at the very end does no harm.
    while isinstance(events[-1], (yaml.MappingStartEvent, *_ENDS)):
        events.pop()
    for event, following in pairwise([*events, yaml.StreamEndEvent()]):
        line = f"line {event.start_mark.line + 1}" if event.start_mark else "it"
        if isinstance(event, yaml.AliasEvent):
            return f"{line} has an alias; write its value out"
        if (type(event), type(following)) == (yaml.MappingStartEvent, yaml.MappingEndEvent):
            return f"{line} has an empty section, after which ROS takes no value; remove it"
        if isinstance(event, yaml.SequenceStartEvent) and kinds is not None:
            return f"{line} nests lists, which a parameter cannot hold"
        if isinstance(event, (yaml.SequenceStartEvent, yaml.SequenceEndEvent)):
            kinds = [] if kinds is None else None
        elif isinstance(event, yaml.ScalarEvent) and not (event.value or event.style):
            return f"{line} has a key with no value; remove it"
        elif isinstance(event, yaml.ScalarEvent) and kinds is not None:
            kinds.append(_type_of(event))
            if kinds[-1] != kinds[0]:
                return (
                    f"{line} mixes {kinds[0]} and {kinds[-1]}, but ROS needs one type in each "
                    'list; write numbers as [0.0, 1.57], and quote all else, as ["y", "0"]'
                )
    return ""


def _type_of(scalar: yaml.ScalarEvent) -> str:
    if scalar.style in ("'", '"') or (scalar.tag or "").endswith(":str"):
        return "text"
    return next((kind for kind, rule in _TYPES.items() if re.fullmatch(rule, scalar.value)), "text")
