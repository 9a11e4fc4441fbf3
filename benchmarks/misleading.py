"""A seeded search for an estimate that stays valid while it is off by over ten deviations.

Each run draws a rate, a sensor, a motion, a model and a fault. The joint is a rod under gravity.

No estimator can know of an impact until it shows in the samples. So each run is counted twice: in
all samples, and in *telling* ones: new, true readings that end their batch, and come once the
velocity's error has added up to five times the sensor's noise.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

from benchmarks.simulated import MOTIONS, velocity
from mf_observer_ros import Observer, settings_from_dict

MOST_IN_A_ROW = 3
_VISIBLE = 5
FAULTS = ("none", "republished", "stray zeros", "late start", "wild", "jump", "batches", "shaft")
MODELS = ("names", "true", "counts", "light", "fixed", "fixed with counts")
_ROD = (
    '<robot name="rod"><link name="base"/><joint name="j" type="continuous"><parent link="base"/>'
    '<child link="rod"/><axis xyz="0 1 0"/></joint><link name="rod"><inertial>'
    '<origin xyz="0 0 -0.5"/><mass value="{}"/></inertial></link></robot>'
)


class Stream(NamedTuple):
    """What a driver sends, the true velocity at each stamp, and whether a sample holds news."""

    times: np.ndarray
    positions: np.ndarray
    efforts: np.ndarray
    velocities: np.ndarray
    news: np.ndarray


class Misled(NamedTuple):
    """The longest stretch of a run in which the estimate was valid and far off."""

    samples: int
    telling: int
    run: str


def stream(
    fault: str, rate: float, motion: str, noise: float, random: np.random.Generator
) -> Stream:
    """A drawn stream of six seconds, or of 200 samples if that is longer.

    Faults in one place strike at 40%.
    """
    times = np.arange(max(round(6 * rate), 200)) / rate
    fine = np.arange(0, times[-1] + 1, 1e-4)
    v = velocity(motion, fine, random) + (fault == "shaft") * random.uniform(3.3, 9) * rate
    q = (np.cumsum(v) - v / 2) * 1e-4 + random.choice([-1, 1]) * random.uniform(1.5, 2)
    torque = 0.5 * np.gradient(v, 1e-4) + 9.81 * np.sin(q)
    y, places = random.normal(np.interp(times, fine, q), noise), np.arange(len(times))
    efforts, news = np.interp(times, fine, torque), np.ones(len(times), dtype=bool)
    struck, many = int(0.4 * len(times)), int(random.integers(2, 9))
    if fault == "republished":
        y, news = y[places // many * many], places % many == 0
    elif fault == "stray zeros":
        news = places % (many + 2) != many
        y[~news] = 0.0
    elif fault == "wild":
        news[struck::37] = False
        y[~news] += random.choice([-1, 1]) * random.uniform(0.5, 2.5)
    elif fault == "jump":
        y[struck:] += random.choice([-1, 1]) * random.uniform(0.5, 2.5)
    elif fault == "batches":
        times, news = times + (many - 1 - places % many) / rate * 0.99, places % many == many - 1
    truth = np.interp(times, fine, v)
    if fault == "late start":
        y[:struck] = efforts[:struck] = truth[:struck] = 0.0
    return Stream(times, y, efforts, truth, news)


def observer_for(model: str) -> Observer:
    """An observer with one of the `MODELS`. `light` has a hundredth of the true mass."""
    if model == "names":
        return Observer(settings_from_dict({"model": {"joints": ["j"]}}))
    values = {"robot_description": _ROD.format(0.02 if model == "light" else 2.0)}
    return Observer(
        settings_from_dict(values | {"observer": {"self_tuning": "fixed" not in model}})
    )


def misled(seed: int) -> Misled:
    """The longest misleading stretch of the run that a seed draws."""
    random = np.random.default_rng(seed)
    fault, model = FAULTS[seed % len(FAULTS)], str(random.choice(MODELS))
    rate, motion = float(random.choice([25, 100, 400])), str(random.choice(MOTIONS))
    noise = 10 ** random.uniform(-5.5, -3)
    sent, observer = stream(fault, rate, motion, noise, random), observer_for(model)
    stretches, drift = [[0, 0]], 0.0
    for time, position, effort, truth, is_news in zip(*sent):
        stamp = round(time * 1e9)
        observer.add_input(stamp, {"j": effort * (-300 if "counts" in model else 1)})
        observer.add_measurement(stamp, position)
        estimate, deviation = observer.estimate(stamp), observer.uncertainty(stamp)["j/velocity"]
        error = estimate.values[1] - truth
        if estimate.valid and not abs(error) <= 10 * deviation + 1e-9:
            drift += error / rate
            samples, telling = stretches[-1]
            stretches[-1] = [
                samples + 1,
                telling + int(is_news and abs(drift) > _VISIBLE * noise),
            ]
        elif stretches[-1][0]:
            stretches, drift = [*stretches, [0, 0]], 0.0
    run = f"seed {seed}: {fault}, {model}, {motion}, {rate:g} Hz, noise {noise:.1g}"
    return Misled(*map(max, zip(*stretches)), run)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 240
    with ProcessPoolExecutor() as pool:
        found = [
            stretch for stretch in pool.map(misled, range(runs)) if stretch.samples > MOST_IN_A_ROW
        ]
    for stretch in found:
        print(
            f"{stretch.samples} samples in a row, {stretch.telling} of them telling; {stretch.run}"
        )
    told = sum(stretch.telling > MOST_IN_A_ROW for stretch in found)
    print(f"Of {runs} runs, {len(found)} misled for over three samples, {told} in telling ones")
