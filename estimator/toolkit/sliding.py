"""Slide one recording along another, to find the offset of their clocks."""

import numpy as np


def sliding_misfit(ours: np.ndarray, theirs: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each overlap of two (channels, samples): the sum of the squared differences, and the samples in it.

    `seen` is 1 where a sample of theirs counts, and else 0. At index `len(seen) - 1` the two start together.
    """
    from scipy.signal import correlate

    theirs, every = theirs * seen, np.ones(ours.shape[1])
    squares = correlate((ours**2).sum(axis=0), seen) + correlate(every, (theirs**2).sum(axis=0))
    products = sum(correlate(a, b) for a, b in zip(ours, theirs, strict=True))
    return squares - 2 * products, correlate(every, seen).round()
