"""Plants written out by hand and solved by SciPy, apart from all code under test."""

from dataclasses import dataclass
from functools import cached_property
from math import cos, sin

import numpy as np
from scipy.integrate import solve_ivp

from mf_observer_ros import Observer, settings_from_dict

PAPER = {"kernel": "minimal", "estimate_disturbance": False, "correct_history": False}
MS = 1_000_000


@dataclass
class Plant:
    model: dict
    slope: object
    output: object
    start: tuple
    inputs: object = None
    duration: float = 12.0

    @cached_property
    def solution(self):
        options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-12, "dense_output": True}
        return solve_ivp(self.slope, (0, self.duration), self.start, **options).sol

    def observer(self, design=None, **observer):
        values = {"model": self.model, "observer": observer, "design": design or {}}
        return Observer(settings_from_dict(values))

    def errors(self, observer, measured, times, noise=0.0):
        """Feed samples at `measured` and inputs at `times`; return the errors at `times`, in ns."""
        values = [self.output(t, self.solution(t)) for t in measured / 1e9]
        samples = dict(zip(measured.tolist(), np.add(values, noise)))
        estimates, wanted = [], set(times.tolist())
        for stamp in sorted(wanted | set(samples)):
            if self.inputs:
                observer.add_input(stamp, self.inputs(stamp / 1e9))
            if stamp in samples:
                observer.add_measurement(stamp, samples[stamp])
            if stamp in wanted:
                estimates.append(observer.estimate(stamp).values)
        return np.array(estimates) - self.solution(times / 1e9).T


def every(gap, end, start=0.0):
    return np.arange(round(start * 1e9), round(end * 1e9), round(gap * 1e9))


def irregular(low, high, end, seed=0):
    stamps = np.cumsum(np.random.default_rng(seed).uniform(low, high, int(end / low)))
    return (1e9 * np.append(0, stamps[stamps < end])).astype(np.int64)


def equations(states, dynamics, output, inputs="", **more):
    model = {"states": states.split(), "dynamics": dynamics, "output": output}
    return model | {"inputs": inputs.split()} | more


LINEAR = Plant(
    equations("x1 x2", ["x2 + sin(x1)/6 + u^2", "-x1 - u"], "x1", "u"),
    lambda t, x: [x[1] + sin(x[0]) / 6 + sin(t / 2) ** 2, -x[0] - sin(t / 2)],
    lambda t, x: x[0],
    (2.0, 2.0),
    lambda t: {"u": sin(t / 2)},
    duration=24.0,
)
PENDULUM = Plant(
    equations(
        "theta omega", ["omega", "-9.81*sin(theta) - (1 + sin(t))/10*omega + u"], "2*theta", "u"
    ),
    lambda t, x: [x[1], -9.81 * sin(x[0]) - (1 + sin(t)) / 10 * x[1] + sin(2 * t) / 2],
    lambda t, x: 2 * x[0],
    (1.0, 0.0),
    lambda t: {"u": sin(2 * t) / 2},
)
THIRD_ORDER = Plant(
    equations(
        "a b c",
        [
            "b + cos(t)*u",
            "(2 + sin(t)/2)*c - a",
            "-b - (1 + cos(2*t)/2)*c + sin((2 + sin(t)/4)*a + b/5)/2 + v",
        ],
        "(2 + sin(t)/4)*a + b/5",
        "u v",
    ),
    lambda t, x: [
        x[1] + cos(t) * sin(t),
        (2 + sin(t) / 2) * x[2] - x[0],
        -x[1]
        - (1 + cos(2 * t) / 2) * x[2]
        + sin((2 + sin(t) / 4) * x[0] + x[1] / 5) / 2
        + cos(3 * t),
    ],
    lambda t, x: (2 + sin(t) / 4) * x[0] + x[1] / 5,
    (1.0, -0.5, 0.3),
    lambda t: {"u": sin(t), "v": cos(3 * t)},
)
FIFTH_ORDER = Plant(
    equations(
        "a b c d e",
        ["b", "c", "(1 + sin(t)/4)*d", "e", "-sin(a) - 3*b - c - (4 + cos(t)/5)*d - e/2"],
        "a",
    ),
    lambda t, x: [
        x[1],
        x[2],
        (1 + sin(t) / 4) * x[3],
        x[4],
        -sin(x[0]) - 3 * x[1] - x[2] - (4 + cos(t) / 5) * x[3] - x[4] / 2,
    ],
    lambda t, x: x[0],
    (0.5, 0.0, 0.2, 0.0, -0.1),
)
DAMPED = Plant(
    equations("theta omega", ["omega", "-9.81*sin(theta) - 0.1*omega + u"], "theta", "u"),
    lambda t, x: [x[1], -9.81 * sin(x[0]) - 0.1 * x[1] + sin(2 * t)],
    lambda t, x: x[0],
    (1.0, 1.0),
    lambda t: {"u": sin(2 * t)},
)


def joint_observer(design=None, **observer):
    """Of one joint, named a."""
    values = {"model": {"joints": ["a"]}, "observer": observer, "design": design or {}}
    return Observer(settings_from_dict(values))


def follow_joint(observer, stamps, positions):
    """The velocity and the validity at each sample."""
    estimates = []
    for stamp, position in zip(stamps.tolist(), positions):
        observer.add_measurement(stamp, position)
        estimates.append(observer.estimate(stamp))
    return np.array([e.values[1] for e in estimates]), np.array([e.valid for e in estimates])
