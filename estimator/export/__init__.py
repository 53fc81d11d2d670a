"""What leaves Python: the filter as a C library with its node, and in `bag` a run as ROS 2 messages."""
