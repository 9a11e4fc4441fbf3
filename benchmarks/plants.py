"""Plants given as equations, with slow unknown loads, and their simulated samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import sympy

from mf_observer_ros.model.expressions import TIME, compile_formulas, exact, parse

# The input is sampled so many times in a mean gap, and by default an output after 2 to 6 of those.
STEPS = 4
INPUT = sympy.Symbol("u", real=True)


class Sensor(NamedTuple):
    """One output, and how it is read.

    Attributes:
        noise: The standard deviation of white noise, added before the rounding to a `count`.
        spacing: The least and the most samples of the input from one reading to the next. Sensors
            with the same spacing share their stamps.
        wraps: Whether readings are brought into the range from -pi to pi.
    """

    formula: str
    noise: float = 0.0
    count: float = 0.0
    spacing: tuple[int, int] = (2, 6)
    wraps: bool = False

    @property
    def deviation(self) -> float:
        """The RMS error of a reading, from noise and rounding together."""
        return math.hypot(self.noise, self.count / math.sqrt(12))

    def read(self, values: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """The readings for true values of the output."""
        values = values + self.noise * random.standard_normal(np.shape(values))
        values = np.round(values / self.count) * self.count if self.count else values
        return (values + math.pi) % math.tau - math.pi if self.wraps else values


def encoder(formula: str, bits: int, spacing: tuple[int, int] = (2, 6)) -> Sensor:
    """A sensor of an angle in radians, with so many bits a turn."""
    return Sensor(formula, count=math.tau / 2**bits, spacing=spacing)


class Formulas(NamedTuple):
    """A plant in symbols: dx/dt = dynamics + columns * loads, in `TIME`, `INPUT` and the states."""

    states: list[sympy.Symbol]
    dynamics: sympy.Matrix
    outputs: sympy.Matrix
    columns: sympy.Matrix
    loads: sympy.Matrix

    def unmeasured(self) -> list[int]:
        """The places of the states of which no output is a plain multiple."""
        return [
            place
            for place, state in enumerate(self.states)
            if not any((output / state).is_number for output in self.outputs)
        ]


@dataclass(frozen=True)
class Plant:
    """A plant with one input `u`. The first state is measured, unless others are named.

    Attributes:
        constants: The first is the one that a wrong model has 10% too high.
        input: A formula in `t`, and for feedback in the true states.
        load: A formula in `t`, which enters by `column`, or else the last state. Or such a formula
            for each state whose equation is not purely kinematic.
        gap: The mean seconds between measurements, which are `STEPS` samples of the input.
        sensors: The outputs by name, in place of `output` and `noise`. One that is alone and is
            named `y` stands under `model.output`.
        held: Whether the input is held between its samples.
        guess: What stands under `model.initial_state`.
    """

    dynamics: dict[str, str]
    constants: dict[str, float]
    input: str
    load: str | dict[str, str]
    gap: float
    noise: float = 0.0
    start: tuple[float, ...] = ()
    output: str = ""
    column: tuple[str, ...] = field(default=())
    samples: int = 2500
    sensors: dict[str, Sensor] = field(default_factory=dict)
    held: bool = False
    guess: tuple[float, ...] = ()

    @property
    def outputs(self) -> dict[str, Sensor]:
        """Each output's sensor, by name."""
        return self.sensors or {"y": Sensor(self.output or next(iter(self.dynamics)), self.noise)}

    def model(self, error: float = 0.0) -> dict:
        """What stands under `model` in the settings, with that relative error in a constant."""
        first = next(iter(self.constants))
        outputs = {name: sensor.formula for name, sensor in self.outputs.items()}
        return {
            "states": tuple(self.dynamics),
            "inputs": ("u",),
            "dynamics": tuple(self.dynamics.values()),
            **({"output": outputs["y"]} if list(outputs) == ["y"] else {"outputs": outputs}),
            "disturbance": self.column,
            "constants": self.constants | {first: self.constants[first] * (1 + error)},
            **({"initial_state": self.guess} if self.guess else {}),
        }

    def parsed(self, texts: list[str], error: float = 0.0) -> sympy.Matrix:
        """A column of formulas in the plant's names."""
        names = {name: exact(float(x)) for name, x in self.model(error)["constants"].items()}
        names |= {name: sympy.Symbol(name, real=True) for name in (*self.dynamics, "u")}
        return sympy.Matrix([parse(text, names, "a plant") for text in texts])

    def formulas(self, error: float = 0.0) -> Formulas:
        """The plant in symbols, with that relative error in its first constant."""
        names = list(self.dynamics)
        loads = self.load if isinstance(self.load, dict) else {names[-1]: self.load}
        entries = sympy.eye(len(names))[:, [names.index(name) for name in loads]]
        return Formulas(
            list(self.parsed(names)),
            self.parsed(list(self.dynamics.values()), error),
            self.parsed([sensor.formula for sensor in self.outputs.values()], error),
            self.parsed(list(self.column)) if self.column else entries,
            self.parsed(list(loads.values())),
        )


