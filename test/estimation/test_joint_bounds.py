"""The hard bound of joints, from their samples and a declared noise and acceleration."""

import itertools
import math

import numpy as np
import pytest

from mf_observer_ros import Observer, ObserverError, settings_from_dict
from mf_observer_ros.estimation.health.sample_bounds import enclose
from support.files import TWO_RODS, needs_pinocchio
from support.plants import MS, equations, every, irregular, joint_observer

NOISE, ACCELERATION = 1e-3, 4.0
DECLARED = {"noise_bound": NOISE, "acceleration_bound": ACCELERATION}


def bang_bang(random, end):
    """Position and velocity under the whole acceleration, which switches at random times."""
    edges = np.append(0, np.cumsum(random.choice([0.01, 0.03, 0.1, 0.4], int(end / 0.01))))
    pushes = ACCELERATION * random.choice([-1, 0, 1], len(edges))
    spans = np.diff(edges)
    speeds = np.append(0, np.cumsum(pushes[:-1] * spans))
    places = np.append(0, np.cumsum(speeds[:-1] * spans + pushes[:-1] * spans**2 / 2))

    def motion(t):
        i = np.searchsorted(edges, t, "right") - 1
        age = t - edges[i]
        return np.array(
            [places[i] + age * (speeds[i] + age * pushes[i] / 2), speeds[i] + age * pushes[i]]
        )

    return motion


def share_of_bound(observer, stamp, joint, truth):
    values = dict(zip(observer.state_names, observer.estimate(stamp).values))
    health = observer.health(stamp)
    assert "contradicts" not in health.message
    names = [f"{joint}/position", f"{joint}/velocity"]
    return max(abs(values[name] - x) / health.error_bounds[name] for name, x in zip(names, truth))


def test_two_samples_give_the_closed_form():
    found = enclose(np.array([0.5, 2.5]), np.array([7.0, 1.0]), 9.0, 4.0, 0.1, 0.2)
    # The slope is 3 ± (0.1 + 0.2), and then half a second passes.
    assert found.velocity == pytest.approx(4 - 2.7 + 0.1)
    assert found.position == pytest.approx(9 - (7 + 0.5 * 2.7) + 0.1 + 0.025)


@pytest.mark.parametrize("gap", [0.001, 0.005, 0.02])
@pytest.mark.parametrize("size", [0, 1])
def test_at_constant_speed_it_is_near_the_best_possible_worst_case(gap, size):
    observer, random, bounds = joint_observer(DECLARED), np.random.default_rng(0), []
    for stamp in every(gap, 1.5).tolist():
        observer.add_measurement(stamp, 0.7 * stamp / 1e9 + size * random.uniform(-NOISE, NOISE))
        if stamp > 500 * MS:
            bounds.append(observer.health(stamp).error_bounds["a/velocity"])
    assert max(bounds) <= 1.5 * 2 * math.sqrt(NOISE * ACCELERATION)


@pytest.mark.parametrize("options", [{}, {"horizon": 0.12}])
def test_the_signal_that_no_differentiator_can_see_reaches_the_bound_and_stays_in_it(options):
    """The noise hides a parabola from -ν to ν, which ends at the speed 2 √(ν a)."""
    observer, hidden = joint_observer(DECLARED, **options), 2 * math.sqrt(NOISE / ACCELERATION)
    for stamp in every(0.001, 1.0001).tolist():
        observer.add_measurement(stamp, 0.0)
    truth = NOISE, ACCELERATION * hidden
    assert 0.99 < share_of_bound(observer, stamp, "a", truth) <= 1


