"""A seeded search for a run in which `observer.certify` breaks one of its three promises."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

from mf_observer_ros import Observer
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.fixed.bounds import FixedBounds
from mf_observer_ros.evaluation.scoring.trial import self_tuning
from mf_observer_ros.settings.schema import DesignSettings
from support.attacks import certified_case, drive, solved

SEEDS = range(200, 224)


class Outcome(NamedTuple):
    """For each look and state: the published error, its bound, and those of each filter alone."""

    errors: np.ndarray
    bounds: np.ndarray
    default_errors: np.ndarray
    fixed_bounds: np.ndarray


def three_observers(settings, is_chosen, gap):
    """Under certify, on defaults, and the fixed filter that certify runs."""
    plain = replace(self_tuning(settings), design=DesignSettings())
    given = replace(plain if is_chosen else settings, design=replace(settings.design, gap=gap))
    given = replace(given, observer=replace(given.observer, certify=True))
    return [Observer(x) for x in (given, plain, Estimator(given).guarantor.settings)]


@cache
def attack(seed):
    """Gaps reach the certificate, or in every third run exceed it once. Noise is at its bound."""
    random = np.random.default_rng(seed)
    settings, _, certificate, slope, c, _ = certified_case(random, "")
    design, step, end = settings.design, round(certificate.step * 1e9), 6 * certificate.horizon
    longest = random.choice([0.2, 0.95]) * min(certificate.weighted_gap, certificate.horizon / 4)
    observers = three_observers(settings, seed % 2, longest)
    gaps = random.uniform(0.2, 1, round(2 * end / longest)) * longest
    gaps[len(gaps) // 3] += (seed % 3 == 0) * min(1.5 * certificate.weighted_gap, end / 6)
    measured = {round(time * 1e9) for time in np.append(0, gaps.cumsum()) if time < end}
    start = random.uniform(-0.4, 0.4, len(c)) * design.initial_error
    truth, rows = solved(slope, start, design.disturbance_bound, end), []
    for stamp in sorted(measured | set(range(0, round(end * 1e9), step))):
        x, noise = truth(stamp / 1e9), design.noise_bound * random.choice([-1, 1])
        errors = []
        for observer in observers:
            observer.add_input(stamp, {"u": drive(stamp / 1e9)})
            if stamp in measured:
                observer.add_measurement(stamp, c @ x + noise)
            errors.append(np.abs(observer.estimate(stamp).values - x))
        if stamp and stamp % (7 * step) == 0:
            ours, fixed = (list(x.health(stamp).error_bounds.values()) for x in observers[::2])
            rows.append([errors[0], ours, errors[1], fixed])
    return Outcome(*np.swapaxes(rows, 0, 1))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_estimate_is_inside_its_bound_and_neither_costs_much(seed):
    errors, bounds, default_errors, fixed_bounds = attack(seed)
    assert (errors <= bounds).all()
    assert (errors <= default_errors * (1 + 1e-9) + 1e-12).all()
    # The guarantor also looks between our looks, and so may see a little more of the truncation.
    assert (bounds <= 2 * fixed_bounds * 1.002).all()
    assert np.isfinite(bounds).mean() > (0.3 if seed % 3 == 0 else 0.98)


def test_the_search_has_estimates_that_the_interval_improves():
    assert any((attack(seed).errors < attack(seed).default_errors / 2).any() for seed in SEEDS)


def test_the_search_catches_an_estimate_that_is_not_moved_into_the_interval(monkeypatch):
    monkeypatch.setattr(FixedBounds, "least", lambda *_: [np.inf] * 4)
    outcomes = map(attack.__wrapped__, SEEDS)
    assert any((outcome.errors > outcome.bounds).any() for outcome in outcomes)
