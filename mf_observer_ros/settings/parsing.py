"""Loosely typed values, from YAML or ROS parameters, to the typed schema."""

import difflib
import math
import re
import types
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from mf_observer_ros.errors import SettingsError, shorten, suggest
from mf_observer_ros.settings.schema import KERNEL_SETTINGS, Settings

_LEAST_LIKENESS = 0.8
# Parameters that belong to rclpy, which a file shared with the node may hold.
_OF_ROS = ("use_sim_time", "qos_overrides", "start_type_description_service")
# What `ros2 param dump` writes for a setting without a value. ROS reads it back as text.
_UNSET = "null"
_TRUE = ("true", "yes", "on", "y")
_FALSE = ("false", "no", "off", "n")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_hints = cache(get_type_hints)


def settings_from_dict(values: Mapping[str, Any], folder: Path | None = None) -> Settings:
    """Check and type the settings found under `ros__parameters`.

    Args:
        values: Nested mappings, dotted keys, or a mix.
        folder: Where a relative `model.urdf` starts from; the working folder if None.
    """
    flat = {key: value for key, value in flatten(values).items() if not belongs_to_ros(key)}
    if any(flat.get(f"observer.{key}", _UNSET) != _UNSET for key in KERNEL_SETTINGS):
        # A kernel setting that is given fixes the filter, also if it has its default value.
        flat.setdefault("observer.self_tuning", False)
    settings: Settings = _section(Settings, flat, "")
    urdf = settings.model.urdf
    if urdf and "://" not in urdf:
        home = Path.home() / urdf[2:] if urdf.startswith("~/") else urdf
        path = (folder or Path()).absolute() / home
        settings = replace(settings, model=replace(settings.model, urdf=str(path)))
    return settings


def belongs_to_ros(key: str) -> bool:
    """Whether a dotted key is one of rclpy's own parameters."""
    return key.split(".")[0] in _OF_ROS


def is_meant_for_us(key: str) -> bool:
    """Whether a dotted key is in one of our sections, or looks like a slip for one."""
    head, dot, _ = key.partition(".")
    sections = [entry.name for entry in fields(Settings)]
    # Controllers have a list of `joints` too, and no section of that name.
    is_section = dot and difflib.get_close_matches(head[:100], sections, 1, _LEAST_LIKENESS)
    return bool(is_section) or key == "robot_description"


def is_misplaced(key: str) -> bool:
    """Whether a dotted key outside our sections is one of them, or ends as a setting's name."""
    sections = _hints(Settings)
    names = {x.name for kind in sections.values() if is_dataclass(kind) for x in fields(kind)}
    return key in sections or key.rpartition(".")[2] in names


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Join nested keys with dots, as ROS names parameters."""
    flat = {}
    for key, value in values.items():
        if isinstance(value, Mapping):
            flat.update(flatten(value, f"{prefix}{key}."))
        elif value is not None:
            flat[f"{prefix}{key}"] = value
    return flat


def changed_values(section: Any) -> dict[str, Any]:
    """The settings that differ from their defaults, nested as `settings_from_dict` takes them.

    Args:
        section: A `Settings`, or any section of one.
    """
    defaults = vars(type(section)())
    return {key: _plain(value) for key, value in vars(section).items() if value != defaults[key]}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return changed_values(value)
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    return list(value) if isinstance(value, tuple) else value


def _section(kind: Any, flat: Mapping[str, Any], where: str) -> Any:
    hints = _hints(kind)
    groups: dict[str, dict[str, Any]] = {}
    for key, value in flat.items():
        head, _, rest = key.partition(".")
        if head not in hints:
            raise SettingsError(f"unknown setting {shorten(where + head)}; {suggest(head, hints)}")
        if not (value == _UNSET and not rest and type(None) in get_args(hints[head])):
            groups.setdefault(head, {})[rest] = value
    typed = {name: _entry(hints[name], group, where + name) for name, group in groups.items()}
    for entry in fields(kind):
        if entry.name in typed and "range" in entry.metadata:
            low, high = entry.metadata["range"]
            if not low <= typed[entry.name] <= high:
                raise SettingsError(
                    f"{where}{entry.name} is {typed[entry.name]:g}; "
                    f"it must lie between {low:g} and {high:g}"
                )
    return kind(**typed)


def _entry(kind: Any, group: Mapping[str, Any], where: str) -> Any:
    """Type one field, given its values by the rest of their dotted keys."""
    nested = is_dataclass(kind) or get_origin(kind) is dict
    if not nested:
        if set(group) != {""}:
            raise SettingsError(f"{where} takes a value, but has keys under it")
        return _value(kind, group[""], where)
    if group == {"": ""}:
        group = {}  # A heading with nothing under it.
    if "" in group:
        raise SettingsError(f"{where} takes keys under it, but is {shorten(group[''])}")
    if is_dataclass(kind):
        return _section(kind, group, where + ".")
    item = get_args(kind)[1]
    named: dict[str, dict[str, Any]] = {}
    for key, value in group.items():
        # Split at the last dot, since a joint's name may hold dots.
        name, _, rest = key.rpartition(".") if is_dataclass(item) and "." in key else (key, "", "")
        named.setdefault(name, {})[rest] = value
    return {name: _entry(item, part, f"{where}.{name}") for name, part in named.items()}


def _value(kind: Any, value: Any, where: str) -> Any:
    if get_origin(kind) in (Union, types.UnionType):
        kind = get_args(kind)[0]
    is_list = isinstance(value, Sequence) and not isinstance(value, str)
    if get_origin(kind) is tuple:
        items = value if is_list else [value]
        return tuple(_value(get_args(kind)[0], v, f"{where}[{i}]") for i, v in enumerate(items))
    if is_list or not isinstance(value, (str, int, float)):
        raise SettingsError(f"{where} takes one value, but is {shorten(value)}")
    if kind is bool:
        return _boolean(value, where)
    if kind in (int, float):
        return _number(kind, value, where)
    if isinstance(value, bool):
        raise SettingsError(
            f"{where} takes text, but was read as {str(value).lower()}; "
            'quote it, since ROS reads y, n, on and off as booleans: "y"'
        )
    text = str(value)
    if get_origin(kind) is Literal and text not in get_args(kind):
        raise SettingsError(f"{where} is {shorten(text)}; {suggest(text, get_args(kind))}")
    return text


def _boolean(value: object, where: str) -> bool:
    text = str(value).strip().lower()
    if text not in _TRUE + _FALSE:
        raise SettingsError(f"{where} takes true or false, but is {shorten(value)}")
    return text in _TRUE


def _number(kind: type, value: object, where: str) -> float:
    text = str(value).strip()
    if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
        raise SettingsError(f"{where} takes a finite number, but is {shorten(value)}")
    if kind is int and not float(text).is_integer():
        raise SettingsError(f"{where} takes a whole number, but is {shorten(value)}")
    return int(float(text)) if kind is int else float(text)
