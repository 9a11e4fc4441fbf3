"""The live bound of equations, where the grid, the inputs or the units could make it false."""

import math

import numpy as np
import pytest

from mf_observer_ros import Level, Observer, ObserverError, settings_from_dict
from mf_observer_ros.design.certificate import certify
from mf_observer_ros.design.kernel import minimal_kernel
from mf_observer_ros.estimation.fixed.running_bound import RunningBound
from mf_observer_ros.model.building import build_model
from support.plants import MS, PAPER, Plant, equations, every

FREE = equations("q v", ["v", "0"], "q")
PUSHED = Plant(
    equations("q v", ["v", "u"], "q", "u"),
    lambda t, x: [x[1], 5 * math.sin(8 * t)],
    lambda t, x: x[0],
    (0.0, 0.0),
    lambda t: {"u": 5 * math.sin(8 * t)},
)


def looks(plant, observer, measured, inputs, end):
    """Every 7 ms: the time, the health, and the error over the bound."""
    measured, inputs, seen = set(measured.tolist()), set(inputs.tolist()), []
    for stamp in every(0.001, end).tolist():
        truth = plant.solution(stamp / 1e9)
        if stamp in inputs:
            observer.add_input(stamp, plant.inputs(stamp / 1e9))
        if stamp in measured:
            observer.add_measurement(stamp, plant.output(0, truth))
        if stamp % (7 * MS) == 6 * MS:
            health, errors = observer.health(stamp), observer.estimate(stamp).values - truth
            seen.append(
                (stamp / 1e9, health, max(np.abs(errors) / [*health.error_bounds.values()]))
            )
    return seen


def without(stamps, start, end):
    return stamps[(stamps < start * 1e9) | (stamps > end * 1e9)]


@pytest.mark.parametrize("rates", [{}, {"u": 40}])
def test_an_input_outage_is_counted_or_has_no_bound_and_the_bound_returns(rates):
    observer = PUSHED.observer({"noise_bound": 1e-6, "input_rates": rates})
    seen = looks(PUSHED, observer, every(0.01, 4), without(every(0.001, 4), 1, 1.2), 4)
    assert max(share for _, _, share in seen) <= 1
    assert not any("contradicts" in health.message for _, health, _ in seen)
    bounds = {round(time, 1): health.error_bounds["v"] for time, health, _ in seen}
    assert max(bounds[0.9], bounds[3.9]) < 0.01
    assert (bounds[1.1] == math.inf) == (bounds[1.4] == math.inf) == (not rates)


def test_a_slow_input_needs_its_rate_or_to_be_held():
    def last(design, **source):
        values = {"model": PUSHED.model, "design": {"noise_bound": 0} | design, "inputs.u": source}
        seen = looks(
            PUSHED, Observer(settings_from_dict(values)), every(0.01, 2), every(0.05, 2), 2
        )
        return seen[-1][1], max(share for _, _, share in seen)

    health, _ = last({})
    assert (health.level, health.error_bounds["v"]) == (Level.OK, math.inf)
    assert "(u): declare its design.input_rates" in health.message
    assert 0.1 < last({"input_rates": {"u": 40}})[1] <= 1
    assert last({}, interpolation="hold")[0].error_bounds["v"] < math.inf


def test_an_input_that_begins_late_has_no_bound_for_a_while():
    observer = PUSHED.observer({"noise_bound": 1e-6, "input_rates": {"u": 40}})
    seen = looks(PUSHED, observer, every(0.01, 3), every(0.001, 3, 0.5), 3)
    assert max(share for _, _, share in seen) <= 1
    assert seen[-1][1].error_bounds["v"] < 0.01


def test_an_outage_between_two_rare_looks_is_not_missed():
    observer = PUSHED.observer({"noise_bound": 1e-6})
    PUSHED.errors(observer, every(0.01, 1), every(0.001, 1))
    assert observer.health(999 * MS).error_bounds["v"] < 0.01
    PUSHED.errors(
        observer, without(every(0.01, 2, 1), 1.2, 1.21), without(every(0.001, 2, 1), 1.2, 1.21)
    )
    assert observer.health(1999 * MS).error_bounds["v"] == math.inf


@pytest.mark.parametrize(
    ("rates", "words"), [({"w": 1}, "input_rates names 'w'"), ({"u": -1}, "cannot be negative")]
)
def test_bad_rates_are_refused(rates, words):
    with pytest.raises(ObserverError, match=words):
        PUSHED.observer({"input_rates": rates})