class Log(NamedTuple):
    """A row for each sample of the input, which is `held` until the next or else smooth.

    `y` is NaN where there is no measurement. With several outputs it has a column for each.
    """

    times: np.ndarray
    u: np.ndarray
    y: np.ndarray
    truth: np.ndarray
    held: bool = False

    @property
    def readings(self) -> np.ndarray:
        """`y` with a column for each output, also if there is only one."""
        return self.y.reshape(len(self.times), -1)

    @property
    def measured(self) -> np.ndarray:
        """Whether each row has a measurement."""
        return np.isfinite(self.readings).any(axis=1)

    @property
    def scored(self) -> np.ndarray:
        """Whether each row has a measurement, and lies in the last four fifths of the run."""
        return self.measured & (self.times > self.times[-1] / 5)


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


def runge_kutta(rates: Callable, t: float, x: list[float], u: float, step: float) -> list[float]:
    """The state after one step of the classical method, for `rates(t, x, u)`."""
    half = step / 2
    a = rates(t, x, u)
    b = rates(t + half, [value + half * slope for value, slope in zip(x, a)], u)
    c = rates(t + half, [value + half * slope for value, slope in zip(x, b)], u)
    d = rates(t + step, [value + step * slope for value, slope in zip(x, c)], u)
    return [value + step / 6 * (p + 2 * q + 2 * r + s) for value, p, q, r, s in zip(x, a, b, c, d)]


def simulate(plant: Plant, seed: int = 0) -> Log:
    """A run of the plant, integrated at the input's samples. The seed draws stamps and noise."""
    random, formulas = np.random.default_rng(seed), plant.formulas()
    (u,) = plant.parsed([plant.input])
    driven = formulas.dynamics + formulas.columns * formulas.loads
    driven = driven if plant.held else driven.xreplace({INPUT: u})
    rates = compile_formulas([TIME, formulas.states, INPUT], driven)
    seen = compile_formulas([TIME, formulas.states], [u, *formulas.outputs])
    times = np.arange(plant.samples * STEPS) * round(plant.gap / STEPS * 1e9) / 1e9
    x, rows, step = list(plant.start or [0.0] * len(driven)), [], float(times[1])
    for t in times.tolist():
        rows.append([*seen(t, x), *x])
        x = runge_kutta(rates, t, x, rows[-1][0], step)
    table, y = np.array(rows, float), np.full((len(times), len(plant.outputs)), np.nan)
    clocks: dict[tuple[int, int], np.ndarray] = {}
    for place, sensor in enumerate(plant.outputs.values()):
        if sensor.spacing not in clocks:
            least, most = sensor.spacing
            ticks = np.cumsum([0, *random.integers(least, most + 1, len(times) // least)])
            clocks[sensor.spacing] = ticks[ticks < len(times)]
        measured = clocks[sensor.spacing]
        y[measured, place] = sensor.read(table[measured, 1 + place], random)
    y = y[:, 0] if y.shape[1] == 1 else y
    return Log(times, table[:, 0], y, table[:, -len(x) :], plant.held)
