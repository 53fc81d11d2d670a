"""estimate.mcap: a run as standard ROS 2 messages. Start with `writer`."""
