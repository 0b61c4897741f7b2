"""The page `/files`, its routes, and the tablet's offer of its time."""

import asyncio
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import jinja2
from aiohttp import web
from aiohttp.typedefs import Handler

from fieldkit.errors import FieldkitError, message_of
from fieldkit.logger.client import Client
from fieldkit.tui.web.downloads import DOWNLOADS, Downloads
from fieldkit.tui.web.jobs import Jobs
from fieldkit.tui.web.uploads import KINDS, Uploads

_PAGE = Path(__file__).parent / "static/files.html"


class Files:
    """Everything in the browser front that is not the screen itself."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs = jobs
        self._template = jinja2.Template(_PAGE.read_text("utf-8"), autoescape=True)

    def routes(self) -> list[web.RouteDef]:
        uploads, downloads = Uploads(self._jobs), Downloads(self._jobs)
        kinds, names = "|".join(KINDS), "|".join(map(re.escape, DOWNLOADS))
        return [
            web.get("/files", self._page),
            web.get("/files/said", downloads.said),
            web.get(f"/files/{{name:{names}}}", self._explained(downloads.give), allow_head=False),
            web.post(f"/files/{{kind:{kinds}}}", self._explained(uploads.take)),
            web.post("/time", self._explained(self._offer_time)),
        ]

    async def _page(self, request: web.Request, trouble: str = "") -> web.Response:
        trials = []
        with suppress(FieldkitError):  # files can be fetched with no logger too
            trials = (await self._ask("choices"))["trials"]
        text = self._template.render(trials=trials, kinds=KINDS, trouble=trouble)
        return web.Response(text=text, content_type="text/html", status=422 if trouble else 200)

    async def _offer_time(self, request: web.Request) -> web.Response:
        if not re.fullmatch(r"[0-9]{1,15}", unix_ms := request.query.get("unix_ms", "")):
            raise FieldkitError("That is no time.")
        await self._ask("offer_time", unix_s=int(unix_ms) / 1000)
        return web.json_response({})

    def _explained(self, handler: Handler) -> Handler:
        """Wraps a handler, so that an expected error reaches the page as a sentence."""

        async def handle(request: web.Request) -> web.StreamResponse:
            try:
                return await handler(request)
            except (ConnectionError, TimeoutError):
                raise web.HTTPRequestTimeout(text="The link broke off.") from None
            except (FieldkitError, OSError) as error:
                if request.method == "GET":
                    return await self._page(request, message_of(error))
                return web.json_response({"error": message_of(error)}, status=422)

        return handle

    async def _ask(self, op: str, **arguments: Any) -> Any:
        def ask() -> Any:
            with Client(self._jobs.db, timeout_s=5) as logger:
                return logger.request(op, **arguments)

        return await asyncio.to_thread(ask)
