"""The EKF's process noises, tuned on the truth of one run.

The filter starts at the true state with no load, is as unsure of each as its RMS over the run, and
knows each sensor's noise. Each state, load and rate has a separate process noise, or none. A grid
and then a search along each axis run on the filter linearised about the truth, which is cheap. The
best that they find then run as real EKFs, beside the best without rates. The least error counts.
"""

from typing import NamedTuple

import numpy as np

from benchmarks.ekf import EkfModel
from benchmarks.plants import Log, Plant
from mf_observer_ros.model.expressions import TIME, compile_formulas

# A candidate holds the base-10 logarithms of the variances that a mean gap adds, over the square of
# each state's RMS, each load's, and each load's a gap.
_NONE = -40.0
_WITHOUT_RATES = [
    (state, load, _NONE)
    for state in (_NONE, -12, -10, -8, -6, -4)
    for load in np.arange(-8, 1.1, 0.5)
]
_WITH_RATES = [
    (state, load, rate)
    for state in (_NONE, -8, -5)
    for load in (_NONE, -6, -3, 0)
    for rate in range(-15, 1)
]
_WHOLE_AXIS = np.array([_NONE, *np.arange(-14, 3, 2.0)])
# Each round's step in decades, and whether it also tries each axis from end to end.
_ROUNDS = ((1.0, True), (1.0, False), (0.5, True), (0.5, False), (0.25, False), (0.12, False))


class TunedEkf(NamedTuple):
    """The best filter's score, its variances at the start, and those that a second adds."""

    error: float
    initial: np.ndarray
    process: np.ndarray


