"""What a command runs on: its log, and the settings of a file or those that the log suggests."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

from mf_observer_ros.cli.console import tell, warn
from mf_observer_ros.errors import LogError, ModelError, ObserverError, UnsureError, shorten
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.logs.contents import Contents, contents_of
from mf_observer_ros.logs.reading import Log, absent_signals, open_log
from mf_observer_ros.logs.tables.joints import array_patterns
from mf_observer_ros.logs.tables.table import shown
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.urdf import parse_urdf, read_urdf
from mf_observer_ros.samples import Wiring
from mf_observer_ros.settings.parsing import settings_from_dict
from mf_observer_ros.settings.ros_rules import ros_refusal
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.yaml_file import load_settings


def settings_for(options: Namespace) -> Settings:
    """The settings of the file that the options name, or else those that the log suggests.

    If a file lists no joints, the URDF's joints that the log lacks are left out.
    """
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


def log_for(estimator: Estimator, options: Namespace, wiring: Wiring | None = None) -> Log:
    """The log that the options name, opened for the estimator's signals or those of `wiring`."""
    log = open_log(
        options.log,
        wiring or estimator.model.wiring,
        columns=dict(options.column),
        drops=estimator.drops,
        warn=warn,
        rate=options.rate,
        time_unit=options.time_unit,
        timing=estimator.timing,
    )
    tell_columns(log, options)
    return log


def tell_columns(log: Log, options: Namespace) -> None:
    """Say how a table was read, unless settings name its columns just as they are."""
    if log.taken and (log.is_interpreted or options.config is None):
        tell(f"took the {log.taken}")


def with_only(settings: Settings, joints: tuple[str, ...]) -> Settings:
    """A copy of the settings that keeps only the given joints."""
    kept = {name: joint for name, joint in settings.joints.items() if name in joints}
    prismatic = tuple(name for name in settings.model.prismatic if name in joints)
    model = replace(settings.model, joints=joints, prismatic=prismatic)
    return replace(settings, model=model, joints=kept)


def _of_log(options: Namespace) -> Settings:
    values: dict[str, Any] = {"model.urdf": options.urdf}
    described = (
        list(read_urdf(settings_from_dict(values).model.urdf).joints) if options.urdf else []
    )
    found = contents_of(options.log, dict(options.column), described)
    values["measurement.topic"] = found.topic
    joints, source = tuple(name or "joint" for name in found.joints), options.urdf
    if options.urdf:
        joints = _in_order(found, described, options) or _shared_joints(found, described)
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
    model = f"the URDF from {source}" if source else "no URDF"
    tell(f"took the joints {', '.join(joints)}{where}{others}, and {model}")
    if found.passed_over and not options.urdf:
        warn(
            f"passed over {shown(found.passed_over, 9)}; "
            "if one is a joint, add it with --column JOINT/position=COLUMN"
        )
    if found.unmeasured:
        warn(
            f"the log names {shorten(list(found.unmeasured), 300)}, but gives no position for them"
        )
    sliding = () if source else found.sliding
    return settings_from_dict(values | {"model.joints": joints, "model.prismatic": sliding})


def _in_order(found: Contents, described: list[str], options: Namespace) -> tuple[str, ...]:
    """A URDF's joints, for columns that do not name theirs. Only the user knows their order."""
    if not found.unnamed or set(map(str.casefold, found.joints)) <= {*map(str.casefold, described)}:
        return ()
    is_fit = len(found.unnamed) == len(described)
    if is_fit and (len(described) == 1 or array_patterns(dict(options.column)).get("position")):
        return tuple(described)
    if set(found.unnamed) & set(described):
        return ()
    raise UnsureError(
        f"{options.log} does not say which of {shorten(described, 300)} its columns "
        f"{shorten(list(found.unnamed), 300)} are; name each with --column JOINT/position=COLUMN",
        zip((f"{joint}/position" for joint in described), found.unnamed) if is_fit else (),
    )


def _shared_joints(found: Contents, described: list[str]) -> tuple[str, ...]:
    """The log's joints that a URDF has, under its spelling and in its order."""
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
    return with_only(settings, joints)
