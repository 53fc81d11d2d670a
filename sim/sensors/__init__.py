"""The robot's sensors: exact values in, a seeded reading out."""

from estimator import moved

__getattr__ = moved.finder(__name__)
