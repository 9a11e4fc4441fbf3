"""The classic rigs of control laboratories, as equations with their sensors, in SI units.

A seed draws each rig's loads and its target or input. Loads are accelerations, or a tank's rate of
rise. The unstable rigs follow a moving target under an LQR on the true state.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from benchmarks.plants import INPUT, STEPS, Plant, Sensor, encoder

_rig = partial(Plant, input="0", load="0", samples=2000, held=True)


def sines(random: np.random.Generator, size: float, slowest: float, fastest: float) -> str:
    """A formula of two sines at about those rates in rad/s, whose peaks add up to about `size`."""
    rates = (np.array([slowest, fastest]) * random.uniform(0.8, 1.2, 2)).tolist()
    return " + ".join(
        f"{size * random.uniform(0.3, 0.7):.4g}*sin({rate:.4g}*t + {random.uniform(0, 6.28):.3f})"
        for rate in rates
    )


def accelerations(inertia: tuple[str, str, str], forces: tuple[str, str]) -> tuple[str, str]:
    """The formulas of M^-1 forces, for a symmetric M that is given as (M11, M12, M22)."""
    a, b, c, first, second = (f"({text})" for text in (*inertia, *forces))
    determinant = f"({a}*{c} - {b}^2)"
    return (
        f"({c}*{first} - {b}*{second})/{determinant}",
        f"({a}*{second} - {b}*{first})/{determinant}",
    )


def _mechanism(states: str, inertia: tuple[str, str, str], forces: tuple[str, str]) -> dict:
    """The dynamics of two coordinates, each of which is followed by its velocity in `states`."""
    names, (first, second) = states.split(), accelerations(inertia, forces)
    return dict(zip(names, (names[1], first, names[3], second)))


def lqr(plant: Plant, weights: tuple[float, ...], period: float) -> np.ndarray:
    """The gains K of u = -K x about zero, for an input that weighs 1 and is held for `period`."""
    formulas, order = plant.formulas(), len(weights)
    symbols = [*formulas.states, INPUT]
    slopes = formulas.dynamics.jacobian(symbols).xreplace(dict.fromkeys(symbols, 0))
    whole = expm(period * np.vstack([np.array(slopes, float), np.zeros(order + 1)]))
    a, b = whole[:order, :order], whole[:order, order:]
    cost = solve_discrete_are(a, b, np.diag(weights), np.eye(1))
    return np.linalg.solve(1 + b.T @ cost @ b, b.T @ cost @ a)[0]


def regulated(plant: Plant, weights: tuple[float, ...], target: str = "0") -> Plant:
    """The plant under an LQR on its true state, with a formula as the first state's target."""
    gains = lqr(plant, weights, plant.gap / STEPS).tolist()
    terms = " - ".join(f"({gain:.6g})*{name}" for gain, name in zip(gains, plant.dynamics))
    return replace(plant, input=f"({gains[0]:.6g})*({target}) - {terms}")


WEIGHTS = {
    "Cart-pole": (30, 3, 30, 1),
    "Furuta pendulum": (3, 0.3, 30, 0.3),
    "Balancer": (100, 30, 100, 1),
    "Ball and beam": (30, 3, 3, 0.1),
}
"""The weights of each unstable rig's states in its LQR."""


def cart_pole(random: np.random.Generator) -> Plant:
    """A force drives the cart. Both encoders have 12 bits, the cart's over 0.1 m a turn."""
    plant = _rig(
        _mechanism(
            "x v th w",
            ("M + m", "m*l*cos(th)", "4/3*m*l^2"),
            ("u - b*v + m*l*w^2*sin(th)", "m*g*l*sin(th) - c*w"),
        ),
        {"l": 0.3, "M": 0.6, "m": 0.2, "g": 9.81, "b": 0.5, "c": 0.002},
        load={"v": sines(random, 0.2, 0.3, 0.9), "w": sines(random, 0.3, 0.3, 0.9)},
        gap=0.01,
        start=(0.0, 0.0, 0.05, 0.0),
        sensors={"cart": Sensor("x", count=0.1 / 4096), "pole": encoder("th", 12)},
    )
    return regulated(plant, WEIGHTS["Cart-pole"], sines(random, 0.5, 0.8, 2.5))


def furuta_pendulum(random: np.random.Generator) -> Plant:
    """A desktop rig whose input is the motor's voltage, with two encoders of 11 bits."""
    plant = _rig(
        _mechanism(
            "a v th w",
            ("J + P*sin(th)^2", "m*r*l*cos(th)", "P"),
            (
                "k*u - b*v - 2*P*sin(th)*cos(th)*v*w + m*r*l*sin(th)*w^2",
                "P*sin(th)*cos(th)*v^2 + m*g*l*sin(th) - c*w",
            ),
        ),
        {"m": 0.024, "r": 0.085, "l": 0.0645, "J": 4e-4, "P": 1.33e-4, "g": 9.81}
        | {"k": 0.005, "b": 5e-4, "c": 3e-5},
        load={"v": sines(random, 1.0, 0.5, 1.5), "w": sines(random, 1.0, 0.5, 1.5)},
        gap=0.005,
        start=(0.0, 0.0, 0.05, 0.0),
        sensors={"arm": encoder("a", 11), "pendulum": encoder("th", 11)},
    )
    return regulated(plant, WEIGHTS["Furuta pendulum"], sines(random, 1.2, 1.2, 3.5))


