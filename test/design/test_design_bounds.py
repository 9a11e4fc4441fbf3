"""The bounds before any data, against closed forms for the cubic kernel on T = 1."""

import math

import numpy as np
import pytest

from mf_observer_ros import DesignBounds, Observer, ObserverError, settings_from_dict
from mf_observer_ros.design.bounds import theorem_2
from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.design.gains import Gains
from support.plants import PAPER, PENDULUM, equations, every, joint_observer

FREE = equations("q v", ["v", "0"], "q")


def bounds_of(model, gap, elapsed=math.inf, step=1e-4, **design):
    observer = PAPER | {"horizon": 1.0, "step": step}
    settings = settings_from_dict({"model": model, "observer": observer, "design": design})
    return Observer(settings).design_bounds(gap, elapsed)["y"]


def test_theorem_1_is_the_l2_gains_times_the_declared_sizes():
    found = bounds_of(FREE, 0.01, noise_bound=0.1, disturbance_bound=2)
    assert isinstance(found, DesignBounds)
    assert found.theorem_1 == pytest.approx(0.1 * 4 + 2 * math.sqrt(1 / 105 + 13 / 35))
    assert bounds_of(FREE, 0.01, 0.9, noise_bound=0.1).theorem_1 == math.inf
    # On T = 4 the rows of K are (4 - 6s) / T and (6 - 12s) / T², and the noise's norm is 0.1 √T.
    longer = joint_observer({"noise_bound": 0.1}, horizon=4.0, **PAPER).design_bounds(0.01)["a"]
    assert longer.theorem_1 == pytest.approx(0.2 * math.sqrt(4 / 4 + 12 / 64))


def test_theorem_1_follows_the_outputs_unit():
    """For y = 4 q, P is a quarter of the identity."""
    found = bounds_of(equations("q v", ["v", "0"], "4*q"), 0.01, noise_bound=0.4)
    assert found.theorem_1 == pytest.approx(0.1 * 4)


def test_theorem_2_of_a_double_integrator():
    """Its weights peak at the window's end: η_a = |(4, 6)| and η_d = 1."""
    eta_a, gap = math.hypot(4, 6), 0.05
    output = (0.1 + gap * 2) / (1 - gap * eta_a)
    found = bounds_of(FREE, gap, noise_bound=0.1, disturbance_bound=2)
    assert (found.theorem_2_output, found.theorem_2) == pytest.approx((output, eta_a * output + 2))
    assert bounds_of(FREE, 1.01 / eta_a, noise_bound=0.1).theorem_2 == math.inf


def test_theorem_2s_transient_is_the_integral_of_the_outputs():
    gains = Gains(1, 0, 1, 2, 0.5, 3, 4, 1, 5, 0, 0)
    quiet, times = Declared(0, 0, 0), np.linspace(4, 6, 2001)
    outputs = [theorem_2(gains, 2.0, quiet, 0.1, 7.0, t)[1] for t in times]
    assert outputs[0] == pytest.approx(7 * 0.5 ** (1.9 / 2.1))
    state, _ = theorem_2(gains, 2.0, quiet, 0.1, 7.0, 6.0)
    assert state == pytest.approx(2 * (3 + 4 * 0.5) * 2 * np.mean(outputs), rel=1e-4)
    assert theorem_2(gains, 2.0, quiet, 0.1, 7.0, 4.0)[0] == math.inf


def test_the_papers_pendulum_stays_within_both_bounds_and_ours_is_the_lower():
    observer = PENDULUM.observer({"noise_bound": 0.01, "initial_error": 1}, horizon=1.0, **PAPER)
    measured, times = every(0.02, 6), every(0.002, 6)
    errors = PENDULUM.errors(observer, measured, times, 0.01 * np.sign(np.sin(measured / 2e8)))
    for row in range(1100, 3000, 100):
        found = observer.design_bounds(0.02, times[row] / 1e9)["y"]
        assert np.hypot(*errors[row]) < math.hypot(*found.states.values()) < found.theorem_2 < 1e3


def test_the_theorems_leave_out_what_they_do_not_cover():
    found = bounds_of(equations("q v", ["v", "-tanh(v)"], "q"), 0.01, noise_bound=0.1)
    assert math.isnan(found.theorem_1) and math.isnan(found.theorem_2)
    assert found.states["v"] < math.inf
    assert joint_observer({"noise_bound": 0.1}).design_bounds(0.01) == {}
    with pytest.raises(ObserverError, match="must be positive"):
        joint_observer().design_bounds(0)


