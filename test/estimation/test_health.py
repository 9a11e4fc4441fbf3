import math
from dataclasses import replace

import numpy as np
import pytest

from mf_observer_ros import Level, Observer, settings_from_dict
from support.plants import DAMPED, MS, PAPER, PENDULUM, Plant, equations, every

DECLARED = {"noise_bound": 0.002, "disturbance_bound": 0.05, "initial_error": 1.0}


def watch(plant, observer, measured, end, noise=0.0):
    """The health and the errors every 50 ms."""
    noise = np.broadcast_to(noise, measured.shape)
    for start in np.arange(0, end, 0.05):
        times = every(0.002, start + 0.05, start)
        now = (measured >= times[0]) & (measured < times[-1] + 2 * MS)
        errors = plant.errors(observer, measured[now], times, noise[now])
        yield observer.health(int(times[-1])), np.abs(errors[-1])


def test_margin_and_level_follow_the_open_gap():
    observer = PENDULUM.observer(horizon=1.0, **PAPER)
    PENDULUM.errors(observer, every(0.02, 3.001), every(0.01, 3.001))
    levels = {}
    for open_gap in (0.0, 0.1, 0.2, 0.3, 0.8):
        health = observer.health(3000 * MS + round(open_gap * 1e9))
        gap = max(open_gap, 0.02)
        assert health.margin == pytest.approx(1 - gap / health.max_gap)
        assert health.theorem_ratio == pytest.approx(33.32 * gap, rel=0.01)
        levels[open_gap] = health.level.name
    assert levels == {0.0: "OK", 0.1: "OK", 0.2: "WARN", 0.3: "WARN", 0.8: "STALE"}


def test_a_long_gap_counts_until_it_has_left_the_window():
    measured = np.append(every(0.02, 3), every(0.02, 6, 3.28))
    seen = [
        health
        for health, _ in watch(PENDULUM, PENDULUM.observer(horizon=1.0, **PAPER), measured, 6)
    ]
    assert seen[84].largest_gap == pytest.approx(0.3)
    assert "sample faster" in seen[84].message
    assert seen[87].largest_gap == pytest.approx(0.02)
    assert seen[-1].sample_rate == pytest.approx(50)


@pytest.mark.parametrize("options", [PAPER, {}, {"estimate_disturbance": True}])
def test_the_live_bound_holds_throughout_and_returns_after_an_uncertified_gap(options):
    plant = replace(
        DAMPED, slope=lambda t, x: np.add(DAMPED.slope(t, x), [0, 0.05 * math.sin(3 * t)])
    )
    measured = np.append(every(0.004, 2), every(0.004, 12, 2.22))
    noise = 0.002 * np.sign(np.sin(measured / 5e7))
    seen = list(
        watch(plant, plant.observer(DECLARED, horizon=0.3, **options), measured, 11.9, noise)
    )
    for health, errors in seen:
        assert (errors <= list(health.error_bounds.values())).all()
        assert "contradicts" not in health.message
    assert min(health.margin for health, _ in seen) < 0
    before, after = (seen[index][0].error_bounds["omega"] for index in (38, -1))
    assert 0.85 * before < after < 1.05 * before
    assert after < 10 * max(errors[1] for _, errors in seen[-50:])


@pytest.mark.parametrize(("noise", "load"), [(0.05, 0.0), (0.0, 30.0)])
def test_the_innovation_warns_of_false_declarations(noise, load):
    plant = replace(DAMPED, slope=lambda t, x: np.add(DAMPED.slope(t, x), [0, load]))
    measured = every(0.02, 3)
    noises = noise * np.random.default_rng(0).uniform(-1, 1, len(measured))
    health, _ = list(watch(plant, plant.observer(DECLARED, horizon=0.3), measured, 2.9, noises))[-1]
    assert health.level == Level.WARN
    assert "contradicts" in health.message


def test_a_model_without_a_certificate_runs_and_says_so():
    values = {"model": equations("q v", ["v", "-q^3"], "q"), "design": DECLARED}
    observer = Observer(settings_from_dict(values))
    for stamp in range(0, 500 * MS, 10 * MS):
        observer.add_measurement(stamp, 0.0)
    health = observer.health(stamp)
    assert observer.estimate(stamp).valid
    assert (health.level, health.margin, health.error_bounds) == (Level.WARN, -math.inf, {})
    assert "no certificate" in health.message


def test_a_rejected_sample_leaves_the_gap_open_and_a_silence_counts_too():
    observer = DAMPED.observer(horizon=0.5, gate=0.5)
    for stamp in range(0, 2001 * MS, 100 * MS):
        observer.add_measurement(stamp, 2.0 * (stamp == 2000 * MS))
    assert observer.health(2090 * MS).largest_gap == pytest.approx(0.19)
    for stamp in (4000 * MS, 4100 * MS):
        observer.add_measurement(stamp, 0.0)
    assert observer.health(stamp).largest_gap == pytest.approx(2.0)


def test_the_bound_restarts_after_a_silence():
    measured = np.append(every(0.02, 2), every(0.02, 6, 4))
    seen = [
        health for health, _ in watch(DAMPED, DAMPED.observer(DECLARED, horizon=0.3), measured, 6)
    ]
    assert seen[70].error_bounds["omega"] == math.inf
    assert seen[119].error_bounds == pytest.approx(seen[39].error_bounds, rel=0.1)


@pytest.mark.parametrize("term", ["t*sin(q)", "-t*v"])
def test_nothing_is_claimed_after_the_declared_span(term):
    values = {"model": equations("q v", ["v", term], "q"), "design": DECLARED | {"time_span": 1}}
    observer, seen = Observer(settings_from_dict(values)), {}
    for stamp in range(0, 1200 * MS, 10 * MS):
        observer.add_measurement(stamp, 0.0)
        seen[stamp] = observer.health(stamp)
    assert seen[900 * MS].level == Level.OK
    assert (seen[stamp].margin, seen[stamp].error_bounds["v"]) == (-math.inf, math.inf)
    assert "past t = 1 s" in seen[stamp].message


def test_the_grids_own_error_raises_no_warning():
    fast = Plant(
        equations("q v", ["v", "-400*q"], "q"),
        lambda t, x: [x[1], -400 * x[0]],
        lambda t, x: x[0],
        (1.0, 0.0),
        duration=3,
    )
    seen = watch(fast, fast.observer({"initial_error": 1}), every(0.01, 3), 2.9)
    assert not any("contradicts" in health.message for health, _ in seen)
