"""The settings that a command runs on: those of a file, or what the log itself suggests."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from mf_observer_ros.cli.console import tell, warn
from mf_observer_ros.errors import LogError, ModelError, ObserverError, shorten
from mf_observer_ros.logs.contents import Contents, contents_of
from mf_observer_ros.logs.reading import absent_signals
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.urdf import parse_urdf, read_urdf
from mf_observer_ros.settings.parsing import settings_from_dict
from mf_observer_ros.settings.ros_rules import ros_refusal
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.yaml_file import load_settings


def settings_for(options: Namespace) -> Settings:
    """If they list no joints, those of the URDF that the log lacks are left out."""
    if options.config is None:
        return _of_log(options)
    settings = load_settings(options.config)
    if cause := ros_refusal(options.config):
        warn(f"ROS would refuse {options.config}, so the node cannot start on it: {cause}")
    if "log" not in options:
        return settings
    if options.urdf:
        given = settings_from_dict({"model": {"urdf": options.urdf}}).model.urdf
        settings = replace(settings, model=replace(settings.model, urdf=given))
    if (settings.model.urdf or settings.robot_description) and not settings.model.joints:
        return _of_logged_joints(settings, options)
    return settings


def _of_log(options: Namespace) -> Settings:
    found = contents_of(options.log, dict(options.column))
    values: dict[str, Any] = {"measurement.topic": found.topic}
    joints, source = tuple(name or "joint" for name in found.joints), ""
    if options.urdf:
        values["model.urdf"] = source = options.urdf
        joints = _shared_joints(
            found, list(read_urdf(settings_from_dict(values).model.urdf).joints)
        )
    elif found.urdf:
        try:
            joints = _shared_joints(found, list(parse_urdf(found.urdf, found.urdf_topic).joints))
            settings = settings_from_dict({"robot_description": found.urdf, "model.joints": joints})
            build_model(settings)
            values["robot_description"], source = found.urdf, f"the bag's {found.urdf_topic}"
        except ObserverError as error:
            joints = found.joints
            warn(f"going on without the bag's URDF: {error}")
    where = f" on {found.topic}" if found.topic else ""
    others = f" (and not {', '.join(found.others)})" if found.others else ""
    model = f"the URDF from {source}" if source else "no URDF; --urdf gives one"
    tell(f"took the joints {', '.join(joints)}{where}{others}, and {model}")
    return settings_from_dict(values | {"model.joints": joints})


def _shared_joints(found: Contents, described: list[str]) -> tuple[str, ...]:
    """The log's joints that a URDF has, under its spelling and in its order."""
    if found.joints == ("",) and len(described) == 1:
        return (described[0],)
    logged = {name.casefold() for name in found.joints}
    joints = tuple(name for name in described if name.casefold() in logged)
    if not joints:
        raise ModelError(
            f"the URDF has none of the log's joints {shorten(list(found.joints), 300)}, "
            f"but {shorten(described, 300)}"
        )
    if extra := [x for x in found.joints if x.casefold() not in map(str.casefold, joints)]:
        warn(f"the URDF does not move {', '.join(extra)}, so they are left out")
    return joints


def _of_logged_joints(settings: Settings, options: Namespace) -> Settings:
    positions = build_model(settings).wiring.outputs
    columns = {k: v for k, v in options.column if k == "time" or k.endswith("position")}
    try:
        absent = absent_signals(options.log, positions, columns, options.rate)
    except LogError:
        return settings  # Reading it in earnest gives the cause.
    joints = tuple(signal.joint for signal in positions if signal.name not in absent)
    if not (absent and joints):
        return settings
    left_out = ", ".join(signal.joint for signal in positions if signal.name in absent)
    warn(f"the log has no position of {left_out}; these joints of the URDF are locked at zero")
    own = {name: joint for name, joint in settings.joints.items() if name in joints}
    return replace(settings, model=replace(settings.model, joints=joints), joints=own)
