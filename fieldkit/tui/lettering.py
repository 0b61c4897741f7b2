"""Large type, drawn from block characters. A cell holds two by two dots."""

from functools import cache, lru_cache
from importlib.resources import files

_HEIGHT = 7
_PITCH = 6
_QUADRANTS = " ▘▝▀▖▌▞▛▗▚▐▜▄▙▟█"
_SHORTEST_TAIL = 3


@lru_cache(maxsize=256)
def large(text: str, width: int, height: int) -> tuple[str, ...]:
    """The rows of the largest lettering that fits, or no rows where the text cannot be drawn."""
    glyphs = _glyphs()
    if not text.strip() or len(text) > width or not all(x.upper() in glyphs for x in text):
        return ()
    dots = [".".join(glyphs[x.upper()][y] for x in text) for y in range(_HEIGHT)]
    widest = 2 * width // len(dots[0])
    down = min(2 * height // _HEIGHT, widest)
    return _enlarged(dots, min(widest, 2 * down + 1), down) if down else ()


def large_tail(text: str, width: int, height: int) -> tuple[str, ...]:
    """An id in large type: all of it if that fits, or else as much of its end as is readable."""
    most = width // _PITCH
    tails = (f"…{text[-n:]}" for n in range(min(most, len(text) - 1), _SHORTEST_TAIL - 1, -1))
    return next(filter(None, (large(x, width, height) for x in (text, *tails))), ())


def _enlarged(dots: list[str], across: int, down: int) -> tuple[str, ...]:
    wide = [[dot == "#" for dot in row for _ in range(across)] + [False] for row in dots]
    rows = [row for row in wide for _ in range(down)]
    if len(rows) % 2:
        rows.insert(0, [False] * len(rows[0]))
    return tuple(
        "".join(
            _QUADRANTS[top[x] + 2 * top[x + 1] + 4 * bottom[x] + 8 * bottom[x + 1]]
            for x in range(0, len(top) - 1, 2)
        )
        for top, bottom in zip(rows[::2], rows[1::2], strict=True)
    )


@cache
def _glyphs() -> dict[str, list[str]]:
    """The rows of dots of each character in font.txt, without their empty side columns."""
    glyphs = {" ": [".."] * _HEIGHT}
    for sheet in files(__package__).joinpath("font.txt").read_text("utf-8").split("\n\n"):
        names, *rows = (row.split() for row in sheet.splitlines())
        for name, *glyph in zip(names, *rows, strict=True):
            inked = [x for row in glyph for x, dot in enumerate(row) if dot == "#"]
            glyphs[name] = [row[min(inked) : max(inked) + 1] for row in glyph]
    return glyphs
