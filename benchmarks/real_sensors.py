"""Equations with one output under real sensors: named cases, and a seeded search around them.

Seed 0 is a case as it is described. Other seeds draw its constants, rates and bits around that.
The search's seeds by default are none that the constants were chosen on.

A run misleads if it stays valid for over three samples while a state is off by over ten deviations.
As in `benchmarks.misleading`, it is counted in all samples, and in *telling* ones: those that come
once the output's error, or what its rate's error adds up to, is five times the sensor's noise.
"""

import math
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.driving import Drive, Trace, driven
from benchmarks.equations import observer_for, tuned_ekf_error
from benchmarks.misleading import MOST_IN_A_ROW
from benchmarks.plants import STEPS, Log, Plant, Sensor, encoder, simulate
from benchmarks.recordings import table
from benchmarks.rigs import lqr, sines
from mf_observer_ros import Observer

_VISIBLE = 5


class Outcome(NamedTuple):
    """What one run shows. Arrays have an entry for each state.

    Attributes:
        valid: The share of valid samples, and `first_valid` the seconds from the first sample to
            the first of them, or infinity.
        samples: The longest stretch of valid samples that are off by over ten deviations.
        telling: The most telling samples in one such stretch.
        misled: The share of all samples that are valid and so far off.
        errors: The RMS errors in the last four fifths of the run, valid or not.
        peaks: The largest errors of valid samples.
        signals: The RMS of the true states.
        message: What the observer's health says at the last sample.
    """

    valid: float
    first_valid: float
    samples: int
    telling: int
    misled: float
    errors: np.ndarray
    peaks: np.ndarray
    signals: np.ndarray
    message: str
    trace: Trace

    @property
    def misleads(self) -> bool:
        """Whether the run misleads, if every sample counts."""
        return self.samples > MOST_IN_A_ROW