@pytest.mark.parametrize(("stiffness", "offset"), [(10_000, 0), (400, 0), (400, 1e9)])
def test_the_grids_error_is_inside_the_bound(stiffness, offset):
    plant = Plant(
        equations("q v", ["v", f"-{stiffness}*(q - {offset})"], "q"),
        lambda t, x: [x[1], -stiffness * x[0]],
        lambda t, x: x[0] + offset,
        (1.0, 0.0),
        duration=3,
    )
    observer = plant.observer({"initial_error": 0.0})
    for stamp in every(0.001, 2).tolist():
        if not stamp % (2 * MS):
            observer.add_measurement(stamp, plant.output(0, plant.solution(stamp / 1e9)))
        if not stamp % (7 * MS):
            errors = observer.estimate(stamp).values - plant.solution(stamp / 1e9) - [offset, 0]
            health = observer.health(stamp)
            assert (np.abs(errors) <= [*health.error_bounds.values()]).all()
    assert health.margin > 0
    assert (
        health.error_bounds["v"]
        < 30 * stiffness**1.5 * 1e-6 * (1 + stiffness / 1000) + offset / 1e9
    )


@pytest.mark.parametrize("dynamics", [["v", "-250*v"], ["v", "-250*v - sin(q)"]])
def test_a_step_too_coarse_for_a_pole_has_no_certificate_and_the_step_that_is_named_does(dynamics):
    def health(step):
        values = {
            "model": equations("q v", dynamics, "q"),
            "observer": {"step": step, "self_tuning": False},
        }
        observer = Observer(settings_from_dict(values))
        for stamp in every(0.001, 0.5).tolist():
            observer.add_measurement(
                stamp, math.exp(-250 * stamp / 1e9) * ("sin" not in dynamics[1])
            )
        return observer.health(stamp)

    coarse = health(0.01)
    assert coarse.margin == -math.inf
    named = float(coarse.message.split("an observer.step of ")[1].split()[0])
    assert health(named).margin > 0.2
    assert health(named).message.startswith("certified: nothing to do")


def running(initial_error=0.0):
    """For the cubic kernel on T = 1, whose gain from the stored ŷ to the slope is 3."""
    settings = settings_from_dict({"model": FREE, "observer": PAPER | {"horizon": 1, "step": 1e-4}})
    (form,) = build_model(settings).forms
    return RunningBound(certify(form, minimal_kernel(2, 1.0), settings.observer), initial_error)


def test_a_past_drive_is_remembered_for_the_window_and_its_gap():
    bound, gap, quiet = running(), 0.1, np.zeros(4)
    bound.advance(1.0, gap, np.array([1.0, 0, 0, 0]))
    values = {}
    for time in np.arange(101, 230) / 100:
        bound.advance(time, gap, quiet)
        values[time] = bound.value[0]
    assert values[2.09] == pytest.approx(values[1.05])
    assert values[2.15] < 0.31 * values[2.09]


def test_an_initial_error_counts_while_the_window_holds_the_start():
    """It enters the velocity through max (|M₂₁| + |M₂₂|) = max (6 s - 3 s² - 2 s³)."""
    bound, peak = (
        running(initial_error=2.0),
        max(6 * s - 3 * s**2 - 2 * s**3 for s in np.linspace(0, 1, 401)),
    )
    bound.advance(0.9, 1e-4, np.zeros(4))
    assert bound.value[2] == pytest.approx(2 * peak, rel=0.005)
    bound.advance(4.0, 1e-4, np.zeros(4))
    assert bound.value[2] < 0.01


def test_over_an_uncertified_gap_the_bound_grows_as_gronwall_says():
    bound, drive = running(), np.array([1.0, 0, 0, 0])
    for time in np.arange(1, 21):
        bound.advance(time, 0.01, drive)
    before = bound.value[0]
    for time in (20.5, 21.0, 22.0):
        bound.advance(time, 0.9, drive)
        assert bound.value[0] == pytest.approx(
            (2.7 * before + 1) * math.exp(3 * (time - 20)), rel=0.01
        )


def test_gaps_that_were_too_many_to_keep_end_the_bound_until_the_next_start():
    observer = Observer(settings_from_dict({"model": FREE, "design": {"noise_bound": 1}}))
    bounds = []
    for start, end in ((0, 1), (1, 6), (6, 7), (8, 9)):
        for stamp in every(0.001, end, start).tolist():
            observer.add_measurement(stamp, 0.0)
            observer.estimate(stamp)
        bounds.append(observer.health(stamp).error_bounds["v"])
    assert bounds[1] == bounds[2] == math.inf > bounds[0] == pytest.approx(bounds[3])


