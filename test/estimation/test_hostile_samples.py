"""No sample crashes the compiled observer, or makes it raise, or is a valid NaN."""

import math
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mf_observer_ros import Observer, ObserverError, settings_from_dict
from mf_observer_ros.limits import MAX_JOINTS
from support.files import TWO_RODS, needs_pinocchio
from support.plants import MS, equations

VALUES = st.floats() | st.sampled_from([0.0, 1.0, math.pi, 9e14, -9e14, 5e-324, 1e-160])
GAPS = st.sampled_from([0, 1, 2, MS, 10 * MS, -MS, -90 * MS, 240 * MS, 10**10, 2**62, -(2**70)])
BURSTS = st.lists(st.tuples(GAPS, VALUES, VALUES, VALUES, st.integers(1, 20)), max_size=25)


@pytest.mark.parametrize(
    "model",
    [
        {"model": {"joints": ["upper", "lower"]}},
        pytest.param({"robot_description": TWO_RODS}, marks=needs_pinocchio),
    ],
)
@settings(max_examples=100)
@given(BURSTS)
def test_any_stamps_and_values(model, bursts):
    observer, stamp, moving = Observer(settings_from_dict(model)), 0, 0.0
    for gap, position, slope, effort, count in bursts:
        for step in range(count):
            stamp, moving = stamp + gap, moving + 0.01
            observer.add_input(stamp, {"upper": effort, "lower": 0.0})
            observer.add_measurement(stamp, {"upper": position + step * slope, "lower": moving})
            estimate = observer.estimate(stamp + step * MS)
            assert not estimate.valid or all(map(math.isfinite, estimate.values[1::2]))
        assert not any(x < 0 for x in observer.uncertainty(stamp).values())
        assert observer.health(stamp).message
        observer.disturbance(stamp)


@cache
def equations_observer(dynamics):
    return Observer(settings_from_dict({"model": equations("q v", ["v", dynamics], "q", "u")}))


@pytest.mark.parametrize("dynamics", ["exp(u) - sin(q) - v^3", "1e4*q + u/v"])
@settings(max_examples=60)
@given(BURSTS)
def test_any_stamps_and_values_for_equations(dynamics, bursts):
    observer, stamp = equations_observer(dynamics), 0
    observer.reset()
    for gap, output, slope, u, count in bursts:
        for step in range(count):
            observer.add_input(stamp := stamp + gap, {"u": u})
            observer.add_measurement(stamp, output + step * slope)
            estimate = observer.estimate(stamp + step * MS)
            assert not estimate.valid or all(map(math.isfinite, estimate.values))
        assert not any(x < 0 for x in observer.uncertainty(stamp).values())
        assert observer.health(stamp).message


@cache
def outputs_observer():
    model = {"states": ["q", "v", "r", "w"], "dynamics": ["v", "u*r - sin(q)", "w", "sqrt(q) - w"]}
    model |= {"inputs": ["u"], "outputs": {"a": "q", "b": "r*v + exp(r)"}}
    return Observer(settings_from_dict({"model": model}))


@settings(max_examples=60)
@given(BURSTS)
def test_any_stamps_and_values_for_several_outputs(bursts):
    observer, stamp, moving = outputs_observer(), 0, 0.0
    observer.reset()
    for gap, output, slope, u, count in bursts:
        for step in range(count):
            stamp, moving = stamp + gap, moving + 0.01
            values = {"a": moving if count % 2 else u, "b": output + step * slope}
            observer.add_input(stamp, {"u": u})
            observer.add_measurement(stamp, dict([*values.items()][count % 3 == 0 :]))
            estimate = observer.estimate(stamp + step * MS)
            assert not estimate.valid or all(map(math.isfinite, estimate.values))
        assert not any(x < 0 for x in observer.uncertainty(stamp).values())
        assert observer.health(stamp).message


def test_as_many_joints_as_the_limit_allows_and_no_more():
    names = [f"joint_{index}" for index in range(MAX_JOINTS + 1)]
    observer = Observer(settings_from_dict({"model": {"joints": names[:-1]}}))
    for stamp in range(0, 300 * MS, 10 * MS):
        observer.add_measurement(stamp, {x: i * stamp / 1e10 for i, x in enumerate(names[:-1])})
    assert observer.estimate(stamp).values[-1] == pytest.approx((MAX_JOINTS - 1) / 10)
    with pytest.raises(ObserverError, match=str(MAX_JOINTS)):
        Observer(settings_from_dict({"model": {"joints": names}}))
