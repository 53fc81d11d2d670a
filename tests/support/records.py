"""Compare states."""

from numpy.testing import assert_array_equal


def assert_same_records(a, b):
    """Field by field, so that a friction that is not known equals another."""
    assert (a.dtype, a.shape) == (b.dtype, b.shape)
    for name in a.dtype.names:
        assert_array_equal(a[name], b[name], err_msg=name)
