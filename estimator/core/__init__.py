"""The per-sample maths, compiled by Numba. Internal: any release may change it.

Start with `step.py`, which puts the `stages` in order. They draw on `sensing` for checked readings, `kalman` for the
state and its algebra, `paper` for the paper's equations, and `refinements` for what a real robot needs beside them.
"""
