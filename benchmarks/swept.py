"""Motions, rests and recordings, each as a sensor of any gap would sample it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.fault_logs import read_csv
from benchmarks.plants import STEPS, drawn_plant, simulate

# Position, velocity and acceleration, at some times.
Path3 = Callable[[np.ndarray], np.ndarray]

SHAPES = ("sine", "sines", "moves")
MODELS = (
    *("by name", "by name, with efforts", "right URDF", "wrong URDF"),
    *("right equations", "wrong equations"),
)
RESTS = ("exact", "noise", "coloured noise", "flicker", "noisy counts", "creep")
_URDF = (
    '<robot name="p"><link name="a"/><joint name="j" type="continuous"><parent link="a"/>'
    '<child link="b"/><axis xyz="0 1 0"/><dynamics damping="{damping}"/></joint><link name="b">'
    '<inertial><origin xyz="0 0 {height}"/><mass value="{mass}"/><inertia ixx="{inertia}" '
    'iyy="{inertia}" izz="{inertia}"/></inertial></link></robot>'
)


class Run(NamedTuple):
    """Settings, and a row for each message. NaN is a value that the message does not hold.

    Attributes:
        positions: By channel, and `inputs` by name.
        velocities: The true rate of each channel.
    """

    settings: dict
    times: np.ndarray
    positions: dict[str, np.ndarray]
    inputs: dict[str, np.ndarray]
    velocities: dict[str, np.ndarray]


@dataclass(frozen=True)
class Sensor:
    """A simulated sensor. Each gap varies by up to the share `jitter`.

    Inputs come so many times in a gap.
    """

    jitter: float
    noise: float
    count: float
    inputs: int

    @staticmethod
    def drawn(random: np.random.Generator, size: float) -> "Sensor":
        """A random sensor: noisy or quantised, by up to a three-hundredth of the motion's size."""
        error, is_noisy = size * 10 ** random.uniform(-5, -2.5), random.random() < 0.5
        jitter, inputs = random.choice([0, 0.3]), int(random.choice([1, 4]))
        return Sensor(jitter, error * is_noisy, 3 * error * (not is_noisy), inputs)

    def times(self, random: np.random.Generator, gap: float, samples: int) -> np.ndarray:
        ends = np.cumsum(gap * (1 + self.jitter * random.uniform(-1, 1, samples)))
        return np.interp(np.arange(0, samples - 1, 1 / self.inputs), np.arange(samples), ends)

    def read(self, random: np.random.Generator, truth: np.ndarray) -> np.ndarray:
        values = truth + self.noise * random.standard_normal(len(truth))
        values = self.count * np.round(values / self.count) if self.count else values
        return np.where(np.arange(len(truth)) % self.inputs, np.nan, values)


def motion(random: np.random.Generator, shape: str, size: float, period: float) -> Path3:
    """A drawn motion. Its `period` is the fastest sine's, or twice a move's between rests."""
    if shape == "moves":
        starts = np.cumsum(period / 2 * random.uniform(1.2, 2.5, 400)) - period
        strokes = np.diff(size * random.uniform(0.3, 1, 401) * (-1) ** np.arange(401))

        def moves(times: np.ndarray) -> np.ndarray:
            move = np.clip(np.searchsorted(starts, times) - 1, 0, None)
            share = np.clip((times - starts[move]) * 2 / period, 0, 1)
            curve = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
            rows = [strokes[move] * curve.deriv(k)(share) * (2 / period) ** k for k in range(3)]
            rows[0] += np.cumsum(strokes)[move] - strokes[move]
            return np.array(rows)

        return moves
    slower = [1.0] if shape == "sine" else [1, random.uniform(0.4, 0.8), random.uniform(0.15, 0.4)]
    rates, phases = math.tau / period * np.array(slower), random.uniform(0, math.tau, len(slower))
    sizes = size * random.uniform(0.5, 1, len(slower)) / len(slower)

    def sines(times: np.ndarray) -> np.ndarray:
        angles = np.outer(times, rates) + phases
        return np.array([np.sin(angles + k * math.pi / 2) @ (sizes * rates**k) for k in range(3)])

    return sines


def _pendulum(model: str, stiffness: float, damping: float, wrong: float) -> dict:
    """Settings for q'' = u - stiffness sin q - damping q', with gravity and inertia `wrong`."""
    wrong = wrong if "wrong" in model else 1.0
    if "equations" in model:
        rate = f"u/{wrong} - {stiffness * wrong}*sin(q) - {damping}*v"
        states = {"states": ["q", "v"], "inputs": ["u"], "dynamics": ["v", rate], "output": "q"}
        return {"model": states}
    if "URDF" not in model:
        return {"model": {"joints": ["j"]}}
    # Half of the inertia about the pivot is that of the mass, which hangs below it.
    length = 9.81 / (2 * stiffness * wrong)
    link = {"height": -length, "mass": wrong / (2 * length**2), "inertia": wrong / 2}
    return {"robot_description": _URDF.format(damping=damping, **link)}


