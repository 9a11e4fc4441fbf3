"""Advice is given only where it applies, and following it helps."""

import numpy as np
import pytest

from benchmarks import fault_logs
from benchmarks.recordings import CASES, ROBOTS, measured
from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.estimation.findings import Problem
from mf_observer_ros.evaluation.reports.tune_report import opening
from support.files import command, command_json, needs_pinocchio, read_csv, write_settings
from support.paths import DATA, needs_data

# What each log of a fault may be told. Any other log is healthy, as far as its samples show.
TOLD = {
    "failed_reads": {Problem.WILD},
    "glitch_beside_wheel": {Problem.WILD},
    "recurring_glitches": {Problem.WILD},
    "stray_zeros": {Problem.WILD},
    "zeros_until_started": {Problem.VALUES_JUMPED},
    "episodes": {Problem.JUMPED},
    "hard_stop": {Problem.FROZEN},
    "repeated_readings": {Problem.REPUBLISHED},
    "slow_gripper": {Problem.REPUBLISHED},
    "second_robot": {Problem.CONTESTED},
    "nan_joint": {Problem.UNREADABLE},
    "light_wrist_at_rest": {Problem.BAD_EFFORT},
    "raw_effort_units": {Problem.BAD_EFFORT},
}
HEALTHY = [
    *(f"cases/{name}.csv" for name in CASES),
    *(f"robots/{name}.csv" for name in ROBOTS if name != "double_c_600hz"),
    *("raw/qube_servo.csv", "raw/so101_state_motor.csv", "raw/xl330_pendulum.json"),
]


def problems(text):
    return {
        problem
        for problem in Problem
        if problem.level > Level.OK and f"warning: {problem.summary}" in text
    }


@needs_data
@needs_pinocchio
@pytest.mark.parametrize("name", fault_logs.TERMS)
def test_a_fault_is_told_of_no_other(name):
    assert problems(fault_logs.replayed(DATA, name).warnings) == TOLD.get(name, set())


@needs_data
@pytest.mark.parametrize("log", HEALTHY)
def test_a_healthy_recording_gets_no_warning(tmp_path, capsys, log):
    command("replay", DATA / log, "--out", tmp_path / "out.csv")
    assert "warning" not in capsys.readouterr().err


@needs_data
@needs_pinocchio
def test_only_the_joints_that_a_urdf_does_not_explain_are_named(tmp_path, capsys):
    urdf = DATA / "models" / "kuka_lwr4.urdf"
    command("replay", DATA / "cases" / "kuka.csv", "--urdf", urdf, "--out", tmp_path / "out.csv")
    named = capsys.readouterr().err.partition(Problem.BAD_EFFORT.summary)[2]
    assert [i for i in range(7) if f"lwr_{i}_joint" in named] == [0, 4, 5, 6]


@pytest.mark.parametrize(("efforts", "warns"), [("go on", False), ("freeze", True), ("", True)])
def test_a_robot_that_stops_dead_is_not_told_that_its_driver_failed(efforts, warns):
    observer = Observer(settings_from_dict({"model": {"joints": ["a", "b"]}}))
    noise, messages = np.random.default_rng(0).normal(0, 0.01, 300), []
    for index in range(300):
        stamp, moved = index * 10**7, min(index, 150) if index < 220 else index - 70
        if efforts:
            effort = noise[index if efforts == "go on" else moved]
            observer.add_input(stamp, {"a": effort, "b": effort})
        observer.add_measurement(stamp, {"a": 0.003 * moved, "b": -0.002 * moved})
        messages += [observer.health(stamp).message] * (index % 20 == 0)
    assert any(Problem.FROZEN.summary in message for message in messages) == warns
    assert "nothing is needed if the robot stopped" in Problem.FROZEN.remedy


def test_a_longer_timeout_ends_the_warning_of_long_gaps():
    def message(observer):
        running = Observer(settings_from_dict({"model": {"joints": ["a"]}, "observer": observer}))
        for stamp in (x * 10**7 for x in range(200) if not 150 < x < 172):
            running.add_measurement(stamp, 1e-10 * stamp)
        return running.health(stamp).message

    assert message({}).startswith(Problem.LONG_GAP.summary)
    assert "certificate" not in message({})
    assert message({"timeout": 0.5}).endswith("nothing to do")


