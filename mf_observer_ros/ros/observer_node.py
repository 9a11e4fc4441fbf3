"""The node `mf_observer`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from rclpy.clock import Clock, ClockType
from std_msgs.msg import String
from std_srvs.srv import Trigger

from mf_observer_ros.errors import ObserverError
from mf_observer_ros.estimation.findings import Findings, Problem, verdict
from mf_observer_ros.model.building import description_topic, with_all_sections
from mf_observer_ros.ros.diagnostics import Diagnostics, health_values
from mf_observer_ros.ros.live import LiveObserver
from mf_observer_ros.ros.parameters import (
    create_node,
    declare_settings,
    guard_parameters,
    read_settings,
)
from mf_observer_ros.ros.publishing import Validity
from mf_observer_ros.ros.qos import LATCHED
from mf_observer_ros.samples import SECOND
from mf_observer_ros.settings.parsing import settings_from_dict
from mf_observer_ros.settings.schema import Settings
from mf_observer_ros.settings.yaml_file import NODE_NAME

RATE = "publish.rate"
"""The one setting that takes effect while the observer runs."""

_CHECKS_A_SECOND = 5


class ObserverHost:
    """Builds the observer in a node, waits for a URDF if it must, and reports on it.

    Attributes:
        failure: An error met while spinning, with which the program should end.
    """

    def __init__(self, node: Any) -> None:
        self.node = node
        self.failure: ObserverError | None = None
        self._settings = Settings()
        self._validity, self._diagnostics = Validity(node), Diagnostics(node)
        self._live: LiveObserver | None = None
        self._checks, self._description, self._is_active = 0, "", False
        self._findings: Findings = {}
        node.create_service(Trigger, "~/reset", self._reset)
        # On the steady clock, so that a missing or paused /clock is reported too.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(1 / _CHECKS_A_SECOND, self._check, clock=steady)
        self._lasting = {*node.publishers, *node.subscriptions, *node.timers}

    def patience(self, longest: float) -> float:
        """How many seconds the executor may wait for its next event, `longest` at most."""
        return self._live.patience(longest) if self._live else longest

    def configure(self, settings: Settings) -> None:
        """Build the observer now, or once the URDF has come."""
        self._settings, self._description = settings, description_topic(settings)
        self._declare(settings)
        if self._description:
            self.node.create_subscription(String, self._description, self._describe, LATCHED)
        else:
            self._start()

    def set_active(self, is_active: bool) -> None:
        """Begin or cease to publish estimates."""
        self._is_active = is_active
        if self._live:
            self._live.set_active(is_active)

    def set_rate(self, value: Any) -> None:
        """Change `publish.rate`. Raise ObserverError if that is no rate."""
        rate = settings_from_dict({RATE: value}).publish.rate
        self._settings = replace(self._settings, publish=replace(self._settings.publish, rate=rate))
        if self._live:
            self._live.set_rate(rate)

    def clean_up(self) -> None:
        """Take the observer down, with all its topics and timers."""
        if self._live:
            self._live.close()
        self._live, self._description, self._findings, node = None, "", {}, self.node
        for entities, destroy in (
            (node.timers, node.destroy_timer),
            (node.subscriptions, node.destroy_subscription),
            (node.publishers, node.destroy_publisher),
        ):
            for entity in set(entities) - self._lasting:
                # rclpy itself subscribes to this, whenever use_sim_time is set.
                if getattr(entity, "topic", "") != "/clock":
                    destroy(entity)

    def _declare(self, settings: Settings) -> None:
        """Declare each setting as a parameter."""
        declare_settings(self.node, settings, RATE.__eq__)

    def _refuse(self, error: ObserverError) -> None:
        """Act on a URDF from a topic that cannot be used."""
        self.failure = error

    def _start(self) -> None:
        self._live = LiveObserver(self.node, self._settings, self._validity)
        self._live.set_active(self._is_active)
        model = self._live.estimator.model
        self._declare(with_all_sections(self._settings, model))
        for note in model.notes:
            self.node.get_logger().warning(note)
        self.node.get_logger().info(f"ready: estimating {', '.join(model.state_names)}")

    def _describe(self, message: Any) -> None:
        if self._live is None and message.data:
            self._settings = replace(self._settings, robot_description=message.data)
            try:
                self._start()
            except ObserverError as error:
                self._refuse(error)
        elif message.data:
            changed = message.data != self._settings.robot_description
            topic = self.node.resolve_topic_name(self._description)
            self._findings = {Problem.URDF_CHANGED: topic} if changed else {}

    def _reset(self, _: Any, response: Any) -> Any:
        if self._live:
            self._live.estimator.timeline.reset()
        self._validity.set(False)
        response.success, response.message = True, "the history is forgotten"
        return response

    def _check(self) -> None:
        """Publish the diagnostics once a second, and at once when their level changes."""
        due = self._checks % _CHECKS_A_SECOND == 0
        self._checks += 1
        inactive: Findings = {} if self._is_active else {Problem.INACTIVE: ""}
        if self._live is None:
            if due:
                topic = self._description and self.node.resolve_topic_name(self._description)
                waiting = inactive | ({Problem.NO_DESCRIPTION: topic} if topic else {})
                self._diagnostics.publish(*verdict(waiting), {})
                self._diagnostics.log(*verdict(waiting), set(waiting))
            return
        if due:
            self._live.look_at_topics()
        health = self._live.check(inactive | self._findings)
        self._diagnostics.log(health.level, health.message, self._live.problems)
        if due or health.level != self._diagnostics.level:
            waits = self._live.lag / SECOND, self._live.delay / SECOND
            values = health_values(health, self._validity.value, *waits)
            self._diagnostics.publish(health.level, health.message, values)


class ObserverNode(ObserverHost):
    """The plain node, which reads its settings at the start and is always active."""

    def __init__(self, arguments: Sequence[str]) -> None:
        node = create_node(NODE_NAME)
        settings = read_settings(node, arguments)
        super().__init__(node)
        guard_parameters(node, self._change)
        self.set_active(True)
        self.configure(settings)

    def _change(self, changes: dict[str, Any]) -> bool:
        if is_rate := changes.keys() == {RATE}:
            self.set_rate(changes[RATE])
        return is_rate
