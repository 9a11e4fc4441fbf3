from dataclasses import replace

import numpy as np
import pytest

from support.files import command, command_json, needs_pinocchio, refusal, write_settings
from support.paths import CONFIG
from support.plants import LINEAR, PAPER, PENDULUM, equations, every


def test_json_has_the_documented_keys(capsys):
    report = command_json(capsys, "design", CONFIG / "paper_pendulum.yaml")
    expected = {"eta_a": 7.256, "eta_phi": 3.221, "eta_d": 2, "lipschitz": 4.905, "lambda": 33.32}
    assert {key: report[key] for key in expected} == pytest.approx(expected, rel=0.01)
    assert report["max_gap_theorem"] == pytest.approx(0.03, rel=0.01)
    assert report["max_gap"] > 7 * report["max_gap_theorem"]


def test_the_text_says_what_the_certificate_covers_and_a_plot_is_drawn(capsys, tmp_path):
    command("design", CONFIG / "paper_pendulum.yaml", "--plot", tmp_path / "kernel.png")
    text = " ".join(capsys.readouterr().out.split())
    assert "from 0 to 6.283 s" in text
    assert "sampled, and not proved" in text
    assert text.startswith("Verdict: A sample every")
    assert "eta_a" not in text
    command("design", CONFIG / "paper_pendulum.yaml", "--verbose")
    assert "eta_a, eta_phi, eta_d" in capsys.readouterr().out
    assert (tmp_path / "kernel.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("plant", "observer", "gap"),
    [
        (LINEAR, PAPER | {"horizon": 2, "step": 0.01}, 0.22),
        (PENDULUM, PAPER | {"horizon": 1, "step": 0.005}, 0.02),
        (PENDULUM, {"horizon": 0.3, "step": 0.005, "estimate_disturbance": True}, 0.04),
    ],
)
def test_noise_and_settling_agree_with_a_monte_carlo_run(capsys, tmp_path, plant, observer, gap):
    values = {"model": plant.model, "observer": observer, "design": {"gap": gap, "noise_std": 0.01}}
    report = command_json(capsys, "design", write_settings(tmp_path, values))
    plant = replace(plant, duration=120 * observer["horizon"])
    measured, times = every(gap, plant.duration), every(2 * observer["step"], plant.duration)
    noise = np.random.default_rng(0).normal(0, 0.01, len(measured))
    errors = plant.errors(plant.observer(**observer), measured, times, noise)
    assert list(report["state_noise"].values()) == pytest.approx(
        errors[len(times) // 20 :].std(axis=0), rel=0.25
    )

    moving = replace(plant, start=(0.1, 0.1), duration=5 * observer["horizon"])
    times = every(observer["step"], moving.duration)
    errors = moving.errors(moving.observer(**observer), every(gap, moving.duration), times)
    settled = times[np.abs(errors).max(axis=1) > 0.001].max() / 1e9
    assert report["settling_time"] == pytest.approx(settled, rel=0.25)


def test_a_model_with_no_certificate_says_so(capsys, tmp_path):
    path = write_settings(
        tmp_path,
        {"model": equations("q v", ["v", "-q^3"], "q"), "observer": {"self_tuning": False}},
    )
    report = command_json(capsys, "design", path)
    assert [report[key] for key in ("max_gap", "max_gap_theorem", "lambda", "lipschitz")] == [
        None
    ] * 4
    command("design", path, "--plot", tmp_path / "kernel.svg")
    assert "No certificate" in capsys.readouterr().out


def test_self_tuning_equations_claim_no_certificate_and_give_the_fixed_constants(capsys, tmp_path):
    model, reports = equations("q v", ["v", "-sin(q)"], "q"), []
    for self_tuning in (False, True):
        path = write_settings(tmp_path, {"model": model, "observer": {"self_tuning": self_tuning}})
        reports.append(command_json(capsys, "design", path))
    fixed, tuned = reports
    assert tuned.keys() == fixed.keys()
    assert (tuned["certified"], tuned["max_gap"], tuned["lambda"]) == (False, 0.25, fixed["lambda"])
    assert tuned["state_noise"]["v"] < fixed["state_noise"]["v"] / 5
    command("design", path, "--verbose", "--plot", tmp_path / "kernel.svg")
    assert "no certificate covers" in " ".join(capsys.readouterr().out.split())


@needs_pinocchio
def test_an_arm_is_told_what_its_certificate_does_not_show(capsys, tmp_path):
    values = {"model": {"urdf": str(CONFIG / "arm.urdf")}, "observer": {"horizon": 0.12}}
    report = command_json(capsys, "design", write_settings(tmp_path, values))
    assert list(report["joints"]) == ["waist", "shoulder", "elbow"]
    assert (report["certified"], report["converges"], report["lambda"]) == (False, False, None)
    assert any("Nothing is certified with a URDF" in note for note in report["notes"])


def test_a_self_tuning_joint_has_the_same_keys_and_the_timeout_as_its_gap(capsys, tmp_path):
    values = {"model": {"joints": ["a"]}, "design": {"gap": 0.5}}
    path = write_settings(tmp_path, values)
    report = command_json(capsys, "design", path, "--plot", tmp_path / "ladder.png")
    assert (report["self_tuning"], report["max_gap"], report["horizon"]) == (True, 1.5, None)
    assert (report["certified"], report["joints"]["a"]["certified"]) == (False, False)
    command("design", path)
    assert "certified" not in capsys.readouterr().out
    fixed = write_settings(tmp_path, values | {"observer": {"horizon": 4, "step": 0.05}})
    assert command_json(capsys, "design", fixed).keys() == report.keys()


def test_bad_settings_give_one_line_that_names_the_file(capsys, tmp_path):
    path = write_settings(tmp_path, {"model": equations("q v", ["v", "0"], "v")})
    assert f"{path}: the model is not observable" in refusal(capsys, "design", path)
    assert "cannot read" in refusal(capsys, "design", tmp_path / "none.yaml")
