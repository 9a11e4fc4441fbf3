"""`smooth` over the best zero-phase peer, tuned on the truth of each run, and over `replay`.

The first and last twentieth of a simulated run are not scored, since the peers are poor there. The
seeds by default are none that the constants were chosen on.
"""

import itertools
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from benchmarks.fault_logs import read_csv
from benchmarks.recordings import CASES, table
from benchmarks.smoothing_peers import least_errors
from benchmarks.smoothing_runs import DURATIONS, FILTERS, MOTIONS, SENSORS, drawn
from mf_observer_ros import Observer, settings_from_dict, smooth

QUANTITIES = ("velocity", "acceleration")


class Errors(NamedTuple):
    """RMS values for the velocity, and for the acceleration if its truth is known."""

    smoothed: np.ndarray
    deviation: np.ndarray
    causal: np.ndarray
    peer: np.ndarray


def _rms(rows: np.ndarray) -> np.ndarray:
    return np.sqrt(np.mean(np.square(rows), axis=-1))


def _causal(stamps: np.ndarray, y: np.ndarray) -> np.ndarray:
    observer, rows = Observer(settings_from_dict({"model": {"joints": ["a"]}})), []
    for stamp, sample in zip(stamps.tolist(), y):
        if not np.isnan(sample):
            observer.add_measurement(stamp, sample)
        rows.append([observer.estimate(stamp).values[1], *observer.acceleration(stamp).values()])
    return np.transpose(rows)


def errors(times: np.ndarray, y: np.ndarray, truths: np.ndarray, scored: np.ndarray) -> Errors:
    """Score one joint at some rows, valid or not. `y` is NaN at a row without a sample."""
    stamps, known, truths = np.round(times * 1e9).astype(int), ~np.isnan(y), truths[:, scored]
    found, names = smooth(stamps, {"a": y}), QUANTITIES[: len(truths)]
    means, deviations = ([found[f"a/{x}{end}"][scored] for x in names] for end in ("", "_std"))
    return Errors(
        _rms(np.nan_to_num(means) - truths),
        _rms(np.nan_to_num(deviations)),
        _rms(_causal(stamps, y)[: len(truths), scored] - truths),
        np.array(least_errors(times[known], np.unwrap(y[known]), times[scored], truths)),
    )


def simulated(rate: int, motion: str, sensor: str, seed: int) -> Errors:
    run = drawn(rate, motion, sensor, seed)
    return errors(*run, np.arange(len(run.y))[len(run.y) // 20 : -len(run.y) // 20])


def recorded(data: Path, name: str) -> Errors:
    """All joints of a case together, each with its own tuned peer."""
    log = read_csv(data / "cases" / f"{name}.csv")
    times, found = log["time"] - log["time"][0], []
    for joint in (header.removesuffix("/position") for header in log if "/position" in header):
        truth = log[f"{joint}/reference_velocity"]
        found.append(errors(times, log[f"{joint}/position"], truth[None], ~np.isnan(truth)))
    return Errors(*_rms(np.moveaxis(found, 0, -1)))


def _row(label: str, runs: list[Errors]) -> list[str]:
    ours, deviations, causal, peers = np.swapaxes(runs, 0, 1)
    ratios, spreads = (ours / peers).T, (deviations / ours).T
    figures = geometric_mean(ratios[0]), ratios[0].max(), geometric_mean(ratios[1])
    figures += (*map(geometric_mean, spreads), (ours / causal)[:, 0].max())
    return [label, *(f"{x:.2f}" for x in figures)]


def main(data: Path, seeds: range = range(9000, 9002)) -> None:
    header = ["Velocity", "Worst", "Acceleration", "Deviation of each", "", "Worst over `replay`"]
    with ProcessPoolExecutor() as pool:
        for sensors in (SENSORS, FILTERS):
            keys = list(itertools.product(DURATIONS, MOTIONS, sensors, seeds))
            runs = dict(zip(keys, pool.map(simulated, *zip(*keys))))
            groups = {x.capitalize(): [k for k in keys if k[1] == x] for x in MOTIONS}
            groups |= {"All": keys, "All but impacts": [k for k in keys if k[1] != "impacts"]}
            rows = [_row(label, [runs[key] for key in group]) for label, group in groups.items()]
            table([f"{len(keys)} runs", *header], rows)
            over = [key for key, run in runs.items() if run.smoothed[0] > 2 * run.peer[0]]
            print("Over 2:", over, "\n")
        cases = np.array(list(pool.map(recorded, [data] * len(CASES), CASES)))[..., 0]
    ours, deviations, causal, peers = cases.T
    figures = np.transpose([ours / peers, ours / causal, deviations / ours])
    named = zip([*CASES, "Geometric mean"], [*figures, map(geometric_mean, figures.T)])
    rows = [[name, *(f"{x:.2f}" for x in row)] for name, row in named]
    table(["Recording", "Over the tuned peer", "Over `replay`", "Deviation"], rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
