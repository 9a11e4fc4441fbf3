import numpy as np

from mf_observer_ros.evaluation.scoring.reference import zero_phase_derivative


def test_the_derivative_has_no_lag_and_is_absent_where_one_side_is_missing():
    times = np.cumsum(np.random.default_rng(0).uniform(0.001, 0.003, 3000))
    positions = np.where((times > 2) & (times < 3), np.nan, np.sin(5 * times))
    found = zero_phase_derivative(times, positions, 0.08)
    known = ~np.isnan(found)
    np.testing.assert_allclose(found[known], 5 * np.cos(5 * times[known]), atol=1e-4)
    assert not known[(times < 0.03) | ((times > 1.97) & (times < 3.03))].any()
    assert known[(times > 0.05) & (times < 1.95)].all()
