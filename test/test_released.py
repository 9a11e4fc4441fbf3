"""What commit ac1a443 computed and wrote, in test/released/, still holds and still opens."""

import json

import numpy as np
import pytest

from mf_observer_ros import load_settings
from support.files import command, needs_pinocchio, read_csv
from support.paths import ROOT
from support.released import RUNS, run

RELEASED = ROOT / "test" / "released"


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
