"""Small square matrices, and the exponential that steps linear equations exactly."""

from mf_observer_ros.compiled import sizes
from mf_observer_ros.compiled.plain import zeros
from mf_observer_ros.model.interface import Vector

# The series has so many terms, for a matrix that has been halved until its norm is so small.
_TERMS, _SMALL = 7, 0.25
_MOST_HALVINGS = 100


class Matrix:
    """A square matrix, of whose array only the first `size` rows and columns are in use."""

    def __init__(self, size: int, diagonal: float) -> None:
        self.size = size
        self.at: list[Vector] = zeros(sizes.EXTENDED, sizes.EXTENDED)
        self.add_diagonal(diagonal)

    def clear(self) -> None:
        """Become zero."""
        for row in range(self.size):
            for column in range(self.size):
                self.at[row][column] = 0.0

    def add_diagonal(self, value: float) -> None:
        """Add a multiple of the identity."""
        for row in range(self.size):
            self.at[row][row] += value

    def mix(self, kept: float, other: "Matrix", added: float) -> None:
        """Become `kept` times itself, plus `added` times another."""
        for row in range(self.size):
            for column in range(self.size):
                self.at[row][column] = kept * self.at[row][column] + added * other.at[row][column]

    def assign(self, other: "Matrix") -> None:
        """Take another's entries."""
        for row in range(self.size):
            for column in range(self.size):
                self.at[row][column] = other.at[row][column]

    def premultiply(self, left: "Matrix", scratch: "Matrix") -> None:
        """Become `left` times itself. Of a larger one, the leading block counts."""
        for row in range(self.size):
            for column in range(self.size):
                total = 0.0
                for inner in range(self.size):
                    total += left.at[row][inner] * self.at[inner][column]
                scratch.at[row][column] = total
        self.assign(scratch)

    def row_times(self, row: int, vector: Vector) -> float:
        """One entry of its product with a vector."""
        total = 0.0
        for column in range(self.size):
            total += self.at[row][column] * vector[column]
        return total


class Exponential:
    """For Z = h J: e^Z, and what a constant, a ramp and a parabola add over the step, φ₁ to φ₃.

    Attributes:
        z: Is filled in before `compute`, which spoils it.
    """

    def __init__(self, size: int) -> None:
        self.z, self.scratch = Matrix(size, 0.0), Matrix(size, 0.0)
        self.whole, self.constant = Matrix(size, 0.0), Matrix(size, 0.0)
        self.ramp, self.bend = Matrix(size, 0.0), Matrix(size, 0.0)
        self._identity = Matrix(size, 1.0)

    def compute(self) -> None:
        """By Horner's rule for a part of the step, which is then doubled. So nothing is stiff."""
        z, whole, constant, ramp, bend = self.z, self.whole, self.constant, self.ramp, self.bend
        norm, share, halvings = 0.0, 1.0, 0
        for row in range(z.size):
            for column in range(z.size):
                norm += abs(z.at[row][column])
        while norm * share > _SMALL and halvings < _MOST_HALVINGS:
            share, halvings = share / 2, halvings + 1
        z.mix(share, z, 0.0)
        bend.assign(self._identity)
        for term in range(_TERMS, 3, -1):
            bend.premultiply(z, self.scratch)
            bend.mix(1 / float(term), self._identity, 1.0)
        bend.mix(1 / 6.0, z, 0.0)
        self._next_lower(ramp, bend, 0.5)
        self._next_lower(constant, ramp, 1.0)
        self._next_lower(whole, constant, 1.0)
        for _ in range(halvings):
            # φ₂(2Z) = ((e^Z + 1) φ₂ + φ₁) / 4        φ₁(2Z) = (e^Z + 1) φ₁ / 2
            # φ₃(2Z) = ((e^Z + 1) φ₃ + φ₂ + φ₁ / 2) / 8
            z.assign(whole)
            z.add_diagonal(1.0)
            bend.premultiply(z, self.scratch)
            bend.mix(0.125, ramp, 0.125)
            bend.mix(1.0, constant, 0.0625)
            ramp.premultiply(z, self.scratch)
            ramp.mix(0.25, constant, 0.25)
            constant.premultiply(z, self.scratch)
            constant.mix(0.5, z, 0.0)
            whole.premultiply(whole, self.scratch)

    def _next_lower(self, lower: Matrix, higher: Matrix, at_zero: float) -> None:
        lower.assign(higher)
        lower.premultiply(self.z, self.scratch)
        lower.add_diagonal(at_zero)
