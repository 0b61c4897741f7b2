"""Colours for sunlight. Each has a contrast of at least 7 to 1, and none carries meaning alone."""

from rich.style import Style

PLAIN = Style.parse("#000000 on #ffffff")
STRONG = Style.parse("bold #000000 on #ffffff")
QUIET = Style.parse("#444444 on #ffffff")
GOOD = Style.parse("bold #005a1e on #ffffff")
TRACE = Style.parse("bold #0030c0 on #ffffff")
BAR = Style.parse("bold #ffffff on #000000")
ACTION = Style.parse("bold #ffffff on #002a8f")
CAUTION = Style.parse("bold #000000 on #ffd83d")
TROUBLE = Style.parse("bold #ffffff on #a80000")
EMPTY = Style.parse("#000000 on #e4e4e4")
FILLED = Style.parse("bold #ffffff on #005a1e")
RAMP = (
    Style.parse("bold #000000 on #fff7b8"),
    Style.parse("bold #000000 on #c4e58a"),
    Style.parse("bold #000000 on #6cc070"),
    Style.parse("bold #ffffff on #14642f"),
    Style.parse("bold #ffffff on #00301a"),
)
"""The map's classes of a result, from low to high."""
