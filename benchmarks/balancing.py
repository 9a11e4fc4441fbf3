"""A seeded search for an underactuated rig that a difference holds and the observer does not.

The rig, its masses, the rate, the encoders, jitter and delay are drawn from each seed, with and
without efforts and a second signal. A draw that the difference does not hold within 0.1 rad RMS is
drawn again. The seeds by default are none that the constants were chosen on.
"""

import math
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.loops import SOURCES
from benchmarks.recordings import table
from benchmarks.underactuated import RIGS, Balancing, balanced, difference, observed

MOST_ANGLE = 3.0
_HELD, _FILTERED = 0.1, 0.012


def balancing_loop(seed: int) -> Balancing:
    """A random loop on the rig whose turn it is."""
    random, rig = np.random.default_rng([seed, 2]), list(RIGS.values())[seed % len(RIGS)]
    while True:
        first, second = (
            link._replace(mass=link.mass * random.uniform(0.8, 1.25)) for link in rig[:2]
        )
        loop = Balancing(
            rig._replace(first=first, second=second),
            rate=int(random.choice([50, 100, 200, 500])),
            bits=int(random.choice([12, 14, 16])),
            jitter=random.choice([0, 0.1, 0.2, 0.3]),
            delay=int(random.choice([0, 1, 1, 2])),
            efforts=random.random() < 0.7,
            gyro=random.choice([None, None, 0.05, 0.5]),
            seed=seed,
        )
        if balanced(loop, difference()).angle < _HELD:
            return loop


def angle_ratio(loop: Balancing, source: str) -> float:
    """The RMS angle on the observer, over that on the difference."""
    return balanced(loop, observed(loop, source)).angle / balanced(loop, difference()).angle


def searched(seed: int) -> list[float]:
    """The ratio of one seeded loop's angles, for each source of its estimate."""
    loop = balancing_loop(seed)
    return [angle_ratio(loop, source) for source in SOURCES]


def fast_ratios(name: str, seed: int) -> tuple[float, float]:
    """At 500 Hz and 12 bits, the angle and ripple with a URDF over a filtered difference's."""
    loop = Balancing(RIGS[name], 500, 12, seed=seed)
    ours, peer = (balanced(loop, x) for x in (observed(loop, "URDF"), difference(_FILTERED)))
    return ours.angle / peer.angle, ours.ripple / peer.ripple


def main(first: int = 5000, runs: int = 200) -> None:
    seeds, rows, fast = range(first, first + runs), [], []
    with ProcessPoolExecutor() as pool:
        found = np.array(list(pool.map(searched, seeds)))
        for place, name in enumerate(RIGS):
            for source, ratios in zip(SOURCES, found[np.mod(seeds, len(RIGS)) == place].T):
                counts = np.sum(ratios > MOST_ANGLE), np.sum(ratios == math.inf)
                figures = (f"{x:.2f}" for x in (np.median(ratios), ratios.max()))
                rows.append([f"{name}, {source}", *figures, *map(str, counts)])
            angles, ripples = np.transpose(list(pool.map(fast_ratios, [name] * 5, seeds[:5])))
            figures = np.median(angles), angles.max(), np.median(ripples), ripples.max()
            fast.append([name, *(f"{x:.2f}" for x in figures)])
    table([f"{runs // len(RIGS)} loops each", "Angle: median", "Worst", "Over 3", "Fell"], rows)
    table(["500 Hz, 12 bits, URDF", "Angle: median", "Worst", "Ripple: median", "Worst"], fast)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
