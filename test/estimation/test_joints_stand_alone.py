"""Without a URDF, no joint's samples touch another's estimate, as long as the stamps are true."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mf_observer_ros import Level, Observer, settings_from_dict
from support.plants import MS, every, irregular

NEIGHBOURS = {
    "wheel": lambda t, random: 40 * t,
    "rest": lambda t, random: 0 * t + 0.3,
    "garbage": lambda t, random: random.uniform(-1e6, 1e6, len(t)),
    "glitches": lambda t, random: np.sin(t) + 3 * (random.random(len(t)) < 0.05),
    "homed": lambda t, random: np.sin(t) + (t > 1),
    "slow device": lambda t, random: np.sin(t // 0.1 * 0.1),
    "coarse encoder": lambda t, random: 0.07 * np.round(t * t / 0.07),
    "never a number": lambda t, random: t * math.nan,
    "often no number": lambda t, random: np.where(random.random(len(t)) < 0.3, math.nan, t),
}


def follow(stamps, columns):
    observer = Observer(settings_from_dict({"model": {"joints": list(columns)}}))
    for row, stamp in enumerate(stamps.tolist()):
        observer.add_input(stamp, {name: 1 - column[row] for name, column in columns.items()})
        observer.add_measurement(stamp, {name: column[row] for name, column in columns.items()})
        yield observer, stamp


def course_of_a(stamps, columns):
    rows = []
    for count, (observer, stamp) in enumerate(follow(stamps, columns)):
        values = dict(zip(observer.state_names, observer.estimate(stamp + MS).values))
        rows.append([values["a/position"], values["a/velocity"]])
        rows[-1].append(observer.uncertainty(stamp + MS)["a/velocity"])
        rows[-1].append(count % 10 or observer.health(stamp + MS).valid_joints["a"])
    return rows


@settings(max_examples=60)
@given(
    st.lists(st.sampled_from(list(NEIGHBOURS)), min_size=1, max_size=6, unique=True),
    st.sampled_from([0.002, 0.01, 0.04]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_a_joint_is_the_same_alone_as_beside_any_others(kinds, gap, is_even, seed):
    random = np.random.default_rng(seed)
    stamps = every(gap, 2) if is_even else irregular(gap / 2, 3 * gap / 2, 2, seed)
    t = stamps / 1e9
    alone = {"a": random.normal(1 + np.sin(3 * t), 1e-5)}
    alone["a"][random.integers(len(t))] = -math.pi
    others = {name: NEIGHBOURS[name](t, random) for name in kinds}
    assert course_of_a(stamps, others | alone) == course_of_a(stamps, alone)


def last_health(stamps, columns):
    *_, (observer, stamp) = follow(stamps, columns)
    return observer.health(stamp), observer.estimate(stamp)


def test_a_joint_that_is_never_a_number_is_named_and_left_out():
    stamps = every(0.01, 1)
    health, estimate = last_health(stamps, {"a": stamps / 1e9, "b": stamps * math.nan})
    assert (estimate.valid, health.valid_joints) == (True, {"a": True, "b": False})
    assert "never had a position that is a number, and are left out (b)" in health.message
    np.testing.assert_allclose(estimate.values, [0.99, math.nan, 1, math.nan])


def test_a_joint_that_stops_being_a_number_is_invalid_on_its_own():
    t = (stamps := every(0.01, 2)) / 1e9
    health, estimate = last_health(stamps, {"a": t, "b": np.where(t < 1, t, math.nan)})
    assert (estimate.valid, health.valid_joints) == (False, {"a": True, "b": False})
    assert "have stopped (b/position)" in health.message


@pytest.mark.parametrize("rate", [50, 1000])
def test_one_joint_that_freezes_is_named_and_a_gentle_stop_is_not(rate):
    t = (stamps := every(1 / rate, 3)) / 1e9
    frozen, stopped = (np.round(np.sin(np.minimum(t, end) / 2 * math.pi), 4) for end in (2, 1))
    health, _ = last_health(stamps, {"a": np.sin(t), "b": frozen, "c": stopped})
    assert health.level == Level.WARN
    assert "froze while it was moving, and others go on (b): its sensor may" in health.message
