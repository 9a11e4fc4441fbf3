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
from mf_observer_ros.settings.yaml_file import NODE_NAME

_CHECKS_A_SECOND = 5


class ObserverNode:
    """Reads the settings, waits for a URDF if it must, and reports on the observer.

    Attributes:
        failure: An error met while spinning, with which the program should end.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        self.node = node = create_node(NODE_NAME)
        self.failure: ObserverError | None = None
        self._settings = read_settings(node, arguments)
        declare_settings(node, self._settings)
        guard_parameters(node)
        self._validity, self._diagnostics = Validity(node), Diagnostics(node)
        self._live: LiveObserver | None = None
        self._checks = 0
        self._findings: Findings = {}
        self._description = description_topic(self._settings)
        if self._description:
            node.create_subscription(String, self._description, self._describe, LATCHED)
        else:
            self._start()
        node.create_service(Trigger, "~/reset", self._reset)
        # On the steady clock, so that a missing or paused /clock is reported too.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        node.create_timer(1 / _CHECKS_A_SECOND, self._check, clock=steady)

    def patience(self, longest: float) -> float:
        """How many seconds the executor may wait for its next event, `longest` at most."""
        return self._live.patience(longest) if self._live else longest

    def _start(self) -> None:
        self._live = LiveObserver(self.node, self._settings, self._validity)
        model = self._live.estimator.model
        declare_settings(self.node, with_all_sections(self._settings, model))
        for note in model.notes:
            self.node.get_logger().warning(note)
        self.node.get_logger().info(f"ready: estimating {', '.join(model.state_names)}")

    def _describe(self, message: Any) -> None:
        if self._live is None and message.data:
            self._settings = replace(self._settings, robot_description=message.data)
            try:
                self._start()
            except ObserverError as error:
                self.failure = error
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
        if self._live is None:
            if due:
                waiting = {Problem.NO_DESCRIPTION: self.node.resolve_topic_name(self._description)}
                self._diagnostics.publish(*verdict(waiting), {})
                self._diagnostics.log(*verdict(waiting), set(waiting))
            return
        if due:
            self._live.look_at_topics()
        health = self._live.check(self._findings)
        self._diagnostics.log(health.level, health.message, self._live.problems)
        if due or health.level != self._diagnostics.level:
            waits = self._live.lag / SECOND, self._live.delay / SECOND
            values = health_values(health, self._validity.value, *waits)
            self._diagnostics.publish(health.level, health.message, values)
