"""The settings that a command runs on."""

from argparse import Namespace
from collections import Counter
from dataclasses import replace

from mf_observer_ros.cli.console import warn
from mf_observer_ros.errors import LogError
from mf_observer_ros.logs.reading import open_log
from mf_observer_ros.model.building import build_model
from mf_observer_ros.samples import Wiring
from mf_observer_ros.settings.ros_rules import ros_refusal
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.yaml_file import load_settings


def settings_for(options: Namespace) -> Settings:
    """Those of the file. If it lists no joints, the URDF's that the log lacks are left out."""
    settings = load_settings(options.config)
    if cause := ros_refusal(options.config):
        warn(f"ROS would refuse {options.config}, so the node cannot start on it: {cause}")
    model = settings.model
    if "log" in options and (model.urdf or settings.robot_description) and not model.joints:
        return _of_logged_joints(settings, options)
    return settings


def _of_logged_joints(settings: Settings, options: Namespace) -> Settings:
    positions = build_model(settings).wiring.outputs
    names = {"time", *(signal.name for signal in positions)}
    try:
        absent = open_log(
            options.log,
            Wiring(positions, ()),
            columns={name: header for name, header in options.column if name in names},
            drops=Counter(),
            warn=lambda _: None,
            optional=[signal.name for signal in positions if signal.optional],
        ).absent
    except LogError:
        return settings  # Reading it in earnest gives the cause.
    joints = tuple(signal.joint for signal in positions if signal.name not in absent)
    if not (absent and joints):
        return settings
    left_out = ", ".join(signal.joint for signal in positions if signal.name in absent)
    warn(f"the log has no position of {left_out}; these joints of the URDF are locked at zero")
    own = {name: joint for name, joint in settings.joints.items() if name in joints}
    return replace(settings, model=replace(settings.model, joints=joints), joints=own)
