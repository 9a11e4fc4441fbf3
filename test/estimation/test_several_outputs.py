"""Self-tuning equations with several outputs, and nonlinear ones."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.equations import compare, observe, observer_for, tuned_ekf_error
from benchmarks.plants import simulate
from benchmarks.rig_loops import observer_angle
from benchmarks.rigs import rig
from mf_observer_ros import Level, Observer, load_settings, settings_from_dict
from mf_observer_ros.evaluation.simulating.simulation import Simulation
from mf_observer_ros.model.building import build_model
from mf_observer_ros.settings.parsing import changed_values, flatten
from support.paths import CONFIG, DATA, needs_data
from support.plants import MS

CAMERA = {
    "states": ["th", "w"],
    "dynamics": ["w", "0"],
    "outputs": {"s": "sin(th)", "c": "cos(th)"},
}
TWO_MASSES = {
    "states": ["a", "v", "b", "w"],
    "dynamics": ["v", "0", "w", "0"],
    "outputs": {"a": "a", "b": "b"},
}


@cache
def logged(name, samples=600):
    plant = replace(rig(name, 3), samples=samples)
    return plant, simulate(plant, 3)


def rms(errors):
    return np.sqrt(np.mean(np.square(errors), axis=0))


def with_fault(name, output, start, end, change):
    """Errors, deviations and validity at the messages, and their shares of the run's time."""
    plant, log = logged(name)
    shares, y = log.times / log.times[-1], log.y.copy()
    during = (shares >= start) & (shares < end)
    y[during, output] = change(y[during, output])
    rows = np.isfinite(y).any(axis=1)
    values, deviations, valid = (x[rows] for x in observe(plant.model(), log._replace(y=y)))
    return values - log.truth[rows], deviations, valid, shares[rows]


def fed(model, rows):
    observer = Observer(settings_from_dict({"model": model}))
    for stamp, values in rows:
        observer.add_measurement(stamp, values)
        observer.estimate(stamp)
    return observer, stamp


@pytest.mark.parametrize(
    ("name", "limit"),
    [
        ("Cart-pole", 1.35),
        ("Furuta pendulum", 1.27),
        ("Flexible joint", 1.27),
        ("Pendulum on camera", 1.33),
        ("Ball and beam", 1.47),
        ("Two tanks", 1.4),
    ],
)
def test_the_classic_rigs_come_near_an_ekf_that_is_tuned_on_the_truth(name, limit):
    plant, log = logged(name, 1200)
    with np.errstate(all="ignore"):
        found = compare(plant, 0.0, log, tuned_ekf_error(plant, 0.0, log))
    assert found.ratio < limit
    assert 0.5 < min(found.deviations) <= max(found.deviations) < 3
    assert found.valid == 1


@pytest.mark.parametrize(
    ("name", "limit"), [("Cart-pole", 0.016), ("Furuta pendulum", 0.0056), ("Balancer", 0.0085)]
)
def test_an_lqr_holds_them_up_on_the_estimate(name, limit):
    """The limits are a fifth above the RMS angles on the tuned EKF, which the loads dominate."""
    assert observer_angle(name, 0) < limit


def test_a_balancers_tilt_is_found_as_well_as_its_loads_allow():
    """No output tells a constant tilt from a pair of loads."""
    plant, log = logged("Balancer", 1200)
    values, deviations, valid = (x[log.scored] for x in observe(plant.model(), log))
    errors = rms(values - log.truth[log.scored])
    assert valid.all()
    assert errors[2] < 0.006
    assert 0.25 < min(rms(deviations) / errors) <= max(rms(deviations) / errors) < 3


@needs_data
@pytest.mark.parametrize("name", ["double_a", "double_c"])
def test_real_double_pendulums_as_equations(name):
    pendulums = pytest.importorskip("benchmarks.double_pendulums", reason="it needs Pinocchio")
    found = pendulums.measured(DATA, name)
    assert found.ratio < 1.25
    assert (found.valid, found.level) == (1, Level.OK)


