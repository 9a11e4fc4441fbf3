"""Random certified systems, and runs that try to break their bounds. SciPy solves the truth."""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from mf_observer_ros import Observer, ObserverError, settings_from_dict
from mf_observer_ros.design.certificate import certify
from mf_observer_ros.estimation.estimator import Estimator
from support.plants import equations

HARDSHIPS = ("outage", "slow input", "coarse grid", "offset", "fast motion")
HORIZONS, LOOKS, PULSES = 8, 50, 11
INPUT_SIZE, INPUT_FREQUENCY = 2.0, 5.0


class Outcome(NamedTuple):
    """The largest error over each bound, the share of looks with a live one, and the errors."""

    live: float
    offline: float
    bounded: float
    errors: np.ndarray
    should_vanish: bool


def random_system(random, hardship):
    """A stable chain with random couplings, and perhaps sin(y), drift in time, or friction."""
    order = int(random.integers(2, 5))
    stiffness = random.uniform(5, 60) if hardship == "fast motion" else random.uniform(0, 2)
    a = np.eye(order, k=1) - np.eye(order, k=-1) * stiffness + random.normal(0, 0.15, (order,) * 2)
    a = (a - np.eye(order) * max(np.linalg.eigvals(a).real.max() + 0.05, 0)).round(2)
    c = np.append(random.uniform(0.5, 2), random.normal(0, 0.1, order - 1)).round(2)
    s = random.normal(0, 0.5, order).round(2) * (random.random() < 0.8)
    e = np.append(random.normal(0, 0.2, order - 1), 1).round(2)
    b = random.normal(0, 1, order).round(2) * bool(hardship)
    wobble, friction = random.choice([0, 0.3]), random.choice([0, 0, 0.3])
    # The plant rests far from zero, just where the observer starts for that output.
    rest = c * (10.0 ** random.integers(2, 7) if hardship == "offset" else 0.0)
    names = [f"x{i}" for i in range(order)]
    moved = [f"({name} - {float(value)!r})" for name, value in zip(names, rest)]
    output = " + ".join(f"{k}*{x}" for k, x in zip(c, names))
    rows = [
        " + ".join(f"{k}*{x}" for k, x in zip(row, moved)) + f" + {k}*sin({output}) + {gain}*u"
        for row, k, gain in zip(a, s, b)
    ]
    rows[-1] += f" - {wobble}*sin(2*t)*{moved[-1]} - {friction}*tanh({moved[-1]})"

    def slope(t, x, d):
        rates = a @ x + s * np.sin(c @ (x + rest)) + e * d + b * drive(t)
        rates[-1] -= wobble * np.sin(2 * t) * x[-1] + friction * np.tanh(x[-1])
        return rates

    return equations(" ".join(names), rows, output, "u", disturbance=e.tolist()), slope, c, rest


def drive(t):
    return INPUT_SIZE * np.sin(INPUT_FREQUENCY * t)


def certified_case(random, hardship):
    while True:
        model, slope, c, rest = random_system(random, hardship)
        horizon = float(random.choice([1.0, 2.0])) / (4 if hardship == "fast motion" else 1)
        steps = int(random.integers(12, 60)) if hardship == "coarse grid" else 200
        observer = {
            "horizon": horizon,
            "step": round(horizon / steps, 5),
            "timeout": 100,
            "unwrap": False,
            "kernel": str(random.choice(["minimal", "noise", "mixed"])),
            "correct_history": bool(random.integers(2)),
            "correction_power": float(random.choice([1, 2.5])),
            "estimate_disturbance": bool(len(c) < 4 and random.random() < 0.3),
        }
        sizes = [(0.01, 0, 0.3), (0, 0.5, 0.3), (0.01, 0.5, 1), (0, 0, 1), (0, 0, 1e-9)]
        declared = sizes[random.choice([3, 4, 4, 4, 0]) if hardship else random.integers(4)]
        design = dict(zip(("noise_bound", "disturbance_bound", "initial_error"), declared))
        if hardship == "slow input" or (hardship == "outage" and random.random() < 0.5):
            design["input_rates"] = {"u": INPUT_SIZE * INPUT_FREQUENCY}
        try:
            settings = settings_from_dict({"model": model, "observer": observer, "design": design})
            estimator = Estimator(settings)
        except ObserverError:
            continue
        certificate = certify(
            estimator.model.forms[0], estimator.design.kernels[0], settings.observer
        )
        if certificate.weighted_gap > observer["step"] * (1 if hardship else 8):
            taps = estimator.design.kernels[0].taps(estimator.design.steps).swapaxes(0, 1)
            return settings, taps, certificate, slope, c, rest


