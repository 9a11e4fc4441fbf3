import math
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from benchmarks.recordings import CASES
from mf_observer_ros.logs.reading import open_log
from mf_observer_ros.logs.writing import open_writer
from mf_observer_ros.samples import Signal, Wiring
from support.files import (
    FREE_PENDULUM,
    case_model,
    command,
    needs_pinocchio,
    read_csv,
    refusal,
    velocity_rms,
    write_settings,
)
from support.paths import CONFIG, DATA, needs_data
from support.plants import MS, PENDULUM

DIFFERENCE = {
    "pendulum_swingup": 0.187,
    "pendulum_pushed": 0.372,
    "pendulum_free": 2.74,
    "double_a": 0.456,
    "double_c": 0.592,
    "kuka": 0.0111,
}
JOINT = {"model": {"joints": ["a"]}}


def replayed(folder, config, log, *more):
    command("replay", config, log, "--out", folder / "estimates.csv", *more)
    return read_csv(folder / "estimates.csv")


def test_simulation_matches_an_independent_integrator_and_replay_recovers_it(tmp_path):
    config = CONFIG / "paper_pendulum.yaml"
    command("simulate", config, "--out", tmp_path / "log.csv")
    log, estimates = (
        read_csv(tmp_path / "log.csv"),
        replayed(tmp_path, config, tmp_path / "log.csv"),
    )
    truth = PENDULUM.solution(log["time"])
    np.testing.assert_allclose([log["theta"], log["omega"]], truth, atol=1e-8)
    assert list(estimates) == ["time", "theta", "omega", "valid"]
    assert estimates["valid"].tolist() == (log["time"] >= 1.5).tolist()
    np.testing.assert_allclose(estimates["omega"][4000:], truth[1, 4000:], atol=1e-4)


def test_the_simulated_sensor_has_the_declared_faults(tmp_path):
    command("simulate", CONFIG / "pendulum.yaml", "--out", tmp_path / "log.csv")
    log = read_csv(tmp_path / "log.csv")
    measured = ~np.isnan(log["y"])
    gaps = np.diff(log["time"][measured])
    assert np.std((log["y"] - log["theta"])[measured]) == pytest.approx(0.002, rel=0.15)
    assert 0.015 <= gaps.min() < 0.017
    assert 0.01 < np.mean(gaps > 0.045) < 0.08


@needs_pinocchio
def test_the_demo_arms_payload_shows_as_external_torque(tmp_path):
    command("simulate", CONFIG / "arm.yaml", "--out", tmp_path / "log.csv")
    log, estimates = (
        read_csv(tmp_path / "log.csv"),
        replayed(tmp_path, CONFIG / "arm.yaml", tmp_path / "log.csv"),
    )
    before, after = (log["time"] > 0.5) & (log["time"] < 4), log["time"] > 4.24
    assert np.abs(estimates["elbow/external_torque"][before]).max() < 0.02
    # Its weight at the tip of the forearm; the rest of its torque is inertial, and averages out.
    weight = (
        0.5
        * 9.81
        * 0.35
        * np.cos(log["shoulder/reference_position"] + log["elbow/reference_position"])
    )
    assert estimates["elbow/external_torque"][after].mean() == pytest.approx(
        weight[after].mean(), rel=0.1
    )
    errors = estimates["elbow/velocity"] - log["elbow/reference_velocity"]
    assert abs(errors[after].mean()) < 0.1 * errors[after].std()


def test_rows_are_causal_and_one_for_each_time(tmp_path):
    config, log = write_settings(tmp_path, JOINT), tmp_path / "log.csv"
    rows = [
        f"{k / 100},{math.sin(k / 10)}\n{k / 100},\n{k / 100 + 0.004:.3f},\n" for k in range(100)
    ]
    results = []
    for count in (100, 60):
        log.write_text("stamp,angle\n" + "".join(rows[:count]))
        results.append(
            replayed(
                tmp_path, config, log, "--column", "time=stamp", "--column", "a/position=angle"
            )
        )
    assert len(results[0]["time"]) == 200
    assert results[0]["a/velocity"][:120].tolist() == results[1]["a/velocity"].tolist()


def test_faults_in_a_log_are_counted_and_a_long_gap_costs_nothing(tmp_path, capsys):
    times = [*(k / 100 for k in range(100)), *(86400 + k / 100 for k in range(100)), 86500]
    rows = "".join(f"{t},{2 * (t % 3600)}\n" for t in times)
    (tmp_path / "log.csv").write_text("time,a/position\n" + rows + "0.5,3\n0.505,inf\n")
    estimates = replayed(tmp_path, write_settings(tmp_path, JOINT), tmp_path / "log.csv")
    valid = estimates["valid"] == 1
    assert valid.sum() == 2 * 82 + 1
    np.testing.assert_allclose(estimates["a/velocity"][valid], 2, atol=0.01)
    warnings = capsys.readouterr().err
    assert all(
        f"dropped as {reason}: 1 " in warnings for reason in ("conflict", "not_finite", "future")
    )


