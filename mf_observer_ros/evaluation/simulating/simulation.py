"""A simulated plant with an irregular, noisy sensor."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mf_observer_ros import limits
from mf_observer_ros.errors import ModelError, SettingsError, shorten, suggest
from mf_observer_ros.estimation.stream.timing import LEAST_TIMEOUT
from mf_observer_ros.evaluation.simulating.plants import initial_state, plant_of
from mf_observer_ros.model.interface import Model, Vector
from mf_observer_ros.samples import SECOND, Sample
from mf_observer_ros.settings.schema import SensorSettings, Settings


class Moment(NamedTuple):
    """What the sensors report at one time, and the true state then."""

    sample: Sample
    truth: Vector


class Simulation:
    """A plant and its sensor, which run from stamp 0 for as long as they are asked to.

    It integrates by fixed Runge-Kutta steps, since an adaptive solver stalls on Coulomb friction.
    An output that is sent on delta has its heartbeat after half of the timeout.

    Attributes:
        settings: The sensor's settings, which may be replaced between moments.
        next_stamp: The time of the next moment, in nanoseconds.
        inputs: The signals of a moment's inputs. Bare joints are moved without any.
    """

    def __init__(self, model: Model, settings: Settings) -> None:
        self.settings = settings.simulation
        self._plant, self._x = plant_of(model, settings), initial_state(model, settings)
        self.inputs = model.wiring.inputs if model.has_dynamics else ()
        self._input_gap = round((self.settings.input_gap or settings.observer.step) * SECOND)
        self._random = np.random.default_rng(self.settings.seed)
        self._stamp = self.next_stamp = 0
        for name in self.settings.outputs:
            if name not in model.labels:
                hint = suggest(name, model.labels)
                raise SettingsError(f"simulation.outputs names {shorten(name)}; {hint}")
        self._sensors = [self.settings.outputs.get(x, SensorSettings()) for x in model.labels]
        self._deltas = [settings.send_on_delta(name) for name in model.labels]
        self._heartbeat = round((settings.observer.timeout or LEAST_TIMEOUT / SECOND) * SECOND / 2)
        # The stamp and the value at which each output was last sent.
        self._sent = [(0, math.inf)] * len(model.labels)
        # Outputs with the same gap of their own, or with none, are sampled together.
        self._due = dict.fromkeys((sensor.gap for sensor in self._sensors), 0)

    def advance(self) -> Moment:
        """Go on to the next time at which anything is sampled. Inputs come with every moment."""
        stamp = self.next_stamp
        try:
            with np.errstate(all="raise", under="ignore"):
                self._integrate(stamp)
                exact, inputs = self._plant.signals(stamp / SECOND, self._x)
            if not math.hypot(*self._x) < 1e15:
                raise OverflowError
        except (ArithmeticError, ValueError):
            raise ModelError(
                f"the simulated plant is undefined or has diverged at t = {stamp / SECOND:.3f} s; "
                "check the model and the settings under simulation"
            ) from None
        outputs = self._measure(stamp, exact)
        if outputs and any(self._deltas):
            outputs = self._on_delta(stamp, outputs)
        next_input = (stamp // self._input_gap + 1) * self._input_gap
        self.next_stamp = min(*self._due.values(), next_input)
        return Moment(Sample(stamp, outputs, inputs or None), self._x.tolist())

    def run(self) -> Iterator[Moment]:
        """Every moment of `simulation.duration`."""
        end = round(self.settings.duration * SECOND)
        shortest = min(gap or self.settings.gap for gap in self._due)
        steps = end / min(self._input_gap, self._plant.longest_step, shortest * SECOND)
        if steps > limits.MAX_SIMULATED_STEPS:
            raise SettingsError(
                f"simulation.duration needs {steps:,.0f} steps, over the limit of "
                f"{limits.MAX_SIMULATED_STEPS:,}; shorten it"
            )
        while self.next_stamp <= end:
            yield self.advance()

    def _measure(self, stamp: int, exact: Vector) -> Vector | None:
        """The samples that are due at `stamp` and not lost, with NaN for the other outputs."""
        common, outputs = self.settings, None
        for gap in [gap for gap, due in self._due.items() if due == stamp]:
            jitter, loss = self._random.uniform(-1, 1), self._random.random()
            noises = self._random.standard_normal(len(exact)).tolist()
            if loss >= common.drop or stamp == 0:
                outputs = outputs or [math.nan] * len(exact)
                for index, sensor in enumerate(self._sensors):
                    if sensor.gap == gap:
                        size = common.noise_std if sensor.noise_std is None else sensor.noise_std
                        outputs[index] = exact[index] + size * noises[index]
            varied = (gap or common.gap) * (1 + common.jitter * jitter)
            self._due[gap] += max(round(varied * SECOND), 1)
        return outputs

    def _on_delta(self, stamp: int, outputs: Vector) -> Vector | None:
        """The samples that have changed by their δ, or that are due as heartbeats; else NaN."""
        for index, (value, delta) in enumerate(zip(outputs, self._deltas)):
            sent_at, sent = self._sent[index]
            is_due = abs(value - sent) >= delta or stamp - sent_at >= self._heartbeat
            if is_due and not math.isnan(value):
                self._sent[index] = stamp, value
            else:
                outputs[index] = math.nan
        return None if all(map(math.isnan, outputs)) else outputs

    def _integrate(self, stamp: int) -> None:
        slope, x = self._plant.slope, self._x
        count = -((self._stamp - stamp) // self._plant.longest_step)
        h = (stamp - self._stamp) / SECOND / max(count, 1)
        for index in range(count):
            time = self._stamp / SECOND + index * h
            k1 = slope(time, x)
            k2 = slope(time + h / 2, x + h / 2 * k1)
            k3 = slope(time + h / 2, x + h / 2 * k2)
            x = x + h / 6 * (k1 + 2 * (k2 + k3) + slope(time + h, x + h * k3))
        self._stamp, self._x = stamp, x
