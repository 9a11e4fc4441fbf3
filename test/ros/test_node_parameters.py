import subprocess
import sys

import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters
from rclpy.qos import ReliabilityPolicy

from mf_observer_ros import load_settings
from mf_observer_ros.model.building import build_model, with_all_sections
from mf_observer_ros.settings.listing import listed_settings
from mf_observer_ros.settings.ros_rules import ros_refusal
from support.files import TWO_RODS, needs_pinocchio, write_settings
from support.paths import CONFIG
from support.ros import PATIENCE

JOINT = {"model": {"joints": ["a"]}}


def test_every_setting_is_declared_with_its_value_and_description(probe):
    probe.start(JOINT | {"observer": {"max_delay": 1}})
    probe.until(lambda: probe.statuses)
    values = probe.parameters()
    assert (values["observer.max_delay"], values["observer.horizon"]) == (1.0, 0.12)
    assert (values["observer.self_tuning"], values["observer.gate"]) == (True, None)
    assert values["joints.a.effort_scale"] == 1.0
    request = DescribeParameters.Request(names=[name for name in values if name != "use_sim_time"])
    described = probe.call(DescribeParameters, "mf_observer/describe_parameters", request)
    assert len(described.descriptors) > 60
    assert all(descriptor.description for descriptor in described.descriptors)
    assert [x.name for x in described.descriptors if not x.read_only] == ["publish.rate"]


def test_a_parameter_of_other_nodes_is_passed_over(probe):
    probe.start(JOINT | {"robot": {"colour": "red"}}, "-p", "robot_name:=ur5", "-p", "timeout:=3")
    probe.until(lambda: probe.statuses)
    values = probe.parameters()
    assert (values["robot_name"], values["observer.timeout"]) == ("ur5", None)


@pytest.mark.parametrize(
    ("settings", "more", "message"),
    [
        (JOINT, ["-p", "observer.horizn:=0.2"], "did you mean 'horizon'"),
        (JOINT, ["-p", "obsrver.horizon:=0.2"], "did you mean 'observer'"),
        (JOINT | {"horizon": 0.2}, [], "unknown setting 'horizon'"),
    ],
)
def test_a_slip_in_a_setting_is_still_refused(probe, settings, more, message):
    process = probe.start(settings, *more)
    assert process.wait(PATIENCE) == 1
    assert message in process.stderr.read()


@pytest.mark.parametrize(
    "settings",
    [
        JOINT,
        JOINT | {"observer": {"horizon": 0.12}},
        CONFIG / "pendulum.yaml",
        pytest.param(CONFIG / "arm.yaml", marks=needs_pinocchio),
        pytest.param(
            {"robot_description": TWO_RODS, "joints": {"lower": {"horizon": 0.2}}},
            marks=needs_pinocchio,
        ),
    ],
    ids=range(5),
)
def test_a_dump_loads_as_the_same_settings(probe, settings):
    path = write_settings(probe.folder, settings) if isinstance(settings, dict) else settings
    first = probe.start(path)
    probe.until(lambda: probe.statuses)
    values = probe.parameters()
    first.terminate()
    dump = probe.folder / "dump.yaml"
    dump.write_text(yaml.dump({"/**": {"ros__parameters": values}}))
    given = load_settings(path)
    assert load_settings(dump) == with_all_sections(given, build_model(given))
    assert {setting.name for setting in listed_settings(given)} <= set(values)
    probe.start(dump, "-r", "__node:=again")
    again = probe.parameters("again")
    assert all(again[name] == value for name, value in values.items() if "qos_" not in name)


def test_an_override_holds_for_its_own_topic_alone(probe):
    first, second = (f"{probe.namespace}/{name}" for name in ("joint_states", "gripper"))
    probe.start(
        {
            "model": {"joints": ["a", "b"]},
            "joints": {"b": {"topic": "gripper"}},
            "qos_overrides": {first: {"subscription": {"reliability": "reliable"}}},
        }
    )
    found = probe.node.get_subscriptions_info_by_topic
    probe.until(lambda: found(first) and found(second))
    assert found(first)[0].qos_profile.reliability == ReliabilityPolicy.RELIABLE
    assert found(second)[0].qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ({"reliability": "relaible"}, "did you mean 'reliable'"),
        ({"durability": 1}, "durability is 1"),
        ({"depth": "ten"}, "give a whole number"),
    ],
)
def test_a_wrong_override_is_named(probe, policy, message):
    overrides = {f"{probe.namespace}/joint_states": {"subscription": policy}}
    process = probe.start(JOINT | {"qos_overrides": overrides})
    assert process.wait(PATIENCE) == 1
    (line,) = process.stderr.read().splitlines()
    assert message in line


VALUES = [
    *("[0, 1.57, 0]", "[0.0, 1.57, 1e-3]", "[1, 2, 0x10]", "[x, y]", '[x, "y"]', "[v, 0]"),
    *("[v, '0']", "[[1], [2]]", "[]", "", "''", "&b 1\n    c: *b", "[.5, -1.]"),
    *("[yes, Off]", "[1.0, .inf]", "[a, null]", "[2*q, -q]", "[1, 08]", "{}", "{}\n    b: 1"),
]
FILES = [f"/**:\n  ros__parameters:\n    a: {value}\n".encode() for value in VALUES]
FILES += [
    "/**: {ros__parameters: {a: é}}".encode(encoding)
    for encoding in ("utf-8-sig", "utf-16", "utf-32", "latin-1", "utf-16-le")
]
ASK_ROS = """
import sys, rclpy
for path in sys.argv[1:]:
    try:
        rclpy.init(args=["--ros-args", "--params-file", path], context=rclpy.Context())
        print(False)
    except Exception:
        print(True)
"""


def test_the_command_line_knows_which_files_ros_refuses(tmp_path):
    paths = [tmp_path / f"{index}.yaml" for index in range(len(FILES))]
    for path, data in zip(paths, FILES):
        path.write_bytes(data)
    asked = subprocess.run([sys.executable, "-c", ASK_ROS, *paths], capture_output=True, text=True)
    ours = {data: str(bool(ros_refusal(path))) for data, path in zip(FILES, paths)}
    assert ours == dict(zip(FILES, asked.stdout.split()))
    assert set(ours.values()) == {"True", "False"}
