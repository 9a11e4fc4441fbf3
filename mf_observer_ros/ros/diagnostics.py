"""Health as a message on /diagnostics, after REP 107."""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from mf_observer_ros.estimation.findings import Health, Level, Problem
from mf_observer_ros.samples import Drop

_PASSING = {
    Problem.INACTIVE,
    Problem.NO_DESCRIPTION,
    Problem.NO_PUBLISHER,
    Problem.NO_DATA,
    Problem.SETTLING,
    Problem.LOW_MARGIN,
    Problem.LONG_GAP,
    Problem.TOO_SLOW,
    Problem.UNCERTIFIED,
    Problem.SILENT,
    Problem.NO_INPUT,
    Problem.NO_VELOCITY,
    Problem.DELAYED,
}
# For so many seconds the passing problems are left to /diagnostics. Discovery alone can take four.
_STARTING, _STOPPING = 15.0, 3.0


class Diagnostics:
    """Publishes one status, and logs it when its problems change."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.level: Level | None = None
        self._logged, self._is_well = set[Problem](), False
        self._calm_at, self._patience = time.monotonic(), _STARTING

    def publish(self, level: Level, message: str, values: dict[str, str]) -> None:
        """Publish the node's status now."""
        name = self._node.get_fully_qualified_name()
        status = DiagnosticStatus(
            level=bytes([level]),
            name=f"{name.lstrip('/')}: observer",
            message=message,
            hardware_id=name,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        array = DiagnosticArray(status=[status])
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(array)
        self.level = level

    def log(self, level: Level, message: str, problems: set[Problem]) -> None:
        """Log each problem once until all is well. Problems of a start or stop must last first."""
        wrong, now = {problem for problem in problems if problem.level}, time.monotonic()
        if not wrong & _PASSING:
            self._calm_at, self._patience = now, _STOPPING
        news = wrong - self._logged - (_PASSING if now - self._calm_at < self._patience else set())
        if news and level == Level.ERROR:
            self._node.get_logger().error(message)
        elif news:
            self._node.get_logger().warning(message)
        elif not (wrong or self._is_well):
            self._node.get_logger().info(message)
        if news or not wrong:
            self._logged, self._is_well = (self._logged | news if wrong else set()), not wrong


def health_values(health: Health, valid: bool, lag: float, delay: float) -> dict[str, str]:
    """The status's keys and values. Times are in seconds."""
    numbers = {
        "margin": health.margin,
        "largest_gap": health.largest_gap,
        "max_gap": health.max_gap,
        "theorem_ratio": health.theorem_ratio,
        **{f"error_bound/{name}": bound for name, bound in health.error_bounds.items()},
        **{f"std/{name}": std for name, std in health.uncertainty.items()},
        "innovation": health.innovation,
        "sample_rate": health.sample_rate,
        "queue_delay": lag,
        "delay": delay,
    }
    for joint, choice in health.choices.items():
        numbers |= {f"{key}/{joint}": value for key, value in choice.items()}
    return {
        "valid": str(valid).lower(),
        "margin_basis": health.margin_basis,
        **{f"valid/{joint}": str(flag).lower() for joint, flag in health.valid_joints.items()},
        **{key: f"{value:.6g}" for key, value in numbers.items()},
        **{f"dropped/{reason.key}": str(health.dropped.get(reason.key, 0)) for reason in Drop},
    }
