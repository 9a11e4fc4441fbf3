"""Stamps that are not the times of the readings."""

import math

import numpy as np
import pytest

from mf_observer_ros import Observer, settings_from_dict
from support.plants import every

RATES, PHASES = np.array([1.1, 1.7, 2.3, 2.9]), np.arange(4.0)


def errors(stamps, read, now=None):
    """Of four joints on 19 bits, read at other times than their stamps; NaN where not valid."""
    observer, count = Observer(settings_from_dict({"model": {"joints": list("abcd")}})), 2**-16
    found = []
    for stamp, row in zip(stamps, count * np.round(np.sin(RATES * read[:, None] + PHASES) / count)):
        observer.add_measurement(stamp := round(stamp * 1e9), dict(zip("abcd", row)))
        _, valid, values = observer.estimate(stamp)
        found.append(values[4:] if valid else [math.nan] * 4)
    return found - RATES * np.cos(RATES * (stamps if now is None else now)[:, None] + PHASES)


def rms(values):
    return np.sqrt(np.mean(values**2))


@pytest.mark.parametrize("period", [0.001, 0.008])
@pytest.mark.parametrize("cycle", [0.7, 1.0, 1.15])
def test_a_logger_that_polls_on_a_cycle_of_its_own(period, cycle):
    polls = np.cumsum(period * cycle * np.random.default_rng(0).uniform(0.7, 1.3, 3000))
    found = errors(polls, polls // period * period)[2000:]
    valid = ~np.isnan(found[:, 0])
    # On their stamps, readings that are half a period old would alone cost this much.
    assert rms(found[valid]) < rms(RATES**2) / math.sqrt(2) * period / 2 / 2
    assert valid.mean() > 0.95


def test_a_rest_is_not_taken_for_one_long_tick():
    polls = np.cumsum(0.007 * np.random.default_rng(0).uniform(0.8, 1.2, 700))
    read = np.maximum(polls // 0.01 * 0.01, 2.5)
    assert np.nanmax(np.abs(errors(polls, read)[polls > 3])) < 0.3


@pytest.mark.parametrize("rate", [100, 1000])
@pytest.mark.parametrize("step", [0.004, 0.08, 0.2])
def test_a_step_of_the_clock_keeps_the_velocity(rate, step):
    t = every(1 / rate, 4) / 1e9
    stepped, steady = errors(t + step * (t > 2), t, t), errors(t, t)
    assert np.abs(stepped[rate:]).max() < 1.2 * np.abs(steady[rate:]).max()


def test_a_dropout_is_not_taken_for_such_a_step():
    t = every(0.002, 4) / 1e9
    t = t[(t < 2) | (t > 2.08)]
    assert np.abs(errors(t, t)[500:]).max() < 0.03


@pytest.mark.parametrize(("before", "after"), [(50, 1000), (1000, 50), (500, 100)])
def test_the_accuracy_returns_after_a_change_of_rate(before, after):
    later = every(1 / after, 10, 4) / 1e9
    t = np.append(every(1 / before, 4) / 1e9, later)
    count = 3 * after
    assert rms(errors(t, t)[-count:]) < 1.3 * rms(errors(later - 4, later, later)[-count:])


@pytest.mark.parametrize(("period", "batch"), [(0.02, 4), (0.002, 8)])
def test_the_delay_of_a_spell_of_batches_ends_with_it(period, batch):
    places = np.arange(1200)
    late = (batch - 1 - places % batch) * period * 0.99 * (places // 160 == 4)
    found = errors(places * period + late, places * period)
    # An estimate that is off in time by the batches' mean delay would err twenty times as much.
    assert rms(found[950:]) < rms(RATES**2) / math.sqrt(2) * period * batch / 2 / 20
