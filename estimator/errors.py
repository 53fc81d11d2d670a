"""The one exception that means "the input is at fault"."""


class InputError(ValueError):
    """A file, setting or argument that cannot be used. The message names the cause."""
