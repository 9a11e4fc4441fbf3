"""The measured margin, held against the velocity's real error as the gap is swept.

A run is one channel at one gap, and is scored at the samples of its second half. Its error is the
velocity's RMS error over the true velocity's RMS. It is *lost* if that is over a half, and *good*
if it is under 5%. A lost run is rightly flagged if, at over half of those samples, the margin is
negative and the message says to sample faster. A good or resting one is if the margin is positive
at nine in ten. Simulations have the timeout out of the way. Thinned recordings run on defaults,
and are scored after their first fifth. The seeds by default are none that shaped a constant.

    python -m benchmarks.margins DATA [FIRST_SEED [SEEDS]]
"""

import math
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.recordings import CASES, ROBOTS, table
from benchmarks.swept import MODELS, RESTS, SHAPES, Run, chain, recording, rest, swing
from mf_observer_ros import settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.estimation.health.monitor import Monitor
from mf_observer_ros.samples import SECOND, Sample

LOST, GOOD = 0.5, 0.05
# Gaps over the period. Those beyond the sweep only serve to find where a motion is lost.
SWEEP, BEYOND = (0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4), (0.5, 0.65, 0.8, 1.1)
_SAMPLES, _FAST, _FAST_SAMPLES = 120, 0.005, 2000
_THINNED = (0.02, 0.05, 0.1, 0.2, 0.35, 0.6, 1.0)
_NO_TIMEOUT = {"timeout": 1000.0, "step": 0.01}
_HEADER = [
    *("Runs", "Lost, and negative", "Good, and positive"),
    *("`max_gap` within 2.5 times", "Its ratio: least; median; most"),
]
Sweep = Callable[[float, int], tuple[Run, float]]


class Outcome(NamedTuple):
    """One channel's error and margins in a run. Arrays have an entry for each look at the health.

    Attributes:
        error: The RMS error of its velocity, over the true one's RMS.
        warned: Whether the message said to sample faster.
    """

    error: float
    margins: np.ndarray
    max_gaps: np.ndarray
    warned: np.ndarray

    def is_right(self) -> bool:
        """Whether the margin was right for a lost run, or else for one that is good or at rest."""
        if LOST < self.error < math.inf:
            return bool(np.mean((self.margins < 0) & self.warned) > 0.5)
        return bool(np.mean(self.margins > 0) >= 0.9)


def observe(run: Run, unscored: float = 0.5, observer: dict = _NO_TIMEOUT) -> list[Outcome]:
    """Each channel's outcome, from up to 200 looks after the `unscored` share of the run."""
    estimator = Estimator(settings_from_dict(run.settings | {"observer": observer}))
    model, monitor, rows, looks = estimator.model, Monitor(estimator), [], []
    rates = [1] if model.has_equations else [model.joints[name][1] for name in model.channels]
    names = (signal.name.removesuffix("/effort") for signal in model.wiring.inputs)
    inputs = np.array([run.inputs.get(name, math.nan * run.times) for name in names]).T.tolist()
    positions = np.array([run.positions[name] for name in model.channels]).T
    measured = ~np.isnan(positions[:, 0])
    scored = measured & (run.times >= unscored * run.times[-1])
    spacing = math.ceil(scored.sum() / 200)
    for row, time in enumerate(run.times.tolist()):
        stamp, outputs = round(time * SECOND), positions[row].tolist() if measured[row] else None
        estimator.add(Sample(stamp, outputs, inputs[row] if run.inputs else None))
        values = estimator.estimate(stamp).values if measured[row] else []
        if scored[row]:
            rows.append([values[state] for state in rates])
        if scored[row] and not (len(rows) - 1) % spacing:
            warned = "sample faster" in monitor.health(stamp).message
            looks.append([monitor.margins, monitor.max_gaps, [warned] * len(rates)])
    truth = np.array([run.velocities[name][scored] for name in model.channels]).T
    with np.errstate(all="ignore"):
        misses = np.nan_to_num(np.array(rows), nan=0.0, posinf=1e99, neginf=1e99) - truth
        errors = np.sqrt(np.nanmean(misses**2, 0) / np.nanmean(truth**2, 0))
    return [
        Outcome(error, margins, limits, warned > 0)
        for error, (margins, limits, warned) in zip(errors, np.array(looks).transpose(2, 1, 0))
    ]


def sweeps(seeds: range) -> Iterator[tuple[str, Sweep]]:
    """Each simulated plant and motion, under the name of its kind."""
    for seed in seeds:
        for model in MODELS:
            yield from ((f"Pendulum, {model}", partial(swing, seed, model, x)) for x in SHAPES)
        for model in MODELS[-2:]:
            yield f"Order 2 to 4, {model}", partial(chain, seed, model)


def losing_share(sweep: Sweep, errors: list[float]) -> float:
    """The least gap over the period at which the error is a half, given those of the `SWEEP`."""
    shares, errors = (*SWEEP, *BEYOND), list(errors)
    while max(errors) <= LOST and len(errors) < len(shares):
        errors.append(observe(sweep(shares[len(errors)], _SAMPLES)[0])[0].error)
    return crossing(shares, errors)


def foreseen_share(sweep: Sweep) -> float:
    """The median `max_gap` at a fast rate, over the period."""
    run, period = sweep(_FAST, _FAST_SAMPLES)
    return float(np.median(observe(run)[0].max_gaps)) / period


