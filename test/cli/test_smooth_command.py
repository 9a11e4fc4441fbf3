import numpy as np
import pytest

from benchmarks.fault_logs import read_csv
from mf_observer_ros import smooth
from support.files import (
    FREE_PENDULUM,
    ROD,
    command,
    needs_pinocchio,
    refusal,
    write_settings,
)
from support.paths import DATA, needs_data

TIMES = np.arange(400) / 100
ANGLES, SPEEDS = np.sin(2 * TIMES), 2 * np.cos(2 * TIMES)


def write_log(folder, **columns):
    header = ",".join(["time", *(f"pivot/{name}" for name in columns)])
    np.savetxt(
        folder / "log.csv", np.transpose([TIMES, *columns.values()]), delimiter=",", header=header
    )
    return folder / "log.csv"


@pytest.mark.parametrize("observer", [{}, {"horizon": 0.2}])
def test_it_has_the_rows_and_columns_of_replay_and_the_numbers_of_the_function(tmp_path, observer):
    config = write_settings(tmp_path, {"model": {"joints": ["pivot"]}, "observer": observer})
    log = write_log(tmp_path, position=ANGLES, velocity=-SPEEDS)
    for name in ("replay", "smooth"):
        command(name, config, log, "--out", tmp_path / f"{name}.csv")
    causal, found = (read_csv(tmp_path / f"{name}.csv") for name in ("replay", "smooth"))
    assert list(found) == [*causal, "pivot/acceleration_std"]
    assert np.array_equal(found.pop("time"), causal["time"])
    expected = smooth(np.round(TIMES * 1e9).astype(int), {"pivot": ANGLES})
    assert found.keys() == expected.keys()
    assert all(np.array_equal(found[name], expected[name]) for name in found)
    assert found["pivot/velocity"] == pytest.approx(SPEEDS, abs=1e-5)


@needs_pinocchio
def test_with_a_urdf_the_external_torque_has_no_lag(tmp_path):
    push = 0.7 * (TIMES > 2)
    efforts = 2 * 0.5**2 * -4 * ANGLES + 2 * 9.81 * 0.5 * np.sin(ANGLES) - push
    (tmp_path / "rod.urdf").write_text(ROD)
    log = write_log(tmp_path, position=ANGLES, effort=efforts)
    command("smooth", log, "--urdf", tmp_path / "rod.urdf", "--out", tmp_path / "out.csv")
    assert read_csv(tmp_path / "out.csv")["pivot/external_torque"] == pytest.approx(push, abs=1e-3)


def test_it_writes_a_bag_that_can_be_read_again(tmp_path):
    command("smooth", write_log(tmp_path, position=ANGLES), "--out", tmp_path / "out.mcap")
    values = {"model.joints": ["pivot"], "measurement.topic": "/mf_observer/joint_states"}
    config = write_settings(tmp_path, values)
    command("smooth", config, tmp_path / "out.mcap", "--out", tmp_path / "again.csv")
    assert read_csv(tmp_path / "again.csv")["pivot/velocity"] == pytest.approx(SPEEDS, abs=1e-4)


def test_equations_are_refused_with_the_reason(tmp_path, capsys):
    files = write_settings(tmp_path, FREE_PENDULUM), write_log(tmp_path, position=ANGLES)
    line = refusal(capsys, "smooth", *files, "--out", tmp_path / "out.csv")
    assert "smooth is for joints, since it uses no dynamics" in line
    assert not (tmp_path / "out.csv").exists()


@needs_data
@pytest.mark.parametrize(
    ("name", "least_valid", "most_error"),
    [
        ("episodes", 1, 1e-4),
        ("failed_reads", 1, 3e-5),
        ("nan_joint", 1, 6e-5),
        ("polled", 1, 3e-4),
        ("stray_zeros", 1, 1e-5),
        ("arms_in_turn", 0.99, 6e-5),
    ],
)
def test_the_faults_of_drivers_are_treated_as_the_observer_does(
    tmp_path, name, least_valid, most_error
):
    log = DATA / "faults" / f"{name}.csv"
    config = filter(type(log).exists, [log.with_suffix(".yaml")])
    command("smooth", *config, log, "--out", tmp_path / "out.csv")
    truths, found = read_csv(log), read_csv(tmp_path / "out.csv")
    valid = found["valid"] > 0
    assert valid.mean() >= least_valid
    for key in (key for key in truths if key.endswith("reference_velocity")):
        errors = (found[key.replace("reference_", "")] - truths[key])[valid]
        assert np.isnan(truths[key]).all() or np.sqrt(np.nanmean(errors**2)) < most_error


@needs_data
def test_a_second_publisher_makes_rows_invalid(tmp_path, capsys):
    log = DATA / "faults" / "second_robot.csv"
    command("smooth", log, "--out", tmp_path / "out.csv")
    assert read_csv(tmp_path / "out.csv")["valid"].mean() < 0.05
    assert "publisher" in capsys.readouterr().err
