"""Reading a ROS parameters file without ROS."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from mf_observer_ros import limits
from mf_observer_ros.errors import SettingsError, shorten
from mf_observer_ros.files import decode_text, read_bytes
from mf_observer_ros.settings.parsing import flatten, settings_from_dict
from mf_observer_ros.settings.schema import Settings

NODE_NAME = "mf_observer"
_MARKER = "ros__parameters"


def load_settings(path: str | Path) -> Settings:
    """Read the settings that a parameters file gives the observer node.

    Raises:
        ObserverError: The file cannot be read, or a setting in it is wrong.
    """
    path = Path(path)
    values = node_parameters(path)
    try:
        return settings_from_dict(values, path.parent)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def node_parameters(path: Path, node: str = "") -> dict[str, Any]:
    """A parameters file's values for one node, under dotted keys.

    Args:
        node: The node's full name. If empty, `mf_observer` in any namespace.
    """
    sections = read_sections(path)
    chosen = [name for name in sections if _matches(name, node)]
    if not chosen:
        wanted = node or NODE_NAME
        raise SettingsError(
            f"{path} holds settings for {shorten(', '.join(sections))}, not for the node "
            f"{wanted}; key them with /** or {wanted}"
        )
    return {key: value for name in chosen for key, value in sections[name].items()}


def read_sections(path: Path) -> dict[str, dict[str, Any]]:
    """A parameters file's values under dotted keys, by the node name or pattern above them."""
    text = decode_text(read_bytes(path, limits.MAX_SETTINGS_BYTES))
    sections: dict[str, dict[str, Any]] = {}
    pending = [("", _parse(text, path))]
    while pending:
        name, tree = pending.pop(0)
        if not isinstance(tree, dict) or not tree:
            raise SettingsError(
                f"{path} is not a ROS parameters file{f' at {shorten(name)}' if name else ''}; "
                f"put the settings under '/**:' and, below that, '{_MARKER}:'"
            )
        for key, value in tree.items():
            if key == _MARKER and name and isinstance(value, dict):
                sections[name] = flatten(value)
            else:
                pending.append((f"{name}/{key.strip('/')}", value))
    return sections


def _matches(pattern: str, node: str) -> bool:
    parts = pattern.strip("/").split("/")
    if not node:
        return parts[-1] in ("*", "**", NODE_NAME)
    wildcards = {"**": "(/[^/]+)*", "*": "/[^/]+"}
    return bool(re.fullmatch("".join(wildcards.get(p, "/" + re.escape(p)) for p in parts), node))


def _parse(text: str, path: Path) -> Any:
    """Parse to dicts, lists and text. The schema types each value, so `1e-3` is a number."""
    try:
        depth = 0
        for count, event in enumerate(yaml.parse(text, yaml.BaseLoader)):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            _check_size(count, depth, path)
        return _build(yaml.compose(text, yaml.BaseLoader), path, itertools.count(), 0)
    except (yaml.YAMLError, ValueError) as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        problem = " ".join(str(getattr(error, "problem", error)).split())
        raise SettingsError(f"{path}{line}: not valid YAML: {problem}") from None


def _check_size(count: int, depth: int, path: Path) -> None:
    if depth > limits.MAX_YAML_DEPTH or count > limits.MAX_YAML_NODES:
        raise SettingsError(
            f"{path} is over the limit of {limits.MAX_YAML_NODES:,} values or "
            f"{limits.MAX_YAML_DEPTH} levels, with its aliases written out"
        )


def _build(node: yaml.Node | None, path: Path, counter: Iterator[int], depth: int) -> Any:
    _check_size(next(counter), depth, path)
    if isinstance(node, yaml.SequenceNode):
        return [_build(item, path, counter, depth + 1) for item in node.value]
    if isinstance(node, yaml.ScalarNode):
        return node.value
    mapping = {}
    for key, value in node.value if node else ():
        where = f"{path}, line {key.start_mark.line + 1}"
        if not isinstance(key, yaml.ScalarNode):
            raise SettingsError(f"{where}: a key must be plain text")
        if key.value in mapping:
            raise SettingsError(f"{where}: {shorten(key.value)} is given twice; keep one")
        mapping[key.value] = _build(value, path, counter, depth + 1)
    return mapping
