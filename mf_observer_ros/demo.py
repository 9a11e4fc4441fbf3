"""`make demo`: the plant and the observer as two processes over DDS, scored against the truth."""

import argparse
import sys
from pathlib import Path

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.estimation.estimator import Estimator
from mf_observer_ros.evaluation.reports.demo_result import DemoRun, demo_figure, demo_text
from mf_observer_ros.evaluation.reports.figures import save
from mf_observer_ros.ros.recorder import Script, record_demo
from mf_observer_ros.settings.yaml_file import load_settings

# From each of these seconds on, the sensor's mean gap is that share of `max_gap`.
_SLOWING = ((5.0, 0.35), (6.5, 0.6), (8.0, 1.15))
_RECOVERY, _END = 8.8, 15.0


def main() -> int:
    """Run the demo, print its errors and save its plot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path, help="a pendulum's angle and velocity, with bounds")
    parser.add_argument("--plot", type=Path, required=True)
    options = parser.parse_args()
    try:
        run = DemoRun(*record_demo(options.config, _script(options.config)))
        print(demo_text(run))
        save(demo_figure(run), options.plot)
    except ObserverError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    print(f"saved {options.plot}")
    return 0


def _script(config: Path) -> Script:
    """Slow the sensor until its gaps exceed the certificate, and then let it recover."""
    settings = load_settings(config)
    if not settings.declares_bounds:
        raise ObserverError(f"{config} declares no bounds to draw; see config/pendulum_demo.yaml")
    max_gap, even = Estimator(settings).limits()[0].max_gap, {"jitter": 0.1, "drop": 0.0}
    slowing = [(time, even | {"gap": share * max_gap}) for time, share in _SLOWING]
    usual = {"gap": settings.simulation.gap, "jitter": settings.simulation.jitter}
    return [*slowing, (_RECOVERY, usual), (_END, {})]


if __name__ == "__main__":
    sys.exit(main())