def test_a_grid_too_coarse_for_gronwall_gives_no_bound_over_long_gaps():
    plant = Plant(FREE, lambda t, x: [x[1], math.cos(t)], lambda t, x: x[0], (0.0, 0.0))
    observer = plant.observer({"disturbance_bound": 1}, step=0.01, horizon=0.06)
    seen = looks(plant, observer, every(0.2, 3), np.zeros(0), 3)
    assert max(share for _, _, share in seen) <= 1
    assert seen[-1][1].error_bounds["v"] == math.inf


@pytest.mark.parametrize("interpolation", ["hold", "linear"])
@pytest.mark.parametrize(("term", "gap"), [("u", 0.0005), ("u^2 - 100", 0.0005)])
def test_an_input_that_swings_between_rows_is_counted(term, gap, interpolation):
    values = {"model": equations("q v", ["v", term], "q", "u"), "design": {"noise_bound": 1e-9}}
    observer = Observer(settings_from_dict(values | {"inputs.u.interpolation": interpolation}))
    # Under ±10 in turn the velocity is a triangle, and the position all but rests.
    ripple = 5 * gap * (term == "u")
    for count, stamp in enumerate(every(gap, 0.5).tolist()):
        observer.add_input(stamp, {"u": 10.0 * (-1) ** count})
        if not count % 20:
            observer.add_measurement(stamp, 0.0)
    error = abs(observer.estimate(stamp).values[1] - ripple)
    assert 0.001 < error < observer.health(stamp).error_bounds["v"] < math.inf


def test_nothing_is_claimed_before_the_models_own_time_begins():
    model = equations("q v", ["v", "exp(-t)*sin(q)"], "q", time_origin=1.0)
    observer, seen = Observer(settings_from_dict({"model": model, "design.noise_bound": 1})), []
    for stamp in every(0.01, 2).tolist():
        observer.add_measurement(stamp, 0.0)
        seen.append(observer.health(stamp))
    assert (seen[50].margin, "before t = 0" in seen[50].message) == (-math.inf, True)
    assert seen[-1].margin > 0
    assert seen[-1].error_bounds["v"] == math.inf


def test_an_earlier_time_does_not_get_a_later_times_bound():
    plant = Plant(FREE, lambda t, x: [x[1], 0], lambda t, x: x[0], (0.0, 1.0))
    observer = plant.observer({"initial_error": 1}, horizon=0.03, max_delay=0.3)
    looks(plant, observer, every(0.002, 0.3), np.zeros(0), 0.3)
    for stamp in (290 * MS, 12 * MS):
        error = abs(observer.estimate(stamp).values[1] - 1)
        assert error <= observer.health(stamp).error_bounds["v"]
    assert error > 0.1


def test_an_inputs_rate_times_its_gap_counts_as_a_disturbance():
    """The cubic kernel on T = 1 turns an acceleration into half as much velocity."""
    observer = PUSHED.observer({"noise_bound": 0, "input_rates": {"u": 40}}, horizon=1, **PAPER)
    for stamp in every(0.001, 2).tolist():
        if not stamp % (100 * MS):
            observer.add_input(stamp, {"u": 0.0})
        observer.add_measurement(stamp, 0.0)
    assert observer.health(stamp).error_bounds["v"] == pytest.approx(40 * 0.1 / 2, rel=0.02)


def test_the_bound_waits_until_an_unseen_push_has_died_away():
    def push(t, x):
        return [x[1], 1e3 * math.exp(-(((t - 0.6) / 0.02) ** 2))]

    plant = Plant(PUSHED.model, push, PUSHED.output, (0.0, 0.0), lambda t: {"u": 0.0}, duration=0.8)
    observer = plant.observer({"noise_bound": 1e-12}, correct_history=False)
    looks(plant, observer, every(0.032, 0.8), without(every(0.001, 0.8), 0.5, 0.7), 0.8)
    (position, velocity), shares = plant.solution(0.8), []
    for stamp in every(0.001, 8, 0.8).tolist():
        observer.add_input(stamp, {"u": 0.0})
        if not stamp % (32 * MS):
            observer.add_measurement(stamp, position + velocity * (stamp / 1e9 - 0.8))
            error = abs(observer.estimate(stamp).values[1] - velocity)
            shares.append(error / observer.health(stamp).error_bounds["v"])
    assert shares[25] == 0 < max(shares) <= 1


def test_the_rounding_of_a_large_offset_is_inside_the_bound():
    observer = Observer(settings_from_dict({"model": FREE, "design.noise_bound": 0}))
    for stamp in every(0.001, 0.5).tolist():
        observer.add_measurement(stamp, 1e12 / 3)
    assert 0 < abs(observer.estimate(stamp).values[1]) < observer.health(stamp).error_bounds["v"]
