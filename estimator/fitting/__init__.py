"""Fit a robot's description, or a filter's settings, to recordings."""
