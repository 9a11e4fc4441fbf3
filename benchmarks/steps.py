"""The cost of a step, beside an extended Kalman filter's on the same plant."""

import gc
import math
import statistics
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from filterpy.kalman import ExtendedKalmanFilter

from benchmarks.seven_joints import CONFIG, simulated, write_settings
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.kalman import KalmanFilter
from mf_observer_ros.evaluation.processes import ArmProcess
from mf_observer_ros.model.building import build_model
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
        for prepare, own in zip((ours, theirs), costs):
            run = prepare()
            gc.freeze()  # As the node and the commands do once they have started.
            began = time.process_time()
            run()
            own.append((time.process_time() - began) / steps * 1e6)
    return statistics.median(a / b for a, b in zip(*costs)), *map(statistics.median, costs)


def observer(config: Path, samples: list[Sample], whole: bool) -> Callable[[], Run]:
    """With `whole`, each step also takes its sample and gives an estimate, as in the node."""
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
        for stamp, outputs, inputs in samples:
            y = outputs[0] if outputs else y
            ekf.predict((inputs[0], (1 + math.sin(stamp * 1e-9)) / 10))
            ekf.update(y, lambda _: sensor, sensor.dot)

    return run


def arm_ekf(config: Path, samples: list[Sample]) -> Run:
    """The baseline of `evaluate`, with one tuning."""
    ones = np.ones((1, 7))
    process = ArmProcess(
        build_model(load_settings(config)), 100 * ones, 50 * ones, STEP, 0.1 * ones
    )
    rows = [(stamp * 1e-9, np.array(y), np.array(u)) for stamp, y, u in samples]
    kalman = KalmanFilter(process, *rows[0][:2])

    def run() -> None:
        for at, y, u in rows:
            kalman.predict(at, u)
            kalman.update(y)

    return run


def measure(folder: Path) -> None:
    pendulum, arm = CONFIG / "paper_pendulum.yaml", write_settings(folder, 3.0)
    swing, reach = simulated(pendulum), simulated(arm)
    for name, config, samples, rival, target in (
        (
            "pendulum, against FilterPy's EKF",
            pendulum,
            swing,
            lambda: filterpy_pendulum(swing),
            0.5,
        ),
        (
            "seven joints, against the EKF with disturbance state",
            arm,
            reach,
            lambda: arm_ekf(arm, reach),
            0.33,
        ),
    ):
        for whole, what in ((False, "step"), (True, "sample in, step, estimate out")):
            ratio, ours, theirs = side_by_side(
                observer(config, samples, whole), rival, len(samples)
            )
            print(f"{name}: {what}: {ratio:.2f} ({ours:.1f} / {theirs:.1f} us; target {target})")
