"""rosbag2 and ROS 1 bags. `rosbags` decodes and writes them, and is imported only when used."""
