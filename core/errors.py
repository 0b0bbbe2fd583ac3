"""The error that tells a user what to change."""


class Refused(ValueError):
    """Input that cannot be used. The message names the file, line or field, and the cause."""
