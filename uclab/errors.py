"""The one error that bad input raises."""


class InputError(ValueError):
    """A file, an argument or a plug-in is not what uclab expects; the message says why."""
