"""The simulator in a robot's place, on DDS. Needs the `live` extra. It reads `rt/lowcmd`, and never writes it."""
