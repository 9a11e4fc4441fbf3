"""The commands on equations that the paper's observer cannot run on."""

from collections import Counter

import numpy as np
import pytest

from mf_observer_ros import Observer, load_settings, settings_from_dict
from mf_observer_ros.logs.reading import open_log
from mf_observer_ros.samples import Signal, Wiring
from mf_observer_ros.settings.parsing import changed_values, flatten
from mf_observer_ros.settings.writing import settings_text
from support.files import command, command_json, read_csv, refusal, write_settings
from support.paths import CONFIG
from support.plants import equations

CART_POLE = CONFIG / "cart_pole.yaml"
TRUTHS = {"x": "true_x", "theta": "true_theta", "v": "v", "omega": "omega"}
TWO_TOPICS = {
    "measurements.x.topic": "cart",
    "inputs.force.topic": "cart",
    "measurements.theta.offset": -0.003,
    "simulation.outputs.x.gap": 0.04,
    "simulation.outputs.x.noise_std": 0.002,
    "simulation.duration": 3.0,
}


def cart_pole(folder, changes):
    """The shipped file with other values under some dotted keys. None takes a key out."""
    values = flatten(changed_values(load_settings(CART_POLE))) | changes
    return write_settings(folder, flatten(values))


def rms(values):
    return np.sqrt(np.nanmean(values**2))


def test_the_cart_pole_stays_up_and_is_estimated_better_than_it_is_measured(tmp_path):
    command("simulate", CART_POLE, "--out", tmp_path / "log.csv")
    command("replay", CART_POLE, tmp_path / "log.csv", "--out", tmp_path / "out.csv")
    log, found = read_csv(tmp_path / "log.csv"), read_csv(tmp_path / "out.csv")
    assert list(log) == ["time", "x", "theta", "force", *TRUTHS.values()]
    deviations = [f"{name}/std" for name in TRUTHS]
    assert list(found) == ["time", *TRUTHS, "valid", *deviations, "disturbance", "v/disturbance"]
    later = log["time"] > 1
    assert found["valid"][later].all()
    assert np.abs(log["true_theta"][later]).max() < 0.1
    # The sensors' noise is 0.0005, so a difference of two samples errs by 0.07.
    for name, limit in {"x": 0.0003, "theta": 0.0003, "v": 0.002, "omega": 0.004}.items():
        assert rms((found[name] - log[TRUTHS[name]])[later]) < limit, name


def test_outputs_on_two_topics_replay_alike_from_a_table_and_a_bag(tmp_path):
    config = cart_pole(tmp_path, TWO_TOPICS | {"simulation.disturbance": "0.5"})
    for suffix in ("csv", "mcap"):
        command("simulate", config, "--out", tmp_path / f"log.{suffix}")
        command("replay", config, tmp_path / f"log.{suffix}", "--out", tmp_path / f"out.{suffix}")
    log, table = read_csv(tmp_path / "log.csv"), read_csv(tmp_path / "out.csv")
    counts = [np.isfinite(log[name]).sum() for name in ("x", "theta")]
    assert counts == pytest.approx([75, 300], rel=0.05)
    assert rms(log["x"] - log["true_x"]) == pytest.approx(0.002, rel=0.25)
    assert table["disturbance"][-1] == pytest.approx(0.5, abs=0.05)
    for name, signal in {
        "omega": Signal("omega", "/mf_observer/state", "omega", "position"),
        "disturbance": Signal("disturbance", "/mf_observer/disturbance"),
    }.items():
        bag = open_log(tmp_path / "out.mcap", Wiring((signal,), ()), drops=Counter(), warn=print)
        np.testing.assert_allclose([x.outputs[0] for x in bag], table[name], atol=1e-9)


def test_written_settings_keep_every_output(tmp_path):
    settings = load_settings(cart_pole(tmp_path, TWO_TOPICS | {"model.initial_state": [0.5] * 4}))
    (tmp_path / "again.yaml").write_text(settings_text(settings, [], {}))
    assert load_settings(tmp_path / "again.yaml") == settings


def test_design_says_why_there_is_no_certificate_under_the_usual_keys(capsys):
    report = command_json(capsys, "design", CART_POLE)
    assert report.keys() == command_json(capsys, "design", CONFIG / "pendulum.yaml").keys()
    assert (report["self_tuning"], report["certified"]) == (True, False)
    assert report["kernel"] is report["K1"] is report["companion_form"] is None
    assert "2 outputs" in report["notes"][0]
    command("design", CART_POLE, "--verbose")
    assert "The observer tunes itself" in capsys.readouterr().out


