"""Sensors that send only once their value has changed by δ, or as a heartbeat."""

import math
import random

import numpy as np
import pytest

from benchmarks.on_delta import CHAIN, DELTA, FILTERS, PROFILES, Motion, moves, observe, scores
from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.design import declarations
from support.files import command, read_csv, write_settings
from support.plants import MS

each_filter = pytest.mark.parametrize("values", FILTERS.values(), ids=list(FILTERS))
ON_DELTA = {"measurement": {"send_on_delta": DELTA}}


def sent(motion):
    """The stamps and values that the sensor sends, with a heartbeat of 0.2 s."""
    samples = [(-(10**9), math.inf)]
    for stamp, y in zip(np.round(motion.times * 1e9).astype(int).tolist(), motion.q.tolist()):
        if abs(y - samples[-1][1]) >= DELTA or stamp - samples[-1][0] >= 200 * MS:
            samples.append((stamp, y))
    return samples[1:]


@each_filter
@pytest.mark.parametrize("seed", range(2))
def test_moves_between_rests_are_followed_valid_and_within_delta(values, seed):
    motion = moves(seed, list(PROFILES)[seed])
    outcome = observe(values, motion)
    error, at_rest, valid, farthest = scores(motion, outcome)
    assert (error < 0.026, at_rest < 0.006, valid) == (True, True, 1)
    assert farthest < 1 + 1e-9
    assert {health.level for health in outcome.healths[5:]} == {Level.OK}
    assert min(health.margin for health in outcome.healths[5:]) > 0.5


@pytest.mark.parametrize(("gap", "jitter", "limit"), [(0.04, 0, 0.035), (0.01, 0.4, 0.03)])
def test_a_slow_or_uneven_sensor_is_not_taken_for_silent_in_fast_motion(gap, jitter, limit):
    motion = moves(2, gap=gap, jitter=jitter)
    outcome = observe(FILTERS["A joint by name"], motion)
    assert scores(motion, outcome)[0] < limit
    assert np.abs(outcome.errors[(motion.times > 5) & (np.abs(motion.v) > 0.65), 1]).max() < 0.1


@each_filter
def test_after_a_dead_stop_it_rests_until_a_heartbeat_is_missed(values):
    observer = Observer(settings_from_dict(values | ON_DELTA | {"observer.timeout": 1.0}))
    for count in range(101):
        observer.add_measurement(count * 10 * MS, count / 100)
    later = [observer.estimate(ms * MS) for ms in range(1010, 2001, 10)]
    assert max(abs(estimate.values[0] - 1) for estimate in later) <= DELTA * (1 + 1e-9)
    assert all(estimate.valid and abs(estimate.values[1]) < 0.005 for estimate in later[50:])
    assert not observer.estimate(2001 * MS).valid
    assert "measurements have stopped" in observer.health(2001 * MS).message


@each_filter
def test_neither_the_order_of_samples_nor_earlier_questions_change_an_estimate(values):
    samples, chance = sent(moves(3, jitter=0.3))[:150], random.Random(0)
    in_order, shuffled = (Observer(settings_from_dict(values | ON_DELTA)) for _ in range(2))
    for stamp, y in sorted(samples, key=lambda x: x[0] + chance.randrange(60 * MS)):
        shuffled.add_measurement(stamp, y)
        shuffled.uncertainty(stamp + chance.randrange(40 * MS))
    for stamp, y in samples:
        in_order.add_measurement(stamp, y)
    for stamp in (samples[-1][0] + ms * MS for ms in (100, 3, -50, 240)):
        assert shuffled.estimate(stamp) == in_order.estimate(stamp)


@pytest.mark.parametrize("name", ["A joint by name", "Equations, self-tuning"])
def test_repeats_cost_a_smooth_motion_nothing(name):
    """A quarter of the looks are silent. Taking their repeats would give 0.01 rad/s."""
    times = np.arange(1, 800) / 100
    motion = Motion(times, 0.3 * np.sin(3 * times), 0.9 * np.cos(3 * times), times)
    assert scores(motion, observe(FILTERS[name], motion))[0] < 0.001


@each_filter
def test_a_lost_message_in_fast_motion_leaves_no_trace(values):
    observer = Observer(settings_from_dict(values | ON_DELTA))
    for count in range(100):
        if count not in (90, 91):
            observer.add_measurement(count * 10 * MS, count / 100)
        _, valid, (_, speed) = observer.estimate(count * 10 * MS)
        assert count < 92 or (valid and speed == pytest.approx(1, abs=1e-3))


def bounded_joint(**design):
    design |= {"noise_bound": 1e-6, "acceleration_bound": 10}
    values = {"model": {"joints": ["a"]}, "design": design, "observer.timeout": 0.5}
    return Observer(settings_from_dict(values | {"measurement.send_on_delta": 1e-4}))


@pytest.mark.parametrize(("look", "delay"), [(50, 0), (10, 30)])
def test_the_bound_holds_at_a_start_for_a_slow_sensor_and_for_late_samples(look, delay):
    observer, last, under_way = bounded_joint(gap=look / 1e3), (-1000, math.inf), {}
    for ms in range(0, 1500, 10):
        moved = max(ms - 1003, 0) / 1e3
        truth = 5 * moved**2, 10 * moved
        if ms % look == 0 and (abs(truth[0] - last[1]) >= 1e-4 or ms - last[0] >= 200):
            last = under_way[ms + delay] = ms, truth[0]
        if ms in under_way:
            observer.add_measurement(under_way[ms][0] * MS, under_way[ms][1])
        errors = np.abs(np.subtract(observer.estimate(ms * MS).values, truth))
        bounds = list(observer.health(ms * MS).error_bounds.values())
        assert ms < 300 or ((errors <= bounds).all() and max(bounds) < 3)


