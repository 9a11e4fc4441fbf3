"""Each fault strikes a joint that turns at a steady rate, whose true velocity is known."""

import math

import numpy as np
import pytest

from mf_observer_ros import Level, Observer, ObserverError, settings_from_dict
from support.plants import DAMPED, MS, PENDULUM, equations, every

RATE, GAP, HORIZON, SECOND = 1.5, 5 * MS, 120 * MS, 1000 * MS


@pytest.fixture(params=[{}, {"horizon": 0.12}], ids=["self-tuning", "fixed"])
def joints(request):
    def make(names=("a",), prismatic=(), **observer):
        model = {"joints": list(names), "prismatic": list(prismatic)}
        return Observer(settings_from_dict({"model": model, "observer": request.param | observer}))

    return make


def turn(observer, start, end, shape=lambda q: q, names=("a",)):
    """Feed the motion; no estimate may be both valid and wrong. Return the estimates."""
    estimates = []
    for stamp in range(start, end + 1, GAP):
        observer.add_measurement(stamp, dict.fromkeys(names, shape(RATE * stamp / 1e9)))
        estimates.append(estimate := observer.estimate(stamp))
        if estimate.valid:
            assert estimate.values[-1] == pytest.approx(RATE, abs=0.02)
    return estimates


def assert_recovers(observer, start, **options):
    last = turn(observer, start, start + 2 * HORIZON, **options)[-1]
    assert last.valid
    assert last.values[-1] == pytest.approx(RATE, abs=1e-4)
    return observer.health(last.stamp)


def test_nothing_is_valid_before_the_window_has_filled(joints):
    observer = joints()
    assert not observer.estimate(0).valid
    assert observer.health(0).level == Level.STALE
    estimates = turn(observer, 0, 2 * HORIZON)
    assert not any(estimate.valid for estimate in estimates if estimate.stamp < HORIZON)
    assert observer.health(2 * HORIZON).level == Level.OK


@pytest.mark.parametrize("straggler_after", [None, 0, 1, 10])
def test_a_looping_bag_restarts_despite_a_straggler(joints, straggler_after):
    observer = joints()
    turn(observer, 0, 5 * SECOND)
    for count, stamp in enumerate(range(0, 2 * HORIZON + 1, GAP)):
        observer.add_measurement(stamp, RATE * stamp / 1e9)
        if count == straggler_after:
            observer.add_measurement(5 * SECOND + GAP, RATE * 5.005)
        estimate = observer.estimate(stamp)
        assert not estimate.valid or estimate.values[1] == pytest.approx(RATE, abs=0.02)
    assert estimate.valid
    assert estimate.values[1] == pytest.approx(RATE, abs=1e-4)
    health = observer.health(stamp)
    assert "time went back" in health.message
    assert sum(health.dropped.values()) == {None: 0, 0: 1, 1: 2, 10: 1}[straggler_after]


def test_model_time_restarts_with_a_loop_and_runs_on_through_a_silence():
    observer = PENDULUM.observer(horizon=0.3)
    for start, end in ((0, 3), (0, 1), (5, 6)):
        errors = PENDULUM.errors(observer, every(0.01, end, start), every(0.002, end, start))
        assert np.abs(errors[-1]).max() < 1e-4


def test_model_time_runs_on_through_a_reset_and_follows_a_set_origin():
    observer = PENDULUM.observer(horizon=0.3)
    PENDULUM.errors(observer, every(0.01, 2), every(0.002, 2))
    observer.reset()
    assert not observer.estimate(2 * SECOND).valid
    values = {"model": PENDULUM.model | {"time_origin": 0}, "observer": {"horizon": 0.3}}
    for restarted in (observer, Observer(settings_from_dict(values))):
        errors = PENDULUM.errors(restarted, every(0.01, 3, 2), every(0.002, 3, 2))
        assert np.abs(errors[-1]).max() < 1e-4


