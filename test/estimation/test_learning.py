import itertools

import numpy as np
import pytest

from mf_observer_ros.estimation.core.learning import first_drive, learnt
from mf_observer_ros.estimation.core.predictor import Piece
from mf_observer_ros.model.drives import TERMS, DriveTerms
from support.plants import irregular


def test_a_drive_twice_as_strong_as_its_urdf_is_learnt_from_uneven_samples():
    random, drive = np.random.default_rng(0), first_drive(np.zeros(1), len(TERMS))
    position = velocity = 0.0
    for start, end in itertools.pairwise(irregular(0.02, 0.06, 120).tolist()):
        modelled, duration = random.normal(), (end - start) / 1e9
        position += duration * (velocity + duration * modelled)
        velocity += duration * 2 * modelled
        model = DriveTerms(modelled * np.eye(1, len(TERMS)), np.zeros(1), np.zeros(1))
        drive = learnt(drive, [Piece(start, end, model)], np.array([position]), 0.015)
    # The pull towards the URDF weighs as much as 80 of its 950 equations.
    assert drive.mix[0, 0] == pytest.approx((2 * 950 + 80) / (950 + 80), rel=0.01)
