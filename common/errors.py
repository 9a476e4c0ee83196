"""The errors a user is meant to read. Each message names the cause and what to do."""


class YawcastError(Exception):
    """Base of every error that Yawcast raises on purpose."""


class InputError(YawcastError):
    """A file, key or option is wrong. The command exits with 2."""


class RunError(YawcastError):
    """A run or a check failed. The command exits with 1."""
