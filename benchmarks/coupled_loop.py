"""The demo arm under PD control at 1 kHz, with the velocity from an estimator in the loop."""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.recordings import table
from benchmarks.seven_joints import CONFIG
from mf_observer_ros import Observer, settings_from_dict
from mf_observer_ros.model.building import build_model

STEP, STEPS = 0.001, 5000
BANDWIDTHS = (10, 30, 100, 200, 300, 400, 500)
ENCODERS = {"14 bits": (14, 0.0), "17 bits, a count of noise": (17, 1.0)}
SOURCES = ("difference, 2 ms", "difference, 5 ms", "names only", "URDF")
JOINTS = ("waist", "shoulder", "elbow")
_ARM = {"model": {"urdf": str(CONFIG / "arm.urdf")}}
_HOME, _MOVE = np.array([0.2, -0.8, 0.6]), np.array([0.3, 0.2, -0.3])


def unrest(bandwidth: float, encoder: str, source: str) -> float:
    """The worst joint's RMS motion in counts, from 1.5 s after a move; infinite if it diverges.

    The gains are M(q) times bandwidth² and 1.4 bandwidth, and gravity is compensated.
    """
    bits, noise = ENCODERS[encoder]
    count, random = math.tau / 2**bits, np.random.default_rng(0)
    arm = build_model(settings_from_dict(_ARM)).mechanism
    observer = Observer(
        settings_from_dict(_ARM if source == "URDF" else {"model": {"joints": JOINTS}})
    )
    q = _HOME
    v = np.zeros(3)
    torque = arm.gravity(_HOME)
    estimate = np.zeros(3)
    last = None
    path = []
    for index in range(STEPS):
        y, stamp = count * np.round(random.normal(q / count, noise)), index * 1_000_000
        if source.startswith("difference"):
            share = -math.expm1(-1 / float(source.split()[1]))
            estimate = estimate + share * ((y - (y if last is None else last)) / STEP - estimate)
        else:
            observer.add_input(stamp, dict(zip(JOINTS, torque)))
            observer.add_measurement(stamp, dict(zip(JOINTS, y)))
            estimate = np.array(observer.estimate(stamp).values[3:])
        target = _HOME + _MOVE * (1 - math.cos(math.pi * np.clip(index / 500 - 2, 0, 1))) / 2
        wanted = bandwidth * (bandwidth * (target - y) - 1.4 * estimate)
        torque, last = arm.inertia(y) @ wanted + arm.gravity(y), y
        a = arm.acceleration(q, v, torque - arm.damping * v - arm.friction * np.tanh(v / 0.1))
        q, v = q + STEP * (v + STEP / 2 * a), v + STEP * a
        if not np.abs(q - target).max() < 2:
            return math.inf
        path.append(q)
    return float(np.std(path[3000:], axis=0).max() / count)


if __name__ == "__main__":
    runs = list(itertools.product(BANDWIDTHS, ENCODERS, SOURCES))
    with ProcessPoolExecutor() as pool:
        found = np.reshape(
            list(pool.map(unrest, *zip(*runs))), (len(BANDWIDTHS), len(ENCODERS), -1)
        )
    print(f"Each cell has the encoders: {'; '.join(ENCODERS)}")
    table(
        ["Bandwidth (rad/s)", *SOURCES],
        [
            [
                str(bandwidth),
                *(", ".join(f"{x:.2f}".replace("inf", "∞") for x in cell) for cell in row.T),
            ]
            for bandwidth, row in zip(BANDWIDTHS, found)
        ],
    )