def outcome(plant: Plant, trace: Trace, observer: Observer) -> Outcome:
    """Score a run of a plant whose one output is a state."""
    sensor, errors = plant.outputs["y"], trace.values - trace.truth
    place = list(plant.dynamics).index(sensor.formula)
    if sensor.wraps:
        errors[:, place] = (errors[:, place] + math.pi) % math.tau - math.pi
    is_off = trace.valid & ~(np.abs(errors) <= 10 * trace.deviations + 1e-9).all(axis=1)
    formulas, gaps = plant.formulas(), np.diff(trace.times, prepend=0)
    slopes = formulas.dynamics[place, :].jacobian(formulas.states)
    drifts = errors @ np.array(slopes.xreplace(dict.fromkeys(formulas.states, 0)), float)[0] * gaps
    stretches, drift = [(0, 0)], 0.0
    for off, error, added in zip(is_off, errors[:, place], drifts):
        samples, telling = stretches[-1]
        drift = drift + added if off else 0.0
        tells = not max(abs(drift), abs(error)) <= _VISIBLE * sensor.deviation
        stretches.append((samples + 1, telling + tells) if off else (0, 0))
    return Outcome(
        float(trace.valid.mean()),
        float(trace.times[trace.valid].min(initial=math.inf) - trace.times[0]),
        *map(max, zip(*stretches)),
        float(is_off.mean()),
        np.sqrt(np.mean(errors[len(errors) // 5 :] ** 2, axis=0)),
        np.abs(errors[trace.valid]).max(axis=0, initial=0),
        np.sqrt(np.mean(trace.truth**2, axis=0)),
        observer.health(round(trace.times[-1] * 1e9)).message,
        trace,
    )


class _Draw:
    """Values around given ones, and for seed 0 those themselves."""

    def __init__(self, seed: int) -> None:
        self.seed, self.random = seed, np.random.default_rng([seed, 1])

    def around(self, value: float, factor: float = 2.0) -> float:
        return value * factor ** self.random.uniform(-1, 1) if self.seed else value

    def encoder(self, state: str, bits: int) -> dict[str, Sensor]:
        return {"y": encoder(state, bits + int(self.random.integers(-2, 3)) * bool(self.seed))}

    def offset(self) -> float:
        """An angle to start from, so that a rest lies anywhere within a count."""
        return self.random.uniform(-1, 1) if self.seed else 0.0

    def run(self, plant: Plant, drive: Drive) -> Outcome:
        observer = observer_for(plant.model(), held=True)
        return outcome(plant, driven(plant, drive, self.seed, observer), observer)


def _pendulum(draw: _Draw, bits: int = 12, gravity: float = -30.0) -> Plant:
    return Plant(
        {"th": "w", "w": "g*sin(th) - b*w + u"},
        {"g": draw.around(gravity), "b": draw.around(0.3)},
        *("0", "0", draw.around(0.01)),
        samples=500,
        sensors=draw.encoder("th", bits),
    )


def _motor(draw: _Draw, bits: int = 12) -> Plant:
    return Plant(
        {"th": "w", "w": "u - b*w"},
        {"b": draw.around(1.0)},
        *("0", "0", draw.around(0.01)),
        start=(draw.offset(), 0.0),
        samples=500,
        sensors=draw.encoder("th", bits),
    )


def hanging(seed: int = 0, brake: bool = False) -> Outcome:
    """A pendulum rests under a white input of 0.01, perhaps braked until the estimate is valid."""
    draw = _Draw(seed)
    plant, size = _pendulum(draw), draw.around(0.01)
    return draw.run(plant, Drive(lambda *_: draw.random.normal(0, size), waits=brake))


def stiction(seed: int = 0) -> Outcome:
    """A motor sticks until its input passes 1.5. A PID for 0.02 rad more freezes while invalid."""
    draw = _Draw(seed)
    plant, level = _motor(draw), draw.around(1.5)
    target, integral, u = plant.start[0] + draw.around(0.02), 0.0, 0.0

    def control(t: float, x: list[float], estimate: list[float], valid: bool) -> float:
        nonlocal integral, u
        if valid:
            integral += (target - estimate[0]) * plant.gap
            u = 40 * (target - estimate[0]) + 80 * integral - 10 * estimate[1]
        return u

    return draw.run(plant, Drive(control, stiction=level, step=plant.gap / 4))


def creeping(seed: int = 0) -> Outcome:
    """A load turns the shaft of a motor with no input at 2 mrad/s, on 10 bits."""
    draw = _Draw(seed)
    plant, speed = _motor(draw, 10), draw.around(0.002, 3)
    load, start = str(speed * plant.constants["b"]), (plant.start[0], speed)
    return draw.run(replace(plant, load=load, start=start, samples=1500), Drive())


def _van_der_pol(seed: int, gap: float) -> tuple[Plant, Log]:
    """About 100 samples, on a grid of about 20 ms."""
    draw = _Draw(seed)
    steps = round(draw.around(gap, 1.3) / 0.02)
    spacing = (round(0.7 * steps), round(1.3 * steps))
    plant = Plant(
        {"th": "w", "w": "mu*(1 - th^2)*w - th + u"},
        {"mu": draw.around(2.0, 1.3)},
        *("0", "0", 0.02 * STEPS),
        start=(2.0, 0.0),
        samples=100 * steps // STEPS,
        sensors={"y": draw.encoder("th", 12)["y"]._replace(spacing=spacing)},
        held=True,
    )
    return plant, simulate(plant, seed)


def long_gaps(seed: int = 0, gap: float = 0.8, resend: bool = False) -> Outcome:
    """Van der Pol's oscillator at gaps of 0.3 or 0.8 s ± 30%, on 12 bits.

    Its input of zero is sent with each sample, or with `resend` every 20 ms.
    """
    (plant, log), rows = _van_der_pol(seed, gap), []
    observer = observer_for(plant.model(), held=True)
    for time, y, truth in zip(log.times.tolist(), log.y.tolist(), log.truth):
        if resend or y == y:
            observer.add_input(stamp := round(time * 1e9), {"u": 0.0})
        if y == y:
            observer.add_measurement(stamp, y)
            _, valid, values = observer.estimate(stamp)
            rows.append((time, truth, values, list(observer.uncertainty(stamp).values()), valid))
    return outcome(plant, Trace(*map(np.array, zip(*rows))), observer)


def long_gaps_ekf_error(seed: int = 0, gap: float = 0.8) -> float:
    """The tuned EKF's RMS velocity error on the run of `long_gaps`."""
    plant, log = _van_der_pol(seed, gap)
    return tuned_ekf_error(plant, 0.0, log)


def high_order(seed: int = 0, masses: int = 4, samples: int = 2000) -> Outcome:
    """Unit masses in a free chain, the first driven and measured, at 500 Hz on 14 bits."""
    draw, dynamics = _Draw(seed), {}
    for i in range(masses):
        pulls = [f"k*(x{j} - x{i}) + c*(v{j} - v{i})" for j in (i - 1, i + 1) if 0 <= j < masses]
        dynamics |= {f"x{i}": f"v{i}", f"v{i}": " + ".join(pulls + ["u"] * (i == 0))}
    plant = Plant(
        dynamics,
        {"k": draw.around(60.0), "c": draw.around(0.5)},
        f"2*sin({draw.around(3.0)}*t) + sin({draw.around(11.0)}*t)",
        *("0", draw.around(0.002)),
        samples=samples,
        sensors=draw.encoder("x0", 14),
    )
    return draw.run(plant, Drive())


def _balanced(plant: Plant, jitter: float = 0.0, waits: bool = False) -> Drive:
    """An LQR on the estimate if the run `waits` for a valid one, and else on the true state."""
    gains = lqr(plant, (100, 1), plant.gap)

    def control(t: float, x: list[float], estimate: list[float], valid: bool) -> float:
        return -gains @ (estimate if valid else [0, 0]) if waits else -gains @ x

    return Drive(control, jitter, waits=waits, fallen=(1.0, math.inf))


def gyro_alone(seed: int = 0) -> Outcome:
    """A gyro at 200 Hz is all that sees a loaded inverted pendulum, under an LQR on the truth."""
    draw = _Draw(seed)
    plant = Plant(
        {"th": "w", "w": "g*th + u"},
        {"g": draw.around(40.0)},
        *("0", f"{draw.around(0.2)}*sin({draw.around(2.0)}*t)", draw.around(0.005)),
        samples=2000,
        sensors={"y": Sensor("w", draw.around(0.005))},
    )
    return draw.run(plant, _balanced(plant))


def wrapping_motor(seed: int = 0) -> Outcome:
    """A motor runs up under an input of 8, and its angle wraps."""
    draw = _Draw(seed)
    plant = _motor(draw)
    sensors = {"y": plant.sensors["y"]._replace(wraps=True)}
    return draw.run(replace(plant, input=str(draw.around(8.0)), sensors=sensors), Drive())


def _moving(draw: _Draw, bits: int = 12) -> Plant:
    """A pendulum or a motor, with a smooth input and a slow load."""
    plant = (_pendulum if draw.random.random() < 0.5 else _motor)(draw, bits)
    signals = sines(draw.random, draw.around(4.0), 1.5, 4), sines(draw.random, 0.2, 0.3, 1)
    return replace(plant, input=signals[0], load=signals[1])


def _after(draw: _Draw, plant: Plant, least: float, most: float) -> str:
    """A formula that steps from 0 to 1, between those shares of the run."""
    return f"(1 + sign(t - {draw.random.uniform(least, most) * plant.samples * plant.gap}))/2"


def _coarse_encoder(draw: _Draw) -> Outcome:
    if draw.random.random() < 0.3:
        return creeping(draw.seed)
    return draw.run(_moving(draw, 8), Drive(jitter=draw.random.choice([0, 0.3])))


def _long_rest(draw: _Draw) -> Outcome:
    if draw.random.random() < 0.3:
        return hanging(draw.seed)
    plant = replace(_moving(draw), load="0", samples=1000)
    plant = replace(plant, input=f"({plant.input})*{_after(draw, plant, 0.5, 0.8)}")
    return draw.run(plant, Drive(jitter=draw.random.choice([0, 0.3])))


def _brake(draw: _Draw) -> Outcome:
    plant = _moving(draw)
    span = np.sort(draw.random.uniform(0.2, 0.9, 2)) * plant.samples * plant.gap
    return draw.run(plant, Drive(waits=True, brake=tuple(span * draw.random.integers(2))))


def _load_step(draw: _Draw) -> Outcome:
    plant = _moving(draw)
    step = f"{draw.random.choice([-1, 1]) * draw.around(1.0, 5)}*{_after(draw, plant, 0.3, 0.7)}"
    return draw.run(replace(plant, load=f"{plant.load} + {step}"), Drive(jitter=0.2))


def _long_gap(draw: _Draw) -> Outcome:
    """A pendulum whose longest gaps are from a tenth of its period to a whole one."""
    if draw.random.random() < 0.3:
        return long_gaps(draw.seed, draw.random.uniform(0.3, 0.8))
    plant = _pendulum(draw)
    period = math.tau / math.sqrt(-plant.constants["g"])
    gap, swing = period * draw.random.uniform(0.1, 1) / 1.3, sines(draw.random, 4.0, 1.5, 4)
    plant = replace(plant, input=swing, gap=gap, start=(draw.offset(), 0.0), samples=100)
    return draw.run(plant, Drive(jitter=0.3, step=period / 80))


def _unstable(draw: _Draw) -> Outcome:
    plant = _pendulum(draw, gravity=30.0)
    plant = replace(plant, load=sines(draw.random, 0.3, 0.5, 2), start=(draw.offset() / 50, 0.0))
    return draw.run(plant, _balanced(plant, 0.2, waits=draw.random.random() < 0.5))


KINDS = {
    "Coarse encoders": _coarse_encoder,
    "Long rests": _long_rest,
    "Stiction": lambda draw: stiction(draw.seed),
    "Brakes": _brake,
    "Steps of load": _load_step,
    "Gaps up to a period": _long_gap,
    "Order 4 to 8": lambda draw: high_order(draw.seed, int(draw.random.integers(2, 5)), 700),
    "Unstable, under feedback": _unstable,
}


def searched(seed: int) -> tuple[str, Outcome]:
    """The kind of one run of the search, and its outcome. The kinds take turns."""
    kind = list(KINDS)[seed % len(KINDS)]
    return kind, KINDS[kind](_Draw(seed))


def _row(name: str, runs: list[Outcome]) -> list[str]:
    shares, waits = [run.valid for run in runs], [run.first_valid for run in runs]
    return [
        name,
        str(len(runs)),
        f"{statistics.median(shares):.0%}; {min(shares):.0%}",
        f"{statistics.median(waits):.2f}; {max(waits):.2f}",
        str(sum(run.misleads for run in runs)),
        str(sum(run.telling > MOST_IN_A_ROW for run in runs)),
    ]


def main(first: int = 10_000, count: int = 400) -> None:
    seeds = range(first, first + count)
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(searched, seeds))
    for seed, (kind, run) in zip(seeds, found):
        if run.misleads:
            print(f"{run.samples} samples in a row, {run.telling} telling; seed {seed}: {kind}")
    groups = {name: [run for kind, run in found if kind == name] for name in KINDS}
    groups["All"] = [run for _, run in found]
    header = ["Kind", "Runs", "Valid: median; least", "First valid (s): median; latest"]
    rows = [_row(name, runs) for name, runs in groups.items() if runs]
    table([*header, "Mislead", "In telling samples"], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
