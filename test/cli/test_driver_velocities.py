"""Logs that hold a second signal."""

import math

import numpy as np
import pytest

from benchmarks import driver_velocities
from benchmarks.second_signals import drawn
from support.files import command, command_json, read_csv, write_settings
from support.paths import DATA, needs_data

RUN = drawn(2, range(10, 11))


def saved(folder, **columns):
    columns = {"time": RUN.times, "a/position": RUN.positions} | {
        f"a/{name}": values for name, values in columns.items()
    }
    rows = (",".join(map(str, row)) for row in zip(*columns.values()))
    (folder / "log.csv").write_text("\n".join([",".join(columns), *rows]))
    return folder / "log.csv"


def error_of(folder, *arguments):
    command("replay", *arguments, "--out", folder / "out.csv")
    return np.std((read_csv(folder / "out.csv")["a/velocity"] - RUN.late())[500:])


def test_replay_reads_the_velocity_column_unless_told_not_to(tmp_path):
    without = error_of(tmp_path, saved(tmp_path))
    log = saved(tmp_path, velocity=RUN.late())
    values = {"model": {"joints": ["a"]}, "observer": {"use_velocity": False}}
    assert error_of(tmp_path, log) < 0.4 * without
    assert error_of(tmp_path, write_settings(tmp_path, values), log) == without


@pytest.mark.parametrize(("cell", "warns"), [("", False), ("nan", False), ("fast", True)])
def test_a_column_that_holds_no_numbers_stops_nothing(tmp_path, capsys, cell, warns):
    without = error_of(tmp_path, saved(tmp_path))
    assert error_of(tmp_path, saved(tmp_path, velocity=[cell] * len(RUN.times))) == without
    assert ("warning" in capsys.readouterr().err) == warns


def test_a_passive_joints_effort_may_be_nan(tmp_path, capsys):
    error_of(tmp_path, saved(tmp_path, effort=[math.nan] * len(RUN.times)))
    assert "warning" not in capsys.readouterr().err


def test_the_verdict_names_a_wrong_unit_and_claims_no_win_over_it(tmp_path, capsys):
    log = saved(tmp_path, velocity=RUN.late() / math.tau)
    verdict = command_json(capsys, "evaluate", log)["verdict"]
    assert "0.159 times the motion; is it in turns a second?" in verdict
    assert "than the driver's" not in verdict


def test_a_velocity_that_is_the_reference_is_not_read(tmp_path, capsys):
    def rms(*arguments):
        return command_json(capsys, "evaluate", *arguments)["methods"]["observer"]["rms"]

    without = rms(saved(tmp_path, reference_velocity=RUN.late()))
    log = saved(tmp_path, velocity=RUN.late())
    assert rms(log, "--column", "a/reference_velocity=a/velocity") == without
    good = RUN.late() + RUN.noise(0.01)
    assert rms(saved(tmp_path, velocity=good, reference_velocity=RUN.late())) < without / 2


@needs_data
@pytest.mark.parametrize("name", driver_velocities.LOGS)
def test_on_a_recording_the_observer_is_as_good_as_the_better_of_the_two(name):
    if name.startswith("bags/"):
        pytest.importorskip("rosbags")
    assert driver_velocities.errors(DATA / name).ratio < 1.02


@needs_data
def test_a_real_gyro_of_the_opposite_sign_is_named(tmp_path, capsys):
    command("replay", DATA / "signals" / "encoder_and_gyro.csv", "--out", tmp_path / "out.csv")
    assert "is it of the opposite sign?" in capsys.readouterr().err