@pytest.mark.parametrize("ahead", [1, 3600, 10**9])
def test_one_future_stamp_is_dropped_and_costs_nothing(joints, ahead):
    observer = joints()
    turn(observer, 0, SECOND)
    observer.add_measurement((1 + ahead) * SECOND, RATE)
    assert not observer.estimate((1 + ahead) * SECOND).valid
    assert all(estimate.valid for estimate in turn(observer, SECOND + GAP, 2 * SECOND))
    assert observer.health(2 * SECOND).dropped == {"future": 1}


@pytest.mark.parametrize("ahead", [110, 200, 340])
def test_a_stamp_a_little_ahead_does_not_lock_out_later_ones(joints, ahead):
    observer = joints()
    turn(observer, 0, SECOND)
    observer.add_measurement(SECOND + ahead * MS, RATE)
    for stamp in range(SECOND + GAP, SECOND + ahead * MS + 2 * HORIZON, GAP):
        observer.add_measurement(stamp, RATE * stamp / 1e9)
    assert observer.estimate(stamp).valid
    assert observer.estimate(stamp).values[1] == pytest.approx(RATE, abs=1e-3)


def test_a_first_stamp_from_the_future_is_given_up(joints):
    observer = joints()
    observer.add_measurement(10**18, 0.0)
    assert_recovers(observer, 0)


@pytest.mark.parametrize(("stamp", "reason"), [(0, "zero_stamp"), (7 * SECOND, "conflict")])
def test_stamps_that_stand_still_are_named_and_never_valid(joints, stamp, reason):
    observer = joints()
    for count in range(100):
        observer.add_measurement(stamp, count / 100)
        assert not observer.estimate(stamp).valid
    health = observer.health(stamp)
    assert health.dropped == {reason: 99}
    assert "stamp: receive" in health.message


def test_the_first_value_under_a_stamp_stays(joints):
    observer = joints()
    turn(observer, 0, SECOND)
    observer.add_measurement(SECOND, RATE)
    observer.add_measurement(SECOND, 2.0)
    observer.add_measurement(0, 2.0)
    assert all(estimate.valid for estimate in turn(observer, SECOND + GAP, 2 * SECOND))
    assert observer.health(2 * SECOND).dropped == {"repeated": 1, "conflict": 1, "zero_stamp": 1}


@pytest.mark.parametrize("silence", [1, 3600])
def test_a_silent_sensor_is_predicted_for_a_bounded_time(joints, silence):
    observer = joints()
    turn(observer, 0, SECOND)
    soon = observer.estimate(SECOND + 200 * MS)
    assert soon.valid
    assert soon.values == pytest.approx([1.2 * RATE, RATE], abs=1e-6)
    end = (1 + silence) * SECOND
    late = observer.estimate(end)
    assert not late.valid
    assert late.values[0] == pytest.approx(1.25 * RATE, abs=1e-6)
    assert observer.health(end).level == Level.STALE
    assert assert_recovers(observer, end).dropped == {}


@pytest.mark.parametrize("silence", [1, 3])
def test_a_silent_input_makes_the_estimate_invalid_until_it_is_out_of_the_window(silence):
    observer, valid = DAMPED.observer(), {}
    for stamp in range(0, 6 * SECOND, GAP):
        truth = DAMPED.solution(stamp / 1e9)
        if not SECOND < stamp < (1 + silence) * SECOND:
            observer.add_input(stamp, DAMPED.inputs(stamp / 1e9))
        observer.add_measurement(stamp, truth[0])
        estimate = observer.estimate(stamp)
        valid[stamp] = estimate.valid
        if stamp == 1500 * MS:
            assert "an input is missing (u)" in observer.health(stamp).message
        if stamp == (1 + silence) * SECOND + 2 * HORIZON:
            assert estimate.valid
            assert estimate.values == pytest.approx(truth, abs=1e-4)
    assert not any(valid[s] for s in range(1300 * MS, (1 + silence) * SECOND + HORIZON, GAP))


def test_a_held_input_that_changes_while_the_sensor_is_silent_is_not_lost():
    values = {
        "model": equations("q v", ["v", "u + w"], "q", "u w"),
        "inputs": {"w": {"interpolation": "hold"}},
    }
    observer = Observer(settings_from_dict(values))
    for stamp in range(0, 31 * SECOND, GAP):
        observer.add_input(
            stamp, {"u": 1.0} | {0: {"w": 5.0}, 2 * SECOND: {"w": -1.0}}.get(stamp, {})
        )
        if not SECOND < stamp < 30 * SECOND:
            observer.add_measurement(stamp, RATE * stamp / 1e9)
    assert observer.estimate(stamp).valid
    assert observer.estimate(stamp).values[1] == pytest.approx(RATE, abs=1e-6)