def test_the_bound_covers_an_estimate_that_a_silence_has_moved():
    """The plant sets off between two looks, as its input says. The last look was silent."""
    model = CHAIN | {"dynamics": ["v", "u"], "inputs": ["u"]}
    values = {
        "model": model,
        "observer": {"certify": True, "horizon": 0.15},
        "inputs.u.interpolation": "hold",
    }
    design = {"noise_bound": 0, "gap": 0.05, "initial_error": 1e-3}
    observer = Observer(
        settings_from_dict(values | {"design": design, "measurement.send_on_delta": 1e-4})
    )
    observer.add_input(0, {"u": 0.0})
    for ms in range(0, 3001, 200):
        observer.add_measurement(ms * MS, 0.0)
        observer.health(ms * MS)
    observer.add_input(3050 * MS, {"u": 10.0})
    error = 5 * 0.049**2 - observer.estimate(3099 * MS).values[0]
    assert 0.01 < error < observer.health(3099 * MS).error_bounds["q"] < 2 * error


def test_each_joint_has_its_own_delta_and_spoils_no_other():
    values = {"model": {"joints": ["a", "b"]}, "joints.b.send_on_delta": 0}
    both = Observer(settings_from_dict(values | ON_DELTA))
    alone, motion = Observer(settings_from_dict({"model": {"joints": ["b"]}})), moves(0)
    of_a, errors = dict(sent(motion)), []
    for time, v in zip(motion.times[:800].tolist(), motion.v):
        stamp, b = round(time * 1e9), {"b": math.sin(time)}
        both.add_measurement(stamp, b | ({"a": of_a[stamp]} if stamp in of_a else {}))
        alone.add_measurement(stamp, b)
        _, _, (_, _, speed, other) = both.estimate(stamp)
        assert other == pytest.approx(alone.estimate(stamp).values[1], abs=1e-6)
        errors.append(speed - v)
    assert np.sqrt(np.mean(np.square(errors))) < 0.025
    assert both.health(stamp + 300 * MS).valid_joints == {"a": False, "b": False}


def test_an_angle_that_rests_on_its_wrap_stays_there():
    observer = Observer(settings_from_dict(FILTERS["A joint by name"] | ON_DELTA))
    for count in range(401):
        observer.add_measurement(count * 10 * MS, (count * math.tau / 200 + 0.001) % math.tau)
    for ms in range(4010, 4250, 10):
        position = observer.estimate(ms * MS).values[0]
        assert abs(math.remainder(position - 0.001, math.tau)) <= DELTA * (1 + 1e-6)


BOUNDED = {
    "fixed": {"model": CHAIN, "observer": {"horizon": 0.1}},
    "certify": {"model": CHAIN, "observer": {"certify": True}},
    "joint": {"model": {"joints": ["a"]}},
}


def largest_share(name, seed):
    """Of its bound, for the error of a swing that hides in silences, under a small acceleration."""
    times = np.arange(1, 1500) / 100
    rate, size = np.random.default_rng(seed).uniform([1, 0.6 * DELTA], [2, 3 * DELTA])
    motion = moves(0)._replace(
        times=times, q=size * np.sin(rate * times), v=size * rate * np.cos(rate * times)
    )
    design = {"noise_bound": 1e-5, "disturbance_bound": size * rate**2, "initial_error": 0.1}
    outcome = observe(BOUNDED[name] | {"design": design}, motion, noise=1e-5)
    bounds = np.array([list(health.error_bounds.values()) for health in outcome.healths])
    is_contradicted = any("contradicts" in health.message for health in outcome.healths)
    assert np.isfinite(bounds[1:]).all() or is_contradicted
    return math.inf if is_contradicted else (np.abs(outcome.errors[::20]) / bounds).max()


@pytest.mark.parametrize("name", BOUNDED)
def test_the_bound_holds_with_delta_counted_in_and_not_without(name, monkeypatch):
    assert 0.1 < max(largest_share(name, seed) for seed in range(4)) <= 1
    monkeypatch.setattr(declarations, "unsent_error", lambda *_: 0.0)
    assert largest_share(name, 0) > 1


def test_simulate_writes_such_a_log_and_replay_reads_its_silences(tmp_path):
    model = {"states": ["q", "v"], "dynamics": ["v", "-25*q - 4*v"], "output": "q"}
    simulation = {"duration": 6, "gap": 0.01, "initial_state": [0.3, 0.0], "input_gap": 0.01}
    config = write_settings(tmp_path, {"model": model, "simulation": simulation} | ON_DELTA)
    command("simulate", config, "--out", tmp_path / "log.csv")
    log = read_csv(tmp_path / "log.csv")
    is_sent = ~np.isnan(log["y"])
    changes, gaps = np.abs(np.diff(log["y"][is_sent])), np.diff(log["time"][is_sent])
    assert 50 < is_sent.sum() < 150
    assert ((changes >= DELTA) | np.isclose(gaps, 0.13)).all() and gaps.max() < 0.131
    held = log["y"][is_sent][np.cumsum(is_sent) - 1]
    assert np.abs(log["q"] - held).max() < DELTA
    command("replay", config, tmp_path / "log.csv", "--out", tmp_path / "out.csv")
    out = read_csv(tmp_path / "out.csv")
    assert out["valid"][out["time"] > 0.5].all()
    assert np.abs(out["v"][out["time"] > 4]).max() < 0.005