def test_design_starts_from_the_guess_and_takes_a_long_timeout(tmp_path, capsys):
    tank = equations("h", ["1 - 1/sqrt(h)"], "h", initial_state=[1.0])
    config = write_settings(tmp_path, {"model": tank, "observer": {"timeout": 600}})
    report = command_json(capsys, "design", config)
    assert report["timeout"] == 600
    assert 0 < report["state_noise"]["h"] < report["sensor_noise"]


@pytest.mark.parametrize("has_truth", [True, False])
def test_evaluate_scores_the_true_states_or_else_the_outputs_rates(tmp_path, capsys, has_truth):
    config, log = (
        cart_pole(tmp_path, TWO_TOPICS | {"simulation.input_gap": 0.01}),
        tmp_path / "a.csv",
    )
    command("simulate", config, "--out", log)
    if not has_truth:
        lines = log.read_text().splitlines()
        log.write_text("\n".join(",".join(line.split(",")[:4]) for line in lines))
    summary = command_json(capsys, "evaluate", config, log, "--report", tmp_path / "report.html")
    assert list(summary["units"]) == (list(TRUTHS) if has_truth else ["v", "omega"])
    assert (summary["units"]["v"], summary["units"]["omega"]) == ("model units", "rad/s")
    assert list(summary["not_run"]) == ["EKF", "EKF with disturbance state"]
    gaps = {name: output["timing"]["median_gap"] for name, output in summary["joints"].items()}
    assert gaps == pytest.approx({"x": 0.04, "theta": 0.01}, rel=0.1)
    for result in summary["methods"].values():
        assert max(result["states"][name]["rms"] for name in ("v", "omega")) < 0.08


def test_a_plot_and_tuning_are_refused_with_the_reason(tmp_path, capsys):
    plot = "design", CART_POLE, "--plot", tmp_path / "a.png"
    tune = "tune", CART_POLE, tmp_path / "unread.csv", "--out", tmp_path / "a.yaml"
    for arguments in (plot, tune):
        assert "cannot run here: the model has 2 outputs" in refusal(capsys, *arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"observer.horizon": 0.2}, "observer.horizon asks for the paper's observer"),
        ({"design.noise_bound": 0.1}, "design.noise_bound asks for the paper's observer"),
        ({"observer.self_tuning": False}, "self_tuning: false, asks for the paper's observer"),
        ({"model.output": "x"}, "model.outputs takes the place of model.output"),
        ({"model.outputs.a b": "x"}, "'a b' is not a name"),
        ({"model.outputs.time": "x"}, "'time' is a column of the logs"),
        ({"model.outputs.force": "x"}, "'force' is an input too"),
        ({"model.outputs.x": "force"}, "model.outputs.x holds no state"),
        ({"model.outputs.x": "omega"}, "the outputs do not reveal x; check model.outputs"),
        ({f"model.outputs.a{i}": "x" for i in range(7)}, "9 outputs, over the limit of 8"),
        ({"model.initial_state": [1.0]}, "model.initial_state has 1 entries for the 4 states"),
        ({"measurements.thta.topic": "a"}, "measurements names 'thta'; did you mean 'theta'?"),
        ({"simulation.outputs.thta.gap": 1}, "simulation.outputs names 'thta'; did you mean"),
    ],
)
def test_wrong_settings_are_refused_with_their_cause(tmp_path, capsys, changes, message):
    config = cart_pole(tmp_path, changes)
    assert message in refusal(capsys, "simulate", config, "--out", tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"measurements.theta.joint": "cart"}, "are the same field of 'joint_states'"),
        ({"measurements.x.topic": None, "measurements.x.joint": None}, "set measurements.x.topic"),
    ],
)
def test_each_output_needs_its_own_place_in_a_bag(tmp_path, capsys, changes, message):
    bag = tmp_path / "log.mcap"
    command("simulate", cart_pole(tmp_path, {"simulation.duration": 0.1}), "--out", bag)
    config = cart_pole(tmp_path, changes)
    assert message in refusal(capsys, "replay", config, bag, "--out", tmp_path / "out.csv")


def test_joints_take_no_measurements_section(tmp_path, capsys):
    values = {"model.joints": ["a"], "measurements.a.topic": "b"}
    assert "measurements.a is for equations" in refusal(
        capsys, "design", write_settings(tmp_path, values)
    )


def test_the_api_has_no_bounds_for_several_outputs():
    assert Observer(load_settings(CART_POLE)).design_bounds(0.01) == {}


def test_the_fixed_filters_grid_does_not_limit_a_self_tuning_delay():
    assert Observer(settings_from_dict({"model.joints": "a", "observer.max_delay": 3000}))