def swing(seed: int, model: str, shape: str, share: float, samples: int) -> tuple[Run, float]:
    """A pendulum that its effort leads along a motion, with gaps of a `share` of the period.

    Returns:
        The run, and that period.
    """
    random = np.random.default_rng([seed, MODELS.index(model), SHAPES.index(shape)])
    size, period = 10 ** random.uniform(-1.5, 0.1), 10 ** random.uniform(-0.7, 0.8)
    path, sensor = motion(random, shape, size, period), Sensor.drawn(random, size)
    stiffness = (math.tau / period * random.uniform(0.3, 1.2)) ** 2
    damping, wrong = random.uniform(0.1, 1) / period, 2 ** random.uniform(0.2, 1.5)
    settings = _pendulum(model, stiffness, damping, wrong ** random.choice([-1, 1]))
    times = sensor.times(random, share * period, samples)
    q, v, a = path(times)
    u, channel = a + stiffness * np.sin(q) + damping * v, "y" if "equations" in model else "j"
    inputs = {"u": u} if channel == "y" else {} if model == "by name" else {"j": u}
    return Run(settings, times, {channel: sensor.read(random, q)}, inputs, {channel: v}), period


@cache
def _chain(seed: int) -> tuple:
    plant = drawn_plant(seed)
    frequency = plant.constants["k"] ** (1 / len(plant.dynamics))
    plant = replace(plant, gap=STEPS / (12 * frequency), samples=1500)
    log = simulate(plant, seed)
    velocity = log.truth[:, 1]
    return plant, log, math.tau * velocity.std() / np.gradient(velocity, log.times).std()


def chain(seed: int, model: str, share: float, samples: int) -> tuple[Run, float]:
    """A drawn plant of order 2 to 4 with a load. A wrong model has its stiffness 50% too high.

    Returns:
        The run, and the period of a sine with the same RMS velocity and acceleration.
    """
    (plant, log, period), random = _chain(seed), np.random.default_rng(seed)
    steps = share * period / log.times[1] * (1 + seed % 2 * random.uniform(-0.3, 0.3, samples))
    rows = np.cumsum(np.maximum(np.round(steps), 1)).astype(int)
    rows = rows[rows < len(log.times)]
    y, kept = np.full(len(log.times), np.nan), slice(rows[-1] + 1)
    y[rows] = log.truth[rows, 0] + plant.noise / 3 * random.standard_normal(len(rows))
    settings = {"model": plant.model(0.5 * ("wrong" in model))}
    signals = {"y": y[kept]}, {"u": log.u[kept]}, {"y": log.truth[kept, 1]}
    return Run(settings, log.times[kept], *signals), period


def rest(seed: int, model: str, kind: str) -> Run:
    """300 samples at 3 Hz to 1 kHz, with errors of a microradian to a hundredth of a radian."""
    random = np.random.default_rng([seed, MODELS.index(model), RESTS.index(kind)])
    size, place, samples = 10 ** random.uniform(-6, -2), random.uniform(-1, 1), 300
    sensor = Sensor(random.choice([0, 0.3]), 0.0, 0.0, 1)
    times = sensor.times(random, 10 ** random.uniform(-3, -0.5), samples + 1)
    white, memory = random.standard_normal(samples), random.uniform(0.5, 0.95)
    errors = {
        "exact": 0 * white,
        "noise": white,
        "coloured noise": np.convolve(white, memory ** np.arange(99))[:samples] * (1 - memory),
        "flicker": 1.0 * (white > random.uniform(0, 2)),
        "noisy counts": np.round(white * random.uniform(0.3, 2)),
        "creep": np.round(np.arange(samples) * 10 ** random.uniform(-2, 0) + 0.2 * white),
    }[kind]
    q, channel = place + size * errors, "y" if "equations" in model else "j"
    u = 10 * math.sin(place) + 0.01 * random.standard_normal(samples)
    inputs = {"u": u} if channel == "y" else {} if model == "by name" else {"j": u}
    return Run(_pendulum(model, 10, 0.3, 1.5), times, {channel: q}, inputs, {channel: 0 * q})


def recording(log: Path, urdf: Path | None, gap: float = 0.0, jitter: float = 0.0) -> Run:
    """A log, with its positions thinned to about that `gap`, and its efforts as they are."""
    columns, random = read_csv(log), np.random.default_rng(0)
    names = [key.removesuffix("/position") for key in columns if key.endswith("/position")]
    times = columns["time"] - columns["time"][0]
    measured = np.flatnonzero(~np.isnan(columns[f"{names[0]}/position"]))
    kept = np.full(len(times), not gap)
    if gap:
        due = np.cumsum(gap * (1 + jitter * random.uniform(-1, 1, int(2 * times[-1] / gap))))
        kept[measured[np.searchsorted(times[measured], due[due < times[measured[-1]]])]] = True
    model = {"joints": names} | ({"urdf": str(urdf)} if urdf else {})
    return Run(
        {"model": model},
        times,
        {name: np.where(kept, columns[f"{name}/position"], np.nan) for name in names},
        {name: columns[key] for name in names if (key := f"{name}/effort") in columns},
        {name: columns[f"{name}/reference_velocity"] for name in names},
    )
