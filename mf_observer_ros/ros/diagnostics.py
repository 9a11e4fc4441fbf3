"""Health as a message on /diagnostics, after REP 107."""

from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from mf_observer_ros.estimation.health.findings import Health, Level
from mf_observer_ros.samples import Drop


class Diagnostics:
    """Publishes one status, and logs it when its level changes."""

    def __init__(self, node: Any) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self.level: Level | None = None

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
        if level != self.level:
            self.level = level
            if level == Level.OK:
                self._node.get_logger().info(message)
            elif level == Level.ERROR:
                self._node.get_logger().error(message)
            else:
                self._node.get_logger().warning(message)


def health_values(health: Health, valid: bool, lag: float) -> dict[str, str]:
    """The status's keys and values. Times are in seconds."""
    numbers = {
        "margin": health.margin,
        "largest_gap": health.largest_gap,
        "max_gap": health.max_gap,
        "theorem_ratio": health.theorem_ratio,
        **{f"error_bound/{name}": bound for name, bound in health.error_bounds.items()},
        **{f"std/{name}": own for name, own in health.uncertainty.items()},
        "innovation": health.innovation,
        "sample_rate": health.sample_rate,
        "queue_delay": lag,
        **{f"{key}/{joint}": x for joint, own in health.choices.items() for key, x in own.items()},
    }
    return {
        "valid": str(valid).lower(),
        **{key: f"{value:.6g}" for key, value in numbers.items()},
        **{f"dropped/{reason.key}": str(health.dropped.get(reason.key, 0)) for reason in Drop},
    }
