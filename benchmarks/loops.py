"""One joint under PD control, with its velocity from a difference or from the observer."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from mf_observer_ros import Observer, settings_from_dict

SOURCES = ("names only", "URDF")
Velocity = Callable[[int, float, float], float]
"""From a stamp, the position then, and the effort that was held up to it."""


@dataclass(frozen=True)
class Loop:
    """A motor, and on a spring perhaps a load. The encoder is on the motor.

    Attributes:
        noise: The sensor's before it is rounded, in counts.
        delay: For how many samples an effort waits before it acts.
        mode: The free one, in Hz, with its `damping_ratio`.
        weight: The torque of gravity on a level link, which the controller makes up for.
        shake: The deviation of a random acceleration.
        speed: At which the target moves on.
        longest: The observer's longest horizon in gaps, or 0 for its default.
    """

    rate: int
    bits: int
    seconds: float
    motor: float
    stiffness: float
    damping: float
    target: float
    start: float
    load: float = 0.0
    load_start: float = 0.0
    mode: float = 0.0
    damping_ratio: float = 0.0
    weight: float = 0.0
    friction: float = 0.0
    shake: float = 0.0
    noise: float = 0.0
    delay: int = 0
    speed: float = 0.0
    seed: int = 1
    longest: int = 0

    @property
    def count(self) -> float:
        return math.tau / 2**self.bits


def urdf(inertia: float, weight: float = 0.0) -> str:
    """A rigid link that hangs at 0. It knows nothing of a spring or of friction."""
    reach = inertia * 9.81 / weight if weight else 0.0
    mass, moment = (inertia / reach**2, 1e-9) if weight else (1.0, inertia)
    return (
        '<robot name="link"><link name="base"/><link name="link"><inertial>'
        f'<origin xyz="0 0 {-reach}"/><mass value="{mass}"/>'
        f'<inertia ixx="{moment}" iyy="{moment}" izz="{moment}"/></inertial></link>'
        '<joint name="joint" type="continuous"><parent link="base"/><child link="link"/>'
        '<axis xyz="0 1 0"/></joint></robot>'
    )


def velocity_from(source: str, rate: float, description: str, longest: int = 0) -> Velocity:
    """The difference of the last two samples, or the observer on its defaults."""
    if source == "difference":
        last: deque[float] = deque(maxlen=2)

        def difference(stamp: int, y: float, effort: float) -> float:
            last.append(y)
            return (y - last[0]) * rate

        return difference
    by_name = {"model": {"joints": ["joint"]}}
    values = {"robot_description": description} if source == "URDF" else by_name
    limit = {"observer": {"longest_horizon": longest / rate}} if longest else {}
    observer = Observer(settings_from_dict(values | limit))

    def estimate(stamp: int, y: float, effort: float) -> float:
        observer.add_input(stamp, {"joint": effort})
        observer.add_measurement(stamp, y)
        return observer.estimate(stamp).values[1]

    return estimate


def _rigid(loop: Loop) -> Callable[[float, float], float]:
    """A step under an effort and a shake. Friction holds a joint that it could stop within it."""
    h, q, v = 1 / loop.rate, loop.start, loop.speed

    def step(effort: float, shake: float) -> float:
        nonlocal q, v
        free = v + h * ((effort - loop.weight * math.sin(q + h * v / 2)) / loop.motor + shake)
        later = math.copysign(max(abs(free) - h * loop.friction / loop.motor, 0.0), free)
        q, v = q + h * (v + later) / 2, later
        return q

    return step


def _flexible(loop: Loop) -> Callable[[float, float], float]:
    """The exact step of a motor and a load on a spring, under an effort and a shake."""
    reduced, frequency = loop.motor * loop.load / (loop.motor + loop.load), math.tau * loop.mode
    k, c = reduced * frequency**2, 2 * loop.damping_ratio * reduced * frequency
    rates = np.zeros((5, 5))
    rates[0, 1] = rates[2, 3] = 1
    rates[1] = np.array([-k, -c, k, c, 1]) / loop.motor
    rates[3] = np.array([k, c, -k, -c, 0]) / loop.load
    carry = expm(rates / loop.rate)
    x = np.array([loop.start, loop.speed, loop.load_start, loop.speed, 0.0])

    def step(effort: float, shake: float) -> float:
        nonlocal x
        x[4] = effort + shake * loop.motor
        x = carry.dot(x)
        return float(x[0])

    return step


def run(loop: Loop, source: str) -> tuple[np.ndarray, np.ndarray]:
    """The motor's distance from its target, and the effort. Both are infinite if they diverge."""
    samples, random = round(loop.seconds * loop.rate), np.random.default_rng(loop.seed)
    shakes, noises = random.normal(0, [[loop.shake], [loop.noise]], (2, samples)).tolist()
    description = urdf(loop.motor + loop.load, loop.weight)
    velocity = velocity_from(source, loop.rate, description, loop.longest)
    step, count = (_flexible if loop.load else _rigid)(loop), loop.count
    q, effort = loop.start, loop.weight * math.sin(loop.start)
    waiting, rows = deque([effort] * loop.delay), []
    for index, (shake, noise) in enumerate(zip(shakes, noises)):
        y, target = count * round(q / count + noise), loop.target + loop.speed * index / loop.rate
        v = velocity(index * 10**9 // loop.rate, y, effort)
        feedback = loop.stiffness * (target - y) + loop.damping * (loop.speed - v)
        waiting.append(loop.weight * math.sin(y) + feedback)
        effort = waiting.popleft()
        rows.append((q - target, effort))
        q = step(effort, shake)
        if not abs(q - target) < 10:
            return np.full(samples, math.inf), np.full(samples, math.inf)
    errors, efforts = np.transpose(rows)
    return errors, efforts


def response(source: str, rate: int, frequency: float, counts: float, driven: bool) -> complex:
    """The response from a sine's true velocity to its estimate, on 16 bits, in a run's last half.

    Args:
        frequency: As a share of the rate.
        driven: Whether the efforts explain it. Else they are zero, as for a vibration.
    """
    count, turn, places = math.tau / 2**16, math.tau * frequency, np.arange(3000)
    positions = count * np.round(counts * np.sin(turn * places) + 0.3)
    efforts = -driven * count * counts * (turn * rate) ** 2 * np.sin(turn * places)
    velocity = velocity_from(source, rate, urdf(1.0))
    stamps = (places * 10**9 // rate).tolist()
    found = list(map(velocity, stamps, positions.tolist(), efforts.tolist()))[1500:]
    basis = np.transpose([np.cos(turn * places), -np.sin(turn * places)])[1500:]
    return complex(*np.linalg.lstsq(basis, found, rcond=None)[0]) / (count * counts * turn * rate)
