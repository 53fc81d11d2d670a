"""Recordings in. `reader.py` takes a file through `formats`, then `repairs`, then `checks`."""
