"""Settling time and noise, from the real filter's response to small changes around zero."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mf_observer_ros.errors import ModelError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.scoring.replay import replay
from mf_observer_ros.evaluation.simulating.simulation import Moment, Simulation
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.interface import Array, Model
from mf_observer_ros.samples import SECOND, Sample
from mf_observer_ros.settings.schema import ModelSettings, Settings, SimulationSettings

_NUDGE = 1e-6
_SETTLED = 0.01
_POINTS = 1500
_SAMPLES_AT_REST, _SAMPLES_OF_PLANTS = 3000, 600


class Response(NamedTuple):
    """How a filter settles and passes noise, with samples `gap` apart. Times are in seconds.

    A figure is infinite where the error does not die away, and NaN where it is undefined.

    Attributes:
        settling_time: Until an initial error stays under 1% of itself.
        noise_gains: Each state's RMS error for white sensor noise of unit standard deviation.
        timeout: The timeout that a self-tuning channel arrives at.
    """

    gap: float
    settling_time: float
    noise_gains: dict[str, float]
    timeout: float = math.nan


def respond(model: Model, settings: Settings, channel: str) -> Response:
    """Measure one channel's fixed filter. A joint is taken alone, as a double integrator."""
    gap = settings.design.gap or settings.simulation.gap
    observer = settings.filter_for(channel)
    # Samples within one step are averaged, which the last factor allows for.
    spacing = max(gap, observer.step)
    observer = replace(observer, timeout=2 * spacing, gate=None, unwrap=False, self_tuning=False)
    if model.has_equations:
        settings = replace(_always_sent(settings), observer=observer)
    else:
        chain = ModelSettings(
            ("position", "velocity"), dynamics=("velocity", "0"), output="position"
        )
        order = model.forms[model.channels.index(channel)].order
        settings = Settings(chain, observer=replace(observer, estimate_disturbance=order == 3))
        model = build_model(settings)
    try:
        settling, gains = _measure(model, settings, spacing)
    except ModelError:
        settling, gains = math.nan, np.full(len(model.state_names), np.nan)
    gains = gains * math.sqrt(gap / spacing)
    return Response(gap, settling, dict(zip(model.state_names, gains.tolist())))


def respond_self_tuning(settings: Settings, joint: str) -> Response:
    """Measure a bare joint at rest. It is not linear, so it gets real noise, from a fixed seed."""
    gap = settings.design.gap or settings.simulation.gap
    observer = replace(settings.filter_for(joint), gate=None)
    estimator = Estimator(Settings(ModelSettings(joints=("joint",)), observer=observer))
    noise = _NUDGE * np.random.default_rng(0).standard_normal(_SAMPLES_AT_REST)
    samples = (Sample(round(i * gap * SECOND), [y]) for i, y in enumerate(noise.tolist()))
    estimates = list(replay(estimator, samples))
    settling = next((estimate.stamp / SECOND for estimate in estimates if estimate.valid), math.inf)
    later = np.array([estimate.values for estimate in estimates[len(estimates) // 3 :]]) / _NUDGE
    gains = dict(zip(("position", "velocity"), np.sqrt(np.mean(later**2, axis=0)).tolist()))
    return Response(gap, settling, gains, estimator.timeout / SECOND)


def respond_with_equations(model: Model, settings: Settings) -> Response:
    """Measure self-tuning equations on a noisy plant, let go from its guess with no input."""
    gap, noise = settings.design.gap or settings.simulation.gap, settings.design.noise_std or _NUDGE
    plan = SimulationSettings(_SAMPLES_OF_PLANTS * gap, gap=gap, input_gap=gap, noise_std=noise)
    observer = replace(settings.observer, gate=None, step=max(settings.observer.step, gap / 20))
    plant = replace(settings.model, time_origin=None)
    settings = replace(_always_sent(settings), model=plant, observer=observer, simulation=plan)
    try:
        moments = list(Simulation(model, settings).run())
    except ModelError:
        return Response(gap, math.nan, dict.fromkeys(model.state_names, math.nan))
    estimator = Estimator(settings, model)
    estimates = list(replay(estimator, (moment.sample for moment in moments)))
    settling = next((e.stamp - estimates[0].stamp for e in estimates if e.valid), math.inf)
    errors = np.subtract([e.values for e in estimates], [m.truth for m in moments])
    gains = np.sqrt(np.mean(errors[len(errors) // 3 :] ** 2, axis=0)) / noise
    named = dict(zip(model.state_names, gains.tolist()))
    return Response(gap, settling / SECOND, named, estimator.timeout / SECOND)


def _always_sent(settings: Settings) -> Settings:
    """The settings without `send_on_delta`, under which a small change would not be sent."""
    outputs = {key: replace(x, send_on_delta=None) for key, x in settings.measurements.items()}
    common = replace(settings.measurement, send_on_delta=None)
    return replace(settings, measurement=common, measurements=outputs)


def _measure(model: Model, settings: Settings, gap: float) -> tuple[float, Array]:
    horizon, count = settings.observer.horizon, len(model.state_names)
    duration = 5 * horizon + 20 * gap
    plan = SimulationSettings(duration, gap=gap, input_gap=min(gap / 4, duration / _POINTS))
    settings = replace(settings, model=replace(settings.model, time_origin=None), simulation=plan)
    moments = list(Simulation(model, settings).run())
    times = np.array([moment.sample.stamp for moment in moments]) / SECOND
    widths, tail = np.gradient(times), times > 0.9 * duration

    def errors(run: list[Moment]) -> Array:
        estimates = replay(Estimator(settings, model), (moment.sample for moment in run))
        return np.asarray(np.subtract([e.values for e in estimates], [m.truth for m in run]))

    plain = errors(moments)
    nudged = replace(settings, simulation=replace(plan, initial_state=(_NUDGE,) * count))
    start = np.abs(errors(list(Simulation(model, nudged).run())) - plain).max(axis=1)
    unsettled = ~(start <= _SETTLED * _NUDGE)
    settling = math.inf if unsettled[tail].any() else float(times[unsettled].max(initial=0.0))

    index = next(i for i, m in enumerate(moments) if m.sample.outputs and times[i] > 1.5 * horizon)
    sample = moments[index].sample
    outputs = [value + _NUDGE for value in sample.outputs or ()]
    moments[index] = moments[index]._replace(sample=sample._replace(outputs=outputs))
    squares = ((errors(moments) - plain) / _NUDGE) ** 2 * widths[:, None] / gap
    if squares[tail].sum() > 0.05 * squares.sum():
        return settling, np.full(count, np.inf)
    return settling, np.sqrt(squares.sum(axis=0))
