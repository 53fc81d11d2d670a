"""The one closed loop, which scenarios, environments and DDS all run. Start reading at `tick`."""
