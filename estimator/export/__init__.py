"""The compiled filter for C and C++: a header, an object file, two examples and a node, built by CMake or colcon."""
