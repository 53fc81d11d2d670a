"""Gymnasium environments whose observations come from the filter, and not from the truth."""
