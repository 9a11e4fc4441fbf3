"""The executables: signals, the executor, and one-line errors."""

import gc
import importlib
import signal
import sys
from typing import Any

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.ros.stalls import LONGEST_WAIT
from mf_observer_ros.samples import SECOND
from mf_observer_ros.threads import limit_blas_threads

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def observer_node() -> int:
    """Run the observer."""
    return run("observer_node", "ObserverNode")


def managed_observer_node() -> int:
    """Run the observer with a lifecycle."""
    return run("managed_node", "ManagedObserverNode")


def plant_node() -> int:
    """Run the simulated plant."""
    return run("plant_node", "PlantNode")


def run(module: str, name: str) -> int:
    """Spin a node until SIGINT or SIGTERM, and return the exit status.

    rclpy's own handlers and an untimed spin sometimes hang on SIGTERM, and launch may send SIGINT
    twice. So the handlers only set a flag, and clean-up ignores both signals.
    """
    stop: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda received, _: stop.append(received))
    limit_blas_threads()
    try:
        rclpy = _start_ros()
        try:
            program = getattr(importlib.import_module(f"{__package__}.{module}"), name)(sys.argv)
            executor = fastest_executor()
            executor.add_node(program.node)
            # A full collection would otherwise walk all of SymPy's and SciPy's objects mid-run.
            gc.freeze()
            while not stop and not program.failure:
                executor.spin_once(timeout_sec=program.patience(LONGEST_WAIT / SECOND))
            if program.failure:
                raise program.failure
        finally:
            for number in _SIGNALS:
                signal.signal(number, signal.SIG_IGN)
            rclpy.try_shutdown()
    except ObserverError as error:
        print(f"{module}: {error}", file=sys.stderr)
        return 1
    return 0


def fastest_executor() -> Any:
    """The events executor, which takes under half the CPU, where rclpy has it."""
    try:
        from rclpy.experimental import EventsExecutor as Executor
    except ImportError:
        from rclpy.executors import SingleThreadedExecutor as Executor
    return Executor()


def _start_ros() -> Any:
    try:
        import rclpy
        from rclpy.signals import SignalHandlerOptions

        from mf_observer_ros.ros.parameters import explain_refusal
    except ImportError as error:
        raise ObserverError(
            f"the node needs ROS 2 ({error}); source your ROS 2, or run `make setup` for its wheels"
        ) from None
    try:
        rclpy.init(args=sys.argv, signal_handler_options=SignalHandlerOptions.NO)
    except Exception as error:
        raise explain_refusal(error, sys.argv) from None
    return rclpy
