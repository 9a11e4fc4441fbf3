"""`make demo`: the plant and the observer as two processes over DDS, scored against the truth."""

import argparse
import sys
from pathlib import Path

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.evaluation.reports.demo_result import DemoRun, demo_figure, demo_text
from mf_observer_ros.evaluation.reports.figures import save
from mf_observer_ros.ros.recorder import record_demo


def main() -> int:
    """DemoRun the demo, print its errors and save its plot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("config", type=Path, help="a pendulum whose states are angle and velocity")
    parser.add_argument("--plot", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=10.0)
    options = parser.parse_args()
    try:
        run = DemoRun(*record_demo(options.config, options.seconds))
        print(demo_text(run))
        save(demo_figure(run), options.plot)
    except ObserverError as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    print(f"saved {options.plot}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
