"""Commands on a log alone, as labs save it."""

import math
import re

import numpy as np
import pytest

from mf_observer_ros import load_settings
from mf_observer_ros.cli.main import main
from support.files import (
    TWO_RODS,
    command,
    command_json,
    needs_pinocchio,
    read_csv,
    refusal,
    write_settings,
)
from support.paths import DATA, needs_data

TIMES = np.arange(200) / 100
KNEE, HIP = np.sin(2 * TIMES), 0.3 * np.cos(3 * TIMES)


def saved(folder, header, *columns):
    np.savetxt(folder / "log.csv", np.transpose(columns), delimiter=",", header=header, comments="")
    return folder / "log.csv"


def replayed(folder, *arguments):
    command("replay", *arguments, "--out", folder / "out.csv")
    return read_csv(folder / "out.csv")


@pytest.mark.parametrize("with_settings", [False, True])
@pytest.mark.parametrize(
    ("header", "factors", "flags"),
    [
        ("t,knee_position,hip_position", (1, 1, 1), ()),
        ("timestamp,knee.position,hip.position", (1, 1, 1), ()),
        ("Stamp [ms],knee pos,hip angle", (1e3, 1, 1), ()),
        ("time,knee/position [deg],hip_position (rev)", (1, 180 / math.pi, 1 / math.tau), ()),
        ("time,knee_angle_deg,hip/position [mm]", (1, 180 / math.pi, 1e3), ()),
        ("row,knee/position,hip/position", (7, 1, 1), ("--rate", 100)),
        ("time,q_knee,q_hip [deg]", (1, 1, 180 / math.pi), ("--column", "position=q_*")),
        ("time,q_knee,q_hip", (1, 1, 1), ("--column", "{joint}/position=q_{joint}")),
        ("time,a,b", (1, 1, 1), ("--column", "knee/position=a", "--column", "hip/position=b")),
        ("__time,/r/joint_states/knee/position,/r/joint_states/hip/position", (1, 1, 1), ()),
    ],
)
def test_each_form_gives_the_clean_files_result(tmp_path, header, factors, flags, with_settings):
    clean = replayed(tmp_path, saved(tmp_path, "time,knee/position,hip/position", TIMES, KNEE, HIP))
    log = saved(tmp_path, header, *(x * column for x, column in zip(factors, (TIMES, KNEE, HIP))))
    config = [write_settings(tmp_path, {"model": {"joints": ["knee", "hip"]}})] * with_settings
    found = replayed(tmp_path, *config, *flags, log)
    assert clean["knee/velocity"][-1] == pytest.approx(2 * math.cos(2 * TIMES[-1]), abs=1e-3)
    for name in ("time", "knee/velocity", "hip/position", "hip/velocity"):
        assert found[name] == pytest.approx(clean[name], abs=1e-6)


def test_a_row_without_a_time_is_skipped_and_counted(tmp_path, capsys):
    log = saved(tmp_path, "time,knee/position", TIMES, KNEE)
    clean = replayed(tmp_path, log)
    log.write_text(log.read_text() + ",5\nNaN,5\n")
    assert replayed(tmp_path, log)["knee/velocity"].tolist() == clean["knee/velocity"].tolist()
    assert "dropped as malformed: 2" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("header", "scale", "words"),
    [
        ("Time,knee/position,hip/position", 1000, "may be in milliseconds"),
        ("row,knee/position,hip/position", 1, "no column 'time'.*--rate"),
        ("time,knee/position [counts],hip/position", 1, "unit of 'knee/position .counts.' is not"),
        ("time,knee2/position,x", 1, "no column 'knee/position', 'hip/position'; name them"),
        ("time,knee/position,hip/positon", 1, r"'hip/position' \(did you mean 'hip/positon'\?\)"),
        ("time,knee/position,x", 1, "no column 'hip/position'; name its"),
    ],
)
def test_what_cannot_be_read_is_refused_with_its_cause(tmp_path, capsys, header, scale, words):
    config = write_settings(tmp_path, {"model": {"joints": ["knee", "hip"]}})
    log = saved(tmp_path, header, scale * TIMES, KNEE, HIP)
    assert re.search(words, refusal(capsys, "replay", config, log, "--out", tmp_path / "out.csv"))


def test_a_log_without_joints_and_a_missing_log_are_named(tmp_path, capsys):
    log, out = saved(tmp_path, "time,x", TIMES, KNEE), tmp_path / "out.csv"
    assert "no column of a joint's position" in refusal(capsys, "replay", log, "--out", out)
    with pytest.raises(SystemExit):
        main(["replay", "robot.yaml", "--out", str(out)])
    assert "give the log" in capsys.readouterr().err


@needs_pinocchio
def test_a_bags_own_urdf_is_taken_and_kept_by_tune(tmp_path, capsys):
    rosbag2 = pytest.importorskip("rosbags.rosbag2")
    from rosbags.typesys import Stores, get_typestore

    store, kind, text = (
        get_typestore(Stores.ROS2_HUMBLE),
        "sensor_msgs/msg/JointState",
        "std_msgs/msg/String",
    )
    with rosbag2.Writer(tmp_path / "bag", version=8) as bag:
        described = bag.add_connection("/arm/robot_description", text, typestore=store)
        bag.write(described, 1, store.serialize_cdr(store.types[text](TWO_RODS), text))
        states = bag.add_connection("/arm/joint_states", kind, typestore=store)
        for stamp, *q in zip(10**9 + 10**7 * np.arange(200), HIP, KNEE, KNEE):
            time = store.types["builtin_interfaces/msg/Time"](*divmod(int(stamp), 10**9))
            header, names = store.types["std_msgs/msg/Header"](time, ""), ["lower", "upper", "fan"]
            message = store.types[kind](header, names, np.array(q), np.zeros(0), np.ones(3))
            bag.write(states, int(stamp), store.serialize_cdr(message, kind))
    assert "upper/external_torque" in replayed(tmp_path, tmp_path / "bag")
    told = capsys.readouterr().err
    assert "upper, lower on /arm/joint_states, and the URDF from the bag's /arm/robot_d" in told
    assert "does not move fan" in told
    assert "dropped" not in told
    command("tune", tmp_path / "bag", "--out", tmp_path / "tuned.yaml")
    assert load_settings(tmp_path / "tuned.yaml").robot_description == TWO_RODS


