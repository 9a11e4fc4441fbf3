"""A URDF may help a self-tuning joint, and must never hurt it."""

from functools import cache

import numpy as np
import pytest

from mf_observer_ros import Level, Observer, settings_from_dict
from support.files import TWO_RODS, needs_pinocchio, two_rods
from support.plants import MS

pytestmark = needs_pinocchio
NAMES, RATES = ("upper", "lower"), np.array([5.0, 7.0])


def swing(values, effort=lambda t, u: u, load=(0.0, 0.0), gap=20 * MS, seconds=8):
    """Sines with noise. Return the observer, and the RMS errors of the last six seconds."""
    observer, random, errors = Observer(settings_from_dict(values)), np.random.default_rng(0), []
    for stamp in range(0, seconds * 1000 * MS + 1, 5 * MS):
        phase = RATES * stamp / 1e9 + [0.3, 1.0]
        q, v = 0.8 * np.sin(phase), 0.8 * RATES * np.cos(phase)
        inertia, bias = two_rods(q, v)
        if (sent := effort(stamp / 1e9, inertia @ (-(RATES**2) * q) + bias - load)) is not None:
            observer.add_input(stamp, dict(zip(NAMES, sent)))
        if stamp % gap == 0:
            observer.add_measurement(stamp, dict(zip(NAMES, random.normal(q, 3e-4))))
        estimate = observer.estimate(stamp)
        if stamp > (seconds - 6) * 1000 * MS:
            assert estimate.valid
            errors.append(estimate.values[2:] - v)
    return observer, np.sqrt(np.mean(np.square(errors), axis=0))


@cache
def by_names(learning=False):
    joints = {name: {"use_model": learning} for name in NAMES}
    return swing({"model": {"joints": NAMES}, "joints": joints}, lambda t, u: None)[1]


def test_a_true_model_helps_and_is_trusted():
    observer, errors = swing({"robot_description": TWO_RODS})
    assert (errors < by_names() / 9).all()
    assert all(
        choice["model_trust"] > 0.9 for choice in observer.health(8000 * MS).choices.values()
    )


def test_efforts_that_leave_out_part_of_the_coriolis_forces_are_learnt():
    def effort(t, torque):
        phase = RATES * t + [0.3, 1.0]
        q, v = 0.8 * np.sin(phase), 0.8 * RATES * np.cos(phase)
        return torque - 0.3 * (two_rods(q, v)[1] - two_rods(q, 0 * v)[1])

    errors = swing({"robot_description": TWO_RODS}, effort, seconds=30)[1]
    assert (errors < 0.43 * by_names()).all()


@pytest.mark.parametrize(
    "effort",
    [
        pytest.param(lambda t, u: u / 12, id="amperes"),
        pytest.param(lambda t, u: -4000 * u, id="counts with the wrong sign"),
        pytest.param(lambda t, u: 0 * u, id="zeros"),
        pytest.param(lambda t, u: None, id="missing"),
        pytest.param(lambda t, u: u if t < 4 else None, id="stale"),
        pytest.param(lambda t, u: u * (t < 4), id="zeros later"),
        pytest.param(lambda t, u: 50 * np.sin([1e5 * t * t, 2e5 * t * t]), id="noise"),
    ],
)
def test_bad_efforts_do_not_hurt(effort):
    observer, errors = swing({"robot_description": TWO_RODS}, effort)
    assert (errors < 1.05 * by_names()).all()
    assert observer.health(8000 * MS).level < Level.ERROR


def test_a_joint_whose_urdf_explains_nothing_learns_its_own_dynamics_instead():
    errors = swing({"robot_description": TWO_RODS}, lambda t, u: None)[1]
    assert (errors < 1.15 * by_names(learning=True)).all()
    assert (errors < 0.7 * by_names()).all()


def test_efforts_that_do_not_explain_the_motion_are_named():
    for scale, named in ((1, False), (-4000, True)):
        observer, _ = swing({"robot_description": TWO_RODS}, lambda t, u, scale=scale: scale * u)
        message = observer.health(8000 * MS).message
        assert ("do not explain the motion (" in message and "upper" in message) == named


@pytest.mark.parametrize("effort", [0.0, np.nan])
def test_an_effort_that_is_always_zero_or_nan_earns_no_warning(effort):
    observer, _ = swing({"robot_description": TWO_RODS}, lambda t, u: np.full(2, effort))
    health = observer.health(8000 * MS)
    assert health.level is Level.OK and not health.dropped and "upper" in health.message


@pytest.mark.parametrize("mass", ["0.0", "0.00001", "30"])
def test_a_wrong_inertia_does_not_hurt(mass):
    _, errors = swing({"robot_description": TWO_RODS.replace('"1.0"', f'"{mass}"')})
    assert (errors < 1.05 * by_names()).all()


def test_a_braked_arm_stands_still_whatever_its_efforts_say():
    observer, random = (
        Observer(settings_from_dict({"robot_description": TWO_RODS})),
        np.random.default_rng(0),
    )
    for stamp in range(0, 3000 * MS, 10 * MS):
        observer.add_input(stamp, dict.fromkeys(NAMES, 5.0 * (stamp > 2000 * MS)))
        observer.add_measurement(stamp, dict(zip(NAMES, random.normal(1, 1e-5, 2))))
        estimate = observer.estimate(stamp + 5 * MS)
        assert stamp < 200 * MS or (estimate.valid and np.abs(estimate.values[2:]).max() < 2e-3)


def test_learning_does_not_absorb_a_load():
    observer, _ = swing({"robot_description": TWO_RODS}, load=(6.0, -3.0), gap=5 * MS)
    assert list(observer.disturbance(8000 * MS).values()) == pytest.approx([6, -3], abs=0.6)


def test_without_efforts_there_is_no_external_torque_and_the_health_says_so():
    observer, _ = swing({"robot_description": TWO_RODS}, lambda t, u: u if t < 7 else None)
    assert np.isnan(list(observer.disturbance(8000 * MS).values())).all()
    assert "upper/effort" in observer.health(8000 * MS).message