class _Tuning:
    """One log, on which candidates are scored by the unmeasured states' mean log RMS error."""

    def __init__(self, plant: Plant, error: float, log: Log) -> None:
        self._model, self._log, formulas = EkfModel(plant, error), log, plant.formulas()
        self._gap, self._unmeasured = plant.gap, formulas.unmeasured()
        self._later = log.u if log.held else np.append(log.u[1:], log.u[-1])
        signals = compile_formulas([TIME], formulas.loads, "numpy")(log.times)
        loads = np.column_stack([x + 0 * log.times for x in signals])
        self._path = np.hstack([log.truth, loads, 0 * loads])
        self.sizes = [log.truth.shape[1], len(signals), len(signals)]
        self._start = np.append(log.truth[0], np.zeros(2 * len(signals)))
        states, squares = np.mean(log.truth**2, axis=0), np.mean(loads**2, axis=0)
        self._initial = np.concatenate([states, squares, squares / (100 * plant.gap) ** 2])
        # An equation with no true load takes its scale from how fast its state moves.
        speeds = np.mean(np.gradient(log.truth, log.times, axis=0) ** 2, axis=0)
        entered = [[x != 0 for x in column] for column in formulas.columns.T.tolist()]
        squares = np.where(squares > 0, squares, 1e-4 * np.array(entered) @ speeds)
        self._scales = np.concatenate([states, squares, squares / plant.gap**2])
        self._gaps = self._linearised_gaps()

    def variances(self, candidates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variances at the start, and those that a second adds. An unused rate stays zero."""
        is_used = candidates > _NONE / 2
        initial = np.tile(self._initial, (len(candidates), 1))
        initial[:, -self.sizes[2] :] *= is_used[:, -self.sizes[2] :]
        return initial, is_used * 10.0**candidates * self._scales / self._gap

    def _linearised_gaps(self) -> list[tuple]:
        """For each row with readings, how the error from the true path gets there and is seen."""
        model, log, path, step = self._model, self._log, self._path, self._log.times[1]
        ahead, transitions = model.advance(log.times, path, log.u, self._later, step)
        defects, size = ahead - np.roll(path, -1, axis=0), path.shape[1]
        outputs = [model.output(i, log.times, path) for i in range(len(model.noises))]
        sources = step * model.identity[:, :, None] * model.identity[:, None]
        gaps, empty = [], (model.identity, np.zeros(size), 0 * sources)
        whole, defect, added = empty
        for row, (readings, is_scored) in enumerate(zip(log.readings.tolist(), log.scored)):
            if seen := [
                (y - values[row], gradients[row], noise)
                for y, (values, gradients), noise in zip(readings, outputs, model.noises)
                if y == y
            ]:
                gaps.append((whole.T.copy(), defect, added.reshape(size, -1), seen, is_scored))
                whole, defect, added = empty
            a = transitions[row]
            whole, defect, added = a @ whole, a @ defect + defects[row], a @ added @ a.T + sources
        return gaps

    def linearised(self, candidates: np.ndarray) -> np.ndarray:
        """The scores of filters that are linearised about the truth."""
        (initial, process), (count, size) = self.variances(candidates), candidates.shape
        x = np.tile(self._start - self._path[0], (count, 1))
        p, squares = initial[:, None] * self._model.identity, np.zeros((count, size))
        for transposed, defect, added, seen, is_scored in self._gaps:
            x = x @ transposed + defect
            p = (p.reshape(-1, size) @ transposed).reshape(p.shape).swapaxes(1, 2)
            p = (p.reshape(-1, size) @ transposed).reshape(p.shape)
            p = (p + p.swapaxes(1, 2)) / 2 + (process @ added).reshape(p.shape)
            for residual, c, noise in seen:
                cross = (p.reshape(-1, size) @ c).reshape(count, size)
                gain = cross / (cross @ c + noise)[:, None]
                x += gain * (residual - x @ c)[:, None]
                p -= np.einsum("ij,ik->ijk", gain, cross)
            if is_scored:
                squares += x * x
        return self._scores(squares)

    def extended(self, candidates: np.ndarray) -> np.ndarray:
        """The scores of real EKFs."""
        model, log, (initial, process) = self._model, self._log, self.variances(candidates)
        x, p = np.tile(self._start, (len(candidates), 1)), initial[:, None] * model.identity
        rows = np.column_stack([log.times, log.u, self._later, log.scored, log.readings]).tolist()
        squares, step = np.zeros_like(x), float(log.times[1])
        for truth, (t, u, later, is_scored, *readings) in zip(self._path, rows):
            for place, y in enumerate(readings):
                if y == y:
                    x, p = model.correct(place, t, x, p, y)
            if is_scored:
                squares += (x - truth) ** 2
            x, p = model.predict(t, x, p, u, later, step, process)
        return self._scores(squares)

    def _scores(self, squares: np.ndarray) -> np.ndarray:
        scores = np.log(squares[:, self._unmeasured] / self._log.scored.sum()).mean(axis=1) / 2
        return np.where(np.isnan(scores), np.inf, scores)


def _searched(tuning: _Tuning, best: np.ndarray) -> list[np.ndarray]:
    """The best candidate of each round. Each also mixes the last one's best moves."""
    random, size, moved, found = np.random.default_rng(0), len(best), best, []
    axes, kinds = np.eye(size, dtype=bool), np.repeat(np.eye(3), tuning.sizes, axis=1)
    for step, is_wide in _ROUNDS:
        values = best[:, None] + step * np.array([0, -2, -1, 1, 2])
        values = np.hstack([values, np.tile(_WHOLE_AXIS, (size, 1))]) if is_wide else values
        along = np.where(axes[:, None], values[..., None], best).reshape(-1, size)
        mixed = np.where(random.random((24, size)) < 0.6, moved, best)
        mixed[12:] += step * random.normal(size=(12, 3)) @ kinds
        candidates = np.vstack([along, moved, mixed])
        scores = tuning.linearised(candidates)
        winners = scores[: len(along)].reshape(size, -1).argmin(axis=1)
        moved, best = values[np.arange(size), winners], candidates[scores.argmin()]
        found.append(best)
    return found


def tuned_ekf(plant: Plant, error: float, log: Log) -> TunedEkf:
    """The best filter for a log, with that relative error in the plant's first constant."""
    with np.errstate(all="ignore"):
        tuning = _Tuning(plant, error, log)
        grid = np.repeat([*_WITHOUT_RATES, *_WITH_RATES], tuning.sizes, axis=1)
        ranks = np.argsort(tuning.linearised(grid))
        found = _searched(tuning, grid[ranks[0]])
        shifted = [found[-1] + shift for shift in (-0.5, -0.2, 0.2, 0.5)]
        without_rates = grid[ranks[ranks < len(_WITHOUT_RATES)][:6]]
        finalists = np.vstack([found, shifted, grid[ranks[:4]], without_rates])
        scores = tuning.extended(finalists)
    initial, process = (x[scores.argmin()] for x in tuning.variances(finalists))
    return TunedEkf(float(np.exp(scores.min())), initial, process)
