"""`observer.certify`, as a user meets it."""

import math

import numpy as np
import pytest

from mf_observer_ros import Level, Observer, ObserverError, load_settings, settings_from_dict
from mf_observer_ros.cli.main import main
from support.files import command, command_json, read_csv, write_settings
from support.paths import CONFIG
from support.plants import DAMPED, MS, equations

DEMO = CONFIG / "pendulum_demo.yaml"
DECLARED = {"noise_bound": 0.002, "disturbance_bound": 0.01, "initial_error": 3.0}


def followed(observer, end, sample=lambda stamp, y: y, is_sent=lambda stamp: True):
    """Every 100 ms of the pendulum, sampled at 50 Hz: the time, the error and the health."""
    rows, random = [], np.random.default_rng(0)
    for stamp in range(0, round(end * 1e9), MS):
        truth = DAMPED.solution(stamp / 1e9)
        observer.add_input(stamp, DAMPED.inputs(stamp / 1e9))
        if stamp % (20 * MS) == 0 and is_sent(stamp):
            observer.add_measurement(stamp, sample(stamp, truth[0] + random.uniform(-2e-3, 2e-3)))
        if stamp % (100 * MS) == 50 * MS:
            errors = np.abs(observer.estimate(stamp).values - truth)
            rows.append((stamp / 1e9, errors, observer.health(stamp)))
    return rows


def test_the_demo_replays_as_on_defaults(tmp_path):
    command("simulate", DEMO, "--out", log := tmp_path / "log.csv")
    for config in (DEMO, CONFIG / "pendulum.yaml"):
        command("replay", config, log, "--out", tmp_path / f"{config.stem}.csv")
    ours, default = (read_csv(tmp_path / f"{name}.csv") for name in ("pendulum_demo", "pendulum"))
    assert list(ours) == list(default)
    for name, column in default.items():
        np.testing.assert_array_equal(ours[name], column)


def test_the_health_is_proved_and_says_why_the_theorems_ratio_may_exceed_one():
    observer = DAMPED.observer(DECLARED | {"gap": 0.05}, certify=True)
    _, errors, health = followed(observer, 5, is_sent=lambda stamp: stamp % (60 * MS) == 0)[-1]
    assert (health.level, health.margin_basis) == (Level.OK, "proved")
    assert health.margin == pytest.approx(1 - 0.06 / health.max_gap)
    assert health.theorem_ratio > 1
    assert health.message.startswith("certified: nothing to do (theorem_ratio is over 1")
    assert errors[1] < health.error_bounds["omega"] < 0.06
    assert health.error_bounds["omega"] < observer.design_bounds(0.06)["y"].states["omega"]
    assert list(health.uncertainty) == ["theta", "omega"]


@pytest.mark.parametrize(
    "design", [DECLARED, DECLARED | {"disturbance_bound": 2.0}, DECLARED | {"gap": 0.12}]
)
def test_no_other_horizon_has_a_much_smaller_bound(tmp_path, capsys, design):
    values = {"model": DAMPED.model, "design": design, "observer": {"certify": True}}
    report = command_json(capsys, "design", write_settings(tmp_path, values))
    assert (report["certified"], report["self_tuning"]) == (True, True)

    def size(horizon):
        observer = DAMPED.observer(design, horizon=horizon, kernel=report["kernel"], timeout=1)
        return math.prod(observer.design_bounds(report["gap"])["y"].states.values()) ** 0.5

    chosen = size(report["horizon"])
    assert math.prod(report["error_bounds"].values()) ** 0.5 == pytest.approx(2 * chosen)
    assert chosen < 1.05 * min(map(size, np.geomspace(0.03, 3, 15)))


def test_kernel_settings_shape_the_guarantor_and_not_the_estimate():
    ours = followed(DAMPED.observer(DECLARED, certify=True, horizon=0.3), 3)
    fixed, default = (
        followed(DAMPED.observer(DECLARED, horizon=0.3), 3),
        followed(DAMPED.observer(), 3),
    )
    assert ours[-1][2].max_gap == fixed[-1][2].max_gap
    np.testing.assert_array_equal([row[1] for row in ours], [row[1] for row in default])


