"""The durations that govern the estimator, in nanoseconds."""

from dataclasses import dataclass

from mf_observer_ros import limits
from mf_observer_ros.design.bank import Bank
from mf_observer_ros.errors import SettingsError
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.schema import ObserverSettings

INTERPOLATION_LIMIT = SECOND // 4
"""An input is held, not interpolated, across a longer gap: each sample recomputes that gap."""


@dataclass(frozen=True)
class Timing:
    """Durations.

    Attributes:
        settling: How long after a start the estimate stays invalid.
        timeout: The longest prediction. After a longer gap the filter starts afresh.
        reach: A sample farther ahead than this cannot be joined to the past by any late one.
        rewind_steps: How far a late sample can move the filter back.
    """

    step: int
    horizon: int
    settling: int
    max_delay: int
    timeout: int
    reach: int
    rewind_steps: int


def timing_of(observer: ObserverSettings, bank: Bank) -> Timing:
    """Derive the durations, and refuse those that would need too long a buffer."""
    step = round(observer.step * SECOND)
    horizon = bank.steps * step
    timeout = round((observer.timeout or 0) * SECOND) or max(SECOND // 4, 3 * horizon // 4)
    max_delay = round(observer.max_delay * SECOND)
    rewind_steps = (timeout + max_delay + INTERPOLATION_LIMIT) // step + 8
    if rewind_steps > limits.MAX_BUFFERED_STEPS:
        raise SettingsError(
            f"observer.timeout and observer.max_delay need {rewind_steps:,} steps of history, over "
            f"the limit of {limits.MAX_BUFFERED_STEPS:,}; lower them or raise observer.step"
        )
    return Timing(
        step, horizon, 3 * horizon // 2, max_delay, timeout, timeout + max_delay, rewind_steps
    )
