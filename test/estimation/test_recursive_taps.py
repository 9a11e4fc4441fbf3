"""The fixed filter's recursion, against the plain sum of its taps times its history."""

import numpy as np
import pytest

from mf_observer_ros import settings_from_dict
from mf_observer_ros.design import recursion
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.samples import Sample
from support.plants import MS, equations

CHAIN = ["b", "c", "d", "e", "-sin(a)"]


def worst_difference(order, steps, **kernel):
    """Over two windows of rough samples, relative to the sum of the products' sizes."""
    names = list("abcde"[:order])
    model = equations(" ".join(names), [*CHAIN[: order - 1], CHAIN[-1]], "a")
    observer = {"horizon": 0.2, "step": 0.2 / steps, "self_tuning": False, "unwrap": False}
    estimator = Estimator(settings_from_dict({"model": model, "observer": observer | kernel}))
    taps, random = estimator.design.kernels[0].taps(steps), np.random.default_rng(steps)
    stamp, worst = 0, 0.0
    while stamp < 400 * MS:
        estimator.add(Sample(stamp, [100 + np.sin(stamp / 5e7) + 0.1 * random.normal()]))
        estimator.estimate(stamp)
        (channel,) = estimator.filters[0].state.row.channels
        products = taps * channel.window.history()[:, None, : order + 1]
        off = np.abs(products.sum(axis=(0, 2)) - channel.z[:order])
        worst = max(worst, (off / np.abs(products).sum(axis=(0, 2))).max())
        stamp += int(random.uniform(0.5, 3) * MS)
    return worst


@pytest.mark.parametrize("steps", [4, 9, 100, 1000, 20_000])
@pytest.mark.parametrize(
    ("order", "kernel"),
    [(1, {}), (2, {"kernel": "minimal"}), (2, {}), (3, {"kernel_terms": 30}), (5, {})],
)
def test_the_recursion_gives_the_sum_of_the_taps(order, steps, kernel):
    assert worst_difference(order, steps, **kernel) < 3e-14


def test_without_fresh_sums_it_would_not(monkeypatch):
    monkeypatch.setattr(recursion, "_GROWTH", np.inf)
    assert worst_difference(3, 1001, kernel_terms=30) > 1e-6
