import itertools

import numpy as np
import pytest

from mf_observer_ros import Level, Observer, settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.samples import Sample
from support.files import joint, link, needs_pinocchio, robot
from support.plants import DAMPED, every, irregular

# A mass of 1 kg that circles the upright at 1 m, so the URDF's acceleration is the effort.
CAROUSEL = robot(joint("a", "base", "arm", "continuous", axis="0 0 1"), link("arm", 1.0, "1 0 0"))


@needs_pinocchio
@pytest.mark.parametrize("strength", [2.0, -0.5])
@pytest.mark.parametrize("earlier", [0, 60], ids=["from the start", "after a minute"])
def test_a_drive_that_differs_from_its_urdf_is_learnt_from_uneven_samples(strength, earlier):
    settings = {"robot_description": CAROUSEL, "inputs": {"effort": {"interpolation": "hold"}}}
    estimator, random = Estimator(settings_from_dict(settings)), np.random.default_rng(0)
    position = velocity = 0.0
    for start, end in itertools.pairwise(irregular(0.02, 0.06, 120 + 2 * earlier).tolist()):
        effort, duration = random.normal(), (end - start) / 1e9
        estimator.add(Sample(start, [position], [effort]))
        error = estimator.estimate(start).values[1] - velocity
        acceleration = effort * (strength if start >= earlier * 1e9 else 1.0)
        position += duration * (velocity + duration * acceleration / 2)
        velocity += duration * acceleration
    # The pull towards the URDF weighs as much as 20 of its 950 equations.
    assert estimator.filters[0].joints[0].drive.effort_gain() == pytest.approx(strength, rel=0.05)
    assert abs(error) < 0.003


def by_name(effort, gap=0.05, **joint):
    """The RMS velocity error of a driven pendulum without its URDF, and its health at the end."""
    observer = Observer(settings_from_dict({"model": {"joints": ["a"]}, "joints": {"a": joint}}))
    noise, errors = np.random.default_rng(0), []
    for stamp in every(gap, DAMPED.duration).tolist():
        position, velocity = DAMPED.solution(t := stamp / 1e9)
        observer.add_input(stamp, {"a": effort(t)})
        observer.add_measurement(stamp, position + noise.normal(0, 1e-3))
        errors.append(observer.estimate(stamp).values[1] - velocity)
    return np.sqrt(np.mean(np.square(errors[len(errors) // 4 :]))), observer.health(stamp)


def true_effort(t):
    return DAMPED.inputs(t)["u"]


def test_a_joint_by_name_learns_its_dynamics_in_any_unit_of_effort():
    (error, health), (without, _) = by_name(true_effort), by_name(true_effort, use_model=False)
    assert error < without / 2
    assert health.choices["a"]["model_trust"] > 0.5
    assert by_name(lambda t: -1024 * true_effort(t))[0] == pytest.approx(error)


def test_a_joint_by_name_learns_its_friction():
    def effort(t):
        return true_effort(t) + 2 * np.tanh(DAMPED.solution(t)[1] / 0.5)

    error = by_name(effort, friction_velocity=0.5)[0]
    assert error < 0.4 * by_name(true_effort, use_model=False)[0]


@pytest.mark.parametrize(
    "effort",
    [
        lambda t: np.nan,
        lambda t: 0.0,
        lambda t: 1e6 * np.sin(1e6 * t * t),
        lambda t: 1e-12 * np.sin(99 * t) + 1e3 * (t > 6),
    ],
    ids=["no number", "zeros", "garbage", "a leap"],
)
def test_efforts_that_explain_nothing_do_no_harm_and_raise_no_warning(effort):
    error, health = by_name(effort)
    assert error < 1.02 * by_name(effort, use_model=False)[0]
    assert (health.level, health.dropped) == (Level.OK, {})


def test_a_fast_sensor_does_not_pay_for_learning():
    assert by_name(true_effort, 0.002)[0] == by_name(true_effort, 0.002, use_model=False)[0]
