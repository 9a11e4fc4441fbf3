"""The precomputed filters of all channels, laid out for one matrix product a step."""

from dataclasses import dataclass

import numpy as np

from mf_observer_ros import limits
from mf_observer_ros.design.kernel import Kernel
from mf_observer_ros.design.optimisation import choose_kernel
from mf_observer_ros.errors import SettingsError
from mf_observer_ros.model.interface import Array, Model
from mf_observer_ros.settings.schema import ObserverSettings, Settings

_LEAST_STEPS = 4


@dataclass(frozen=True, eq=False)
class FixedDesign:
    """The kernels and constant taps of all channels of a fixed filter.

    Attributes:
        filters: Each channel's settings.
        taps: The weights of y and psi in z, oldest point first; shape (channels, states,
            steps + 1, signals). Zeros pad a shorter horizon or a lower order.
        lag: How many steps old a disturbance estimate is, on average.
    """

    filters: tuple[ObserverSettings, ...]
    kernels: tuple[Kernel, ...]
    taps: Array
    lag: int

    @property
    def steps(self) -> int:
        """The longest horizon, in steps."""
        return int(self.taps.shape[2]) - 1


def design_fixed(model: Model, settings: Settings) -> FixedDesign:
    """Choose each channel's kernel and integrate its taps."""
    filters = tuple(settings.filter_for(name) for name in model.channels)
    lengths = [_steps(observer, name, settings) for name, observer in zip(model.channels, filters)]
    kernels = tuple(map(choose_kernel, model.forms, filters))
    taps = np.zeros((len(kernels), model.order, max(lengths) + 1, model.history_width))
    for target, kernel, length in zip(taps, kernels, lengths):
        n = kernel.order
        target[:n, -length - 1 :, : n + 1] = kernel.taps(length).swapaxes(0, 1)

    # A joint's disturbance estimate is a weighted mean over the window, with the weights -M[2, 1].
    ages = np.arange(max(lengths), -1, -1)
    lags = [-ages @ block[2, :, 2] for block, kernel in zip(taps, kernels) if kernel.order == 3]
    lag = int(np.clip(round(float(np.mean(lags))), 0, max(lengths))) if lags else 0
    return FixedDesign(filters, kernels, taps, lag)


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
