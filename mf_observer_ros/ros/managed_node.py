"""The node `mf_observer` with a lifecycle."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.ros.observer_node import RATE, ObserverHost
from mf_observer_ros.ros.parameters import (
    AnyParameters,
    declare_settings,
    guard_parameters,
    parameter_values,
    read_settings,
)
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.yaml_file import NODE_NAME


class _LifecycleNode(AnyParameters, LifecycleNode):  # type: ignore[misc]
    """A lifecycle node whose transitions are those of its owner."""

    def __init__(self, owner: "ManagedObserverNode") -> None:
        self._owner = owner
        super().__init__(
            NODE_NAME,
            allow_undeclared_parameters=True,
            automatically_declare_parameters_from_overrides=True,
        )

    def on_configure(self, _: Any) -> Any:
        is_built = self._owner.try_to_configure()
        return TransitionCallbackReturn.SUCCESS if is_built else TransitionCallbackReturn.FAILURE

    def on_activate(self, _: Any) -> Any:
        self._owner.set_active(True)
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, _: Any) -> Any:
        self._owner.set_active(False)
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, _: Any) -> Any:
        self._owner.set_active(False)
        self._owner.clean_up()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup


class ManagedObserverNode(ObserverHost):
    """Builds the observer when it is configured, from the parameters as they then are.

    From then on it follows its samples, so that it is valid as soon as it is activated.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        super().__init__(_LifecycleNode(self))
        self._arguments, self._implied = arguments, dict[str, Any]()
        # Bad settings are told when it is configured, and can be mended until then.
        settings = Settings()
        with suppress(ObserverError):
            settings = read_settings(self.node, arguments, is_quiet=True)
        self._declare(settings)
        guard_parameters(self.node, self._change)

    def try_to_configure(self) -> bool:
        """Build the observer, or log why not."""
        try:
            self.configure(read_settings(self.node, self._arguments, self._given()))
        except ObserverError as error:
            self.clean_up()
            self.node.get_logger().error(f"cannot be configured: {error}")
            return False
        return True

    def _given(self) -> dict[str, Any]:
        """The parameters that a user has set, as opposed to those that are implied."""
        values, implied = parameter_values(self.node), self._implied
        return {k: x for k, x in values.items() if k not in implied or x != implied[k]}

    def _declare(self, settings: Settings) -> None:
        given = self._given()
        for name in self._implied.keys() - given.keys():
            if self.node.has_parameter(name):
                self.node.undeclare_parameter(name)
        names = declare_settings(self.node, settings, lambda _: True, given)
        values = parameter_values(self.node)
        self._implied = {name: values[name] for name in names if name not in given}

    def _refuse(self, error: ObserverError) -> None:
        self.node.get_logger().error(f"cannot use the URDF: {error}")

    def _change(self, changes: dict[str, Any]) -> bool:
        if RATE in changes:
            self.set_rate(changes[RATE])
        return True