def test_with_dense_samples_the_bound_is_the_kernels_absolute_integral():
    """∫ |6 - 12 s| = 3 for the noise, and ∫ (3 s² - 2 s³) = 1/2 for the disturbance."""
    found = bounds_of(FREE, 1e-4, noise_bound=0.1, disturbance_bound=2).states
    assert found["v"] == pytest.approx(3 * 0.1 + 2 / 2, rel=0.003)
    assert found["q"] == pytest.approx(0.1 * 5 / 3 + 2 / 12, rel=0.005)


def test_a_disturbance_that_drives_the_output_counts_between_samples():
    """For dq/dt = d the prediction errs by δ × age, whose mean over the window is δ × gap / 2."""
    found = bounds_of(equations("q", ["0"], "q"), 0.2, disturbance_bound=1).states["q"]
    assert found == pytest.approx(1 / 2 + 0.2 / 2, rel=0.01)


def test_a_slope_in_the_state_closes_a_loop():
    """With |∂g/∂v| ≤ 1 the velocity's error feeds back through ∫ φ₂ = 1/2, which doubles it."""
    plain, damped = (
        bounds_of(equations("q v", ["v", term], "q"), 1e-4, noise_bound=0.1).states["v"]
        for term in ("0", "-sin(v)")
    )
    assert damped == pytest.approx(2 * plain, rel=0.005)


def test_a_coarse_grid_adds_to_the_gap_and_to_the_noise():
    """The stored ŷ errs by up to ν + (gap + 2 step) D, and D is 3 times that."""
    found = bounds_of(FREE, 1e-3, step=0.005, noise_bound=1).states["v"]
    assert found == pytest.approx(3 / (1 - 3 * (1e-3 + 2 * 0.005)), rel=1e-3)


def test_an_initial_error_fades_by_the_loop_gain_for_each_window():
    """The start enters the velocity through max (|M₂₁| + |M₂₂|) = max (6 s - 3 s² - 2 s³)."""
    gap, peak = 0.001, max(6 * s - 3 * s**2 - 2 * s**3 for s in np.linspace(0, 1, 401))
    first, second, third = (
        bounds_of(FREE, gap, elapsed, initial_error=1).states["v"] for elapsed in (0.9, 1.9, 2.9)
    )
    loop = 3 * (gap + 2e-4)
    assert (first, second, third) == pytest.approx(
        peak / (1 - loop) * loop ** np.arange(3), rel=2e-3
    )


def test_a_gap_that_restarts_the_filter_has_no_bound():
    observer = joint_observer({"noise_bound": 0.1}, horizon=1.0, timeout=0.02, **PAPER)
    assert observer.design_bounds(0.02)["a"].states["velocity"] < 1
    found = observer.design_bounds(0.021)["a"]
    assert found.states["velocity"] == found.theorem_2 == math.inf


def test_between_rows_the_position_runs_on_with_the_velocitys_error():
    step, stored = 0.005, 1 / (1 - 3 * (1e-3 + 2 * 0.005))
    found = bounds_of(FREE, 1e-3, step=step, noise_bound=1).states["q"]
    assert found == pytest.approx(stored * (5 / 3 + step * 3), rel=1e-3)


@pytest.mark.parametrize(("step", "is_bounded"), [(0.001, True), (0.0026, False)])
def test_a_pole_limits_the_step_though_the_kernel_hardly_feels_it(step, is_bounded):
    """The difference of ψ₁ = -100 ŷ alone has the loop gain 4 × 100 × step."""
    observer = {"horizon": 0.026, "step": step, "kernel_weight": 0}
    model = equations("q v", ["v", "-100*v"], "q")
    settings = settings_from_dict({"model": model, "observer": observer, "design.noise_bound": 1})
    assert (Observer(settings).design_bounds(1e-5)["y"].states["v"] < math.inf) == is_bounded


def test_theorem_2_counts_a_disturbance_that_drives_the_output():
    """For dq/dt = d, K₂ = 1 and λ = 0."""
    found = bounds_of(equations("q", ["0"], "q"), 0.2, disturbance_bound=3)
    assert found.theorem_2_output == pytest.approx(0.2 * 3)
