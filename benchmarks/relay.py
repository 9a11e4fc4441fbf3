"""A bare rclpy node that publishes each JointState again, on the observer's executor."""

import rclpy
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from mf_observer_ros.ros.programs import fastest_executor

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("relay")
    publisher = node.create_publisher(JointState, "mf_observer/joint_states", 1000)
    qos = QoSProfile(depth=5000, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(JointState, "joint_states", publisher.publish, qos)
    executor = fastest_executor()
    executor.add_node(node)
    while True:
        executor.spin_once(timeout_sec=0.1)
