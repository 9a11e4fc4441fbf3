import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mf_observer_ros.logs.decimals import Cells


def spelt(values):
    return Cells(len(values)).spell(values).split(",")[1:]


@given(st.lists(st.floats(allow_nan=False)))
def test_any_double_reads_back_exactly(values):
    assert [float(cell).hex() for cell in spelt(values)] == [value.hex() for value in values]


def test_the_text_is_that_of_python():
    tens = [float(f"1e{exponent}") for exponent in range(-323, 309)]
    edges = [math.nextafter(x, towards) for x in tens for towards in (0, x, math.inf)]
    drawn = np.frombuffer(np.random.default_rng(0).bytes(8 * 20_000))
    # Only a double with few binary places can lie halfway, where either last digit is right.
    values = [x for x in [*edges, *drawn.tolist()] if not 1e10 < abs(x) < 1e17 and x == x]
    values += [0.0, -0.0, 5e-324, 1e16, 0.5, -1200.0, True, False, math.inf, -math.inf]
    assert spelt(values) == [f"{value:.17g}" for value in values]
    assert spelt([math.nan, 1.5, -math.nan]) == ["", "1.5", ""]