def test_the_drivers_velocity_is_a_baseline_unless_it_is_the_reference(tmp_path, capsys):
    late, true = 2 * np.cos(2 * (TIMES - 0.03)), 2 * np.cos(2 * TIMES)
    log = saved(tmp_path, "time,position,velocity [deg/s]", TIMES, KNEE, np.degrees(late))
    scores = command_json(capsys, "evaluate", log)["methods"]["driver's own velocity"]
    assert scores["states"]["joint/velocity"]["lag"] == pytest.approx(0.03, rel=0.05)
    log = saved(tmp_path, "time,a_position,a_velocity", TIMES, KNEE, true)
    result = command_json(capsys, "evaluate", log, "--column", "a/reference_velocity=a_velocity")
    assert result["not_run"]["driver's own velocity"] == "it is the reference"


def test_a_self_tuning_joint_has_a_lag_and_a_settling_time_beside_the_others(tmp_path, capsys):
    times = np.arange(5000) / 500
    noisy = np.random.default_rng(0).normal(np.sin(2 * times), 1e-3)
    log = saved(
        tmp_path, "time,a/position,a/reference_velocity", times, noisy, 2 * np.cos(2 * times)
    )
    methods = command_json(capsys, "evaluate", log)["methods"]
    observer, difference = (
        methods[x]["states"]["a/velocity"] for x in ("observer", "filtered difference")
    )
    assert abs(observer["lag"]) < difference["lag"] / 4
    assert 0 < observer["settling_time"] < 0.6


def test_replay_writes_the_acceleration_last_and_in_a_bag_as_the_node_does(tmp_path):
    highlevel = pytest.importorskip("rosbags.highlevel")
    log = saved(tmp_path, "time,knee/position", TIMES, KNEE)
    found = replayed(tmp_path, log)
    assert list(found)[-2:] == ["knee/velocity_std", "knee/acceleration"]
    np.testing.assert_allclose(found["knee/acceleration"][50:], -4 * KNEE[50:], atol=0.02)
    command("replay", log, "--out", tmp_path / "bag")
    with highlevel.AnyReader([tmp_path / "bag"]) as bag:
        *_, (connection, _, data) = bag.messages(bag.topics["/mf_observer/motion_now"].connections)
        message = bag.deserialize(data, connection.msgtype)
    (point,), last = (
        message.points,
        [found[f"knee/{x}"][-1] for x in ("position", "velocity", "acceleration")],
    )
    assert message.joint_names == ["knee"]
    assert [*point.positions, *point.velocities, *point.accelerations] == last


def test_a_bad_run_opens_with_the_verdict_the_bad_joint_and_the_next_step(tmp_path, capsys):
    log = saved(tmp_path, "time,knee/position,hip/position", 2 * TIMES, KNEE, np.sin(60 * TIMES))
    values = {"model": {"joints": ["knee", "hip"]}, "joints": {"hip": {"horizon": 0.5}}}
    command("evaluate", write_settings(tmp_path, values), log, "--report", tmp_path / "page.html")
    text, page = capsys.readouterr().out, (tmp_path / "page.html").read_text()
    verdict, worst, step = text.splitlines()[:3]
    assert re.match(r"Verdict: A baseline wins: the observer errs [\d.]+ times as much as", verdict)
    assert re.match(r"Worst: hip errs by [\d.]+ rad/s RMS", worst)
    assert step.startswith("Next step: Remove the kernel settings")
    assert page.index("Worst:") < page.index("<table>")
    assert "`" not in page
    assert " 0.00\n" not in text
    proved = text.partition("says nothing of its error's size")[2].partition("\n\n")[0]
    assert "hip" in proved
    assert "knee" not in proved


@needs_data
@pytest.mark.parametrize(
    ("log", "joints", "has_velocity"),
    [
        ("bags/ur3e", 6, True),
        ("bags/widowx_ros1.bag", 8, True),
        ("robots/tiago_100hz.csv", 7, False),
        ("raw/pendulum_swingup.csv", 1, True),
        ("raw/so101_state_motor.csv", 6, True),
        ("raw/qube_servo.csv", 2, False),
        ("raw/xl330_pendulum.json", 1, True),
    ],
)
def test_real_logs_need_no_other_argument(tmp_path, capsys, log, joints, has_velocity):
    pytest.importorskip("rosbags")
    result = command_json(
        capsys, "evaluate", DATA / log, "--duration", 5, "--report", tmp_path / "page.html"
    )
    assert len(result["joints"]) == joints
    assert ("driver's own velocity" in result["methods"]) == has_velocity
    assert result["methods"]["observer"]["rms"] < 0.2
    page = (tmp_path / "page.html").read_text()
    assert page.index("Verdict") < page.index("<img") < page.index("<table")
    assert "certif" not in re.sub(r"base64,[^>]*", "", page).lower()
