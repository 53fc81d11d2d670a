"""The robot's sensors: exact values in, a seeded reading out."""
