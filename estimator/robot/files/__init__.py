"""From a URDF or an MJCF to a description: MuJoCo compiles the file, and `anatomy.py` finds the robot in it."""