def test_a_gap_that_no_horizon_bears_gets_one_that_bears_shorter_gaps(tmp_path, capsys):
    values = {"model": DAMPED.model, "design": DECLARED | {"gap": 0.5}}
    command(
        "design", write_settings(tmp_path, values | {"observer": {"certify": True, "timeout": 2}})
    )
    assert "A sample every 0.5 s is not certified; gaps of up to 0.2" in capsys.readouterr().out


@pytest.mark.parametrize("certify", [True, False])
def test_a_lost_bound_is_infinite_and_comes_back(certify):
    observer = DAMPED.observer(DECLARED, certify=certify, horizon=0.4, timeout=1)
    rows = followed(observer, 12, is_sent=lambda t: not 3e9 < t < 4.2e9 or t % (400 * MS) == 0)
    bounds = np.array([health.error_bounds["omega"] for _, _, health in rows])
    assert min(health.margin for _, _, health in rows) < 0
    assert math.inf in bounds[30:] and bounds[np.isfinite(bounds)].max() < 1e5
    assert bounds[-1] < 0.1
    assert (np.array([errors[1] for _, errors, _ in rows]) <= bounds).all()


def test_a_glitch_voids_the_bound_and_does_not_drag_the_estimate():
    def glitch(stamp, y):
        return y + 0.5 * (stamp == 6000 * MS)

    ours, default = (
        followed(x, 11, glitch)
        for x in (DAMPED.observer(DECLARED, certify=True), DAMPED.observer())
    )
    np.testing.assert_array_equal([row[1] for row in ours], [row[1] for row in default])
    assert "contradicts the declared bounds" in ours[61][2].message
    assert [ours[at][2].error_bounds["omega"] < 0.1 for at in (59, 61, 109)] == [True, False, True]


def test_an_offset_and_wraps_do_not_part_the_two_filters():
    model = equations("q w", ["w", "-sin(q)/100"], "2*q + 1")
    values = {
        "model": model,
        "observer": {"certify": True},
        "design": DECLARED | {"initial_error": 9},
    }
    observer = Observer(settings_from_dict(values | {"design.disturbance_bound": 0.02}))
    for stamp in range(0, 8000 * MS, 10 * MS):
        observer.add_measurement(stamp, 2 * math.remainder(8 * stamp / 1e9, math.tau) + 1)
        if stamp % (50 * MS) == 0:
            health, (_, valid, (_, w)) = observer.health(stamp), observer.estimate(stamp)
    assert valid and abs(w - 8) < health.error_bounds["w"] < 0.03
    assert health.error_bounds["q"] < 0.005


CART = {"states": ["a", "v"], "dynamics": ["v", "0"], "outputs": {"a": "a", "v": "v"}}
STIFF = equations("q w i", ["w", "50*i - 9.81*sin(q)", "-5000*i - 100*w"], "q")


@pytest.mark.parametrize(
    ("model", "design", "reason"),
    [
        (DAMPED.model, {"gap": 0.02}, "needs declared bounds; set design.noise_bound"),
        ({"joints": ["a"]}, DECLARED, "is for equations; joints need none"),
        (CART, DECLARED, "asks for the paper's observer, which cannot run here: .*output"),
        (STIFF, DECLARED, "finds no certificate: observer.step is too coarse .* would do"),
        (equations("q v", ["v", "-q^3"], "q"), DECLARED, "no certificate: no Lipschitz constant"),
    ],
)
def test_where_no_certificate_exists_one_line_says_why(tmp_path, capsys, model, design, reason):
    config = write_settings(tmp_path, {"model": model, "design": design, "observer.certify": True})
    with pytest.raises(ObserverError, match=f"^observer.certify.*{reason}"):
        Observer(load_settings(config))
    assert main(["design", str(config)]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "observer.certify" in line


def test_evaluate_counts_the_certified_time_and_tune_has_nothing_to_do(tmp_path, capsys):
    command("simulate", DEMO, "--out", log := tmp_path / "log.csv")
    summary = command_json(capsys, "evaluate", DEMO, log, "--duration", 4)
    assert 0.8 < summary["joints"]["y"]["certified_share"] < 1
    assert main(["tune", str(DEMO), str(log), "--out", str(tmp_path / "tuned.yaml")]) == 1
    assert "nothing to tune" in capsys.readouterr().err
