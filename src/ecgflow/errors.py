"""The errors whose message is all that a user needs: they are shown without a traceback."""


class EcgflowError(Exception):
    """A fault that the user can mend. The message says what happened and what to do."""


class InputError(EcgflowError, ValueError):
    """A file or array that cannot be used. The message names it and the cause."""


class ConfigError(EcgflowError, ValueError):
    """A setting that cannot be used."""


class DownloadError(EcgflowError):
    """A dataset file that could not be fetched whole."""