def balancer(random: np.random.Generator) -> Plant:
    """A gyro at 200 Hz, and at 50 Hz an encoder between the body and the wheels; u is in volts.

    No sensor tells a constant tilt from a pair of loads. So it starts upright, which the observer
    guesses as the peer knows it.
    """
    torque = "(k*u - b*(v/r - w))"
    plant = _rig(
        _mechanism(
            "x v th w",
            ("M + m", "M*l*cos(th)", "J + M*l^2"),
            (f"{torque}/r + M*l*w^2*sin(th)", f"M*g*l*sin(th) - {torque}"),
        ),
        {"l": 0.1, "M": 1.0, "m": 0.15, "J": 0.005, "r": 0.04, "g": 9.81, "k": 0.04, "b": 0.005},
        load={"v": sines(random, 0.1, 0.5, 1.5), "w": sines(random, 0.3, 0.5, 1.5)},
        gap=0.005,
        sensors={
            "gyro": Sensor("w", 0.005, spacing=(3, 5)),
            "wheel": encoder("x/r - th", 11, (13, 19)),
        },
    )
    return regulated(plant, WEIGHTS["Balancer"], sines(random, 0.5, 0.8, 2.5))


def flexible_joint(random: np.random.Generator) -> Plant:
    """A link under gravity on a spring. The motor is read at 500 Hz, and the link at 200 Hz."""
    spring = "(k*(a - q) + c*(v - w))"
    return _rig(
        {"a": "v", "v": f"(u - b*v - {spring})/J", "q": "w", "w": f"({spring} - G*sin(q))/L"},
        {"k": 120.0, "c": 0.05, "b": 0.3, "J": 0.05, "L": 0.12, "G": 4.0},
        input=f"{sines(random, 3.0, 2.5, 9)} + {sines(random, 1.0, 25, 50)}",
        load={"v": sines(random, 4.0, 1, 3), "w": sines(random, 2.0, 1, 3)},
        gap=0.002,
        sensors={"motor": encoder("a", 17, (3, 5)), "link": encoder("q", 14, (8, 12))},
    )


def camera_pendulum(random: np.random.Generator) -> Plant:
    """A swinging pendulum whose bob a camera finds at 15 Hz, to 0.5% of its length."""
    return _rig(
        {"th": "w", "w": "u - g*sin(th) - b*w"},
        {"g": 9.81, "b": 0.3},
        input=sines(random, 2.5, 1.1, 2.2),
        load={"w": sines(random, 0.3, 0.1, 0.4)},
        gap=1 / 15,
        start=(2.0, 0.0),
        sensors={"across": Sensor("sin(th)", 0.005), "down": Sensor("cos(th)", 0.005)},
    )


def ball_and_beam(random: np.random.Generator) -> Plant:
    """A torque tilts the beam, which is read at 100 Hz. A noisy strip reads the ball at 33 Hz."""
    plant = _rig(
        {
            "r": "v",
            "v": "5/7*(r*w^2 - g*sin(a))",
            "a": "w",
            "w": "(u - 2*m*r*v*w - m*g*r*cos(a) - b*w)/(J + m*r^2)",
        },
        {"J": 0.02, "m": 0.065, "g": 9.81, "b": 0.02},
        load={"v": sines(random, 0.03, 0.3, 0.9), "w": sines(random, 0.3, 0.3, 0.9)},
        gap=0.01,
        start=(0.1, 0.0, 0.0, 0.0),
        sensors={"ball": Sensor("r", 0.001, spacing=(9, 15)), "beam": encoder("a", 12)},
    )
    return regulated(plant, WEIGHTS["Ball and beam"], sines(random, 0.25, 0.7, 2))


def two_tanks(random: np.random.Generator) -> Plant:
    """A pump fills the upper tank, which drains into the lower. The lower level is measured."""
    return _rig(
        {"low": "a*sqrt(high) - b*sqrt(low)", "high": "k*u - a*sqrt(high)"},
        {"a": 0.05, "b": 0.045, "k": 0.0027},
        input=f"7 + {sines(random, 3.0, 0.05, 0.2)}",
        load={"low": "0", "high": sines(random, 0.0015, 0.01, 0.03)},
        gap=0.2,
        start=(0.12, 0.18),
        sensors={"level": Sensor("low", 5e-4)},
        guess=(0.15, 0.15),
    )


RIGS: dict[str, Callable[[np.random.Generator], Plant]] = {
    "Cart-pole": cart_pole,
    "Furuta pendulum": furuta_pendulum,
    "Balancer": balancer,
    "Flexible joint": flexible_joint,
    "Pendulum on camera": camera_pendulum,
    "Ball and beam": ball_and_beam,
    "Two tanks": two_tanks,
}


def rig(name: str, seed: int) -> Plant:
    """One of `RIGS` with its signals drawn. Give `simulate` the same seed."""
    return RIGS[name](np.random.default_rng([seed, list(RIGS).index(name)]))
