"""A seeded search for a loop that a difference holds and the observer does not.

Plants, gains, targets, encoders, noise and delay are drawn from each seed. One run in eight is five
times as long. A draw that the difference does not hold is drawn again. The seeds by default are
none that the constants were chosen on.
"""

import itertools
import math
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.loops import SOURCES, Loop, response, run
from benchmarks.recordings import table

GAINS, MOST_OSCILLATION, MOST_PEAK = (0.7, 1.4), 3.0, 2.5
FREQUENCIES = (0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.125, 0.15, 0.18, 0.21, 0.25, 0.28, 0.3)
AMPLITUDES = (20, 250, 3000)
# A difference can leave a joint between two counts for good. Less motion than this counts as this.
_STILL = 0.1
# A loop that is over its limit is run again with a longest horizon of so many gaps.
_SHORT = 5

FLEXIBLE = Loop(100, 17, 20, 0.6, 500, 17, 0.01, 0, 0.4, 0.03, mode=17, damping_ratio=0.01)
HOLDING = Loop(1000, 12, 10, 0.125, 1800, 21, 0.9, 0.9, weight=4.905)


class Ratios(NamedTuple):
    """A loop's motion and ripple on the observer, over those on a difference of samples."""

    motion: float
    ripple: float


def _drawn(random: np.random.Generator, seed: int, rates: list[int], bits: range) -> Loop:
    """A random loop, with what flexible and holding loops share. Gains are for a unit inertia."""
    rate, target = int(random.choice(rates)), random.uniform(-1.2, 1.2)
    bandwidth = rate * 10 ** random.uniform(-1.7, -0.52)
    return Loop(
        *(rate, int(random.choice(bits)), (5 if seed % 8 == 7 else 1) * max(4000 / rate, 6), 1.0),
        *(bandwidth**2, 2 * random.uniform(0.3, 1) * bandwidth, target, target),
        noise=random.choice([0, 0, 0.3, 1]),
        delay=int(random.random() < 0.3),
        seed=seed,
    )


def flexible_loop(seed: int) -> Loop:
    """A load is let go, on a spring with a mode from 0.05 to 0.2 of the rate. Some then turn."""
    random = np.random.default_rng([seed, 0])
    while True:
        loop, motor = (
            _drawn(random, seed, [100, 250, 1000], range(13, 20)),
            random.uniform(0.3, 0.8),
        )
        loop = replace(
            loop,
            motor=motor,
            load=1 - motor,
            load_start=loop.start + 10 ** random.uniform(-2.5, -1.5),
            mode=loop.rate * random.uniform(0.05, 0.2),
            damping_ratio=10 ** random.uniform(-2.3, -1.5),
            speed=random.choice([0, 0, 0, random.uniform(0.1, 0.5)]),
        )
        if _oscillation(loop, "difference")[0] < 2 * (1 + loop.noise):
            return loop


def holding_loop(seed: int) -> Loop:
    """A rigid link, with or without gravity, friction and a shake. Half start off their target."""
    random = np.random.default_rng([seed, 1])
    while True:
        loop = _drawn(random, seed, [250, 500, 1000], range(12, 18))
        loop = replace(
            loop,
            start=loop.target + random.choice([0, 0.05]),
            weight=random.choice([0, random.uniform(10, 40)]),
            friction=random.choice([0, 10 ** random.uniform(-1.5, 0)]),
            shake=random.choice([0, 10 ** random.uniform(-1, 0.3)]),
        )
        if _peak(replace(loop, shake=0, friction=0), "difference")[0] < 5 * (1 + loop.noise):
            return loop


def _oscillation(loop: Loop, source: str) -> tuple[float, float]:
    """The RMS motion in counts and the effort's ripple, over the second half."""
    errors, efforts = (series[len(series) // 2 :] for series in run(loop, source))
    if math.isinf(errors[0]):
        return math.inf, math.inf
    return max(errors.std() / loop.count, _STILL), _ripple(loop, efforts)


def _peak(loop: Loop, source: str) -> tuple[float, float]:
    """The largest error in counts and the effort's ripple, after the first third."""
    errors, efforts = (series[len(series) // 3 :] for series in run(loop, source))
    if math.isinf(errors[0]):
        return math.inf, math.inf
    return max(np.abs(errors).max() / loop.count, _STILL), _ripple(loop, efforts)


def _ripple(loop: Loop, efforts: np.ndarray) -> float:
    return max(efforts.std(), _STILL * loop.stiffness * loop.count)


def flexible(loop: Loop, source: str) -> Ratios:
    return Ratios(*np.divide(_oscillation(loop, source), _oscillation(loop, "difference")))


def holding(loop: Loop, source: str) -> Ratios:
    """The ratios of a holding loop.

    The difference's peak is its worst with the target at four places within a count.
    """
    shifts = loop.count * np.arange(4) / 4
    others = (replace(loop, target=loop.target + x, start=loop.start + x) for x in shifts)
    peaks, ripples = zip(*(_peak(other, "difference") for other in others))
    return Ratios(*np.divide(_peak(loop, source), (max(peaks), ripples[0])))


def gain(source: str, rate: int, frequency: float, counts: float, driven: bool) -> float:
    return abs(response(source, rate, frequency, counts, driven))


KINDS = {
    "Flexible": (flexible_loop, flexible, MOST_OSCILLATION),
    "Holding": (holding_loop, holding, MOST_PEAK),
}


def searched(kind: str, seed: int) -> list[Ratios]:
    """The ratios of one seeded loop, for each source of its velocity."""
    draw, measure, _ = KINDS[kind]
    loop = draw(seed)
    return [measure(loop, source) for source in SOURCES]


def main(first: int = 5000, runs: int = 200) -> None:
    rows, seeds, over = [], range(first, first + runs), []
    with ProcessPoolExecutor() as pool:
        for source in SOURCES:
            sines = itertools.product([source], (100, 1000), FREQUENCIES, AMPLITUDES, (False, True))
            gains = list(pool.map(gain, *zip(*sines)))
            print(f"The gain for a sine, {source}: {min(gains):.2f} to {max(gains):.2f}")
        for kind, (draw, _, most) in KINDS.items():
            found = np.array(list(pool.map(searched, [kind] * runs, seeds)))
            for source, (motions, ripples) in zip(SOURCES, found.transpose(1, 2, 0)):
                figures = np.median(motions), motions.max(), np.median(ripples), ripples.max()
                cells = [f"{figure:.2f}" for figure in figures]
                missed, rough = np.sum(motions > most), np.sum(ripples > 1)
                rows.append([f"{kind}, {source}", *cells[:2], str(missed), *cells[2:], str(rough)])
                over += [
                    (kind, x, source, draw(seed)) for seed, x in zip(seeds, motions) if x > most
                ]
    motion, ripple = ["Motion: median", "worst", "over the limit"], ["Ripple: median", "worst"]
    table([f"{runs} loops each", *motion, *ripple, "over 1"], rows)
    for kind, ratio, source, loop in over:
        limited = KINDS[kind][1](replace(loop, longest=_SHORT), source).motion
        what = f"{kind}, {source}, seed {loop.seed}{', turning' if loop.speed else ''}"
        print(f"{what}: {ratio:.1f} times, and {limited:.1f} within {_SHORT} gaps")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
