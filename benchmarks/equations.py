"""Equations on defaults, over an EKF with a load state that is tuned on each run's truth.

The EKF starts at the true state and knows the sensor's noise. Of a grid of process noises, on the
load and on all states, it takes the one with the least geometric mean of the unmeasured states'
RMS errors. Both are scored at the measurements of the last four fifths of the run. The drawn
plants' seeds by default are none that the constants were chosen on.
"""

import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.plants import PLANTS, STIFF, Log, Plant, drawn_plant, simulate
from benchmarks.recordings import table
from mf_observer_ros import Observer, settings_from_dict
from mf_observer_ros.model.expressions import TIME, compile_formulas, parse

ERRORS = (0.0, 0.1)
# Variances that a gap adds, over the square of the load's RMS, and over that of each state's.
_ON_LOAD, _ON_STATES = np.logspace(-8, 1, 19), np.array([0, 1e-12, 1e-10, 1e-8, 1e-6, 1e-4])


class Result(NamedTuple):
    """The error over the EKF's, each state's deviation over its error, and the share valid."""

    ratio: float
    deviations: list[float]
    valid: float


def scored_rows(log: Log) -> np.ndarray:
    return np.isfinite(log.y) & (log.times > log.times[-1] / 5)


def observe(model: dict, log: Log, **observer: object) -> tuple[np.ndarray, ...]:
    """The estimates, their deviations and their validity at the measurements; else NaN."""
    own = Observer(settings_from_dict({"model": model, "observer": observer}))
    values, deviations = np.full((2, *log.truth.shape), np.nan)
    valid = np.zeros(len(log.times), bool)
    for row, (time, u, y) in enumerate(np.column_stack(log[:3]).tolist()):
        own.add_input(stamp := round(time * 1e9), {"u": u})
        if y == y:
            own.add_measurement(stamp, y)
            _, valid[row], values[row] = own.estimate(stamp)
            deviations[row] = list(own.uncertainty(stamp).values())
    return values, deviations, valid


def tuned_ekf_error(plant: Plant, error: float, log: Log) -> float:
    """All filters of the grid run side by side, with the input interpolated linearly."""
    equations, step = plant.equations(error), log.times[1]
    arguments, size = [TIME, equations.states, equations.inputs[0]], len(equations.states)
    rates = compile_formulas(arguments, equations.dynamics, "numpy")
    slopes = compile_formulas(arguments, equations.dynamics.jacobian(equations.states), "numpy")
    output = compile_formulas([TIME], equations.c)
    load = compile_formulas([TIME], [parse(plant.load, {}, "the load")], "numpy")(log.times)[0]
    squares = np.append(np.mean(log.truth**2, axis=0), np.mean(load**2))
    grid = np.array([[*[b] * (size - 1), a] for a in _ON_LOAD for b in _ON_STATES]) * squares
    process, identity = grid[:, :, None] * np.eye(size) * step / plant.gap, np.eye(size)
    x = np.tile([*log.truth[0], 0.0], (len(grid), 1))
    p = np.tile(np.diag(squares), (len(grid), 1, 1))

    def stacked(values: list) -> np.ndarray:
        result = np.empty((len(values), len(grid)))
        for target, value in zip(result, values):
            target[:] = value
        return result.T

    errors = []
    for row, (t, is_scored) in enumerate(zip(log.times.tolist(), scored_rows(log))):
        if np.isfinite(log.y[row]):
            c = np.array(output(t), float)
            gain = p @ c / (p @ c @ c + plant.noise**2)[:, None]
            x, kept = x + gain * (log.y[row] - x @ c)[:, None], identity - gain[:, :, None] * c
            p = kept @ p @ kept.swapaxes(1, 2) + plant.noise**2 * gain[:, :, None] * gain[:, None]
        if is_scored:
            errors.append(x[:, 1:-1] - log.truth[row, 1:])
        u, later = log.u[row], log.u[min(row + 1, len(log.u) - 1)]
        stages = [np.zeros_like(x)]
        for share in (0, 0.5, 0.5, 1):
            ahead = x + share * step * stages[-1]
            stages.append(stacked(rates(t + share * step, ahead.T, u + share * (later - u))))
        z = step * stacked(slopes(t + step / 2, x.T, u)).reshape(-1, size, size)
        transition = identity + z @ (identity + z @ (identity + z / 3) / 2)
        x = x + step / 6 * (stages[1] + 2 * stages[2] + 2 * stages[3] + stages[4])
        p = transition @ p @ transition.swapaxes(1, 2) + process
    return float(np.nanmin(np.exp(np.log(np.mean(np.square(errors), axis=0)).mean(axis=1) / 2)))


def compare(plant: Plant, error: float, log: Log, peer: float) -> Result:
    rows = scored_rows(log)
    values, deviations, valid = (x[rows] for x in observe(plant.model(error), log))
    errors = np.sqrt(np.mean((values - log.truth[rows]) ** 2, axis=0))
    return Result(
        statistics.geometric_mean(errors[1:]) / peer,
        (np.sqrt(np.mean(deviations**2, axis=0)) / errors).tolist(),
        float(valid.mean()),
    )


def both_models(plant: Plant) -> list[Result]:
    log = simulate(plant)
    with np.errstate(all="ignore"):
        return [compare(plant, x, log, tuned_ekf_error(plant, x, log)) for x in ERRORS]


def _row(name: str, runs: list[list[Result]]) -> list[str]:
    ratios, deviations = [], []
    for results in zip(*runs):
        own = [result.ratio for result in results]
        worst = f" (worst {max(own):.2f})" * (len(own) > 1)
        ratios.append(f"{statistics.geometric_mean(own):.2f}{worst}")
        spreads = [x for result in results for x in result.deviations]
        deviations.append(f"{min(spreads):.2f} to {max(spreads):.2f}")
    return [name, *ratios, *deviations]


def main(first: int = 1000, count: int = 20) -> None:
    drawn = {str(seed): drawn_plant(seed) for seed in range(first, first + count)}
    plants = PLANTS | STIFF | drawn
    with ProcessPoolExecutor() as pool:
        runs = dict(zip(plants, pool.map(both_models, plants.values())))
    rows = [_row(name, [runs[name]]) for name in PLANTS]
    rows.append(_row("Geometric mean", [runs[name] for name in PLANTS]))
    rows += [_row(name, [runs[name]]) for name in STIFF]
    rows.append(_row(f"{count} drawn plants", [runs[name] for name in drawn]))
    table(["Plant", "Exact", "10% off", "Deviation, exact", "Deviation, 10% off"], rows)
    print(f"Valid: at least {min(own.valid for run in runs.values() for own in run):.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
