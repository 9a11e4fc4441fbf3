import math
import shutil
from html.parser import HTMLParser

import numpy as np
import pytest

from mf_observer_ros import load_settings
from support.files import (
    case_model,
    command,
    command_json,
    needs_pinocchio,
    read_csv,
    refusal,
    velocity_rms,
    write_settings,
)
from support.paths import CONFIG, DATA, needs_data
from support.plants import DAMPED

HOSTILE = '=<script>alert("$\\frac{")</script>$'
SIMULATION = {
    "duration": 4,
    "gap": 0.02,
    "input_gap": 0.02,
    "initial_state": [1, 0],
    "noise_std": 0.002,
}


def sine_log(folder, name="a", more="", **observer):
    """A joint at 200 Hz with noise, as a wrapped angle, and no reference."""
    times = np.arange(800) / 200
    angles = 3 + np.sin(3 * times) + np.random.default_rng(0).normal(0, 1e-4, len(times))
    header = f"{name}/position".replace('"', '""')
    rows = "".join(f"{t},{math.remainder(q, math.tau)}\n" for t, q in zip(times, angles))
    (folder / "log.csv").write_text(f'time,"{header}"\n{rows}{more}')
    return write_settings(
        folder, {"model": {"joints": [name]}, "observer": observer}
    ), folder / "log.csv"


def test_without_a_reference_it_says_so_and_scores_what_is_known_in_closed_form(tmp_path, capsys):
    result = command_json(capsys, "evaluate", *sine_log(tmp_path, horizon=0.12), "--thin", 0.05)
    assert "zero-phase derivative" in result["reference"]
    assert set(result["not_run"]) == {"EKF", "EKF with disturbance state"}
    timing = result["joints"]["a"]["timing"]
    assert (timing["samples"], timing["median_gap"]) == (80, pytest.approx(0.05))
    # A held difference is half a gap old at its sample, and ages from there.
    difference = result["methods"]["filtered difference"]["states"]["a/velocity"]
    ages = 0.025 + np.arange(10) / 200
    assert difference["lag"] == pytest.approx(ages.mean(), rel=0.05)
    assert difference["rms"] == pytest.approx(9 / 2**0.5 * np.sqrt(np.mean(ages**2)), rel=0.05)
    assert result["joints"]["a"]["certified_share"] == result["joints"]["a"]["valid_share"] > 0.9
    short = command_json(capsys, "evaluate", *sine_log(tmp_path, horizon=0.03), "--thin", 0.05)
    assert short["joints"]["a"]["certified_share"] == 0 < short["joints"]["a"]["valid_share"]
    assert result["joints"]["a"]["valid_share"] == pytest.approx(0.95, abs=0.01)


