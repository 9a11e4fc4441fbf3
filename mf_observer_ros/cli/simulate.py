"""`mf-observer simulate`."""

import math
from argparse import Namespace

from mf_observer_ros.cli.console import input_paths, progress
from mf_observer_ros.cli.loading import settings_for
from mf_observer_ros.evaluation.simulating.simulation import Simulation
from mf_observer_ros.logs.writing import open_writer
from mf_observer_ros.model.building import build_model
from mf_observer_ros.model.topics import truth_signals


def run(options: Namespace) -> None:
    """Write the sensors' samples and the true states."""
    settings = settings_for(options)
    model = build_model(settings)
    simulation, wiring = Simulation(model, settings), model.wiring
    columns = [*wiring.outputs, *simulation.inputs, *truth_signals(model)]
    unsampled, rows = [math.nan] * len(wiring.outputs), 0
    with open_writer(options.out, columns, inputs=input_paths(options, settings)) as writer:
        for (stamp, outputs, inputs, _), truth in progress(simulation.run(), "simulating"):
            writer.write(stamp, [*(outputs or unsampled), *(inputs or ()), *truth])
            rows += 1
    print(f"wrote {rows} rows to {options.out}")
