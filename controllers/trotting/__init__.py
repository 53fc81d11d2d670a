"""The trot's law for real motors. `law.kernel` is one tick, and each other module one of its steps.

Positions are relative to the base, along the world's axes, so drift of the estimated position does not matter.
"""
