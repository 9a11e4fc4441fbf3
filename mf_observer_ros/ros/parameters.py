"""A node's parameters as settings."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from types import MappingProxyType
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from mf_observer_ros.errors import ObserverError, SettingsError, shorten
from mf_observer_ros.ros.qos import check_overrides
from mf_observer_ros.settings.listing import Listed, listed_settings
from mf_observer_ros.settings.parsing import (
    belongs_to_ros,
    is_meant_for_us,
    is_misplaced,
    settings_from_dict,
)
from mf_observer_ros.settings.ros_rules import ros_refusal
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.yaml_file import node_parameters, read_sections


class AnyParameters(Node):  # type: ignore[misc]
    """A node that takes whatever parameters it is given, and says why one cannot be set."""

    def declare_parameters(self, namespace: str, parameters: Any, *more: Any, **named: Any) -> Any:
        # ROS gives an empty list no type and no value, and rclpy then refuses to declare it.
        typed = [entry for entry in parameters if entry[1] is not None or entry[2].description]
        return super().declare_parameters(namespace, typed, *more, **named)

    def set_parameters_atomically(self, parameters: list[Any]) -> Any:
        # rclpy's own refusal does not say what to do.
        names = [parameter.name for parameter in parameters if self.has_parameter(parameter.name)]
        if fixed := [name for name in names if self.describe_parameter(name).read_only]:
            return SetParametersResult(successful=False, reason=_read_at_start(fixed))
        return super().set_parameters_atomically(parameters)


def create_node(name: str) -> Any:
    """A node with a parameter for each value that it is given. The schema checks them."""
    return AnyParameters(name, automatically_declare_parameters_from_overrides=True)


def declare_settings(
    node: Any,
    settings: Settings,
    is_writable: Callable[[str], bool],
    kept: Mapping[str, Any] = MappingProxyType({}),
) -> list[str]:
    """Declare each setting with the value in force, in place of what the node was given.

    Args:
        kept: Values to declare as they are.

    Returns:
        The names of all settings.
    """
    listed = list(listed_settings(settings))
    for setting in listed:
        if node.has_parameter(setting.name):
            if node.describe_parameter(setting.name).read_only:
                continue
            node.undeclare_parameter(setting.name)
        value, descriptor = kept.get(setting.name, setting.value), _descriptor(setting, is_writable)
        node.declare_parameter(setting.name, value, descriptor, ignore_override=True)
    return [setting.name for setting in listed]


def _descriptor(setting: Listed, is_writable: Callable[[str], bool]) -> Any:
    """A setting's descriptor. Only a type that is not fixed allows no value, or 50 for 50.0."""
    return ParameterDescriptor(
        description=setting.description,
        additional_constraints=setting.constraints,
        read_only=not is_writable(setting.name),
        dynamic_typing=setting.value is None or is_writable(setting.name),
    )


def parameter_files(arguments: Sequence[str]) -> list[Path]:
    """The files named by `--params-file`."""
    return [Path(value) for flag, value in pairwise(arguments) if flag == "--params-file"]


def parameter_values(node: Any) -> dict[str, Any]:
    """The node's parameters, under dotted keys."""
    return {name: entry.value for name, entry in node.get_parameters_by_prefix("").items()}


def read_settings(
    node: Any,
    arguments: Sequence[str],
    values: dict[str, Any] | None = None,
    is_quiet: bool = False,
) -> Settings:
    """The settings among the `values` of a node's parameters; by default, among all of them.

    The files are read again for what ROS does not tell: that one is keyed to another node, and
    which folder a relative URDF path starts from. A file of other nodes' settings is passed over,
    and so is a parameter that is plainly another's, such as a parent launch file gives all nodes.
    """
    values = parameter_values(node) if values is None else values
    check_overrides(values)
    name, paths = node.get_fully_qualified_name(), parameter_files(arguments)
    folder, foreign, beside_ours = None, list[Path](), set[str]()
    for path in paths:
        given = _given_by(path, name)
        if any(map(is_meant_for_us, given)):
            beside_ours |= given.keys()
        else:
            foreign.append(path)
        if "model.urdf" in given and given["model.urdf"] == values.get("model.urdf"):
            folder = path.parent
    ours = {
        key: value
        for key, value in values.items()
        if is_meant_for_us(key) or (key in beside_ours and is_misplaced(key))
    }
    others = sorted(key for key in values.keys() - ours.keys() if not belongs_to_ros(key))
    if paths and foreign == paths and not is_quiet:
        node.get_logger().warning(
            f"{paths[0]} holds no settings for {name}; if that is a parent launch file's own "
            "`config`, give the observer another in its include"
        )
    elif others and not is_quiet:
        node.get_logger().info(f"passing over {shorten(others, 300)}, which are not its settings")
    return settings_from_dict(ours, folder)


def explain_refusal(error: Exception, arguments: Sequence[str]) -> SettingsError:
    """Word why ROS could not parse its arguments, with our reader's reason if it has one."""
    for path in parameter_files(arguments):
        read_sections(path)
        if cause := ros_refusal(path):
            return SettingsError(f"ROS cannot parse {path}: {cause}")
    return SettingsError(
        f"ROS cannot parse the arguments: {' '.join(str(error).split())}. It needs UTF-8, no "
        'aliases, and one type in each list: quote numbers among formulas, "y" and "n"'
    )


def guard_parameters(node: Any, apply: Callable[[dict[str, Any]], bool]) -> None:
    """Refuse each `ros2 param set` that would not take effect.

    Args:
        apply: Makes the changes and returns True, or returns False to refuse them.
    """

    def check(parameters: list[Any]) -> Any:
        # rclpy also calls this as parameters are declared, and follows use_sim_time itself.
        changes = {
            p.name: p.value
            for p in parameters
            if p.name != "use_sim_time" and node.has_parameter(p.name)
        }
        try:
            if not changes or apply(changes):
                return SetParametersResult(successful=True)
            reason = _read_at_start(list(changes))
        except ObserverError as error:
            reason = str(error)
        return SetParametersResult(successful=False, reason=reason)

    node.add_on_set_parameters_callback(check)


def _read_at_start(names: list[str]) -> str:
    return f"{', '.join(names)} is read at the start only; restart the node to change it"


def _given_by(path: Path, node: str) -> dict[str, Any]:
    """The parameters that a file gives a node; none if the file is for other nodes.

    Our settings under another node's name are refused.
    """
    try:
        return node_parameters(path, node)
    except ObserverError:
        sections = read_sections(path).values()
        if any(key.startswith(("model.", "observer.")) for section in sections for key in section):
            raise
        return {}
