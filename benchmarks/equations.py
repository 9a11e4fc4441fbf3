"""Equations on defaults, over an EKF with a load and its rate that is tuned on each run's truth.

Both are scored by the geometric mean of the unmeasured states' RMS errors, at the measurements of
the last four fifths of the run. The drawn plants' seeds by default are none that the constants were
chosen on.
"""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.ekf_tuning import tuned_ekf
from benchmarks.plants import PLANTS, STIFF, Log, Plant, drawn_plant, simulate
from benchmarks.recordings import table
from mf_observer_ros import Observer, settings_from_dict

ERRORS = (0.0, 0.1)


class Result(NamedTuple):
    """The error over the EKF's, each state's deviation over its error, and the share valid."""

    ratio: float
    deviations: list[float]
    valid: float


def scored_rows(log: Log) -> np.ndarray:
    """Whether each row of the log counts for the score."""
    return log.scored


def observer_for(model: dict, held: bool, **observer: object) -> Observer:
    """An observer of equations whose input `u` is held between samples, or else interpolated."""
    inputs = {"inputs": {"u": {"interpolation": "hold"}}} if held else {}
    return Observer(settings_from_dict({"model": model, "observer": observer} | inputs))


def observe(model: dict, log: Log, **settings: object) -> tuple[np.ndarray, ...]:
    """The estimates, their deviations and their validity at the measurements; else NaN."""
    observer, names = observer_for(model, log.held, **settings), model.get("outputs")
    values, deviations = np.full((2, *log.truth.shape), np.nan)
    valid = np.zeros(len(log.times), bool)
    for row, (time, u, *y) in enumerate(np.column_stack(log[:3]).tolist()):
        observer.add_input(stamp := round(time * 1e9), {"u": u})
        if present := {name: x for name, x in zip(names or ["y"], y) if x == x}:
            observer.add_measurement(stamp, present if names else y[0])
            _, valid[row], values[row] = observer.estimate(stamp)
            deviations[row] = list(observer.uncertainty(stamp).values())
    return values, deviations, valid


def tuned_ekf_error(plant: Plant, error: float, log: Log) -> float:
    """The peer's score on a log, with that relative error in the first constant."""
    return tuned_ekf(plant, error, log).error


def compare(plant: Plant, error: float, log: Log, peer: float) -> Result:
    """Run the observer on a log, and score it against the `peer` from `tuned_ekf_error`."""
    values, deviations, valid = (x[log.scored] for x in observe(plant.model(error), log))
    errors = np.sqrt(np.mean((values - log.truth[log.scored]) ** 2, axis=0))
    return Result(
        float(np.exp(np.log(errors[plant.formulas().unmeasured()]).mean())) / peer,
        (np.sqrt(np.mean(deviations**2, axis=0)) / errors).tolist(),
        float(valid.mean()),
    )


def both_models(plant: Plant, seed: int = 0) -> list[Result]:
    """The results of one run, with the exact model and with a constant 10% off."""
    log = simulate(plant, seed)
    with np.errstate(all="ignore"):
        return [compare(plant, x, log, tuned_ekf_error(plant, x, log)) for x in ERRORS]


def _row(name: str, runs: list[list[Result]]) -> list[str]:
    ratios, deviations = [], []
    for results in zip(*runs):
        found = [result.ratio for result in results]
        worst = f" (worst {max(found):.2f})" * (len(found) > 1)
        ratios.append(f"{statistics.geometric_mean(found):.2f}{worst}")
        spreads = [x for result in results for x in result.deviations]
        deviations.append(f"{min(spreads):.2f} to {max(spreads):.2f}")
    return [name, *ratios, *deviations, f"{min(x.valid for run in runs for x in run):.1%}"]


def print_results(groups: dict[str, list[list[Result]]]) -> None:
    """Print a row for each group of runs from `both_models`."""
    header = ["Plant", "Exact", "10% off", "Deviation, exact", "Deviation, 10% off", "Least valid"]
    table(header, [_row(name, runs) for name, runs in groups.items()])


def main(first: int = 1000, count: int = 20) -> None:
    drawn = {str(seed): drawn_plant(seed) for seed in range(first, first + count)}
    plants = PLANTS | STIFF | drawn
    with ProcessPoolExecutor() as pool:
        runs = dict(zip(plants, pool.map(both_models, plants.values())))
    groups = {name: [runs[name]] for name in PLANTS}
    groups["Geometric mean"] = [runs[name] for name in PLANTS]
    groups |= {name: [runs[name]] for name in STIFF}
    groups[f"{count} drawn plants"] = [runs[name] for name in drawn]
    print_results(groups)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
