"""The error that reaches users as one message, without a traceback."""

from collections.abc import Mapping


class FieldkitError(Exception):
    """Bad input or settings. The message names the file or setting, the place and the cause."""


class Undecided(FieldkitError):
    """A choice that only the user can make. The tablet asks, and a command names its flag."""

    def __init__(self, question: str, remedy: str, choices: Mapping[str, str]) -> None:
        super().__init__(f"{question} {remedy}")
        self.question = question
        self.choices = dict(choices)
        """What each possible answer would do, in words."""


def message_of(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return str(error)
