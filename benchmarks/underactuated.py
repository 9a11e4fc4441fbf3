"""Two-joint rigs with one motor, held upright by state feedback on an estimate.

A discrete LQR acts on the estimate at the present. Samples come late, with their true stamps. A
brake holds the rig a few milliradians off for half a second, and then it feels slow loads. The
plant is the rig's URDF, through Pinocchio.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from mf_observer_ros import Observer, settings_from_dict
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.mechanism import Mechanism

JOINTS = ("first", "second")
_BRAKED, _START, _LOAD, _FALLEN = 0.5, (0.004, 0.005), 0.03, 0.7
_EFFORT_WEIGHT, _STEP, _SECONDS = 10.0, 0.005, 10.0


class Link(NamedTuple):
    """A link's mass, its centre along `toward`, and its inertia about that centre."""

    mass: float
    centre: float
    inertia: float
    axis: str = "0 1 0"
    toward: tuple[float, float, float] = (0, 0, 1)
    kind: str = "continuous"


class Rig(NamedTuple):
    """Two links, of which the first has a `length`.

    Attributes:
        driven: The index of the joint with the motor, whose effort is at most `limit`.
        weights: The LQR's, on both positions and then both velocities.
        upright: The indices of the joints whose angles are scored.
    """

    first: Link
    second: Link
    length: float
    driven: int
    limit: float
    weights: tuple[float, ...]
    upright: tuple[int, ...]


_ACROBOT = Rig(Link(0.6, 0.2, 0.01), Link(0.5, 0.15, 0.008), 0.3, 1, 6.0, (10, 10, 1, 1), (0, 1))
_WHEEL, _CART = Link(0.15, 0.0, 3e-4), Link(0.8, 0.0, 1e-3, "1 0 0", kind="prismatic")
_ARM, _ROD = Link(0.1, 0.05, 2e-4, "0 0 1", (1, 0, 0)), Link(0.05, 0.1, 2e-4, "1 0 0")
RIGS = {
    "Acrobot": _ACROBOT,
    "Pendubot": _ACROBOT._replace(driven=0),
    "Reaction wheel": Rig(Link(0.2, 0.08, 5e-4), _WHEEL, 0.15, 1, 0.3, (10, 1e-4, 0.1, 1e-4), (0,)),
    "Cart-pole": Rig(_CART, Link(0.2, 0.25, 0.004), 0.0, 0, 20.0, (100, 100, 10, 10), (1,)),
    "Furuta pendulum": Rig(_ARM, _ROD, 0.12, 0, 0.3, (0.1, 1, 0.002, 0.002), (1,)),
}


@dataclass(frozen=True)
class Balancing:
    """One loop.

    Attributes:
        jitter: The share by which gaps vary.
        delay: By how many samples the newest one is late.
        efforts: Whether the observer gets them; a passive joint's are zero.
        gyro: The noise of a second signal, in counts a gap; None if there is none.
    """

    rig: Rig
    rate: int
    bits: int
    jitter: float = 0.2
    delay: int = 1
    efforts: bool = True
    gyro: float | None = None
    seed: int = 0

    @property
    def counts(self) -> np.ndarray:
        """Each encoder's step. A cart's wheel has a radius of 5 cm."""
        radii = [0.05 if link.kind == "prismatic" else 1.0 for link in self.rig[:2]]
        return math.tau / 2**self.bits * np.array(radii)


class Reading(NamedTuple):
    """The positions and the second signal at a stamp, in nanoseconds."""

    stamp: int
    positions: list[float]
    velocities: list[float]


class Held(NamedTuple):
    """The RMS angle, and the RMS change of the effort in a sample. Infinite if the rig fell."""

    angle: float
    ripple: float


Estimator = Callable[[int, Reading, int, list[float]], np.ndarray]
"""From the present, the reading that has just come, and the last efforts with their stamp."""


def urdf(rig: Rig) -> str:
    text, parent, reach = '<robot name="rig"><link name="base"/>', "base", np.zeros(3)
    for name, link in zip(JOINTS, (rig.first, rig.second)):
        centre, origin = (" ".join(map(str, x)) for x in (link.centre * np.r_[link.toward], reach))
        moments = " ".join(f'i{axis}{axis}="{link.inertia}"' for axis in "xyz")
        text += (
            f'<link name="{name}_link"><inertial><origin xyz="{centre}"/>'
            f'<mass value="{link.mass}"/><inertia {moments} ixy="0" ixz="0" iyz="0"/></inertial>'
            f'</link><joint name="{name}" type="{link.kind}"><parent link="{parent}"/>'
            f'<child link="{name}_link"/><origin xyz="{origin}"/><axis xyz="{link.axis}"/>'
            '<limit lower="-9" upper="9" effort="99" velocity="99"/></joint>'
        )
        parent, reach = f"{name}_link", rig.length * np.r_[link.toward]
    return text + "</robot>"


