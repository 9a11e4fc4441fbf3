import numpy as np
import pytest

from benchmarks.shifted_outputs import shifted_output_estimates
from mf_observer_ros import settings_from_dict
from mf_observer_ros.model.building import build_model
from mf_observer_ros.samples import Sample
from support.plants import LINEAR, MS, PENDULUM


@pytest.mark.parametrize(("plant", "shift", "gap"), [(LINEAR, np.pi / 2, 220), (PENDULUM, 1.0, 20)])
def test_the_baseline_converges_on_both_examples(plant, shift, gap):
    times = np.arange(0, 12000, 2)
    truth = plant.solution(times / 1000).T
    samples = [
        Sample(
            ms * MS,
            None if ms % gap else [plant.output(ms / 1000, x)],
            [*plant.inputs(ms / 1000).values()],
        )
        for ms, x in zip(times.tolist(), truth)
    ]
    model = build_model(settings_from_dict({"model": plant.model}))
    errors = shifted_output_estimates(model, shift, samples) - truth
    assert np.abs(errors[-1000:]).max() < 1e-4