def test_an_output_never_replaces_an_input_or_appears_in_part(tmp_path, capsys):
    config, log = write_settings(tmp_path, JOINT), tmp_path / "log.csv"
    log.write_text("time,a/position\n0,\n1,\n")
    assert "would overwrite the input" in refusal(capsys, "replay", config, log, "--out", log)
    assert "no usable" in refusal(capsys, "replay", config, log, "--out", tmp_path / "out.csv")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["log.csv", "settings.yaml"]


def test_the_program_prints_one_line_and_no_traceback():
    code = "from mf_observer_ros.cli.main import main; raise SystemExit(main())"
    for arguments in (
        ["replay", "a.yaml", "b.csv", "--out", "c.csv"],
        ["replay"],
        ["tune", "--drop", "x"],
    ):
        result = subprocess.run(
            [sys.executable, "-c", code, *arguments], capture_output=True, text=True
        )
        assert result.returncode != 0
        assert len(result.stderr.splitlines()) == 1


def test_a_bag_that_loops_and_has_a_stray_stamp_replays_as_the_node_would(tmp_path, capsys):
    pytest.importorskip("rosbags")
    from rosbags.rosbag2 import Writer
    from rosbags.typesys import Stores, get_typestore

    store = get_typestore(Stores.ROS2_JAZZY)
    types, kind = store.types, "sensor_msgs/msg/JointState"
    lap = list(range(1000, 2000, 10))
    lap[50], lap[51] = lap[51], lap[50]
    with Writer(tmp_path / "bag", version=8) as writer:
        topic = writer.add_connection("/joint_states", kind, typestore=store)
        for received, ms in enumerate([*lap[:70], 10**9, *lap[70:], *lap]):
            stamp = types["builtin_interfaces/msg/Time"](*divmod(ms * MS, 10**9))
            header, none = types["std_msgs/msg/Header"](stamp, ""), np.array([])
            message = types[kind](header, ["a"], np.array([ms / 500]), none, none)
            writer.write(topic, received + 1, store.serialize_cdr(message, kind))
    estimates = replayed(tmp_path, write_settings(tmp_path, JOINT), tmp_path / "bag")
    assert (estimates["time"] * 1000).round().tolist() == sorted(lap) + sorted(lap)[2:]
    assert estimates["a/velocity"][estimates["valid"] == 1] == pytest.approx([2.0] * 164, abs=0.01)
    assert "time went back 1 time" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["bag", "bag.mcap"])
def test_simulate_and_replay_write_bags_with_the_nodes_topics(tmp_path, name):
    pytest.importorskip("rosbags")
    config = CONFIG / "pendulum.yaml"
    command("simulate", config, "--out", tmp_path / "log.csv")
    command("simulate", config, "--out", tmp_path / name)
    command("replay", config, tmp_path / name, "--out", tmp_path / f"out_{name}")
    signals = (
        Signal("omega", "/mf_observer/state", "omega"),
        Signal("v", "/mf_observer/joint_states", "pivot", "velocity"),
    )
    log = open_log(tmp_path / f"out_{name}", Wiring(signals, ()), drops=Counter(), warn=pytest.fail)
    values = np.array([sample.outputs for sample in log]).T
    expected = replayed(tmp_path, config, tmp_path / "log.csv")["omega"].tolist()
    assert [column[~np.isnan(column)].tolist() for column in values] == [expected, expected]


@needs_data
def test_the_papers_observer_on_the_real_free_pendulum(tmp_path):
    estimates = replayed(
        tmp_path, write_settings(tmp_path, FREE_PENDULUM), DATA / "cases/pendulum_free.csv"
    )
    assert velocity_rms({"pivot/velocity": estimates["omega"]}, "pendulum_free") <= 0.015


@needs_data
@needs_pinocchio
@pytest.mark.parametrize("case", CASES)
def test_defaults_beat_the_filtered_difference_and_never_diverge(tmp_path, case):
    log = DATA / "cases" / f"{case}.csv"
    joints = [name.split("/")[0] for name in read_csv(log) if name.endswith("/position")]
    scores = [
        velocity_rms(replayed(tmp_path, write_settings(tmp_path, {"model": model}), log), case)
        for model in (case_model(case), {"joints": joints})
    ]
    assert min(scores) < DIFFERENCE[case]
    assert max(scores) < max(DIFFERENCE[case], 0.15)


@needs_data
@needs_pinocchio
def test_a_case_gives_the_same_estimates_from_every_format(tmp_path):
    pytest.importorskip("rosbags")
    config, source = (
        write_settings(tmp_path, {"model": case_model("double_c")}),
        DATA / "cases/double_c.csv",
    )
    columns = [
        Signal(f"{j}/{x}", "joint_states", j, x)
        for x in ("position", "effort")
        for j in ("shoulder", "elbow")
    ]
    expected = replayed(tmp_path, config, source)
    for name in ("case", "case.db3", "case.mcap"):
        with open_writer(tmp_path / name, columns) as writer:
            for stamp, values, *_ in open_log(
                source, Wiring(tuple(columns), ()), drops=Counter(), warn=print
            ):
                writer.write(stamp, values)
        np.testing.assert_equal(replayed(tmp_path, config, tmp_path / name), expected)