@cache
def _mechanism(rig: Rig) -> Mechanism:
    return build_model(settings_from_dict({"robot_description": urdf(rig)})).mechanism


def _gains(rig: Rig, gap: float) -> np.ndarray:
    _, by_q, by_v, by_torque = _mechanism(rig).linearised(*np.zeros((3, 2)))
    rates = np.zeros((5, 5))
    rates[:2, 2:4], rates[2:4] = np.eye(2), np.c_[by_q, by_v, by_torque[:, rig.driven]]
    a, b = np.hsplit(expm(rates * gap)[:4], [4])
    cost = solve_discrete_are(a, b, np.diag(rig.weights), [[_EFFORT_WEIGHT]])
    return (b.T @ cost @ a / (_EFFORT_WEIGHT + b.T @ cost @ b))[0]


def difference(time_constant: float = 0.0) -> Estimator:
    """The last sample, and the difference of the last two through a first-order low-pass."""
    last: deque[Reading] = deque(maxlen=2)
    velocity = np.zeros(2)

    def estimate(now: int, reading: Reading, since: int, efforts: list[float]) -> np.ndarray:
        last.append(reading)
        if gap := (reading.stamp - last[0].stamp) / 1e9:
            share = -math.expm1(-gap / time_constant) if time_constant else 1.0
            slope = np.subtract(reading.positions, last[0].positions) / gap
            velocity[:] += share * (slope - velocity)
        return np.r_[reading.positions, velocity]

    return estimate


def observed(loop: Balancing, source: str) -> Estimator:
    """The observer on its defaults, by `names only` or with the rig's `URDF`."""
    model = {"joints": JOINTS, "prismatic": ["first"] * (loop.rig.first.kind == "prismatic")}
    values = {"robot_description": urdf(loop.rig)} if source == "URDF" else {"model": model}
    held = {"inputs": {"effort": {"interpolation": "hold"}}}
    observer = Observer(settings_from_dict(values | held))

    def estimate(now: int, reading: Reading, since: int, efforts: list[float]) -> np.ndarray:
        if loop.efforts:
            observer.add_input(since, dict(zip(JOINTS, efforts)))
        observer.add_measurement(reading.stamp, dict(zip(JOINTS, reading.positions)))
        if loop.gyro is not None:
            observer.add_velocity(reading.stamp, dict(zip(JOINTS, reading.velocities)))
        return np.array(observer.estimate(now).values)

    return estimate


def _carried(rig: Rig, x: np.ndarray, efforts: np.ndarray, load: np.ndarray, gap: float):
    """The state after `gap` seconds, by the midpoint rule."""
    steps, accelerate = math.ceil(gap / _STEP), _mechanism(rig).acceleration
    q, v, h = x[:2], x[2:], gap / steps
    for _ in range(steps):
        midway = v + h / 2 * (accelerate(q, v, efforts) + load)
        q, v = q + h * midway, v + h * (accelerate(q + h / 2 * v, midway, efforts) + load)
    return np.concatenate((q, v))


def balanced(loop: Balancing, estimate: Estimator) -> Held:
    """Run the loop, and score its last four fifths."""
    rig, random, counts = loop.rig, np.random.default_rng(loop.seed), loop.counts
    gains, samples = _gains(rig, 1 / loop.rate), round(_SECONDS * loop.rate)
    gaps = (1 + loop.jitter * random.uniform(-1, 1, samples)) / loop.rate
    frequencies, phases = random.uniform(0.5, 2, 2), random.uniform(0, math.tau, 2)
    noises = random.normal(0, (loop.gyro or 0) * counts * loop.rate, (samples, 2))
    x, efforts, time, since = np.r_[_START, 0, 0], np.zeros(2), 0.0, 0
    under_way, rows, upright = deque[Reading](), [], list(rig.upright)
    for gap, noise in zip(gaps.tolist(), noises):
        now, positions = round(time * 1e9), counts * np.round(x[:2] / counts)
        under_way.append(Reading(now, positions.tolist(), (x[2:] + noise).tolist()))
        if len(under_way) > loop.delay:
            state = estimate(now, under_way.popleft(), since, efforts.tolist())
            effort = min(max(-gains @ state, -rig.limit), rig.limit)
            efforts[rig.driven], since = effort * (time >= _BRAKED), now
        if time >= _BRAKED:
            x = _carried(rig, x, efforts, _LOAD * np.sin(frequencies * time + phases), gap)
        time += gap
        rows.append((*x[upright], efforts[rig.driven]))
        if not max(map(abs, rows[-1][:-1])) < _FALLEN:
            return Held(math.inf, math.inf)
    scored = np.array(rows[samples // 5 :])
    return Held(*(math.sqrt(np.mean(x**2)) for x in (scored[:, :-1], np.diff(scored[:, -1]))))
