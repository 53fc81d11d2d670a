"""The per-sample maths, compiled by Numba. `step.py` shows the order in which the parts run."""
