"""The robot's model, shipped as package data."""

from pathlib import Path

GO2_XML = Path(__file__).with_name("go2.xml")
