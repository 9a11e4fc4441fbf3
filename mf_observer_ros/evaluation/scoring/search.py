"""The search that tunes the observer and the baselines alike.

One run gives every joint's error, and joints hardly affect each other. So each joint has its own
pattern search, and they share the runs. No step depends on timing or on the number of cores.
"""

import gc
import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Protocol

import numpy as np

from mf_observer_ros.evaluation.scoring.methods import Axis
from mf_observer_ros.model.interface import Array

ROUNDS = 8


class Tunable(Protocol):
    """Something with a cost for each channel. It is pickled to reach other processes."""

    def costs(self, tunings: Array) -> Array:
        """Shape (batch, channels), for tunings of shape (batch, channels, parameters)."""


Scorer = Callable[[Tunable, Array], Array]


@contextmanager
def all_cores(on_batch: Callable[[], object], cores: int = 0) -> Iterator[Scorer]:
    """Yield a function that scores a batch of tunings on all cores, then calls `on_batch`."""
    cores = cores or (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(cores, context, _start_worker)

    def score(method: Tunable, tunings: Array) -> Array:
        tunings, places = np.unique(tunings, axis=0, return_inverse=True)
        count = min(cores, len(tunings))
        costs = np.empty(tunings.shape[:2])
        parts = [tunings[first::count] for first in range(count)]
        for first, part in enumerate((pool.map if cores > 1 else map)(method.costs, parts)):
            costs[first::count] = part
        on_batch()
        costs = costs[places.ravel()]
        # Rounding keeps the last bits of a sum from steering the search.
        return np.nan_to_num(np.minimum(costs, 1e30).astype(np.float32), nan=1e30).astype(float)

    try:
        yield score
    finally:
        pool.shutdown(cancel_futures=True)


def _start_worker() -> None:
    # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()


def best_of(tunings: Array, costs: Array) -> Array:
    """The tuning that takes each channel's parameters from its cheapest run in a batch."""
    return np.asarray(tunings[costs.argmin(axis=0), np.arange(costs.shape[1])])


def refine(
    method: Tunable, axes: list[Axis], start: Array, score: Scorer, rounds: int = ROUNDS
) -> tuple[Array, Array]:
    """Improve a tuning in `rounds` batches. Return the best that was run, and its costs.

    Each round tries a step both ways along each axis. A channel then moves along all axes that
    helped, if that proves better than the best of them alone, and halves the other steps.
    """
    low, high = np.array([[axis.low, axis.high] for axis in axes]).T
    moving = [index for index, axis in enumerate(axes) if axis.step]
    steps = np.tile([axis.step for axis in axes], (len(start), 1))
    directions = np.concatenate([np.eye(len(axes))[moving], -np.eye(len(axes))[moving]])[:, None]
    centre = fallback = best = start
    best_costs = np.full(len(start), np.inf)
    for remaining in range(rounds - 1, -1, -1):
        probes = centre + directions * steps if remaining else np.empty((0, *start.shape))
        tunings = np.clip(np.concatenate([[centre, fallback], probes]), low, high)
        costs = score(method, tunings)
        if (totals := costs.sum(axis=1)).min() < best_costs.sum():
            best, best_costs = tunings[totals.argmin()], costs[totals.argmin()]
        if remaining:
            up, down = costs[2:].reshape(2, len(moving), -1)
            helped = (np.minimum(up, down) < costs[0]).T
            fallback, centre = best_of(tunings, costs), tunings[0].copy()
            centre[:, moving] += helped * np.where(up < down, 1, -1).T * steps[:, moving]
            overshot = costs[1] < costs[0]
            centre[overshot] = fallback[overshot]
            steps[:, moving] *= np.where(helped & ~overshot[:, None], 1.0, 0.5)
    return best, best_costs
