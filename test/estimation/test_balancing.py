"""The quick part of `benchmarks.balancing`: underactuated rigs under state feedback."""

import pytest

from benchmarks.balancing import angle_ratio, balancing_loop, fast_ratios
from benchmarks.underactuated import RIGS, Balancing
from support.files import needs_pinocchio

pytestmark = needs_pinocchio


@pytest.mark.parametrize("more", [{}, {"efforts": False}, {"gyro": 0.05}], ids=str)
@pytest.mark.parametrize(
    ("rig", "rate", "bits"),
    [("Acrobot", 100, 12), ("Pendubot", 50, 14), ("Reaction wheel", 50, 12)],
)
def test_by_name_a_rig_is_held_as_a_difference_holds_it(rig, rate, bits, more):
    assert angle_ratio(Balancing(RIGS[rig], rate, bits, **more), "names only") < 1.6


@pytest.mark.parametrize("seed", range(100, 105))
def test_so_is_each_kind_of_rig_as_it_is_drawn(seed):
    assert angle_ratio(balancing_loop(seed), "names only") < 3


@pytest.mark.parametrize("rig", ["Acrobot", "Reaction wheel"])
def test_with_a_urdf_a_fast_loop_has_less_ripple_than_on_a_filtered_difference(rig):
    angle, ripple = fast_ratios(rig, 0)
    assert angle < 1.5 and ripple < 0.2
