"""What a screen and the logger say to each other about a lesson."""

from typing import Literal, TypedDict

Stage = Literal["baud", "file", "measure", "type", "learning", "check", "confirm", "done"]
Action = Literal[
    "start", "look", "baud", "file", "bands", "shown", "back", "again", "no", "yes", "save", "stop"
]


class LessonView(TypedDict):
    """All that a screen shows of a lesson."""

    driver: str
    stage: Stage
    line: str
    bauds: list[int]
    taken: int
    """The readings that have come so far."""
    wanted: int
    shown: list[str]
    is_retyping: bool
    last_bytes: str
    read: str
    """What the new profile makes of the reading that is to be confirmed."""
    assumed: list[str]
    message: str
    files: list[str]
    """Signature files to choose from, while one is wanted."""
