"""The one error that users are meant to see."""


class InputError(ValueError):
    """A file, setting or argument cannot be used.

    The message names the place, what is wrong and what to do. Commands print it with no traceback.
    """
