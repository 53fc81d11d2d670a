<?xml version="1.0"?>
<package format="3">
  <name>go2_estimator</name>
  <version>0.1.0</version>
  <description>Leg odometry for the Unitree GO2: a C library, and a node that publishes it</description>
  <!-- The format requires an address. This one is reserved, and reaches nobody. -->
  <maintainer email="go2-estimator@example.invalid">The go2-estimator project</maintainer>
  <license>MIT</license>

  <buildtool_depend>cmake</buildtool_depend>
  <depend>cyclonedds</depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>

  <export>
    <build_type>cmake</build_type>
  </export>
</package>