def test_an_input_on_another_clock_is_counted_and_locks_nothing_out():
    observer = DAMPED.observer()
    for stamp in range(0, SECOND, GAP):
        observer.add_input(10**18 + stamp, {"u": 0.0})
        observer.add_measurement(stamp, 0.0)
    assert observer.estimate(stamp) == (stamp, False, [0.0, 0.0])
    assert observer.health(stamp).dropped == {"future": 200}


def test_joints_keep_their_own_clocks_and_one_may_fall_silent(joints):
    observer = joints("ab")
    observer.add_measurement(0, {"b": 0.0})
    assert np.isnan(observer.estimate(0).values).tolist() == [True, False, True, False]
    for stamp in range(MS, SECOND, MS):
        name, rate = ("a", -2.0) if stamp % (7 * MS) else ("b", RATE)
        observer.add_measurement(stamp, {name: rate * stamp / 1e9})
    assert observer.estimate(stamp).values[2:] == pytest.approx([-2.0, RATE], abs=1e-6)
    alone = turn(observer, SECOND, 3 * SECOND, names="b")[-1]
    assert not alone.valid
    assert alone.values[0] == pytest.approx(-2.5, abs=0.01)
    assert alone.values[3] == pytest.approx(RATE, abs=1e-6)
    assert "(a/position)" in observer.health(alone.stamp).message
    assert_recovers(observer, 3 * SECOND + GAP, names="ab")


@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, 1e300])
def test_a_value_that_is_no_number_is_counted_and_spares_the_other_joint(joints, value):
    observer = joints("ab")
    turn(observer, 0, SECOND, names="ab")
    observer.add_measurement(SECOND + MS, {"a": value, "b": RATE * 1.001})
    assert all(estimate.valid for estimate in turn(observer, SECOND + GAP, 2 * SECOND, names="ab"))
    assert observer.health(2 * SECOND).dropped == {"not_finite": 1}


@pytest.mark.parametrize(
    ("shape", "low", "high"),
    [
        (lambda q: math.remainder(q, math.tau), -math.pi, math.pi),
        (lambda q: q % math.tau, 0, math.tau),
        (lambda q: math.remainder(q, 2 * math.tau), -math.tau, math.tau),
    ],
)
def test_angles_unwrap_and_the_output_follows_the_input(joints, shape, low, high):
    observer = joints(step=0.002)
    for stamp in range(0, 14 * SECOND, 2 * MS):
        angle = shape(RATE * stamp / 1e9)
        if stamp % (20 * MS) == 0:
            observer.add_measurement(stamp, angle)
        position, velocity = observer.estimate(stamp).values
        if stamp > SECOND:
            assert velocity == pytest.approx(RATE, abs=1e-6)
            # Until it has seen one wrap, it cannot know where the input will wrap.
            first_wrap = abs(RATE * stamp / 1e9 - high) < 0.04
            assert first_wrap or position == pytest.approx(angle, abs=1e-6)


def test_a_joint_resting_at_pi_stands_still(joints):
    observer, random = joints(), np.random.default_rng(0)
    for stamp in range(0, SECOND, GAP):
        observer.add_measurement(stamp, math.remainder(math.pi + random.normal(0, 1e-5), math.tau))
        position, velocity = observer.estimate(stamp).values
        assert abs(position) == pytest.approx(math.pi, abs=1e-4)
        assert abs(velocity) < 0.01


def test_an_angle_of_equations_unwraps():
    observer = Observer(
        settings_from_dict({"model": equations("q v", ["v", "sin(q) - sin(1.5*t)"], "2*q")})
    )
    last = turn(observer, 0, 5 * SECOND, lambda q: 2 * math.remainder(q, math.tau), "y")[-1]
    assert last.values == pytest.approx([7.5 - math.tau, RATE], abs=1e-5)


