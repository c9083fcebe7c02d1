"""What can go wrong. Every message is one line that says what, where and what to do."""


class D2gvError(Exception):
    """A failure that the user can understand and act on."""


class InputError(D2gvError):
    """The source video cannot be read."""


class StreamError(D2gvError):
    """The bytes are not a stream that this version can decode."""


class OptionError(D2gvError, ValueError):
    """An option has a value that cannot be used."""


class InternalError(D2gvError):
    """A fault of the encoder's own, not of the input or the options."""


class D2gvWarning(UserWarning):
    """The work went on, but the result may not be what the user expects."""
