"""Results do not depend on a plant's units, once its samples have shown their resolution."""

import math

import numpy as np
import pytest

from mf_observer_ros import Level, Observer, settings_from_dict
from support.plants import equations, every

SCALES = (1e-9, 1.0, 1e6)


def followed(model, stamps, values, **observer):
    observer = Observer(settings_from_dict({"model": model, "observer": observer}))
    estimates, messages = [], []
    for stamp, value in zip(stamps.tolist(), values):
        observer.add_measurement(stamp, value)
        estimates.append(observer.estimate(stamp))
        messages.append(observer.health(stamp).message)
    diverged = ["diverged" in message for message in messages]
    return np.array([e.values for e in estimates]), [e.valid for e in estimates], diverged, observer


@pytest.mark.parametrize("level", [293e-6, 20.0, 293.0, 293e3])
def test_a_start_far_from_zero_is_no_divergence(level):
    model, stamps = (
        equations("skin core", ["core - skin", "0.1*(skin - core)"], "skin"),
        every(0.02, 2),
    )
    samples = level * np.random.default_rng(0).normal(1, 1e-8, len(stamps))
    values, valid, diverged, observer = followed(model, stamps, samples)
    assert not any(diverged)
    assert all(valid[30:])
    assert values[-1] == pytest.approx([level, level], rel=1e-6)
    assert observer.health(int(stamps[-1])).level == Level.OK


@pytest.mark.parametrize("level", [293e-6, 20.0, 293e3])
def test_samples_that_never_change_give_a_state_within_its_deviation(level):
    model = equations("skin core", ["core - skin", "0.1*(skin - core)"], "skin")
    stamps = every(0.02, 2)
    values, valid, diverged, observer = followed(model, stamps, np.full(len(stamps), level))
    assert all(valid[30:]) and not any(diverged)
    assert observer.uncertainty(int(stamps[-1]))["core"] < 0.1
    assert values[-1] == pytest.approx([level, level], abs=3e-4)


def test_an_unstable_filter_is_caught_at_the_same_samples_in_any_unit():
    model, stamps = {"joints": ["a"], "prismatic": ["a"]}, every(0.1, 8)
    options = {"horizon": 0.12, "correct_history": False}
    runs = [followed(model, stamps, s * np.sin(stamps / 1e9), **options)[:3] for s in SCALES]
    for scale, (values, valid, diverged) in zip(SCALES, runs):
        assert (valid, diverged) == runs[1][1:]
        np.testing.assert_allclose(values / scale, runs[1][0], rtol=1e-6, atol=1e-9)
    assert any(runs[1][2][:20])
    assert not any(runs[1][1][20:])


@pytest.mark.parametrize("scale", SCALES)
def test_a_dead_stop_or_a_push_on_a_braked_joint_is_no_divergence(scale):
    stamps = every(0.01, 3)
    stopping = scale * np.minimum(stamps / 1e9, 1.0)
    assert not any(
        followed({"joints": ["a"], "prismatic": ["a"]}, stamps, stopping, horizon=0.12)[2]
    )
    pushed = equations("q v", ["v", f"{scale}*(1 + sign(t - 1))"], "q")
    values, valid, diverged, observer = followed(pushed, stamps, np.zeros(len(stamps)))
    assert not any(diverged)
    assert valid[-1] and abs(values[-1, 1]) < 3e-3
    load = observer.disturbance(int(stamps[-1]))["disturbance"]
    assert load == pytest.approx(-2 * scale, rel=0.02, abs=1e-8)


def test_a_start_that_guesses_a_speed_is_no_divergence():
    model, stamps = equations("q v", ["v", "0"], "q + v"), every(0.02, 2)
    values, _, diverged, _ = followed(model, stamps, np.full(len(stamps), math.pi))
    assert not any(diverged)
    assert values[-1] == pytest.approx([math.pi, 0], abs=1e-6)


def test_a_wild_sample_does_not_excuse_a_later_disagreement():
    stamps = every(0.01, 12)
    model = equations("q v", ["v", "1e6*(1 + sign(t - 11))"], "q")
    clean, wild = (
        followed(model, stamps, np.where(stamps == stamps[50], size, 0.0), unwrap=False)[1]
        for size in (0.0, 1e9)
    )
    assert wild[1000:] == clean[1000:]
    assert wild[1099] and not all(wild[1100:])
