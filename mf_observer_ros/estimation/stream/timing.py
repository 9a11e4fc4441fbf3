"""The durations that govern the estimator, in nanoseconds."""

from dataclasses import dataclass, replace

from mf_observer_ros import limits
from mf_observer_ros.design.taps import FixedDesign
from mf_observer_ros.errors import SettingsError
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import ObserverSettings, Settings

LEAST_TIMEOUT = SECOND // 4
"""The least timeout that is not set by the user."""
_USUAL_LOOK = SECOND // 100


@dataclass(frozen=True)
class Timing:
    """The estimator's durations, in nanoseconds.

    Attributes:
        horizon: The longest fixed window. Self-tuning joints take their external torque over it.
        settling: How long after a start the estimate stays invalid.
        timeout: The longest prediction. After a longer gap the filter restarts.
        follows_sensor: Whether a slow sensor lengthens the timeout.
        look: The longest that a sensor that sends on delta goes between two looks.
        reach: `timeout` and `max_delay` together.
    """

    step: int
    horizon: int
    settling: int
    max_delay: int
    timeout: int
    follows_sensor: bool
    reach: int
    look: int


def timing_beside(settings: Settings, fixed: Timing) -> Timing:
    """The durations of a self-tuning filter that shares its timeout with a fixed one."""
    observer = replace(settings.observer, horizon=ObserverSettings.horizon)
    usual = timing_of(replace(settings, observer=observer), None)
    return replace(usual, timeout=fixed.timeout, reach=fixed.reach)


def timing_of(settings: Settings, design: FixedDesign | None) -> Timing:
    """Derive the durations. `design` is None if no filter is fixed."""
    observer = settings.observer
    step = round(observer.step * SECOND)
    horizon = design.steps * step if design else round(observer.horizon * SECOND)
    timeout = round((observer.timeout or 0) * SECOND) or max(LEAST_TIMEOUT, 3 * horizon // 4)
    max_delay = round(observer.max_delay * SECOND)
    reach = timeout + max_delay
    if design and (steps := reach // step) > limits.MAX_BUFFERED_STEPS:
        raise SettingsError(
            f"observer.timeout and observer.max_delay need {steps:,} steps of history, over "
            f"the limit of {limits.MAX_BUFFERED_STEPS:,}; lower them or raise observer.step"
        )
    follows = design is None and observer.timeout is None
    look = round((settings.design.gap or 0) * SECOND) or _USUAL_LOOK
    return Timing(step, horizon, 3 * horizon // 2, max_delay, timeout, follows, reach, look)
