"""The classic rigs on defaults, over the tuned EKF, scored as `benchmarks.equations` scores.

The seeds by default are none that the constants were chosen on.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

from benchmarks.equations import Result, both_models, compare, print_results, tuned_ekf_error
from benchmarks.plants import simulate
from benchmarks.rigs import RIGS, rig


def peer_error(name: str, error: float, seed: int) -> float:
    """The tuned EKF's score on a rig, with that relative error in its first constant."""
    return tuned_ekf_error(plant := rig(name, seed), error, simulate(plant, seed))


def result(name: str, error: float, seed: int, peer: float) -> Result:
    """The observer's result on a rig, against the `peer` from `peer_error`."""
    return compare(plant := rig(name, seed), error, simulate(plant, seed), peer)


def main(first: int = 1000, count: int = 3) -> None:
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        started = {x: pool.map(both_models, [rig(x, seed) for seed in seeds], seeds) for x in RIGS}
        groups = {name: list(runs) for name, runs in started.items()}
    print_results(groups | {"Geometric mean": [run for runs in groups.values() for run in runs]})


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
