"""From a raw reading to a checked clock, IMU and legs. Nothing here sees the estimate."""
