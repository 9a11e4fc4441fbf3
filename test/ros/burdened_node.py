"""The real node on real DDS, with its times of receipt withheld and a load that can be switched.

    python burdened_node.py RECEIPTS SECONDS --ros-args ...

Each estimate on `~/joint_states` takes SECONDS longer, until SIGUSR1 ends that load. RECEIPTS is:

    fast_dds  Nothing is changed.
    cyclone   The time of receipt is the time at which the message is taken.
    none      No message has any info, and the executor is the single-threaded one.
    humble    As `none`, but for a message that is taken from the subscription's handle.
"""

import inspect
import signal
import sys
import time

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.publisher import Publisher

from mf_observer_ros.ros import programs


def change_callbacks(info):
    """Call each callback that asks for the info with `info()`, or without any if that is empty."""
    create = Node.create_subscription

    def create_subscription(node, kind, topic, callback, *more, **options):
        def changed(message):
            callback(message, given) if (given := info()) else callback(message)

        asks = len(inspect.signature(callback).parameters) == 2
        return create(node, kind, topic, changed if asks else callback, *more, **options)

    Node.create_subscription = create_subscription


def change_handles(info):
    take = rclpy_implementation.Subscription.take_message

    def take_message(*arguments):
        return (taken := take(*arguments)) and (taken[0], info())

    rclpy_implementation.Subscription.take_message = take_message


def burden(seconds):
    load, publish = [seconds], Publisher.publish
    signal.signal(signal.SIGUSR1, lambda *_: load.clear())

    def slowly(publisher, message):
        publish(publisher, message)
        if load and publisher.topic.endswith("/joint_states"):
            time.sleep(seconds)

    Publisher.publish = slowly


def time_of_taking():
    return {"received_timestamp": time.time_ns()}


if __name__ == "__main__":
    receipts, seconds = sys.argv.pop(1), float(sys.argv.pop(1))
    info = {"fast_dds": None, "cyclone": time_of_taking, "none": dict, "humble": dict}[receipts]
    if info:
        change_callbacks(info)
    if receipts in ("cyclone", "none"):
        change_handles(info)
    if receipts in ("none", "humble"):
        programs.fastest_executor = SingleThreadedExecutor
    if seconds:
        burden(seconds)
    sys.exit(programs.observer_node())