def test_the_report_is_one_file_keeps_names_as_text_and_admits_a_loss(tmp_path, capsys):
    config, log = sine_log(tmp_path, HOSTILE, more="5000,1\n", horizon=0.3)
    command(
        "evaluate",
        config,
        log,
        "--report",
        tmp_path / "report.html",
        "--thin",
        0.01,
        "--jitter",
        0.5,
        "--drop",
        0.1,
    )
    tags, texts = [], []

    class Page(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.append((tag, dict(attributes)))

        def handle_data(self, data):
            texts.append(data)

    Page().feed((tmp_path / "report.html").read_text())
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    images = [attributes["src"][:14] for tag, attributes in tags if tag == "img"]
    assert images == ["data:image/png"] * 2
    assert HOSTILE in texts
    for output in (" ".join(texts), capsys.readouterr().out):
        assert "A baseline wins" in output
        assert "Dropped as future: 1" in output


@pytest.mark.parametrize("name", ["log.csv", "log.mcap"])
def test_true_states_are_the_reference_and_the_ekf_is_near_the_optimum(tmp_path, capsys, name):
    pytest.importorskip("rosbags")
    source = {"topic": "joint_states", "joint": "pivot"}
    values = {
        "model": DAMPED.model,
        "measurement": source,
        "inputs": {"u": source},
        "simulation": SIMULATION,
    }
    config = write_settings(tmp_path, values)
    command("simulate", config, "--out", tmp_path / name)
    result = command_json(capsys, "evaluate", config, tmp_path / name)
    assert ("column omega" if name == "log.csv" else "topic true_state") in result["reference"]
    omega = {
        method: scores["states"]["omega"]["rms"] for method, scores in result["methods"].items()
    }
    assert omega["EKF"] < 0.003 < omega["filtered difference"]
    assert omega["observer"] < 1.3 * omega["EKF with disturbance state"]


def test_tuning_helps_on_held_out_rows_and_does_not_depend_on_the_cores(
    tmp_path, capsys, monkeypatch
):
    values = {"model": DAMPED.model, "simulation": SIMULATION, "observer": {"step": 0.005}}
    config = write_settings(tmp_path, values | {"design": {"noise_bound": 0.01}})
    command("simulate", config, "--out", tmp_path / "log.csv")
    result = command_json(
        capsys, "tune", config, tmp_path / "log.csv", "--out", tmp_path / "a.yaml"
    )
    assert result["rms_held_out"] < result["rms_held_out_before"] / 3
    monkeypatch.setattr("os.sched_getaffinity", lambda _: {0}, raising=False)
    command("tune", config, tmp_path / "log.csv", "--out", tmp_path / "b.yaml")
    assert (tmp_path / "a.yaml").read_text() == (tmp_path / "b.yaml").read_text()
    assert load_settings(tmp_path / "a.yaml").model == load_settings(config).model


def test_tuning_lets_equations_tune_themselves_where_that_wins(tmp_path, capsys):
    values = {"model": DAMPED.model, "simulation": SIMULATION, "observer": {"horizon": 0.12}}
    config, log = write_settings(tmp_path, values), tmp_path / "log.csv"
    command("simulate", config, "--out", log)
    result = command_json(capsys, "tune", config, log, "--out", tmp_path / "a.yaml")
    assert result["rms_held_out"] < result["rms_held_out_before"] / 3
    command("replay", tmp_path / "a.yaml", log, "--out", tmp_path / "out.csv")
    columns = list(read_csv(tmp_path / "out.csv"))
    assert columns == ["time", "theta", "omega", "valid", "theta/std", "omega/std", "disturbance"]


def test_certified_tuning_keeps_the_margin_positive(tmp_path, capsys):
    arguments = ("tune", *sine_log(tmp_path), "--thin", 0.05, "--out", tmp_path / "tuned.yaml")
    assert command_json(capsys, *arguments, "--certified")["margin"] > 0
    assert command_json(capsys, "design", tmp_path / "tuned.yaml")["max_gap"] > 0.05
    assert not load_settings(tmp_path / "tuned.yaml").tunes_itself("a")


def test_joints_tune_themselves_unless_fixed_settings_win_on_the_held_out_rows(tmp_path, capsys):
    config, log = sine_log(tmp_path, horizon=0.5)
    result = command_json(capsys, "tune", config, log, "--out", tmp_path / "tuned.yaml")
    assert result["self_tuning"]
    assert result["rms_held_out"] < result["rms_held_out_before"] / 10
    command("evaluate", tmp_path / "tuned.yaml", log)
    assert "What the observer chose" in capsys.readouterr().out
    # Smoothing away all of a joint's motion suits this reference, which self-tuning cannot know.
    rows = "".join(f"{t},{0.01 * math.sin(40 * t)},0\n" for t in np.arange(800) / 200)
    log.write_text(f"time,a/position,a/reference_velocity\n{rows}")
    assert not command_json(capsys, "tune", config, log, "--out", tmp_path / "b.yaml")[
        "self_tuning"
    ]
    assert not load_settings(tmp_path / "b.yaml").tunes_itself("a")


@needs_pinocchio
def test_a_log_without_efforts_is_tuned_without_the_model_and_the_file_can_move(tmp_path, capsys):
    (folder := tmp_path / "first").mkdir()
    shutil.copy(CONFIG / "arm.urdf", folder)
    _, log = sine_log(folder, "elbow")
    config = write_settings(folder, {"model": {"urdf": "arm.urdf", "joints": ["elbow"]}})
    command("tune", config, log, "--out", folder / "tuned.yaml")
    assert "the log lacks elbow/effort" in capsys.readouterr().err
    moved = folder.rename(tmp_path / "second")
    command("replay", moved / "tuned.yaml", moved / "log.csv", "--out", moved / "out.csv")
    assert read_csv(moved / "out.csv")["valid"][-1] == 1


def test_what_cannot_be_scored_is_refused(tmp_path, capsys):
    config, log = sine_log(tmp_path)
    assert "give --thin too" in refusal(capsys, "evaluate", config, log, "--jitter", 0.5)
    assert "would overwrite" in refusal(capsys, "tune", config, log, "--out", config)
    assert "would overwrite" in refusal(capsys, "evaluate", config, log, "--report", log)
    assert "usable samples" in refusal(capsys, "evaluate", config, log, "--start", 100)
    assert "once thinned" in refusal(capsys, "evaluate", config, log, "--thin", 10)
    assert "--reference truth" in refusal(capsys, "evaluate", config, log, "--reference", "truth")


@needs_data
@needs_pinocchio
def test_a_real_double_pendulum_is_tuned_from_its_urdf_and_the_baselines_are_fair(tmp_path, capsys):
    config, log = (
        write_settings(tmp_path, {"model": case_model("double_c")}),
        DATA / "cases/double_c.csv",
    )
    command("tune", config, log, "--out", tmp_path / "tuned.yaml")
    command("replay", tmp_path / "tuned.yaml", log, "--out", tmp_path / "out.csv")
    score = velocity_rms(read_csv(tmp_path / "out.csv"), "double_c")
    assert score <= 1.15 * 0.214
    found = command_json(capsys, "evaluate", tmp_path / "tuned.yaml", log)["methods"]
    assert found.pop("observer")["rms"] == pytest.approx(score)
    assert [scores["rms"] for scores in found.values()] == pytest.approx(
        [0.592, 0.372, 0.252, 0.214], rel=0.1
    )


def test_a_self_tuning_joint_has_a_measured_margin_and_is_never_called_certified(tmp_path, capsys):
    times = np.arange(3000) / 100
    rows = "".join(f"{t},{0.5 * math.sin(math.tau * t + 1)}\n" for t in times)
    (log := tmp_path / "log.csv").write_text(f"time,a/position\n{rows}")
    settings = write_settings(tmp_path, {"model": {"joints": ["a"]}})
    fast, slow = (command_json(capsys, "evaluate", settings, log, "--thin", x) for x in (0.02, 0.3))
    assert fast["joints"]["a"]["certified_share"] is None
    assert fast["joints"]["a"]["positive_margin_share"] > 0.99
    assert slow["joints"]["a"]["positive_margin_share"] < 0.15
    assert slow["joints"]["a"]["max_gap"] < 0.2
    assert not fast["next_step"].startswith("Sample faster")
    assert slow["next_step"].startswith("Sample faster")
    tuned = command_json(capsys, "tune", settings, log, "--out", tmp_path / "t.yaml", "--thin", 0.1)
    assert (tuned["self_tuning"], tuned["certified"]) == (True, False)
    assert 0 < tuned["margin"] < 0.8
