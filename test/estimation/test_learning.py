import itertools

import numpy as np
import pytest

from mf_observer_ros import settings_from_dict
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.samples import Sample
from support.files import joint, link, needs_pinocchio, robot
from support.plants import irregular

# A mass of 1 kg that circles the upright at 1 m, so the URDF's acceleration is the effort.
CAROUSEL = robot(joint("a", "base", "arm", "continuous", axis="0 0 1"), link("arm", 1.0, "1 0 0"))


@needs_pinocchio
@pytest.mark.parametrize("strength", [2.0, -0.5])
def test_a_drive_that_differs_from_its_urdf_is_learnt_from_uneven_samples(strength):
    settings = {"robot_description": CAROUSEL, "inputs": {"effort": {"interpolation": "hold"}}}
    estimator, random = Estimator(settings_from_dict(settings)), np.random.default_rng(0)
    position = velocity = 0.0
    for start, end in itertools.pairwise(irregular(0.02, 0.06, 120).tolist()):
        effort, duration = random.normal(), (end - start) / 1e9
        estimator.add(Sample(start, [position], [effort]))
        error = estimator.estimate(start).values[1] - velocity
        position += duration * (velocity + duration * strength * effort / 2)
        velocity += duration * strength * effort
    # The pull towards the URDF weighs as much as 20 of its 950 equations.
    assert estimator.joints.joints[0].drive.effort_gain() == pytest.approx(strength, rel=0.05)
    assert abs(error) < 0.003
