"""A plant that runs in a loop with an estimator, and may be braked or stick."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.ekf import RunningEkf
from benchmarks.equations import observer_for
from benchmarks.plants import INPUT, Plant, runge_kutta
from mf_observer_ros import Observer
from mf_observer_ros.model.expressions import TIME, compile_formulas

# From the time, the true state, the estimate and its validity, to the input.
Control = Callable[[float, list[float], list[float], bool], float]


@dataclass(frozen=True)
class Drive:
    """How a plant is run. All its outputs are read together, and its input is held between samples.

    Attributes:
        control: What sets the input at each sample, in place of the plant's formula.
        jitter: The share by which gaps vary either way.
        is_late: Whether each sample arrives, with its true stamp, only when the next is taken.
        waits: Whether a brake holds the plant still until the estimate is first valid.
        brake: The seconds from and until which a brake holds the plant still in any case.
        stiction: The input up to which the second state, a velocity, sticks at zero.
        step: The longest step of the integration, in seconds.
        fallen: For each state, the size at which the run ends.
    """

    control: Control | None = None
    jitter: float = 0.0
    is_late: bool = False
    waits: bool = False
    brake: tuple[float, float] = (0.0, 0.0)
    stiction: float = 0.0
    step: float = 0.01
    fallen: tuple[float, ...] = ()


class Trace(NamedTuple):
    """A row for each sample, with the estimate for that moment. A fall ends it early."""

    times: np.ndarray
    truth: np.ndarray
    values: np.ndarray
    deviations: np.ndarray
    valid: np.ndarray


def driven(
    plant: Plant, drive: Drive, seed: int, estimator: Observer | RunningEkf | None = None
) -> Trace:
    """One run, by default with an observer on the exact model. The seed draws gaps and noise."""
    random, formulas = np.random.default_rng(seed), plant.formulas()
    estimator = estimator or observer_for(plant.model(), held=True)
    loaded = formulas.dynamics + formulas.columns * formulas.loads
    rates = compile_formulas([TIME, formulas.states, INPUT], loaded)
    seen = compile_formulas(
        [TIME, formulas.states], [*plant.parsed([plant.input]), *formulas.outputs]
    )
    gaps = plant.gap * (1 + drive.jitter * random.uniform(-1, 1, plant.samples))
    stamps = np.round(np.cumsum([0, *gaps]) * 1e9).astype(int).tolist()
    x, sensors = list(plant.start or [0.0] * len(loaded)), plant.outputs
    u, is_waiting, pending, rows = 0.0, drive.waits, [], []
    estimator.add_input(0, {"u": u})
    for before, stamp in pairwise(stamps):
        begin, t = before / 1e9, stamp / 1e9
        if is_waiting or drive.brake[0] <= begin < drive.brake[1]:
            x[1::2] = [0.0] * len(x[1::2])
        else:
            x = _moved(rates, begin, t, x, u, drive)
        planned, *outputs = seen(t, x)
        readings = {
            name: float(sensor.read(output, random))
            for (name, sensor), output in zip(sensors.items(), outputs)
        }
        pending.append((stamp, readings.get("y", readings)))
        if len(pending) > drive.is_late:
            estimator.add_measurement(*pending.pop(0))
        _, valid, values = estimator.estimate(stamp)
        rows.append((t, x.copy(), values, list(estimator.uncertainty(stamp).values()), valid))
        if any(not abs(value) < limit for value, limit in zip(x, drive.fallen)):
            break
        u = float(drive.control(t, x, values, valid) if drive.control else planned)
        estimator.add_input(stamp, {"u": u})
        is_waiting = is_waiting and not valid
    return Trace(*map(np.array, zip(*rows)))


def _moved(
    rates: Callable, begin: float, end: float, x: list[float], u: float, drive: Drive
) -> list[float]:
    """The state at the end of a gap."""
    steps = math.ceil((end - begin) / drive.step - 1e-6)
    step = (end - begin) / steps
    for count in range(steps):
        ahead = runge_kutta(rates, begin + count * step, x, u, step)
        sticks = abs(u) < drive.stiction and x[1] * ahead[1] <= 0
        x = [x[0], 0.0, *ahead[2:]] if sticks else ahead
    return x
