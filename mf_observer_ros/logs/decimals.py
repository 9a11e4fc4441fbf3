"""Doubles as the text of `%.17g`, which reads back exactly.

Python finds those digits with big integers, which would take a sixth of a replay's time. Here a
double is multiplied by a power of ten in twice its own precision, by Dekker's product.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

_DIGITS = 17
_TOO_MANY = 10**17
# Multiplying by this splits a double into two halves, whose products are exact.
_SPLITTER = 2.0**27 + 1
# Decimal exponents: the least that `%g` leaves unwritten, and the range of doubles.
_LEAST_PLAIN, _LEAST, _MOST = -4, -324, 308
_LONGEST = len(",-1.2345678901234567e-308")
_ZERO, _COMMA, _POINT, _MINUS, _PLUS, _E = list(b"0,.-+e")


def _scale(exponent: int) -> "list[float]":
    """What gives a number of that exponent 17 digits before the point: (high + low) 2 ** shift."""
    exact = Fraction(10) ** (_DIGITS - 1 - exponent)
    shift = exact.numerator.bit_length() - exact.denominator.bit_length()
    exact /= Fraction(2) ** shift
    return [float(exact), float(exact - Fraction(float(exact))), shift]


_SCALES = [_scale(exponent) for exponent in range(_LEAST, _MOST + 1)]
_HIGH, _LOW, _SHIFT = range(3)


class Cells:
    """Spells rows of up to `width` values."""

    def __init__(self, width: int) -> None:
        self._text, self._end = bytearray(width * _LONGEST), 0
        self._digits = [0 for _ in range(_DIGITS)]

    def spell(self, values: "Sequence[float]") -> str:
        """Each value after a comma, and nothing for NaN."""
        self._end = 0
        for value in values:
            self._put(_COMMA)
            if not math.isnan(value):
                self._put_signed(value)
        return self._text[: self._end].decode()

    def _put_signed(self, value: float) -> None:
        if math.copysign(1.0, value) < 0:
            self._put(_MINUS)
        if value == 0:
            self._put(_ZERO)
        elif math.isfinite(value):
            self._put_number(abs(value))
        else:
            for letter in b"inf":
                self._put(letter)

    def _put_number(self, size: float) -> None:
        # This is the decimal exponent, or one less.
        exponent = math.floor(math.log(size) / math.log(10) - 0.001)
        whole = _scaled(size, exponent)
        if whole >= _TOO_MANY:
            exponent += 1
            whole = _scaled(size, exponent)
        count = 0
        for place in range(_DIGITS - 1, -1, -1):
            self._digits[place], whole = whole % 10, whole // 10
            count = place + 1 if self._digits[place] and not count else count
        is_plain = _LEAST_PLAIN <= exponent < _DIGITS
        units = exponent if is_plain else 0
        for place in range(min(units, 0), max(count, units + 1)):
            if place == units + 1:
                self._put(_POINT)
            self._put(_ZERO + (self._digits[place] if place >= 0 else 0))
        if not is_plain:
            self._put(_E)
            self._put(_MINUS if exponent < 0 else _PLUS)
            whole = -exponent if exponent < 0 else exponent
            if whole >= 100:
                self._put(_ZERO + whole // 100)
            self._put(_ZERO + whole // 10 % 10)
            self._put(_ZERO + whole % 10)

    def _put(self, letter: int) -> None:
        self._text[self._end] = letter
        self._end += 1


def _scaled(size: float, exponent: int) -> int:
    """The nearest integer to a number times the scale for that exponent."""
    scale = _SCALES[exponent - _LEAST]
    x, y = math.ldexp(size, math.floor(scale[_SHIFT])), scale[_HIGH]
    a, b, product = _upper_half(x), _upper_half(y), x * y
    error = a * b - product + a * (y - b) + (x - a) * b + (x - a) * (y - b) + x * scale[_LOW]
    whole: int = math.floor(product)
    rest: int = math.floor(error + 0.5)
    return whole + rest


def _upper_half(value: float) -> float:
    spread = _SPLITTER * value
    return spread - (spread - value)