@pytest.mark.parametrize("angle", [0.3, 3.0, -2.0, math.pi])
def test_a_camera_finds_any_angle_and_follows_it_through_many_turns(angle):
    noise = np.random.default_rng(0).normal(0, 1e-3, (300, 2))
    angles = angle + 2 * np.arange(300) / 15
    samples = np.column_stack([np.sin(angles), np.cos(angles)]) + noise
    rows = [(k * 10**9 // 15, dict(zip("sc", pair))) for k, pair in enumerate(samples)]
    observer, stamp = fed(CAMERA, rows)
    _, valid, (th, w) = observer.estimate(stamp)
    assert valid
    assert (math.remainder(th - angles[-1], math.tau), w) == pytest.approx((0, 2), abs=1e-3)


@pytest.mark.parametrize("unit", [2.0**-16, 2.0**16])
def test_the_unit_of_one_output_does_not_enter(unit):
    plant, log = logged("Ball and beam")
    model = plant.model()
    scaled = model | {"outputs": model["outputs"] | {"ball": f"{unit}*r"}}
    usual = observe(model, log)[0] - log.truth
    found = observe(scaled, log._replace(y=log.y * [unit, 1]))[0] - log.truth
    assert rms(found[log.scored]) == pytest.approx(rms(usual[log.scored]), rel=0.05)


@pytest.mark.parametrize("output", [0, 1])
@pytest.mark.parametrize("name", ["Cart-pole", "Flexible joint", "Pendulum on camera", "Balancer"])
def test_an_output_may_fall_silent_and_return_and_nothing_misleads(name, output):
    errors, deviations, valid, shares = with_fault(name, output, 0.4, 0.7, lambda y: y * np.nan)
    assert np.isfinite(errors).all()
    assert (np.abs(errors) < 10 * deviations)[valid].all()
    assert valid[shares > 0.8].all()


def test_a_silent_output_that_the_others_make_up_for_is_named_and_leaves_it_valid():
    rows = [
        (k * 20 * MS, {"s": math.sin(k / 100)} | ({"c": math.cos(k / 100)} if k < 60 else {}))
        for k in range(120)
    ]
    observer, stamp = fed(CAMERA, rows)
    health, estimate = observer.health(stamp), observer.estimate(stamp)
    assert (estimate.valid, health.level, health.margin > 0) == (True, Level.WARN, True)
    assert estimate.values == pytest.approx([1.19, 0.5], abs=1e-6)
    assert "an output is silent, and the others carry on (c)" in health.message
    later = observer.health(stamp + 10**9)
    assert (observer.estimate(stamp + 10**9).valid, later.level) == (False, Level.STALE)


@pytest.mark.parametrize("heard", [0, 100])
def test_a_state_that_only_a_silent_output_shows_is_named_and_makes_it_invalid(heard):
    noise = np.random.default_rng(0).normal(0, 1e-3, (600, 2))
    rows = [(k * 10 * MS, dict(zip("ab"[: 1 + (k < heard)], x))) for k, x in enumerate(noise)]
    observer, stamp = fed(TWO_MASSES, rows)
    message = observer.health(stamp).message
    assert not observer.estimate(stamp).valid
    assert "do not reveal every state, so do not use the estimate (b" in message
    assert observer.estimate(stamp).values[:2] == pytest.approx([0, 0], abs=1e-3)


@pytest.mark.parametrize("output", [0, 1])
@pytest.mark.parametrize(
    ("end", "change"),
    [
        (0.502, lambda y: y + 0.5),
        (0.508, lambda y: 0 * y),
        (0.55, lambda y: np.random.default_rng(0).uniform(-3, 3, len(y)) + 0 * y),
    ],
    ids=["glitch", "failed reads", "garbage"],
)
def test_one_outputs_wild_samples_leave_no_valid_error(output, end, change):
    errors, deviations, valid, shares = with_fault("Cart-pole", output, 0.5, end, change)
    assert (np.abs(errors[valid & (shares > 0.3)]) < [4e-4, 3e-3, 6e-3, 0.07]).all()
    assert (np.abs(errors) < 10 * deviations)[valid].all()
    assert valid[shares > 0.65].all()


def test_homing_a_wheel_moves_its_travel_and_not_the_tilt():
    clean = with_fault("Balancer", 1, 0, 0, lambda y: y)[0]
    errors, _, valid, shares = with_fault("Balancer", 1, 0.5, 2, lambda y: y + 2)
    assert errors[shares > 0.6, 0] == pytest.approx(2 * 0.04, abs=0.002)
    assert (np.abs(errors[valid, 1:]).max(axis=0) < 1.2 * np.abs(clean[valid, 1:]).max(0)).all()


def test_neither_the_order_of_arrival_nor_earlier_questions_matter():
    plant, log = logged("Ball and beam")
    events = [(round(t * 1e9), "u", u) for t, u in zip(log.times, log.u)]
    for name, column in zip(plant.model()["outputs"], log.y.T):
        events += [(round(t * 1e9), name, y) for t, y in zip(log.times, column) if y == y]
    random, results, end = np.random.default_rng(0), [], max(events)[0]
    for lateness in (0, 60 * MS):
        observer = observer_for(plant.model(), log.held)
        for stamp, name, x in sorted(events, key=lambda x: x[0] + random.uniform(0, lateness)):
            (observer.add_input if name == "u" else observer.add_measurement)(stamp, {name: x})
            if lateness:
                observer.estimate(stamp)
        results.append((observer.estimate(end), observer.uncertainty(end)))
    assert results[0] == results[1]
    assert results[0][0].valid


def test_each_equation_has_its_load():
    t = np.arange(300) / 100
    samples = np.random.default_rng(0).normal(np.outer(t * t / 2, [3, -1]), 1e-4)
    observer, stamp = fed(
        TWO_MASSES, [(k * 10 * MS, dict(zip("ab", x))) for k, x in enumerate(samples)]
    )
    loads = observer.disturbance(stamp)
    assert loads == pytest.approx({"disturbance": -1, "v/disturbance": 3}, abs=1e-3)


@pytest.mark.parametrize(("guess", "is_valid"), [([], False), ([1.0, 0.0], True)])
def test_a_guess_starts_a_plant_that_is_undefined_at_zero(guess, is_valid):
    model = {
        "states": ["r", "v"],
        "dynamics": ["v", "0"],
        "output": "log(r)",
        "initial_state": guess,
    }
    observer, stamp = fed(model, [(k * 10 * MS, math.log(5 + k / 100)) for k in range(101)])
    assert observer.estimate(stamp).valid == is_valid
    if is_valid:
        assert observer.estimate(stamp).values == pytest.approx([6, 1], abs=1e-5)
    else:
        assert "the formulas have no value" in observer.health(stamp).message


def test_no_start_leaves_a_slow_outputs_noise_taken_for_load():
    """An observer that takes the cart's encoder for exact errs by 0.02 m/s."""
    values = flatten(changed_values(load_settings(CONFIG / "cart_pole.yaml")))
    values |= {"simulation.outputs.x.gap": 0.04, "simulation.input_gap": 0.005}
    settings = settings_from_dict(values | {"simulation.duration": 4.0})
    moments = list(Simulation(build_model(settings), settings).run())
    observer = Observer(settings)
    for first in range(0, 40, 5):
        observer.reset()
        errors = []
        for (stamp, outputs, inputs, _), truth in moments[first:]:
            observer.add_input(stamp, {"force": inputs[0]})
            if sent := {name: y for name, y in zip(("x", "theta"), outputs or []) if y == y}:
                observer.add_measurement(stamp, sent)
            errors.append(observer.estimate(stamp).values[2] - truth[2])
        assert rms(errors[len(errors) // 2 :]) < 0.002
