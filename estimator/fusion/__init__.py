"""Join the leg odometry with the poses of a lidar or a camera. The odometry itself is left as it is."""
