"""A protocol's photographs. The plot is bound when one is asked for, however late it arrives."""

import asyncio
import hashlib
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit.field.place import Place
from fieldkit.logger.logbook import Logbook
from fieldkit.store.errors import StoreError
from fieldkit.store.frames import Stamp, flag_row
from fieldkit.store.photos import CAMERA, PHOTO, photo_batches
from fieldkit_drivers.reading import Frame

_MOST_AWAITED = 20
_KEPT = "photos_awaited"
_LARGEST_MB = 30


class Photos:
    """Remembers what each awaited photograph is of, by the token of its step, across restarts."""

    def __init__(self, book: Logbook) -> None:
        self._book = book
        kept = book.store.state(_KEPT, [])
        self._awaited = {token: (Place(**place), Stamp(**stamp)) for token, place, stamp in kept}
        self._filing = asyncio.Lock()

    def ask(self, token: str | None = None) -> str:
        """Bind the photograph of the step on screen, and return the token to send it with."""
        book = self._book
        book.save_held()
        screen = book.day.look()
        aim = book.day.enter(token) if screen.prompt.keypad else None
        if not (aim and screen.prompt.slot and screen.prompt.slot.task.step.measure == PHOTO):
            raise FieldkitError("This step takes no photograph.")
        self._awaited.pop(screen.token, None)
        self._awaited[screen.token] = aim.place, book.stamp(book.instruments.simulated)
        if len(self._awaited) > _MOST_AWAITED:
            del self._awaited[next(iter(self._awaited))]
        self._keep()
        return screen.token

    async def file(
        self, token: str, path: str, cover_pct: float, about: dict[str, Any], doubt: str = ""
    ) -> None:
        """Store a photograph. The caller finds its cover, which takes too long for the logger."""
        if not 0 <= cover_pct <= 100:
            raise FieldkitError("Cover runs from 0 to 100 %.")
        book, photo = self._book, await asyncio.to_thread(_read, Path(path))
        async with self._filing:
            if book.has_frame(photo.identity or ""):
                if token in self._awaited:
                    raise FieldkitError("This photograph is in the store already. Take a new one.")
                return  # sent again, because the reply was lost
            place, stamp = self._awaited.pop(token) if token in self._awaited else self._nowhere()
            place = replace(place, sample=book.day.label(place, "trait", CAMERA))
            *pieces, last = photo_batches(photo, cover_pct, about, place, stamp)
            for piece in pieces:
                book.save(piece)
                await asyncio.sleep(0.005)  # readings take turns with the pieces
            reading_id = last[-1][1]["id"]
            flags = [("flags", flag_row(reading_id, "poor_photo", doubt))] if doubt else []
            book.save([*last, *flags], lambda: self._saved(reading_id, place))

    def _saved(self, reading_id: str, place: Place) -> None:
        self._book.refresh([reading_id], "saved")
        self._keep()
        if place.step is None:
            self._book.notice("trouble", "Saved without a plot. Move it to its plot under Review.")

    def _keep(self) -> None:
        awaited = [(token, asdict(x), asdict(at)) for token, (x, at) in self._awaited.items()]
        with suppress(StoreError):  # a full disk is reported when the photograph comes
            self._book.store.append([], {_KEPT: awaited})

    def _nowhere(self) -> tuple[Place, Stamp]:
        """The place and time of a photograph that is not awaited, such as a step's second."""
        book = self._book
        return book.day.aim_at(None, CAMERA, "trait").place, book.stamp(book.instruments.simulated)


def _read(path: Path) -> Frame:
    if not path.is_file() or path.stat().st_size > _LARGEST_MB * 1e6:
        raise FieldkitError(f"{path} is no photograph of at most {_LARGEST_MB} MB.")
    raw = path.read_bytes()
    return Frame(PHOTO, raw, identity=f"{PHOTO}:{hashlib.sha256(raw).hexdigest()}")
