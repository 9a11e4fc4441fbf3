"""Theorem 1, applied to a joint's window by every filter of the ladder.

A joint is a chain of integrators, driven by the model's acceleration ψ. For a modulating function
whose K is a sum of pulses kᵢ at the samples, the paper's (11) reads

    M(T) z = Σ kᵢ yᵢ + ∫ M ψ dτ = Σ kᵢ (yᵢ - sᵢ)        M(T) = Σ kᵢ [1, τᵢ, τᵢ²/2, τᵢ³/6]

where τᵢ ≤ 0 is a sample's time from now, and s is the double integral of ψ that has no value and no
slope now. Multiplying by the inverse of M(T) makes the function unitary (5) on the real stamps.
Nothing but samples is stored, so no estimate feeds back into a filter without the model.
"""

import math

from mf_observer_ros.compiled import plain, sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.design import ladder
from mf_observer_ros.estimation.indices import FREE, MODELLED, POSITION
from mf_observer_ros.estimation.joints.window import SampleWindow

# Cython can assign to a C array, but cannot import into one.
SPANS = ladder.SPANS.tolist()
STATE_COUNTS = ladder.ORDERS


class Modulator:
    """Reads one window after another, and carries nothing from one to the next but M(T)⁻¹.

    M(T) depends on the gaps alone, so joints that are sampled together compute it once.

    Attributes:
        z: ẑ (10) of the last window, by family, rung, order and state. With the model, the last
            two states are the acceleration and jerk that it leaves unexplained.
        durations: The seconds that each filter spans, by rung and order.
    """

    def __init__(self) -> None:
        self.z = zeros(sizes.FAMILIES, sizes.RUNGS, sizes.ORDERS, sizes.STATES)
        self.durations, self._times = zeros(sizes.RUNGS, sizes.ORDERS), zeros(sizes.WINDOW)
        self._gaps = [math.nan for _ in range(sizes.WINDOW)]
        self._signal, self._divided = zeros(sizes.WINDOW), zeros(sizes.DIFFERENCED)
        self._modulated = zeros(sizes.RUNGS, sizes.ORDERS, sizes.STATES)
        self._inverse = zeros(sizes.RUNGS, sizes.ORDERS, sizes.STATES, sizes.STATES)

    def read(self, window: SampleWindow, families: int) -> None:
        """Equation (10): fill `z` with every filter's read-out of a window.

        Samples enter less the newest, so that a large offset costs no digits.
        """
        if not plain.are_equal(window.gaps, self._gaps, sizes.WINDOW):
            self._place(window)
            self._make_unitary()
            self._divide()
        signal, now = self._signal, window.y[0]
        for back in range(sizes.WINDOW):
            signal[back] = window.y[back] - now
        self._read_family(FREE, now)
        if families > MODELLED:
            s = slope = 0.0
            for back in range(sizes.WINDOW):
                signal[back] -= s
                slope -= window.speeds[back]
                s -= window.gaps[back] * slope + window.distances[back]
            self._read_family(MODELLED, now)

    def difference(self, window: SampleWindow) -> float:
        """The divided difference of the last window's newest samples, with a noise gain of 1."""
        total = 0.0
        for back in range(sizes.DIFFERENCED):
            total += self._divided[back] * (window.y[back] - window.y[0])
        return total

    def _read_family(self, family: int, now: float) -> None:
        """Equation (10) for one family: ẑ = M(T)⁻¹ Σ kᵢ xᵢ, where x is the signal less `now`."""
        self._modulate()
        for rung in range(sizes.RUNGS):
            for order in range(sizes.ORDERS):
                z, modulated = self.z[family][rung][order], self._modulated[rung][order]
                for state in range(sizes.STATES):
                    total = 0.0
                    for row in range(sizes.STATES):
                        total += self._inverse[rung][order][state][row] * modulated[row]
                    z[state] = total
                z[POSITION] += now

    def _modulate(self) -> None:
        """Σ kᵢ xᵢ of the signal, for each row of each K of `design.ladder`, in one pass.

        Summed three times over, from now backwards, a signal has met the first row of the kernel
        that ends there. Each further sum gives the next row.
        """
        first = second = third = fourth = fifth = sixth = 0.0
        start = 0
        for rung in range(sizes.RUNGS):
            for order in range(sizes.ORDERS):
                for back in range(start, SPANS[rung][order]):
                    first += self._signal[back]
                    second += first
                    third += second
                    fourth += third
                    fifth += fourth
                    sixth += fifth
                start, rows = SPANS[rung][order], self._modulated[rung][order]
                rows[0], rows[1], rows[2], rows[3] = third, fourth, fifth, sixth

    def _place(self, window: SampleWindow) -> None:
        """Find each sample's τ."""
        tau = 0.0
        for back in range(sizes.WINDOW):
            self._gaps[back], self._times[back] = window.gaps[back], tau
            tau -= window.gaps[back]
        for rung in range(sizes.RUNGS):
            for order in range(sizes.ORDERS):
                self.durations[rung][order] = -self._times[SPANS[rung][order] - 1]

    def _make_unitary(self) -> None:
        """Equation (5): modulate each power of τ for a column of M(T), and invert M(T)."""
        signal = self._signal
        for back in range(sizes.WINDOW):
            signal[back] = 1.0
        for state in range(sizes.STATES):
            self._modulate()
            for rung in range(sizes.RUNGS):
                for order in range(sizes.ORDERS):
                    for row in range(sizes.STATES):
                        used = state < STATE_COUNTS[order] and row < STATE_COUNTS[order]
                        entry = self._modulated[rung][order][row] if used else 0.0
                        self._inverse[rung][order][row][state] = entry
            scale = 1 / (state + 1.0)
            for back in range(sizes.WINDOW):
                signal[back] *= self._times[back] * scale
        for pivot in range(sizes.STATES):
            for rung in range(sizes.RUNGS):
                for order in range(sizes.ORDERS):
                    self._eliminate(rung, order, pivot)

    def _divide(self) -> None:
        """Find the weights of the divided difference.

        A sample's weight is the inverse of the product of its distances to the others.
        """
        times, weights, squares = self._times, self._divided, 0.0
        per_gap = -(sizes.DIFFERENCED - 1.0) / times[sizes.DIFFERENCED - 1]
        for back in range(sizes.DIFFERENCED):
            weights[back] = 1.0
        for other in range(sizes.DIFFERENCED):
            for back in range(sizes.DIFFERENCED):
                weights[back] *= (times[back] - times[other]) * per_gap if back != other else 1.0
        for back in range(sizes.DIFFERENCED):
            weights[back] = 1 / weights[back] if weights[back] else 0.0
            squares += weights[back] * weights[back]
        scale = 1 / math.sqrt(squares) if squares else 0.0
        for back in range(sizes.DIFFERENCED):
            weights[back] *= scale

    def _eliminate(self, rung: int, order: int, pivot: int) -> None:
        """A step of Gauss and Jordan's inversion in place.

        M(T) is totally positive but for signs, so its rows need no exchange. A state without a
        pivot is zero: one above the filter's order, or one that the rounding of doubles has hidden.
        """
        matrix = self._inverse[rung][order]
        scale = 1 / matrix[pivot][pivot] if matrix[pivot][pivot] else 0.0
        matrix[pivot][pivot] = 1.0
        for column in range(sizes.STATES):
            matrix[pivot][column] *= scale
        for row in range(sizes.STATES):
            if row != pivot:
                factor, matrix[row][pivot] = matrix[row][pivot], 0.0
                for column in range(sizes.STATES):
                    matrix[row][column] -= factor * matrix[pivot][column]