def saved(folder, times, positions, reference):
    columns, header = (
        np.transpose([times, positions, reference]),
        "time,a/position,a/reference_velocity",
    )
    np.savetxt(folder / "log.csv", columns, delimiter=",", header=header, comments="")
    return folder / "log.csv"


def test_publishing_each_reading_once_helps(tmp_path, capsys):
    def error(times, read_at):
        log = saved(tmp_path, times, np.sin(3 * read_at), 3 * np.cos(3 * times))
        command("replay", log, "--out", tmp_path / "out.csv")
        errors = read_csv(tmp_path / "out.csv")["a/velocity"] - 3 * np.cos(3 * times)
        return errors[times > 2].std(), problems(capsys.readouterr().err)

    published, readings = np.arange(600) / 100, np.arange(0, 6, 0.0437)
    before, told = error(published, readings[np.searchsorted(readings, published, "right") - 1])
    after, left = error(readings, readings)
    assert (told, left) == ({Problem.REPUBLISHED}, set())
    assert after < before / 2


def test_tune_does_not_advise_settings_that_are_much_worse():
    summary = {
        "unit": "rad/s",
        "self_tuning": False,
        "drives": {},
        "worst_joint": "a",
        "worst": "1",
    }
    for after, step in ((1.0, "Start the node"), (9.0, "Keep the settings")):
        errors = {"rms_held_out_before": 1.0, "rms_held_out": after}
        assert step in opening(summary | errors, "tuned.yaml")[2]


def test_kernel_settings_are_advised_against_only_if_that_helps(tmp_path, capsys):
    times, random = np.arange(600) / 100, np.random.default_rng(0)
    log = saved(tmp_path, times, random.normal(np.sin(9 * times), 1e-4), 9 * np.cos(9 * times))
    fixed = write_settings(tmp_path, {"model": {"joints": ["a"]}, "observer": {"horizon": 0.4}})
    before, after = (command_json(capsys, "evaluate", *settings, log) for settings in ([fixed], []))
    assert before["next_step"].startswith("Remove the kernel settings")
    assert after["methods"]["observer"]["rms"] < before["methods"]["observer"]["rms"] / 2
    # Against a reference that is all but zero, only more smoothing would help.
    log = saved(tmp_path, times, random.normal(1e-3 * np.sin(9 * times), 1e-6), 1e-6 + 0 * times)
    fixed = write_settings(tmp_path, {"model": {"joints": ["a"]}, "observer": {"horizon": 1.0}})
    result = command_json(capsys, "evaluate", fixed, log)
    assert result["verdict"].startswith("A baseline wins")
    assert not result["next_step"].startswith("Remove")


@needs_data
@needs_pinocchio
@pytest.mark.parametrize(
    ("log", "is_advised"),
    [
        ("cases/pendulum_free.csv", True),
        ("cases/double_c.csv", True),
        ("robots/ur3e_100hz.csv", False),
        ("robots/tiago_25hz.csv", False),
        ("raw/xl330_pendulum.json", False),
    ],
)
def test_a_urdf_is_advised_only_where_it_helps(capsys, log, is_advised):
    step = command_json(capsys, "evaluate", DATA / log, "--duration", 20)["next_step"]
    assert ("URDF" in step) == is_advised
    assert "slow" not in step
    if is_advised:
        name = log.partition("/")[2].removesuffix(".csv")
        assert measured(DATA, name, True).ratio < 0.7 * measured(DATA, name, False).ratio


@pytest.mark.parametrize("silences", [0, 2])
def test_the_verdict_says_when_the_estimate_is_often_invalid(tmp_path, capsys, silences):
    t = np.arange(0, 10, 0.01)
    t = t[(t % 4 < 3) | (t % 4 > 3.4) | (not silences)]
    rows = np.column_stack([t, np.round(np.sin(t), 5), np.cos(t)])
    header = "time,a/position,a/reference_velocity"
    np.savetxt(log := tmp_path / "log.csv", rows, delimiter=",", header=header, comments="")
    result = command_json(capsys, "evaluate", log)
    assert ("invalid for 4.4% of the time, in 2 spells" in result["verdict"]) == bool(silences)
    assert not (silences and "Start the node" in result["next_step"])
