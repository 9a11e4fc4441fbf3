"""Plants given as equations, with a slow unknown load, and their simulated samples."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import sympy

from mf_observer_ros.model.expressions import TIME, compile_formulas, parse
from mf_observer_ros.model.plant import read_plant
from mf_observer_ros.model.splitting import Equations, split
from mf_observer_ros.settings.schema import ModelSettings

# The input is sampled so many times in a mean gap, and the output after 2 to 6 of those.
STEPS = 4


@dataclass(frozen=True)
class Plant:
    """The first state is measured, unless there is another `output`.

    Attributes:
        constants: The first is the one that a wrong model has 10% too high.
        load: A formula in `t`. It enters by `column`, or else the last state.
    """

    dynamics: dict[str, str]
    constants: dict[str, float]
    input: str
    load: str
    gap: float
    noise: float
    start: tuple[float, ...] = ()
    output: str = ""
    column: tuple[str, ...] = field(default=())
    samples: int = 2500

    def model(self, error: float = 0.0) -> dict:
        """What stands under `model` in the settings."""
        first = next(iter(self.constants))
        return {
            "states": tuple(self.dynamics),
            "inputs": ("u",),
            "dynamics": tuple(self.dynamics.values()),
            "output": self.output or next(iter(self.dynamics)),
            "disturbance": self.column,
            "constants": self.constants | {first: self.constants[first] * (1 + error)},
        }

    def equations(self, error: float = 0.0) -> Equations:
        """With the load as the last state."""
        return split(read_plant(ModelSettings(**self.model(error)))).with_disturbance_state()


class Log(NamedTuple):
    """A row for each sample of the input. `y` is NaN where there is no measurement."""

    times: np.ndarray
    u: np.ndarray
    y: np.ndarray
    truth: np.ndarray


_MASSES = {"x": "v", "v": "k*(z - x) - 0.2*v + u", "z": "w", "w": "2*k*(x - z) - 0.3*w - 4*z"}
PLANTS = {
    "Pendulum": Plant(
        {"x": "v", "v": "-g*sin(x) - 0.1*v + u"},
        *({"g": 9.81}, "1.5*sin(2*t)", "0.3*sin(0.4*t)", 0.02, 2e-3, (2.0, 0.0)),
    ),
    "The paper's pendulum, at 1 kHz": Plant(
        {"x": "v", "v": "-g*sin(x) - (1 + sin(t))/10*v + u"},
        *({"g": 9.81}, "0.5*sin(2*t)", "0.2*sin(0.7*t + 1)", 0.001, 1e-3, (1.0, 0.0), "2*x"),
        samples=8000,
    ),
    "Two tanks": Plant(
        {"low": "a*high - 0.06*sqrt(abs(low))", "high": "u - a*high"},
        *({"a": 0.05}, "0.05 + 0.03*sin(0.03*t)", "0.01*sin(0.007*t)", 0.5, 5e-3, (0.5, 0.8)),
    ),
    "Stiffening oscillator": Plant(
        {"x": "v", "v": "-k*x - 2e7*x^3 - 12*v + u"},
        *({"k": 2e4}, "150*sin(90*t)", "30*sin(4*t)", 0.001, 1e-4, (0.02, 0.0)),
    ),
    "Van der Pol": Plant(
        {"x": "v", "v": "mu*(1 - x^2)*v - x + u"},
        *({"mu": 1.5}, "0.5*sin(1.3*t)", "0.2*sin(0.15*t)", 0.05, 0.01, (1.0, 0.0)),
    ),
    "Third order, time-varying": Plant(
        {"x": "v", "v": "(1 + 0.3*sin(t))*a - 0.5*v", "a": "-k*x - (3 + cos(0.7*t))*v - 2*a + u"},
        *({"k": 2.0}, "2*sin(1.1*t) + sin(2.9*t)", "0.4*sin(0.2*t)", 0.02, 1e-3, (0.5, 0.0, 0.0)),
    ),
    "Two masses": Plant(
        _MASSES,
        *({"k": 20.0}, "2*sin(1.7*t) + sin(5*t)", "0.4*sin(0.3*t)", 0.01, 1e-4, (0.1, 0, 0, 0)),
    ),
}
PLANTS["Two masses, the measured one loaded"] = replace(
    PLANTS["Two masses"], column=("0", "1", "0", "0")
)
STIFF = {
    "Stiff motor": Plant(
        {"x": "v", "v": "k*i - 2*v", "i": "400*(u - i) - 20*v"},
        *({"k": 40.0}, "sin(3*t) + 0.5*sin(11*t)", "20*sin(0.8*t)", 0.005, 1e-3),
    ),
    "Stiff motor, the shaft loaded": Plant(
        {"x": "v", "v": "k*i - 2*v", "i": "400*(u - i) - 20*v"},
        *({"k": 40.0}, "sin(3*t) + 0.5*sin(11*t)", "2*sin(0.8*t)", 0.005, 1e-3),
        column=("0", "1", "0"),
    ),
}


def drawn_plant(seed: int) -> Plant:
    """A stable chain of order 2 to 4, in any units, at any pace, and perhaps time-varying."""
    random = np.random.default_rng(seed)
    order, pace = int(random.integers(2, 5)), 10 ** random.uniform(-1.5, 2)
    poles: list[complex] = []
    while len(poles) < order:
        size, angle = pace * 10 ** random.uniform(-0.5, 0.5), random.uniform(0.3, 1.5)
        is_pair = len(poles) < order - 1 and random.random() < 0.6
        poles += [-size * np.exp(1j * x) for x in ((angle, -angle) if is_pair else (0,))]
    gains, unit = np.poly(poles).real[:0:-1].tolist(), 10 ** random.uniform(-3, 3)
    names = [f"x{i}" for i in range(order)]
    wobble = f"(1 + {random.choice([0, 0.2])}*sin({0.3 * pace}*t))"
    bend = f"{random.choice([0, 0.3]) * gains[0] / unit**2}*x0^3"
    terms = [f"k*{wobble}*x0", bend, *(f"{k}*{x}" for k, x in zip(gains[1:], names[1:]))]

    def sines(size: float, slowest: float, fastest: float) -> str:
        rates = pace * np.geomspace(slowest, fastest, 3) * random.uniform(0.8, 1.2, 3)
        return " + ".join(f"{size}*sin({x}*t + {random.uniform(0, 6)})" for x in rates.tolist())

    return Plant(
        dict(zip(names, [*names[1:], f"u - {' - '.join(terms)}"])),
        {"k": gains[0]},
        sines(0.5 * gains[0] * unit, 0.3, 1.5),
        sines(10 ** random.uniform(-1.7, -0.7) * gains[0] * unit, 0.03, 0.15),
        10 ** random.uniform(-1.8, -0.8) / pace,
        unit * 10 ** random.uniform(-4.5, -2),
    )


def simulate(plant: Plant, seed: int = 0) -> Log:
    """By the classical Runge-Kutta method, at the input's samples."""
    random, equations, step = np.random.default_rng(seed), plant.equations(), plant.gap / STEPS
    *states, load = equations.states
    u, d = (parse(text, {}, "a signal") for text in (plant.input, plant.load))
    driven = equations.dynamics.xreplace({equations.inputs[0]: u, load: d})[:-1]
    rates = compile_formulas([TIME, states], driven)
    seen = compile_formulas([TIME, states], [u, sympy.Matrix(states).dot(equations.c[:-1])])
    times = np.arange(plant.samples * STEPS) * round(step * 1e9) / 1e9
    x, rows, step = np.array(plant.start or [0.0] * len(states), float), [], times[1]
    for t in times.tolist():
        rows.append([*seen(t, x.tolist()), *x])
        slopes = [np.zeros(len(x))]
        for share in (0, 0.5, 0.5, 1):
            ahead = (x + share * step * slopes[-1]).tolist()
            slopes.append(np.array(rates(t + share * step, ahead)))
        x = x + step / 6 * (slopes[1] + 2 * slopes[2] + 2 * slopes[3] + slopes[4])
    table, y = np.array(rows), np.full(len(times), np.nan)
    measured = np.cumsum([0, *random.integers(2, 7, len(times) // 2)])
    measured = measured[measured < len(times)]
    y[measured] = table[measured, 1] + plant.noise * random.standard_normal(len(measured))
    return Log(times, table[:, 0], y, table[:, 2:])
