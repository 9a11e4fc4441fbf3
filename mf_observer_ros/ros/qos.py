"""Quality of service, and the user's overrides of it."""

from typing import Any

from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy
from rclpy.qos_overriding_options import QoSOverridingOptions, QoSPolicyKind

from mf_observer_ros.errors import SettingsError, shorten, suggest

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_CHOICES = {
    "reliability": ReliabilityPolicy,
    "durability": DurabilityPolicy,
    "history": HistoryPolicy,
}
OVERRIDABLE = QoSOverridingOptions([QoSPolicyKind[key.upper()] for key in (*_CHOICES, "depth")])
_DEEPEST = 2**31 - 1


def input_profile() -> Any:
    """A new profile for an input. Topics cannot share one, as rclpy writes overrides into it."""
    return QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)


def capacity(subscription: Any) -> int | None:
    """How many messages a subscription keeps, after overrides; None for all."""
    profile = subscription.qos_profile
    return None if profile.history == HistoryPolicy.KEEP_ALL else max(int(profile.depth), 1)


def check_overrides(values: dict[str, Any]) -> None:
    """Refuse what rclpy would fail on, among a node's parameters."""
    for name, value in values.items():
        if not name.startswith("qos_overrides."):
            continue
        policy = name.rpartition(".")[2]
        if policy == "depth" and not (type(value) is int and 0 <= value <= _DEEPEST):
            raise SettingsError(f"{name} is {shorten(value)}; give a whole number, such as 10")
        if policy in _CHOICES:
            choices = [kind.name.lower() for kind in _CHOICES[policy] if kind.name != "UNKNOWN"]
            if (text := str(value).lower()) not in choices:
                raise SettingsError(f"{name} is {shorten(value)}; {suggest(text, choices)}")
