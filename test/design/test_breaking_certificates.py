"""A seeded search for a run that diverges inside `max_gap`, or leaves its bound."""

from functools import cache

import numpy as np
import pytest

from mf_observer_ros import ObserverError, settings_from_dict
from mf_observer_ros.design.declarations import Declared
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.monitor import Monitor
from mf_observer_ros.samples import Sample
from support.plants import equations

SEEDS = range(48)
LOOK = 8


def random_system(random):
    """A stable chain with random couplings, sin(y), and perhaps drift in time or friction."""
    order = int(random.integers(2, 5))
    a = (
        np.eye(order, k=1)
        - np.eye(order, k=-1) * random.uniform(0, 2)
        + random.normal(0, 0.15, (order, order))
    )
    a = (a - np.eye(order) * max(np.linalg.eigvals(a).real.max() + 0.05, 0)).round(2)
    c = np.append(random.uniform(0.5, 2), random.normal(0, 0.1, order - 1)).round(2)
    s, e = (
        random.normal(0, 0.5, order).round(2),
        np.append(random.normal(0, 0.2, order - 1), 1).round(2),
    )
    wobble, friction = random.choice([0, 0.3]), random.choice([0, 0, 0.3])
    names = [f"x{i}" for i in range(order)]
    output = " + ".join(f"{k}*{x}" for k, x in zip(c, names))
    rows = [
        " + ".join(f"{k}*{x}" for k, x in zip(row, names)) + f" + {k}*sin({output})"
        for row, k in zip(a, s)
    ]
    rows[-1] += f" - {wobble}*sin(2*t)*{names[-1]} - {friction}*tanh({names[-1]})"

    def slope(t, x, d):
        rates = a @ x + s * np.sin(c @ x) + e * d
        rates[-1] -= wobble * np.sin(2 * t) * x[-1] + friction * np.tanh(x[-1])
        return rates

    return equations(" ".join(names), rows, output, disturbance=e.tolist()), slope, c


def certified_case(random):
    while True:
        model, slope, c = random_system(random)
        horizon = float(random.choice([1.0, 2.0]))
        observer = {
            "horizon": horizon,
            "step": horizon / 400,
            "timeout": 100,
            "kernel": str(random.choice(["minimal", "noise", "mixed"])),
            "correct_history": bool(random.integers(2)),
            "correction_power": float(random.choice([1, 2.5])),
            "estimate_disturbance": bool(len(c) < 4 and random.random() < 0.3),
        }
        sizes = [(0.01, 0, 0), (0, 0.5, 0), (0.01, 0.5, 1), (0, 0, 1)][random.integers(4)]
        declared = Declared(sizes[0], sizes[1], sizes[2] or 0.3)
        design = dict(zip(("noise_bound", "disturbance_bound", "initial_error"), declared))
        try:
            estimator = Estimator(
                settings_from_dict({"model": model, "observer": observer, "design": design})
            )
        except ObserverError:
            continue
        monitor = Monitor(estimator)
        if monitor.certificates[0].max_gap > 20 * observer["step"]:
            return estimator, monitor, declared, slope, c


@cache
def attack(seed, share):
    """The largest error over its live bound and over its offline bound, and the last errors."""
    random = np.random.default_rng(seed)
    estimator, monitor, declared, slope, c = certified_case(random)
    certificate, h = monitor.certificates[0], estimator.settings.observer.step
    longest = max(int(share * certificate.max_gap / h), 1)
    pattern = [[longest], [longest, 1], [1] * 5 + [longest], None][seed % 4]
    # Noise that follows the sign of the last state's kernel does the most harm at the window's end.
    harm = np.sign(estimator.bank.taps[0, len(c) - 1, 1:, 0])
    x = random.uniform(-0.4, 0.4, len(c)) * declared.initial_error
    due, count, live, offline, errors = 0, 0, 0.0, 0.0, []
    for k in range(3200):
        t, stamp = k * h, k * estimator.timing.step
        if k == due:
            noise = declared.noise * (harm[k % 400] if seed % 3 else random.choice([-1, 1]))
            estimator.add(Sample(stamp, [float(c @ x + noise)]))
            due += (
                pattern[count % len(pattern)] if pattern else int(random.integers(1, longest + 1))
            )
            count += 1
        if k % LOOK == LOOK - 1:
            errors.append(np.abs(estimator.estimate(stamp).values - x))
            health = monitor.health(stamp)
            assert health.margin >= 0
            # The certificate is for continuous time; the grid's error is of the order of h^2.
            excess = errors[-1] - 10 * h**2
            live = max(live, (excess / list(health.error_bounds.values())).max())
            bound = certificate.bound(longest * h, declared, t)[1 : 1 + len(c)]
            offline = max(offline, (excess / bound).max())
        d = declared.disturbance * [1, 0, 0, -1, -1][k // 290 % 5]
        k1 = slope(t, x, d)
        k2 = slope(t + h / 2, x + h / 2 * k1, d)
        k3 = slope(t + h / 2, x + h / 2 * k2, d)
        x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(t + h, x + h * k3, d))
    return live, offline, np.max(errors, axis=1), declared, certificate.converges


def share_of(seed):
    """Two runs in three have gaps just inside `max_gap`; in the rest the bound is tightest."""
    return 0.999 if seed < 32 else 0.1


@pytest.mark.parametrize("seed", SEEDS)
def test_no_run_diverges_or_leaves_its_bound(seed):
    live, offline, errors, declared, converges = attack(seed, share_of(seed))
    assert max(live, offline) <= 1
    half = len(errors) // 2
    assert errors[half:].max() < 2 * errors[:half].max()
    if converges and not (declared.noise or declared.disturbance):
        assert errors[-20:].max() < 0.01 * errors.max()


@pytest.mark.parametrize("which", [0, 1])
def test_the_search_catches_a_bound_of_two_thirds_the_size(which):
    assert any(attack(seed, share_of(seed))[which] > 2 / 3 for seed in SEEDS)
