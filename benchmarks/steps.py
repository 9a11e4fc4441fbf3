"""The cost of a step, beside that of FilterPy's Kalman filters on the same plant."""

import gc
import math
import random
import statistics
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np
import sympy
import yaml
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter

from benchmarks.equations import observer_for
from benchmarks.plants import INPUT, STEPS, Plant, simulate
from benchmarks.rigs import rig
from benchmarks.seven_joints import CONFIG, JOINTS, simulated, write_settings
from mf_observer_ros import Observer
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.expressions import compile_formulas
from mf_observer_ros.samples import Sample
from mf_observer_ros.settings.yaml_file import load_settings

STEP = 0.001
Run = Callable[[], None]


def side_by_side(
    ours: Callable[[], Run], theirs: Callable[[], Run], steps: int
) -> tuple[float, float, float]:
    """The median ratio over alternating runs, and both medians in microseconds a step."""
    costs: list[list[float]] = [[], []]
    for _ in range(9):
        for prepare, timings in zip((ours, theirs), costs):
            run = prepare()
            gc.freeze()  # As the node and the commands do once they have started.
            began = time.process_time()
            run()
            timings.append((time.process_time() - began) / steps * 1e6)
    return statistics.median(a / b for a, b in zip(*costs)), *map(statistics.median, costs)


def arm(config: Path, samples: list[Sample]) -> Callable[[], Run]:
    """A timed run of an arm, through the public API.

    Stamps jitter as a driver's do, so that no two windows are alike.
    """
    settings, chance = load_settings(config), random.Random(0)
    rows = [
        (stamp + chance.randrange(1000), dict(zip(JOINTS, y)), u and dict(zip(JOINTS, u)))
        for stamp, y, u, _ in samples
    ]

    def prepare() -> Run:
        estimator = Observer(settings)

        def run() -> None:
            for stamp, positions, efforts in rows:
                if efforts:
                    estimator.add_input(stamp, efforts)
                estimator.add_measurement(stamp, positions)
                estimator.estimate(stamp)

        return run

    return prepare


def observer(config: Path, samples: list[Sample], whole: bool) -> Callable[[], Run]:
    """A timed run of the observer.

    With `whole`, each step also takes its sample and gives an estimate, as in the node.
    """
    settings = load_settings(config)
    model = build_model(settings)

    def prepare() -> Run:
        estimator = Estimator(settings, model)

        def sample_by_sample() -> None:
            for sample in samples:
                estimator.add(sample)
                estimator.estimate(sample.stamp)

        if whole:
            return sample_by_sample
        for sample in samples:
            estimator.add(sample)
        return lambda: estimator.estimate(samples[-1].stamp)

    return prepare


def filterpy_pendulum(samples: list[Sample]) -> Run:
    """Predict and update at every step, with Euler's method for the model."""

    class Pendulum(ExtendedKalmanFilter):
        def predict_x(self, u):
            (theta, omega), (torque, friction) = self.x[:, 0].tolist(), u
            acceleration = torque - 9.81 * math.sin(theta) - friction * omega
            self.x = np.array([[theta + STEP * omega], [omega + STEP * acceleration]])
            self.F[1] = -STEP * 9.81 * math.cos(theta), 1 - STEP * friction

    ekf, sensor = Pendulum(dim_x=2, dim_z=1), np.array([[2.0, 0.0]])
    ekf.F[0, 1], ekf.Q, ekf.R = STEP, np.diag([0.0, 1e-6]), np.array([[1e-4]])

    def run() -> None:
        y = 0.0
        for stamp, outputs, inputs, _ in samples:
            y = outputs[0] if outputs else y
            ekf.predict((inputs[0], (1 + math.sin(stamp * 1e-9)) / 10))
            ekf.update(y, lambda _: sensor, sensor.dot)

    return run


def filterpy_joints(samples: list[Sample], gap: float) -> Run:
    """One filter of position, velocity and acceleration for each joint, with constant matrices."""
    filters = [KalmanFilter(dim_x=3, dim_z=1) for _ in samples[0].outputs]
    for kalman in filters:
        kalman.F, kalman.H = np.array([[1, gap, gap**2 / 2], [0, 1, gap], [0, 0, 1]]), np.eye(1, 3)

    def run() -> None:
        for sample in samples:
            for kalman, y in zip(filters, sample.outputs):
                kalman.predict()
                kalman.update(y)

    return run


def cart_pole() -> tuple[Plant, list[Sample]]:
    """The rig at 100 Hz, with both outputs and the input in each sample, and stamps that jitter."""
    plant, chance = rig("Cart-pole", 0), random.Random(0)
    sensors = {name: sensor._replace(spacing=(1, 1)) for name, sensor in plant.sensors.items()}
    plant = replace(plant, sensors=sensors, gap=STEPS * plant.gap, samples=500)
    rows = np.column_stack(simulate(plant)[:3]).tolist()
    return plant, [Sample(round(t * 1e9) + chance.randrange(1000), y, [u]) for t, u, *y in rows]