@pytest.mark.parametrize("seed", range(6))
def test_an_adversary_never_leaves_it_at_any_gap_or_wrap(seed):
    random = np.random.default_rng(seed)
    observer = joint_observer(DECLARED, **({"horizon": 0.12} if seed % 3 == 2 else {}))
    motion, shares = bang_bang(random, 8), []
    stamps = irregular(0.001, [0.01, 0.2, 0.6][seed // 2], 2 + seed, seed).tolist()
    for stamp, later in itertools.pairwise(stamps):
        position, velocity = motion(stamp / 1e9)
        noise = NOISE * (np.sign(velocity) if seed % 2 else random.choice([-1, 1]))
        observer.add_measurement(stamp, math.remainder(3.1 + position + noise, math.tau))
        for time in (stamp, (stamp + later) // 2):
            position, velocity = np.add(motion(time / 1e9), [3.1, 0])
            estimate = observer.estimate(time).values[0]
            truth = estimate + math.remainder(position - estimate, math.tau), velocity
            shares.append(share_of_bound(observer, time, "a", truth))
    assert 0.5 < max(shares) <= 1


@needs_pinocchio
@pytest.mark.parametrize("seed", range(6))
def test_no_model_effort_outage_or_grid_takes_an_arm_out_of_it(seed):
    random = np.random.default_rng(seed)
    options = [{}, {"horizon": 0.12}, {"horizon": 0.1, "step": 0.02}][seed % 3]
    values = {"robot_description": TWO_RODS, "observer": options, "design": DECLARED}
    observer = Observer(settings_from_dict(values))
    joints = [name.split("/")[0] for name in observer.state_names[:2]]
    motions, shares = {name: bang_bang(random, 3) for name in joints}, []
    for stamp in irregular(0.002, 0.04, 3, seed).tolist():
        if not 1 < stamp / 1e9 < 1.3:
            observer.add_input(stamp, dict(zip(joints, random.normal(0, 10 ** (seed % 2), 2))))
        truths = {
            name: np.add(motion(stamp / 1e9), [100 * seed, 0]) for name, motion in motions.items()
        }
        noisy = {name: x[0] + NOISE * random.choice([-1, 1]) for name, x in truths.items()}
        observer.add_measurement(stamp, noisy)
        shares += [share_of_bound(observer, stamp, name, x) for name, x in truths.items()]
    assert 0.5 < max(shares) <= 1


@needs_pinocchio
@pytest.mark.parametrize("options", [{}, {"horizon": 0.12}])
def test_a_urdf_is_never_called_certified_and_its_disturbance_bounds_nothing(options):
    def health(design):
        values = {"robot_description": TWO_RODS, "observer": options, "design": design}
        observer = Observer(settings_from_dict(values | {"model.base_rpy": [math.pi / 2, 0, 0]}))
        zeros = {name.split("/")[0]: 0.0 for name in observer.state_names}
        for stamp in every(0.005, 1).tolist():
            observer.add_input(stamp, zeros)
            observer.add_measurement(stamp, zeros)
        return observer.health(stamp)

    assert health({}).message == "agrees with its samples: nothing to do"
    released = health({"noise_bound": NOISE, "disturbance_bound": 0.1})
    assert set(released.error_bounds.values()) == {math.inf}
    assert "acceleration_bound" in released.message


def test_each_joint_has_its_own_declarations_and_the_released_one_is_its_acceleration():
    def bounds(design, **joints):
        values = {"model": {"joints": ["a", "b", "c"]}, "design": design, "joints": joints}
        observer = Observer(settings_from_dict(values))
        for stamp in every(0.001, 1).tolist():
            observer.add_measurement(stamp, dict.fromkeys("abc", 0.0))
        return [observer.health(stamp).error_bounds[f"{name}/velocity"] for name in "abc"]

    released = {"noise_bound": 0.01, "disturbance_bound": 1}
    found = bounds(released, b={"noise_bound": 0.04}, c={"acceleration_bound": 9})
    assert found == pytest.approx([0.2, 0.4, 0.6], rel=1e-3)
    assert bounds(released | {"acceleration_bound": 4}) == pytest.approx([0.4] * 3, rel=1e-3)
    declared = {"noise_bound": 0.01, "acceleration_bound": 1}
    assert bounds({}, b=declared) == pytest.approx([math.inf, 0.2, math.inf], rel=1e-3)


def test_samples_that_no_declared_motion_fits_have_no_bound():
    observer = joint_observer(DECLARED)
    for stamp in every(0.01, 1).tolist():
        observer.add_measurement(stamp, 2 * ACCELERATION * (stamp / 1e9) ** 2 / 2)
    health = observer.health(stamp)
    assert "contradicts" in health.message
    assert health.error_bounds["a/velocity"] == math.inf


def test_a_declaration_of_the_other_kind_of_model_is_refused():
    with pytest.raises(ObserverError, match="acceleration_bound is for joints"):
        Observer(settings_from_dict({"model": equations("q", ["0"], "q"), "design": DECLARED}))
    with pytest.raises(ObserverError, match="input_rates is for equations"):
        joint_observer({"input_rates": {"effort": 1}})


def test_the_margin_is_that_of_the_worst_joint():
    joints = {"b": {"horizon": 0.04}, "c": {"horizon": 0.08}}
    values = {"model": {"joints": ["a", "b", "c"]}, "observer": {"horizon": 0.12}, "joints": joints}
    observer = Observer(settings_from_dict(values))
    for stamp in every(0.02, 1).tolist():
        observer.add_measurement(stamp, dict.fromkeys("abc", 0.0))
    shortest = joint_observer(horizon=0.04).health(0).max_gap
    assert observer.health(stamp).margin == pytest.approx(1 - 0.02 / shortest)
