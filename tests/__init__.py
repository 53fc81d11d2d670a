"""The tests' folders mirror the source's. `support` has what they share, and `peers` is for `make peers`."""

from pathlib import Path

ROOT = Path(__file__).parents[1]