def solved(slope, start, size, duration):
    """x(t), under a disturbance that comes in pulses."""
    edges, pieces = np.linspace(0, duration, PULSES + 1), []
    for index in range(PULSES):
        d = size * [1, 0, 0, -1, -1][index % 5]
        options = {"method": "DOP853", "rtol": 1e-11, "atol": 1e-12, "dense_output": True}
        piece = solve_ivp(slope, edges[index : index + 2], start, args=(d,), **options)
        pieces.append(piece.sol)
        start = piece.y[:, -1]
    return lambda t: pieces[min(int(t / duration * PULSES), PULSES - 1)](t)


def input_stamps(random, hardship, step, end):
    stamps = np.arange(
        0, end, step * (int(random.integers(3, 20)) if hardship == "slow input" else 1)
    )
    silent = np.abs(stamps / end - 0.3) < random.uniform(0.005, 0.04)
    return stamps[~silent] if hardship == "outage" else stamps


@cache
def attack(seed, share, hardship=""):
    """Gaps reach that share of the age-weighted certificate's, at any place between grid points."""
    random = np.random.default_rng(seed)
    settings, taps, certificate, slope, c, rest = certified_case(random, hardship)
    observer, design, horizon = Observer(settings), settings.design, certificate.horizon
    step, end = round(certificate.step * 1e9), round(HORIZONS * horizon * 1e9)
    longest = int(min(share * certificate.weighted_gap, horizon) * 1e9)
    short = min(step, longest)
    pattern = [[longest], [longest, short], [short] * 5 + [longest], None][seed % 4]
    gaps = np.resize(pattern or random.integers(1, longest, 9999), 3 * end // short)
    measured = {stamp for stamp in np.append(0, gaps.cumsum()).tolist() if stamp < end}
    inputs = set(input_stamps(random, hardship, step, end).tolist())
    looks = set(np.linspace(0, end, HORIZONS * LOOKS, endpoint=False).astype(int).tolist()[1:])
    # Noise that follows the sign of the last state's kernel does the most harm at the window's end.
    harm = np.sign(taps[len(c) - 1, 1:, 0])
    start = random.uniform(-0.4, 0.4, len(c)) * design.initial_error
    truth = solved(slope, start, design.disturbance_bound, end / 1e9)
    live, offline, errors = [], [], []
    for stamp in sorted(measured | inputs | looks):
        if stamp in inputs:
            observer.add_input(stamp, {"u": drive(stamp / 1e9)})
        if stamp in measured:
            sign = harm[stamp // step % len(harm)] if seed % 3 else random.choice([-1, 1])
            observer.add_measurement(
                stamp, c @ (truth(stamp / 1e9) + rest) + design.noise_bound * sign
            )
        if stamp in looks:
            errors.append(np.abs(observer.estimate(stamp).values - rest - truth(stamp / 1e9)))
            health = observer.health(stamp)
            assert health.margin >= 0
            assert "contradicts" not in health.message
            live.append(errors[-1] / list(health.error_bounds.values()))
            if (design.noise_bound or design.disturbance_bound) and not hardship:
                bounds = observer.design_bounds(longest / 1e9, stamp / 1e9)["y"].states
                offline.append(errors[-1] / list(bounds.values()))
    is_quiet = not (design.noise_bound or design.disturbance_bound or hardship)
    return Outcome(
        np.max(live),
        np.max(offline, initial=0.0),
        np.mean(np.max(live, axis=1) > 0),
        np.max(errors, axis=1),
        is_quiet and certificate.converges,
    )
