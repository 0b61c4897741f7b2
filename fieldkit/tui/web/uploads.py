"""Files from the tablet. They are only received here: a child process reads and files them."""

import asyncio
import json
import shutil
import unicodedata
from pathlib import Path
from typing import NamedTuple

from aiohttp import web

from fieldkit.errors import FieldkitError
from fieldkit.tui.web.jobs import Jobs

RECEIVER = "fieldkit.cli.receive"
_MB = 1_000_000
_KEPT_FREE_MB = 100
_LONGEST_NAME_BYTES = 150
_SILENCE_S = 60


class Kind(NamedTuple):
    """A kind of file, and the options that its reader takes."""

    limit_mb: int
    options: tuple[str, ...]


KINDS = {
    "plan": Kind(20, ("trial", "id-column", "sheet", "crs", "encoding")),
    "protocol": Kind(1, ()),
    "profile": Kind(1, ("device",)),
    "signature": Kind(2, ()),
    "certificate": Kind(2, ("sure",)),
    "lab": Kind(20, ("trait", "column", "unit", "trial", "visit", "step")),
    "photo": Kind(30, ("step",)),
}


class Uploads:
    """Takes one file at a time. A photograph has a turn of its own, as an operator waits for it."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._turn, self._photo_turn = asyncio.Lock(), asyncio.Lock()

    async def take(self, request: web.Request) -> web.Response:
        """Takes the body as a file. Replies with what was `said`, and maybe a `question`."""
        kind = request.match_info["kind"]
        name = plain_name(request.query.get("name", ""))
        limit_mb, known = KINDS[kind]
        if (request.content_length or 0) > limit_mb * _MB:
            raise _too_large(name, limit_mb)
        options = [f"--{key}={request.query[key]}" for key in known if request.query.get(key)]
        if not all(len(each) < 500 and "\0" not in each for each in options):
            raise FieldkitError("An option is too long, or is not text.")
        with self._jobs.folder() as folder:
            await _receive(request, folder / name, limit_mb)
            arguments = [kind, f"--db={self._jobs.db}", *options]
            try:
                async with self._photo_turn if kind == "photo" else self._turn:
                    output = await self._jobs.run(RECEIVER, *arguments, str(folder / name))
            except FieldkitError as error:
                raise FieldkitError(str(error).replace(f"{folder}/", "")) from error
        reply = json.loads(output.data)
        reply["said"] = [line.replace(f"{folder}/", "") for line in reply["said"]]
        return web.json_response(reply)


def plain_name(name: str) -> str:
    """Checks a file's name, so that it can lead into no other folder."""
    name = unicodedata.normalize("NFC", name).strip()
    is_text = not any(unicodedata.category(each) in ("Cc", "Cs") for each in name)
    if not name or name[0] == "." or {"/", "\\"} & set(name) or not is_text:
        raise FieldkitError("A file needs a plain name, with no folder and no dot at its start.")
    if len(name.encode()) > _LONGEST_NAME_BYTES:
        raise FieldkitError("The file's name is too long. Rename it.")
    return name


async def _receive(request: web.Request, path: Path, limit_mb: int) -> None:
    if shutil.disk_usage(path.parent).free < (limit_mb + _KEPT_FREE_MB) * _MB:
        raise FieldkitError("The box's disk is nearly full, and what is left is for readings.")
    size = 0
    with path.open("wb") as file:
        while chunk := await asyncio.wait_for(request.content.readany(), _SILENCE_S):
            if (size := size + len(chunk)) > limit_mb * _MB:
                raise _too_large(path.name, limit_mb)
            await asyncio.to_thread(file.write, chunk)
    if not size:
        raise FieldkitError(f"{path.name} is empty.")


def _too_large(name: str, limit_mb: int) -> FieldkitError:
    return FieldkitError(f"{name} is larger than the limit of {limit_mb} MB.")
