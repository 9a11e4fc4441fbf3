"""A seeded search for a run that diverges inside `max_gap`, or leaves its bound."""

import numpy as np
import pytest

from mf_observer_ros.estimation.fixed import bounds
from support.attacks import HARDSHIPS, attack

SEEDS, HARD_SEEDS = range(32), range(100, 106)


def share_of(seed):
    """Half of the runs have gaps just inside the certificate; in the rest the bound is tightest."""
    return 0.999 if seed % 8 < 4 else 0.1


@pytest.mark.parametrize("seed", SEEDS)
def test_no_run_diverges_or_leaves_its_bound(seed):
    live, offline, bounded, errors, should_vanish = attack(seed, share_of(seed))
    assert max(live, offline) <= 1
    assert bounded > 0.99
    half = len(errors) // 2
    assert errors[half:].max() < 2 * errors[:half].max()
    if should_vanish:
        assert errors[-20:].max() < 0.01 * errors.max()


@pytest.mark.parametrize("which", ["live", "offline"])
def test_the_search_catches_a_bound_of_half_the_size(which):
    assert any(getattr(attack(seed, share_of(seed)), which) > 0.5 for seed in SEEDS)


@pytest.mark.parametrize("seed", HARD_SEEDS)
@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_no_hardship_breaks_the_live_bound(hardship, seed):
    outcome = attack(seed, 0.3, hardship)
    assert outcome.live <= 1
    assert outcome.bounded > (0.2 if hardship == "outage" else 0.9)


@pytest.mark.parametrize("hardship", HARDSHIPS)
def test_each_hardship_breaks_a_bound_that_ignores_the_grid_and_the_inputs(hardship, monkeypatch):
    def ignored(self, roughness):
        nothing = np.zeros(len(self._certificate.form.states))
        return bounds._Stray(0.0, nothing, nothing), []

    def is_broken(seed):
        try:
            return attack.__wrapped__(seed, 0.3, hardship).live > 1
        except AssertionError:
            return True

    monkeypatch.setattr(bounds.FixedBounds, "_stray", ignored)
    assert any(map(is_broken, HARD_SEEDS))
