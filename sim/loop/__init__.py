"""The one closed loop, which scenarios, environments and DDS all run. Start reading at `tick`."""

from estimator import moved

__getattr__ = moved.finder(__name__)