def logs(data: Path) -> Iterator[tuple[Path, Path | None]]:
    """Each recording by name, and with its URDF."""
    for name, recorded in (ROBOTS | CASES).items():
        log = data / ("robots" if name in ROBOTS else "cases") / f"{name}.csv"
        yield from ((log, None), (log, data / "models" / f"{recorded.model}.urdf"))
    yield data / "healthy" / "tx40_1khz.csv", None


def thinned(log: Path, urdf: Path | None) -> dict[str, dict[float, Outcome]]:
    """Each moving joint's outcome on default settings, at each gap that leaves 12 samples.

    A joint rests if its speed's RMS is under a twentieth of the fastest joint's.
    """
    whole = recording(log, urdf)
    speeds = {name: np.sqrt(np.nanmean(x**2)) for name, x in whole.velocities.items()}
    found: dict = {name: {} for name, x in speeds.items() if x > max(speeds.values()) / 20}
    for index, gap in enumerate(x for x in _THINNED if whole.times[-1] > 12 * x):
        for name, outcome in zip(
            speeds, observe(recording(log, urdf, gap, index % 2 * 0.3), 0.2, {})
        ):
            found.get(name, {})[gap] = outcome
    return found


def crossing(gaps: Iterable[float], errors: list[float]) -> float:
    """The least gap at which the error is a half; NaN if the errors do not rise through that."""
    first = next((index for index, error in enumerate(errors) if error > LOST), 0)
    around = slice(first - 1, first + 1)
    return float(np.interp(LOST, errors[around], list(gaps)[around])) if first else math.nan


def _foreseen(ratios: list[float]) -> list[str]:
    if not (known := [x for x in ratios if x == x]):
        return ["never lost", ""]
    spread = "; ".join(f"{x:.2g}" for x in np.percentile(known, [0, 50, 100]))
    return [f"{sum(0.4 <= x <= 2.5 for x in known)} of {len(known)}", spread]


def _counts(outcomes: list[Outcome]) -> list[str]:
    lost = [outcome.is_right() for outcome in outcomes if LOST < outcome.error < math.inf]
    good = [outcome.is_right() for outcome in outcomes if outcome.error < GOOD]
    return [str(len(outcomes)), *(f"{sum(rights)} of {len(rights)}" for rights in (lost, good))]


def _simulated(seeds: range) -> None:
    outcomes, ratios = dict[str, list[Outcome]](), dict[str, list[float]]()
    for kind, sweep in sweeps(seeds):
        swept = [observe(sweep(share, _SAMPLES)[0])[0] for share in SWEEP]
        ratio = foreseen_share(sweep) / losing_share(sweep, [x.error for x in swept])
        for key in (kind, "All"):
            outcomes.setdefault(key, []).extend(swept)
            ratios.setdefault(key, []).append(ratio)
    kinds = sorted(outcomes, key=lambda kind: kind == "All")
    table(["Plant", *_HEADER], [[x, *_counts(outcomes[x]), *_foreseen(ratios[x])] for x in kinds])


def _resting(seeds: range) -> None:
    rows = []
    for kind in RESTS:
        rests = [observe(rest(seed, model, kind), 0.1)[0] for seed in seeds for model in MODELS]
        right = sum(np.mean(x.margins > 0) >= 0.9 for x in rests)
        warned = np.mean([x.warned.mean() for x in rests])
        rows.append([kind, f"{right} of {len(rests)}", f"{warned:.2%}"])
    table(["Rest", "Positive", "Time with a warning"], rows)


def _recorded(data: Path) -> None:
    """Report on the thinned recordings.

    A recording rests for part of its time, so a lost one also counts if it is ever negative.
    """
    outcomes, ratios, as_it_is = dict[str, list[Outcome]](), dict[str, list[float]](), {}
    for log, urdf in logs(data):
        name, run = f"`{log.stem}`" + ", URDF" * bool(urdf), recording(log, urdf)
        whole, fast = observe(run, 0.0, {}), dict(zip(run.positions, observe(run, 0.2)))
        positive = np.mean(np.min([outcome.margins for outcome in whole], axis=0) > 0)
        as_it_is[name] = [f"{positive:.1%}", f"{whole[0].warned.mean():.1%}"]
        for joint, by_gap in thinned(log, urdf).items():
            lost_at = crossing(by_gap, [outcome.error for outcome in by_gap.values()])
            for key in (name, "All"):
                outcomes.setdefault(key, []).extend(by_gap.values())
                ratios.setdefault(key, []).append(np.median(fast[joint].max_gaps) / lost_at)
    rows = []
    for name in [*as_it_is, "All"]:
        ever = sum(((x.margins < 0) & x.warned).any() for x in outcomes[name] if x.error > LOST)
        counts = [*_counts(outcomes[name]), *_foreseen(ratios[name]), str(ever)]
        rows.append([name, *counts, *as_it_is.get(name, ["", ""])])
    table(["Recording", *_HEADER, "Lost, and ever negative", "As it is: positive", "Warned"], rows)


if __name__ == "__main__":
    first, count = [*map(int, sys.argv[2:]), *(3000, 10)[len(sys.argv) - 2 :]]
    _simulated(range(first, first + count))
    _resting(range(first, first + count))
    _recorded(Path(sys.argv[1]))
