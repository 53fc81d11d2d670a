"""The robot's body: its legs' springs, and the truth of how it moves."""
