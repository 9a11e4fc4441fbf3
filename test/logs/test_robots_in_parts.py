"""Logs in which a URDF's joints are missing, or come from drivers on different clocks."""

import math

import numpy as np
import pytest

from mf_observer_ros import Observer, settings_from_dict
from support.files import ROD, TWO_RODS, command, needs_pinocchio, read_csv, refusal, write_settings
from support.paths import DATA
from support.plants import MS

EPOCH = 1_700_000_000_000 * MS


@pytest.mark.parametrize(("skew", "order"), [(150, 1), (150, -1), (5000, 1), (-400, 1), (60, 1)])
def test_a_gripper_on_another_clock(tmp_path, capsys, record, joint_state, skew, order):
    messages = [
        (
            "/joint_states",
            EPOCH + ms * MS,
            joint_state(EPOCH + (ms + shift) * MS, [name], [ms / 2e3]),
        )
        for ms in range(0, 2000, 10)
        for name, shift in [("arm", 0), ("grip", skew)][::order]
    ]
    config = write_settings(tmp_path, {"model": {"joints": ["arm", "grip"]}})
    command("replay", config, record(tmp_path / "bag", messages), "--out", tmp_path / "out.csv")
    out, errors = read_csv(tmp_path / "out.csv"), capsys.readouterr().err
    assert ("clock differs" in errors) == (abs(skew) > 100)
    assert skew < 0 or "dropped" not in errors
    assert len(out["time"]) >= 200
    assert out["valid"][50:].all()
    assert out["arm/velocity"][50:] == pytest.approx(0.5)
    assert out["grip/velocity"][50:] == pytest.approx(0.5)


@needs_pinocchio
@pytest.mark.parametrize("name", ["log.csv", "log.mcap"])
def test_a_joint_that_a_log_lacks_is_left_out_unless_it_was_listed(tmp_path, capsys, name):
    if name.endswith("mcap"):
        pytest.importorskip("rosbags")
    log, out = tmp_path / name, tmp_path / "out.csv"
    upper = {"robot_description": TWO_RODS, "model": {"joints": ["upper"]}}
    command(
        "simulate", write_settings(tmp_path, upper | {"simulation": {"duration": 1}}), "--out", log
    )
    command("replay", write_settings(tmp_path, upper), log, "--out", out)
    expected = out.read_text()
    command("replay", write_settings(tmp_path, {"robot_description": TWO_RODS}), log, "--out", out)
    assert "no position of lower" in capsys.readouterr().err
    assert out.read_text() == expected
    both = write_settings(tmp_path, upper | {"model": {"joints": ["upper", "lower"]}})
    assert "lower" in refusal(capsys, "replay", both, log, "--out", out)
    other = write_settings(tmp_path, {"robot_description": ROD})
    assert "pivot" in refusal(capsys, "replay", other, log, "--out", out)


@needs_pinocchio
def test_a_joint_that_never_comes_is_locked():
    def velocities(model):
        observer = Observer(settings_from_dict({"robot_description": TWO_RODS, "model": model}))
        for stamp in range(0, 2000 * MS, 20 * MS):
            observer.add_input(stamp, {"upper": math.cos(stamp / 3e8)})
            observer.add_measurement(stamp, {"upper": math.sin(stamp / 3e8)})
            estimate = observer.estimate(stamp + 10 * MS)
            yield estimate.values[observer.state_names.index("upper/velocity")]
        assert estimate.valid

    assert list(velocities({})) == pytest.approx(list(velocities({"joints": ["upper"]})), abs=1e-6)


@needs_pinocchio
@pytest.mark.skipif(not DATA.is_dir(), reason="the recordings are absent")
def test_the_tiagos_urdf_alone_replays_its_arm(tmp_path):
    config = write_settings(tmp_path, {"model": {"urdf": str(DATA / "models" / "tiago.urdf")}})
    log = DATA / "robots" / "tiago_100hz.csv"
    command("replay", config, log, "--out", tmp_path / "out.csv")
    out, given = read_csv(tmp_path / "out.csv"), read_csv(log)
    names = [name for name in out if name.endswith("/velocity")]
    errors = [out[name] - given[name.replace("/", "/reference_")] for name in names]
    assert out["valid"].mean() > 0.99
    assert np.sqrt(np.nanmean(np.square(errors))) < 1.4 * 0.0041


def test_the_command_line_warns_of_settings_that_ros_would_refuse(tmp_path, capsys):
    for state, warns in (([0, 1.57], True), ([0.0, 1.57], False)):
        values = {"model": {"joints": ["a"]}, "simulation": {"initial_state": state}}
        command("design", write_settings(tmp_path, values))
        assert ("ROS would refuse" in capsys.readouterr().err) == warns
