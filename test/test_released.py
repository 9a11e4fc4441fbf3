"""What the releases computed and wrote still holds and still opens.

test/released/ has that of commit ac1a443, its folder version_2 that of 7a8558f, and version_3
that of 96c8e23.
"""

import json

import numpy as np
import pytest

from mf_observer_ros import Health, Level, load_settings
from support.files import command, command_json, needs_pinocchio, read_csv
from support.paths import ROOT
from support.released import RUNS, run

RELEASED = ROOT / "test" / "released"
SECOND, THIRD = RELEASED / "version_2", RELEASED / "version_3"


def is_arm(values):
    return "robot_description" in values or "urdf" in values["model"]


@pytest.mark.parametrize(
    "name", [pytest.param(k, marks=[needs_pinocchio] * is_arm(v)) for k, v in RUNS.items()]
)
def test_fixed_settings_give_the_released_numbers(name):
    expected = np.array(json.loads((RELEASED / "estimates.json").read_text())[name])
    found = np.array(run(RUNS[name]), dtype=float)
    np.testing.assert_allclose(found[:, 1:], expected[:, 1:], rtol=1e-7, atol=1e-7)
    # Most of these models are wrong for their samples, which then make the estimate invalid.
    assert (found[:, 0] <= expected[:, 0]).all()
    assert name != "joints" or found[:, 0].tolist() == expected[:, 0].tolist()


def test_released_tuned_settings_replay_to_the_released_output(tmp_path):
    command("replay", RELEASED / "tuned.yaml", RELEASED / "log.csv", "--out", tmp_path / "out.csv")
    found, expected = read_csv(tmp_path / "out.csv"), read_csv(RELEASED / "output.csv")
    assert list(found)[: len(expected)] == list(expected)
    for name, column in expected.items():
        np.testing.assert_allclose(found[name], column, atol=1e-7)


def test_settings_keep_their_released_defaults(tmp_path):
    (tmp_path / "a.yaml").write_text("/**: {ros__parameters: {model: {joints: [a]}}}")
    observer = load_settings(tmp_path / "a.yaml").observer
    assert (observer.horizon, observer.kernel, observer.kernel_weight) == (0.12, "mixed", 3)


def replayed_again(folder, name, version=SECOND, log=SECOND / "log.csv"):
    command("replay", version / f"{name}.yaml", log, "--out", folder / "out.csv")
    found, expected = read_csv(folder / "out.csv"), read_csv(version / f"{name}_output.csv")
    assert list(found)[: len(expected)] == list(expected)
    return found, expected


@pytest.mark.parametrize(
    ("name", "version"),
    [
        pytest.param("tuned", SECOND, marks=needs_pinocchio),
        ("tuned", THIRD),
        pytest.param("tuned_arm", THIRD, marks=needs_pinocchio),
    ],
)
def test_tuned_fixed_filters_keep_their_numbers_and_deviations(tmp_path, name, version):
    found, expected = replayed_again(tmp_path, name, version)
    for title, column in expected.items():
        np.testing.assert_allclose(found[title], column, rtol=1e-6, atol=1e-7, err_msg=title)


@pytest.mark.parametrize(
    ("name", "version"),
    [
        pytest.param("settings", SECOND, marks=needs_pinocchio),
        ("joints", THIRD),
        pytest.param("arm", THIRD, marks=needs_pinocchio),
    ],
)
def test_self_tuning_joints_give_the_same_columns_and_no_worse_an_estimate(tmp_path, name, version):
    found, expected = replayed_again(tmp_path, name, version)
    log, later = read_csv(SECOND / "log.csv"), expected["time"] > 1
    names = [name for name in expected if name.endswith("/velocity")]
    now, then = (
        np.linalg.norm([(output[x] - log[x.replace("/", "/reference_")])[later] for x in names])
        for output in (found, expected)
    )
    assert found["valid"].tolist() == expected["valid"].tolist()
    assert now < 1.05 * then


def test_self_tuning_equations_give_the_same_columns_and_no_worse_an_estimate(tmp_path):
    found, expected = replayed_again(tmp_path, "equations", THIRD, THIRD / "equations_log.csv")
    true, later = read_csv(THIRD / "equations_log.csv")["omega"], expected["time"] > 1
    now, then = (np.linalg.norm((output["omega"] - true)[later]) for output in (found, expected))
    assert (found["valid"] >= expected["valid"]).all()
    assert now < 1.05 * then


def json_keys(result, prefix=""):
    for key, value in result.items():
        yield prefix + key
        yield from json_keys(value, f"{prefix}{key}.") if isinstance(value, dict) else ()


@pytest.mark.parametrize(("name", "logs"), [("design", []), ("evaluate", [SECOND / "log.csv"])])
def test_json_keeps_its_released_keys(capsys, name, logs):
    found = set(json_keys(command_json(capsys, name, THIRD / "joints.yaml", *logs)))
    assert set(json.loads((THIRD / "json_keys.json").read_text())[name]) - found == set()


def test_health_can_be_made_from_its_released_fields():
    health = Health(Level.OK, "", 1.0, 0.0, 1.0, 0.0, {}, 0.0, 1.0, {}, {}, {}, {"a": True})
    assert health.valid_joints == {"a": True}


@pytest.mark.parametrize(
    "output",
    [
        "output.csv",
        "version_2/settings_output.csv",
        "version_3/joints_output.csv",
        "version_3/arm_output.csv",
    ],
)
def test_a_released_output_opens_as_a_log(tmp_path, output):
    command("replay", RELEASED / output, "--out", tmp_path / "out.csv")
    found, given = read_csv(tmp_path / "out.csv"), read_csv(RELEASED / output)
    for name in (name for name in given if name == "time" or name.endswith("/position")):
        np.testing.assert_allclose(found[name], given[name], atol=1e-3)
