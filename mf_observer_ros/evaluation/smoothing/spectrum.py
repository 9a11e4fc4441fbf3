"""What the spectrum of a joint's positions shows, and a likelihood with white noise would miss.

Noise that a driver has filtered is smooth from one sample to the next, and would pass for motion.
But towards low frequencies the spectrum of a motion rises by the fourth power or faster, while that
of filtered noise levels off. White noise of that level costs a smoother as much as the real noise.

A steady vibration that is lost in the positions' noise may still be most of the velocity's error.
It shows as a peak.
"""

import math

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.signal import fftconvolve

from mf_observer_ros.model.interface import Array

# The bands' centres in radians a gap, half an octave apart.
_BANDS = 2.2 * 0.5 ** np.arange(0, 7, 0.5)
# A band's window in its periods, and its Kaiser shape. Less of either lets motion leak into it.
_PERIODS, _SHAPE = 8, 13.0
# A band counts if the samples hold so many of its windows.
_WINDOWS = 6
# The most that noise rises over an octave, and over any lower band. More takes motion for noise.
_RISE, _PEAK = 11.0, 6.0
# Noise holds under this share of the position's variance. A random motion levels off too.
_SMALL = 1e-4
# Noise is white unless it levels off at so many times its level in the highest bands.
_COLOURED = 3.0
# A peak of this height over the noise adds more to the velocity than the noise below it would.
_VIBRATES = 4.0


def band_levels(times: Array, positions: Array) -> Array:
    """For each band, the variance of white noise that would fill it as much, at most times.

    The bands fall in frequency. `times` are from 0, in mean gaps.
    """
    lengths = np.array(_PERIODS * math.tau / _BANDS, int)
    if not len(lengths := lengths[_WINDOWS * lengths < len(times)]):
        return np.zeros(0)
    # Differences keep the slow motion out of the windows' side lobes.
    changes, levels = np.diff(make_interp_spline(times, positions, 5)(np.arange(len(times)))), []
    for centre, length in zip(_BANDS, lengths):
        taps = np.kaiser(length, _SHAPE) * np.exp(1j * centre * np.arange(length))
        powers = np.abs(fftconvolve(changes, taps, "valid")) ** 2
        gain = np.sum(np.abs(np.diff(taps, prepend=0, append=0)) ** 2)
        # The median of an exponential distribution is ln 2 times its mean.
        levels.append(np.median(powers) / math.log(2) / gain)
    return np.array(levels)


def vibration_frequency(levels: Array, rounding: float) -> float:
    """The centre of the highest band that holds a peak, in radians a gap; 0 if none does.

    Args:
        rounding: The variance that the encoder's count adds. At a steady speed it lies in peaks.
    """
    for band in range(1, len(levels) - 2):
        # Looking beyond the next band keeps out the side lobes of a moving average.
        floor = max(levels[:band].min(), levels[band + 2 : band + 4].max())
        if levels[band] > max(_VIBRATES * floor, levels[band + 1]) and floor > rounding / 2:
            return float(_BANDS[band])
    return 0.0


def coloured_variance(levels: Array, whole: float) -> float:
    """The variance of white noise as strong as the filtered noise's plateau; 0 if there is none.

    Args:
        whole: The variance of the positions.
    """
    plateau = 0.0
    for band in range(2, len(levels)):
        octave = levels[band - 2 : band + 1]
        # Below a vibration no noise can be smoothed away, without taking that away too.
        if octave.max() > _PEAK * levels[band:].min():
            break
        is_small = levels[band] * _BANDS[band] < _SMALL * whole
        if is_small and octave.max() < _RISE * octave[0]:
            plateau = max(plateau, math.sqrt(octave[1] * octave[2]))
    return plateau if plateau > _COLOURED * levels[:2].max(initial=0.0) else 0.0
