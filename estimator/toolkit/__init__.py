"""What compiled code is written with: vectors, quaternions, SIMD rows, records and the kernel loader.

It knows nothing of the filter or the robot.
"""
