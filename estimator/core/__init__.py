"""The per-sample maths, compiled by Numba. Internal: any release may change it.

`step.py` is the algorithm. `paper` has the paper's model, loss and two filters, `sensing` turns raw readings into
what they take, and `refinements` holds what a real robot needs around them.
"""
