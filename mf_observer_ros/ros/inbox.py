"""The messages that wait for the node, and how long each has waited.

Few middlewares tell when a message arrived, and stamps may be on any clock. So before it works on a
message, the node moves all others from the middleware's queues to its own, and notes the time. A
backlog then builds up where its age is known.
"""

import inspect
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from mf_observer_ros.ros.qos import OVERRIDABLE, capacity, input_profile
from mf_observer_ros.ros.stalls import Stalls
from mf_observer_ros.samples import Drop, Drops

CAUGHT_UP = 20_000_000
"""A message that has waited for fewer nanoseconds than this shows a node that keeps up."""

Receiver = Callable[[Any, int, int], None]
"""Takes a message, its time of receipt on the node's clock, and its wait, in nanoseconds."""


@dataclass
class _Queue:
    """One subscription's messages.

    Attributes:
        waiting: Each message, after its time of receipt on the system's clock and on the node's,
            and the start of its wait on the steady clock. All are in nanoseconds.
    """

    subscription: Any
    receive: Receiver
    may_shed: bool
    waiting: deque[tuple[int, int, int, Any]]


class Inbox:
    """Hands on the messages of all input topics, in the order of their receipt.

    A message that has waited for over `max_lag` is dropped, as are all after it until the node has
    caught up. That bounds the delay of a node that cannot keep up.
    """

    def __init__(
        self, node: Any, max_lag: int, drops: Drops, on_lag: Callable[[int], None]
    ) -> None:
        """`on_lag` is told of each wait over `CAUGHT_UP`. All waits are in nanoseconds."""
        self._node, self._max_lag, self._drops, self._on_lag = node, max_lag, drops, on_lag
        self._queues: list[_Queue] = []
        self._clock, self._stalls = node.get_clock(), Stalls()
        self._arrived = self._lag = self._served = 0
        self._was_emptied = True
        self._has_info = self._is_scheduled = self._shedding = False
        self.attend()

    def attend(self) -> None:
        """Follow `use_sim_time`."""
        self._simulated = self._clock.ros_time_is_active

    def subscribe(
        self, kind: Any, topic: str, receive: Receiver, may_shed: bool, **options: Any
    ) -> None:
        """Add a topic. The `options` are those of `create_subscription`."""

        def take(message: Any, info: dict[str, Any]) -> None:
            self._has_info = bool(info)
            self.note_running()
            self._keep(queue, message, info)
            if not self._is_scheduled:
                self._serve()

        subscription = self._node.create_subscription(
            kind,
            topic,
            _with_info(take),
            input_profile(),
            qos_overriding_options=OVERRIDABLE,
            **options,
        )
        queue = _Queue(subscription, receive, may_shed, deque(maxlen=capacity(subscription)))
        self._queues.append(queue)

    def close(self) -> None:
        """Hand on no more messages."""
        self._queues.clear()

    def note_running(self) -> None:
        """Show that the node has not stalled. Call this before each wait of the executor."""
        arrived = self._stalls.look()
        if self._was_emptied:
            self._arrived = arrived

    def recent_lag(self) -> int:
        """How long the last message waited, less the time since, in nanoseconds."""
        return max(self._lag - (time.monotonic_ns() - self._served), 0)

    def _keep(self, queue: _Queue, message: Any, info: dict[str, Any]) -> None:
        # Humble's executor withholds the info, and two kinds of time would not be in order.
        receipt = (self._has_info and info.get("received_timestamp")) or time.time_ns()
        received = self._clock.now().nanoseconds if self._simulated else receipt
        queue.waiting.append((receipt, received, self._arrived, message))

    def _collect(self) -> bool:
        """Take what the middleware holds, from each topic in turn. False if that takes too long."""
        deadline = 0
        while True:
            is_empty = True
            for queue in self._queues:
                subscription = queue.subscription
                if taken := subscription.handle.take_message(
                    subscription.msg_type, subscription.raw
                ):
                    self._keep(queue, *taken)
                    is_empty = False
            if is_empty:
                return True
            deadline = deadline or time.monotonic_ns() + CAUGHT_UP
            if time.monotonic_ns() > deadline:
                return False

    def _oldest(self) -> _Queue | None:
        """The queue whose first message was received first."""
        oldest = None
        for queue in self._queues:
            if queue.waiting and (oldest is None or queue.waiting[0][0] < oldest.waiting[0][0]):
                oldest = queue
        return oldest

    def _serve(self) -> None:
        """Hand on one message. The next follows once timers and services have had their turn."""
        self._was_emptied = self._collect()
        now = self._served = time.monotonic_ns()
        while queue := self._oldest():
            _, received, arrived, message = queue.waiting.popleft()
            lag = self._lag = now - arrived
            if lag > CAUGHT_UP:
                self._on_lag(lag)
            self._shedding = lag > (CAUGHT_UP if self._shedding else self._max_lag)
            if not (self._shedding and queue.may_shed):
                queue.receive(message, received, lag)
                break
            self._drops[Drop.OVERLOAD] += 1
        self._is_scheduled = not self._was_emptied or self._oldest() is not None
        if self._is_scheduled:
            self._node.executor.create_task(self._resume)

    def _resume(self) -> None:
        self.note_running()
        self._serve()


def _with_info(receive: Callable[[Any, dict[str, Any]], None]) -> Callable[..., None]:
    """Adapt a callback of a message and its info to the three ways in which rclpy calls one.

    A signature of two arguments asks for the info. The usual executors then pass both, the events
    executor of rclpy 9.1 passes them as one tuple, and Humble passes only the message.
    """

    def callback(message: Any, info: dict[str, Any] | None = None) -> None:
        if type(message) is tuple:
            message, info = message
        receive(message, info or {})

    callback.__signature__ = inspect.signature(receive)  # type: ignore[attr-defined]
    return callback
