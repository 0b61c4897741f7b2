"""Files for the tablet. Each is made by one of our commands, and is not kept."""

import asyncio
import re
from pathlib import Path
from urllib.parse import quote

from aiohttp import web

from fieldkit.errors import FieldkitError
from fieldkit.tui.web.jobs import Jobs
from fieldkit.tui.web.uploads import RECEIVER

DOWNLOADS = {
    "readings.csv": ("export", "--table=readings"),
    "readings.xlsx": ("export", "--table=readings"),
    "plots.csv": ("export", "--table=plots"),
    "plots.xlsx": ("export", "--table=plots"),
    "spectra.csv": ("export", "--table=spectra"),
    "report.html": ("report",),
    "season.html": ("report", "--to=9999-12-31"),
    "photos.zip": ("export",),
    "backup.db": ("backup",),
    "own-files.zip": ("pack",),
}
_CHUNK_BYTES = 1 << 18


class Downloads:
    """Makes one file at a time, and remembers what its command said."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._turn = asyncio.Lock()
        self._said: list[str] = []

    async def give(self, request: web.Request) -> web.StreamResponse:
        """Makes the file that the request names, and sends it."""
        name = request.match_info["name"]
        chosen = {key: request.query[key] for key in ("trial", "day") if request.query.get(key)}
        if name == "season.html" and "day" in chosen:
            chosen["from"] = chosen.pop("day")
        if "\0" in "".join(chosen.values()):
            raise FieldkitError("The trial or the day is not text.")
        with self._jobs.folder() as folder:
            path, module = folder / name, "fieldkit"
            if name == "backup.db":
                chosen, options = {}, [*self._jobs.config_options, str(path)]
            elif name == "own-files.zip":
                chosen, options, module = {}, [f"--out={path}"], RECEIVER
            else:
                options = [f"--out={path}", *(f"--{key}={x}" for key, x in chosen.items())]
            async with self._turn:
                self._said = []
                command = [*DOWNLOADS[name], f"--db={self._jobs.db}", *options]
                output = await self._jobs.run(module, *command)
                self._said = [line.replace(f"{folder}/", "") for line in output.notes]
            parts = (self._jobs.db.stem, *chosen.values(), name)
            return await _send(request, path, re.sub(r"[^\w.-]+", "_", "-".join(parts)))

    async def said(self, request: web.Request) -> web.Response:
        """Replies with the last command's notes, which a download link itself cannot show."""
        async with self._turn:
            return web.json_response({"said": self._said})


async def _send(request: web.Request, path: Path, name: str) -> web.StreamResponse:
    response = web.StreamResponse(
        headers={"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"}
    )
    response.content_type = "text/csv" if path.suffix == ".csv" else "application/octet-stream"
    response.content_length = path.stat().st_size
    await response.prepare(request)
    with path.open("rb") as file:
        while chunk := await asyncio.to_thread(file.read, _CHUNK_BYTES):
            await response.write(chunk)
    await response.write_eof()
    return response
