"""For the demo, tests and benchmarks: processes whose DDS traffic stays on this computer."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any


def stay_on_loopback() -> None:
    """Keep this process and its children off the network, and in a domain of their own."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(20 + os.getpid() % 80)
    os.environ.pop("ROS_STATIC_PEERS", None)
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


@contextmanager
def running(
    program: str, arguments: Sequence[str], **options: Any
) -> Iterator["subprocess.Popen[Any]"]:
    """Run one of the package's nodes for the length of a block, with these ROS arguments."""
    code = f"from mf_observer_ros.ros.programs import {program} as main; raise SystemExit(main())"
    with subprocess.Popen(
        [sys.executable, "-c", code, "--ros-args", *arguments], **options
    ) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)
            try:
                process.wait(20)
            finally:
                process.kill()
