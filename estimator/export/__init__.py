"""The compiled filter as a C library: a header, an object file, and a CMake target with two examples."""