def equations(plant: Plant, samples: list[Sample]) -> Run:
    """An observer of a plant's equations on defaults, through the public API."""
    estimator = observer_for(plant.model(), held=True)
    rows = [(stamp, dict(zip(plant.outputs, y)), {"u": u}) for stamp, y, (u,), _ in samples]

    def run() -> None:
        for stamp, outputs, inputs in rows:
            estimator.add_input(stamp, inputs)
            estimator.add_measurement(stamp, outputs)
            estimator.estimate(stamp)

    return run


def filterpy_equations(plant: Plant, samples: list[Sample]) -> Run:
    """Predict and update at every sample, with Euler's method for a plant with linear outputs."""
    formulas, gap = plant.formulas(), plant.gap / STEPS
    states, order = formulas.states, len(formulas.states)
    ahead = sympy.Matrix(states) + gap * formulas.dynamics
    step = compile_formulas([states, INPUT], [*ahead, *ahead.jacobian(states)])
    sensor = np.array(formulas.outputs.jacobian(states), float)

    class Equations(ExtendedKalmanFilter):
        def predict_x(self, u):
            values = np.array(step(self.x.tolist(), u))
            self.x, self.F = values[:order], values[order:].reshape(order, order)

    ekf = Equations(dim_x=order, dim_z=len(sensor))
    ekf.x, ekf.Q = np.array(plant.start), 1e-6 * np.eye(order)
    ekf.R = np.diag([output.deviation**2 for output in plant.outputs.values()])

    def run() -> None:
        for _, y, (u,), _ in samples:
            ekf.update(np.array(y), lambda _: sensor, sensor.dot)
            ekf.predict(u)

    return run


def report(name: str, ours: Callable[[], Run], theirs: Callable[[], Run], steps: int) -> None:
    ratio, cost, other = side_by_side(ours, theirs, steps)
    print(f"{name}: {ratio:.2f} ({cost:.1f} / {other:.1f} us)")


def _pendulum(folder: Path, gap: float, **sections: dict) -> Path:
    """The paper's pendulum with a noisy sensor, and with those sections in place of its kernel."""
    values = yaml.safe_load((CONFIG / "paper_pendulum.yaml").read_text())
    parameters = values["/**"]["ros__parameters"]
    del parameters["observer"]
    parameters["simulation"] |= {"gap": gap, "noise_std": 0.001}
    parameters |= sections
    (path := folder / "defaults.yaml").write_text(yaml.safe_dump(values))
    return path


def measure(folder: Path) -> None:
    pendulum = CONFIG / "paper_pendulum.yaml"
    swing = simulated(pendulum)
    for whole, what in ((False, "a step (target 0.7)"), (True, "sample to estimate (target 0.5)")):
        ours, theirs = observer(pendulum, swing, whole), partial(filterpy_pendulum, swing)
        report(f"pendulum, against FilterPy's EKF, {what}", ours, theirs, len(swing))
    for gap in (0.02, STEP):
        config = _pendulum(folder, gap)
        samples, name = simulated(config), f"pendulum on defaults, measured every {gap:g} s"
        ours, theirs = observer(config, samples, True), partial(filterpy_pendulum, samples)
        report(f"{name}, from sample to estimate (target 2)", ours, theirs, len(samples))
    design = {"noise_bound": 0.005, "disturbance_bound": 0.01, "initial_error": 3.0}
    config = _pendulum(folder, 0.02, observer={"certify": True}, design=design)
    samples, name = simulated(config), "pendulum under certify, measured every 0.02 s"
    ours, theirs = observer(config, samples, True), partial(filterpy_pendulum, samples)
    report(f"{name}, from sample to estimate (target 0.8)", ours, theirs, len(samples))
    for taps in (100, 20_000):
        paper = {"kernel": "minimal", "correct_history": False, "horizon": taps * STEP}
        ours = observer(_pendulum(folder, 0.02, observer=paper), swing, False)
        name = f"a step with {taps} taps, against one with 1000"
        report(name, ours, observer(pendulum, swing, False), len(swing))
    plant, samples = cart_pole()
    ours, theirs = partial(equations, plant, samples), partial(filterpy_equations, plant, samples)
    name = "cart-pole with two outputs, against FilterPy's EKF, from sample to estimate (target 3)"
    report(name, ours, theirs, len(samples))
    for urdf, gap in product((False, True), (0.001, 0.01)):
        # Joints by name get the efforts too, as they would from a driver.
        reach = simulated(write_settings(folder, 3000 * gap, gap))
        config = write_settings(folder, 3000 * gap, gap, urdf)
        (what, target) = ("with a URDF", 0.7) if urdf else ("by name", 0.35)
        name = f"seven joints {what} at {1 / gap:.0f} Hz, against seven FilterPy filters"
        ours, theirs = arm(config, reach), partial(filterpy_joints, reach, gap)
        report(f"{name}, from sample to estimate (target {target})", ours, theirs, len(reach))
