"""The precomputed filters of all channels."""

from dataclasses import dataclass

import numpy as np

from mf_observer_ros import limits
from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.design.optimisation import choose_kernel
from mf_observer_ros.design.recursion import Recursion, recursion_of
from mf_observer_ros.errors import SettingsError
from mf_observer_ros.model.interface import Model
from mf_observer_ros.settings.schema import ObserverSettings, Settings

_LEAST_STEPS = 4


@dataclass(frozen=True, eq=False)
class FixedDesign:
    """The kernels of all channels of a fixed filter, and the recursions that realise their taps.

    Attributes:
        filters: Each channel's settings.
        steps: The longest horizon, in steps.
        lag: How many steps old a disturbance estimate is, on average.
    """

    filters: tuple[ObserverSettings, ...]
    kernels: tuple[Kernel, ...]
    recursions: tuple[Recursion, ...]
    steps: int
    lag: int


def design_fixed(model: Model, settings: Settings) -> FixedDesign:
    """Choose each channel's kernel and integrate its taps."""
    filters = tuple(settings.filter_for(name) for name in model.channels)
    lengths = [_steps(observer, name, settings) for name, observer in zip(model.channels, filters)]
    kernels = tuple(map(choose_kernel, model.forms, filters))
    # A joint's disturbance estimate is a weighted mean over the window, with the weights -M[2, 1].
    lags = [
        -np.arange(length, -1, -1) @ kernel.taps(length)[:, 2, 2]
        for kernel, length in zip(kernels, lengths)
        if kernel.order == 3
    ]
    lag = int(np.clip(round(float(np.mean(lags))), 0, max(lengths))) if lags else 0
    recursions = tuple(map(recursion_of, kernels, lengths))
    return FixedDesign(filters, kernels, recursions, max(lengths), lag)


def _steps(observer: ObserverSettings, channel: str, settings: Settings) -> int:
    key = "observer" if settings.joint(channel).horizon is None else f"joints.{channel}"
    horizon, step = observer.horizon, observer.step
    steps = round(horizon / step)
    if steps < _LEAST_STEPS:
        raise SettingsError(
            f"{key}.horizon is {horizon:g} s, under {_LEAST_STEPS} steps of {step:g} s; "
            "raise it or lower observer.step"
        )
    if steps > limits.MAX_TAPS:
        raise SettingsError(
            f"{key}.horizon is {steps:,} steps of {step:g} s, over the limit of "
            f"{limits.MAX_TAPS:,} taps; lower it or raise observer.step"
        )
    return steps
