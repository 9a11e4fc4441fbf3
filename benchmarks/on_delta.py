"""A sensor that sends on delta: moves of 0.3 rad between rests, under each kind of filter.

The sensor looks at 100 Hz, sends at a change of 3 mrad, and has a heartbeat of 0.2 s. A seed draws
each move's direction and length, and each rest's. The velocity is scored at every look from 1 s on,
and at rest from 0.2 s after a move. The seeds by default are none that a constant was chosen on.
"""

import sys
from typing import NamedTuple

import numpy as np

from benchmarks.recordings import table
from mf_observer_ros import Health, Observer, settings_from_dict

DELTA, GAP, HEARTBEAT, SIZE = 0.003, 0.01, 0.2, 0.3
CHAIN = {"states": ["q", "v"], "dynamics": ["v", "0"], "output": "q"}
FILTERS = {
    "A joint by name": {"model": {"joints": ["a"]}},
    "A joint's fixed filter": {"model": {"joints": ["a"]}, "observer": {"self_tuning": False}},
    "Equations, self-tuning": {"model": CHAIN},
    "Equations, fixed filter": {"model": CHAIN, "observer": {"estimate_disturbance": True}},
}
PROFILES = {
    "Least jerk": lambda s: (s**3 * (10 - 15 * s + 6 * s * s), 30 * (s * (1 - s)) ** 2),
    "Cosine": lambda s: ((1 - np.cos(np.pi * s)) / 2, np.pi / 2 * np.sin(np.pi * s)),
}


class Motion(NamedTuple):
    """The sensor's looks: their times, the true states, and the time since the last move."""

    times: np.ndarray
    q: np.ndarray
    v: np.ndarray
    rested: np.ndarray


class Outcome(NamedTuple):
    """The errors at each look, and whether it was valid and silent there.

    Attributes:
        off: The estimate's distance from the last sample.
        healths: One for every 20th look.
    """

    errors: np.ndarray
    valid: np.ndarray
    silent: np.ndarray
    off: np.ndarray
    healths: list[Health]


def moves(seed: int, profile: str = "Least jerk", gap: float = GAP, jitter: float = 0.0) -> Motion:
    """20 s of moves that take 0.5 to 1.5 s, each after a rest of 0.5 to 2 s."""
    random = np.random.default_rng(seed)
    times = np.cumsum(gap * (1 + jitter * random.uniform(-1, 1, round(20 / gap))))
    q, v, rested, end = 0 * times, 0 * times, times.copy(), 0.0
    while (start := end + random.uniform(0.5, 2)) < times[-1]:
        duration, size = random.uniform(0.5, 1.5), SIZE * random.choice([-1, 1])
        share, rate = PROFILES[profile](np.clip((times - start) / duration, 0, 1))
        q, v, end = q + size * share, v + size * rate / duration, start + duration
        rested = np.where(times > start, times - end, rested)
    return Motion(times, q, v, rested)


def observe(values: dict, motion: Motion, noise: float = 0.0, delta: float = DELTA) -> Outcome:
    """Run an observer on what the sensor sends. It is told `delta`; `noise` is uniform's bound."""
    observer = Observer(settings_from_dict(values | {"measurement": {"send_on_delta": delta}}))
    readings = motion.q + noise * np.random.default_rng(0).uniform(-1, 1, len(motion.q))
    rows, healths, last, sent_at = [], [], np.inf, 0.0
    for look, (time, y) in enumerate(zip(motion.times.tolist(), readings.tolist())):
        stamp = round(time * 1e9)
        if is_sent := abs(y - last) >= DELTA or time - sent_at >= HEARTBEAT - 1e-9:
            observer.add_measurement(stamp, y)
            last, sent_at = y, time
        _, valid, (q, v) = observer.estimate(stamp)
        rows.append((q - motion.q[look], v - motion.v[look], valid, not is_sent, abs(q - last)))
        healths += [] if look % 20 else [observer.health(stamp)]
    found = np.array(rows)
    return Outcome(found[:, :2], found[:, 2] > 0, found[:, 3] > 0, found[:, 4], healths)


def scores(motion: Motion, outcome: Outcome) -> list[float]:
    """The velocity's RMS error, that at rest, the share valid, and the farthest in a silence."""
    scored = motion.times > 1
    errors = (outcome.errors[rows, 1] for rows in (scored, scored & (motion.rested > 0.2)))
    farthest = outcome.off[scored & outcome.silent].max() / DELTA
    return [*(np.sqrt(np.mean(x**2)) for x in errors), outcome.valid[scored].mean(), farthest]


def main(first: int = 1000, count: int = 10) -> None:
    motions = [moves(seed, name) for seed in range(first, first + count) for name in PROFILES]
    rows = []
    for name, values in FILTERS.items():
        told, untold = (
            np.array([scores(motion, observe(values, motion, delta=delta)) for motion in motions])
            for delta in (DELTA, 0.0)
        )
        cells = [f"{np.median(x):.4f}; {x.max():.4f}" for x in (*told.T[:2], *untold.T[:2])]
        rows.append([name, *cells, f"{told[:, 2].min():.1%}", f"{told[:, 3].max():.2f}"])
    header = ["Filter", "RMS error: median; worst", "At rest", "Without the setting", "At rest"]
    table([*header, "Least valid", "Farthest, in δ"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
