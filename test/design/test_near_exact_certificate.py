"""The Lyapunov certificate of linear, time-invariant filters, held against the running filter."""

import itertools

import numpy as np
import pytest

from mf_observer_ros import Observer, settings_from_dict
from mf_observer_ros.design import lyapunov
from mf_observer_ros.design.lifting import lifted_gaps
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.samples import Sample
from support.plants import MS, equations

JOINT = {"joints": ["a"], "prismatic": ["a"]}
SPRING = equations("q v", ["v", "-30*q - 2*v"], "q")


def settings_of(model, **observer):
    values = {"horizon": 0.12, "timeout": 5.0} | observer
    return settings_from_dict({"model": model, "observer": values})


def max_gap(settings):
    return Observer(settings).health(0).max_gap


def growth(settings, gaps):
    """How a plant at rest is estimated late in a run, over early in it, after one wrong sample."""
    estimator, stamp, sizes = Estimator(settings), 0, []
    for count, gap in enumerate(gaps):
        sizes.append(np.abs(estimator.estimate(stamp).values).max() if count else 0.0)
        estimator.add(Sample(stamp, [1.0 * (count == 1)]))
        stamp += max(int(gap * 1e9), 1000)
    quarter = len(sizes) // 4
    return (
        np.inf
        if estimator.filters[0].memory.divergences
        else max(sizes[-quarter:]) / max(sizes[:quarter])
    )


def worst_growth(settings, longest, seed=0):
    """Long gaps in turn with shorter ones, at any place between grid points; and random ones."""
    random, horizon = np.random.default_rng(seed), settings.observer.horizon
    shorts = [0.002, 0.1, 0.2, 0.3, 0.5] * np.array(horizon) + random.uniform(0, 0.001, 5)
    patterns = [[longest], *([longest, *[min(x, longest)] * n] for x in shorts for n in (1, 2))]
    patterns.append(longest * random.choice([1, 1, 0.2, 0.05], 50) * random.uniform(0.9, 1, 50))
    count = max(36, int(16 * horizon / longest))
    return max(growth(settings, itertools.islice(itertools.cycle(x), count)) for x in patterns)


def test_a_bare_joint_is_certified_far_and_breaks_at_under_twice_that():
    settings = settings_of(JOINT)
    limit = max_gap(settings)
    assert limit >= 0.14
    assert worst_growth(settings, limit) < 0.1
    assert worst_growth(settings, 1.9 * limit) > 1


@pytest.mark.parametrize(
    ("model", "observer"),
    [
        (JOINT, {"kernel_weight": 300}),
        (JOINT, {"correction_power": 1, "step": 0.002}),
        (JOINT, {"step": 0.006}),
        (JOINT, {"estimate_disturbance": False, "horizon": 0.05}),
        (SPRING, {"step": 0.002}),
        (SPRING, {"estimate_disturbance": True, "step": 0.002}),
    ],
)
def test_no_search_breaks_other_filters(model, observer):
    settings = settings_of(model, **observer)
    limit = max_gap(settings)
    assert limit > settings.observer.horizon / 3
    assert worst_growth(settings, limit) < 0.5


@pytest.mark.parametrize(("model", "corrects"), [(JOINT, True), (SPRING, True), (SPRING, False)])
def test_the_lifted_maps_are_the_running_filters_own(model, corrects):
    estimator = Estimator(settings_of(model, horizon=0.012, correct_history=corrects))
    a = estimator.model.forms[0].coefficients(np.zeros(1)).a[0]
    maps = lifted_gaps(a, estimator.design.kernels[0], 1.5 if corrects else None, 12, 20)

    def history_after(row, late, value):
        """Row k lies half a step before k ms."""
        stamp = round((row - 0.5 + late) * MS)
        estimator.add(Sample(stamp, [value]))
        estimator.estimate(stamp)
        history = estimator.filters[0].state.row.channels[0].window.history()
        return np.append(history[:, 0], history[:, 1] / -a[0] if maps.shape[-1] > 13 else [])

    for row, value in ((0, 0.0), (4, 1.0), (9, -1.0)):
        history_after(row, 0.5, value)
    state, row = history_after(13, 0.5, 0.0), 13
    for gap, late in ((1, 0.0), (7, 0.3), (20, 0.9), (3, 0.6)):
        row += gap
        corners = [(1 - late) ** 2, 2 * late * (1 - late), late**2]
        expected, state = (
            np.tensordot(corners, maps[gap - 1], 1) @ state,
            history_after(row, late, 0.0),
        )
        np.testing.assert_allclose(state, expected, atol=1e-9)


def test_the_default_filters_gap_is_proved_on_its_own_grid_too():
    settings = settings_of(JOINT)
    gaps = int(np.ceil(max_gap(settings) / 0.001))
    maps = lifted_gaps(np.zeros(3), Estimator(settings).design.kernels[0], 1.5, 120, gaps)
    norm = lyapunov.first_norm(maps, 120)
    for _ in range(12):
        norm = lyapunov.improved(norm, maps, 120)
        if np.linalg.norm(norm @ maps @ np.linalg.inv(norm), 2, axis=(-2, -1)).max() < 1:
            return
    pytest.fail("no norm shrinks over every gap")


def test_a_norm_proves_only_the_gaps_before_the_first_that_any_corner_fails():
    maps = np.full((6, 3, 1, 1), 0.5)
    maps[3, 1] = 1.01
    assert lyapunov.proved_gaps(np.eye(1), maps, 4) == 3


@pytest.mark.parametrize("term", ["-30*q - 2*v + sin(q)", "-30*q - (2 + sin(t))*v", "-tanh(v)"])
def test_other_models_do_not_get_it(term):
    assert (
        max_gap(settings_of(equations("q v", ["v", term], "q")))
        < 0.07
        < max_gap(settings_of(SPRING))
    )


def test_samples_between_the_points_of_a_coarse_grid_shorten_the_gap():
    """With samples at the rows themselves, twelve steps would bear far longer gaps than they do."""
    settings = settings_of(JOINT, step=0.01)
    limit, offsets = max_gap(settings), np.arange(1, 10) * 0.001
    for offset, short in itertools.product(offsets, (0.011, 0.021, 0.031)):
        pattern = [limit - offset, round(short + offset - 0.001, 3)]
        assert growth(settings, [0.004, *pattern * 40]) < 1
    maps = lifted_gaps(
        np.zeros(3), Estimator(settings).design.kernels[0], 1.5, 12, 48, lateness=0.0
    )
    assert limit < 0.01 * lyapunov.shrinking_gaps(maps, 12) / 2


def test_a_plant_too_fast_for_the_coarser_grid_does_not_get_it():
    def gap(stiffness):
        kernel = Estimator(
            settings_of(equations("q v", ["v", f"-{stiffness}*q"], "q"))
        ).design.kernels
        return lyapunov.lyapunov_gap(np.array([0, stiffness]), kernel[0], 1.5, 0.001)

    # The limit is 4.8 / 0.12 s, or a stiffness of 1600.
    assert gap(1590) > 0 == gap(1610)