@pytest.mark.parametrize("options", [{"prismatic": "a"}, {"unwrap": False}])
def test_a_prismatic_joint_never_wraps(joints, options):
    observer = joints(**options)
    for stamp in range(0, 2 * SECOND, 50 * MS):
        observer.add_measurement(stamp, 130 * stamp / 1e9)
    assert observer.estimate(stamp).values[1] == pytest.approx(130, rel=1e-3)


@pytest.mark.parametrize("wild", [0.5, -40.0, 1e9])
def test_the_gate_rejects_one_wild_position(joints, wild):
    observer = joints(gate=0.05)
    turn(observer, 0, SECOND)
    observer.add_measurement(SECOND + GAP, RATE + wild)
    estimates = turn(observer, SECOND + 2 * GAP, 2 * SECOND)
    assert all(
        e.valid and e.values == pytest.approx([RATE * e.stamp / 1e9, RATE], abs=1e-6)
        for e in estimates
    )
    assert observer.health(2 * SECOND).dropped == {"outlier": 1}


def test_the_gate_follows_a_real_jump(joints):
    observer = joints(gate=0.05)
    turn(observer, 0, SECOND)
    health = assert_recovers(observer, SECOND + GAP, shape=lambda q: q + 1)
    assert health.dropped == {"outlier": 1}
    assert observer.estimate(1300 * MS).values[0] == pytest.approx(1.3 * RATE + 1, abs=1e-4)


def test_without_a_gate_a_wild_position_passes_out_of_the_window(joints):
    observer = joints()
    turn(observer, 0, SECOND)
    observer.add_measurement(SECOND + GAP, 100.0)
    for stamp in range(SECOND + 2 * GAP, SECOND + 2 * HORIZON + 2 * GAP, GAP):
        observer.add_measurement(stamp, RATE * stamp / 1e9)
    assert observer.estimate(stamp).values == pytest.approx([RATE * stamp / 1e9, RATE], abs=0.02)


@pytest.mark.parametrize(("self_tuning", "words"), [(False, "diverged"), (True, "have no value")])
def test_a_formula_that_is_undefined_gives_no_valid_estimate_and_heals(self_tuning, words):
    values = {"model": equations("q v", ["v", "sqrt(u)"], "q", "u")}
    observer = Observer(settings_from_dict(values | {"observer": {"self_tuning": self_tuning}}))
    for stamp in range(0, 2 * SECOND, GAP):
        broken = SECOND < stamp < 1100 * MS
        observer.add_input(stamp, {"u": -1.0 if broken else 0.0})
        observer.add_measurement(stamp, RATE * stamp / 1e9)
        estimate = observer.estimate(stamp)
        assert not (broken and estimate.valid)
    assert estimate.valid
    assert estimate.values[1] == pytest.approx(RATE, abs=1e-6)
    assert words in observer.health(stamp).message


@pytest.mark.parametrize("pole", [800, 2000])
def test_a_filter_that_is_unstable_at_these_gaps_is_never_valid_for_long(pole):
    model = equations("q v", ["v", f"{pole}*(cos(t) - v) - sin(t)"], "q")
    values = {"model": model, "observer": {"self_tuning": False}}
    observer, valid = Observer(settings_from_dict(values)), []
    for stamp in range(0, 5 * SECOND, 20 * MS):
        observer.add_measurement(stamp, math.sin(stamp / 1e9))
        valid.append(observer.estimate(stamp).valid)
    assert not any(valid[25:])
    assert "diverged" in observer.health(stamp).message


def test_misuse_of_the_library_is_named(joints):
    observer = joints(["elbow", "wrist"])
    with pytest.raises(ObserverError, match="integer nanoseconds"):
        observer.estimate(1.5)
    with pytest.raises(ObserverError, match="did you mean 'elbow'"):
        observer.add_measurement(0, {"elbw": 0.0})
    with pytest.raises(ObserverError, match="not a number"):
        observer.add_measurement(0, {"elbow": None})
    with pytest.raises(ObserverError, match="measurements by name"):
        observer.add_measurement(0, 0.0)
