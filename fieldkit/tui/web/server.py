"""The web server. Each browser tab gets a `fieldkit tui` of its own, over a websocket.

The token guards every request and the websocket. Other sites' origins are refused, and so are host
names other than an IP address, `--host`, and the box's own name with or without `.local`.
"""

import asyncio
import shlex
import signal
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import textual_serve
from aiohttp import WSMsgType, web
from aiohttp.typedefs import Handler
from textual_serve.app_service import AppService
from textual_serve.download_manager import DownloadManager

from fieldkit.errors import FieldkitError
from fieldkit.tui.launch import screen_command
from fieldkit.tui.web.access import Gate, is_own_origin
from fieldkit.tui.web.files import Files
from fieldkit.tui.web.jobs import Jobs

MOST_SESSIONS = 4
_OURS = Path(__file__).parent / "static"
_THEIRS = Path(textual_serve.__file__).parent / "static"
_FILES = {
    **{f"/{path.name}": path for path in _OURS.iterdir() if path.suffix in (".js", ".css")},
    "/textual.js": _THEIRS / "js/textual.js",
    "/xterm.css": _THEIRS / "css/xterm.css",
    "/mono.ttf": _THEIRS / "fonts/RobotoMono-VariableFont_wght.ttf",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; "
        "frame-ancestors 'none'"
    ),
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}
_YEAR_S = 365 * 24 * 3600
_HEARTBEAT_S = 4.0
"""Short, so that a tap held up by bad Wi-Fi finds its session closed instead of a later step."""
_LARGEST_MESSAGE = 1 << 16
_MOST_CELLS = 500


class Front:
    """The web application: the screen's page and websocket, and `/files`, all behind the gate."""

    def __init__(self, db: Path, gate: Gate, config_path: Path | None = None) -> None:
        self._command = f"exec {shlex.join(screen_command(db))}"
        self._gate = gate
        self._jobs = Jobs(db, config_path)
        self._sockets: set[web.WebSocketResponse] = set()

    def application(self) -> web.Application:
        @web.middleware
        async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
            self._check(request)
            return await handler(request)

        app = web.Application(middlewares=[guard])
        app.add_routes([web.get("/", self._index), web.get("/ws", self._session)])
        app.add_routes([web.get(path, _file) for path in _FILES])
        app.add_routes(Files(self._jobs).routes())
        app.on_response_prepare.append(_add_headers)
        app.on_shutdown.append(self._close_sessions)
        return app

    def _check(self, request: web.Request) -> None:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not self._gate.knows_host(host):
            raise web.HTTPForbidden(text="Open fieldkit by the address that `serve` prints.")
        # Browsers name the origin of each websocket and upload, which any site may ask them for.
        needs_origin = request.path == "/ws" or request.method not in ("GET", "HEAD")
        if (origin or needs_origin) and not is_own_origin(origin or "", host):
            raise web.HTTPForbidden(text="Another site may not use fieldkit.")
        token = request.query.get("token") or request.cookies.get(_cookie_name(request), "")
        if not self._gate.admits(token):
            raise web.HTTPForbidden(
                text="This needs the token. Scan the QR code that `fieldkit serve` prints."
            )

    def _refuse_if_full(self) -> None:
        if len(self._sockets) >= MOST_SESSIONS:
            raise web.HTTPServiceUnavailable(
                text=f"{MOST_SESSIONS} screens are open already. Close one.",
                headers={"Refresh": "3"},
            )

    async def _index(self, request: web.Request) -> web.StreamResponse:
        if self._gate.token and "token" in request.query:
            # Out of the address bar, where a screenshot would give it away.
            moved = web.Response(status=303, headers={"Location": "/"})
            name = _cookie_name(request)
            moved.set_cookie(name, self._gate.token, max_age=_YEAR_S, httponly=True, samesite="Lax")
            return moved
        self._refuse_if_full()
        return web.FileResponse(_OURS / "index.html")

    async def _session(self, request: web.Request) -> web.StreamResponse:
        self._refuse_if_full()
        socket = web.WebSocketResponse(heartbeat=_HEARTBEAT_S, max_msg_size=_LARGEST_MESSAGE)
        self._sockets.add(socket)
        try:
            await socket.prepare(request)
            screen = _screen(self._command, socket)
            query = request.query
            await screen.start(_cells(query.get("width"), 80), _cells(query.get("height"), 24))
            try:
                await _relay(socket, screen)
            finally:
                await screen.stop()
        finally:
            self._sockets.discard(socket)
        return socket

    async def _close_sessions(self, app: web.Application) -> None:
        await asyncio.gather(*(socket.close() for socket in self._sockets if socket.prepared))


def serve_until_signalled(
    db: Path, gate: Gate, port: int, ready: Callable[[int], None], config_path: Path | None = None
) -> None:
    """Serves until SIGTERM or Ctrl-C. `ready` is told the port once it is open."""

    async def serve() -> None:
        stopping = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stopping.set)
        application = Front(db, gate, config_path).application()
        runner = web.AppRunner(application, access_log=None, shutdown_timeout=5)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, gate.host, port).start()
            except (OSError, UnicodeError) as error:
                raise FieldkitError(
                    f"Cannot serve on {gate.host}, port {port}: {error}."
                ) from error
            Jobs(db, config_path).clear_leftovers()
            ready(runner.addresses[0][1])
            await stopping.wait()
        finally:
            await runner.cleanup()

    asyncio.run(serve())


def _screen(command: str, socket: web.WebSocketResponse) -> AppService:
    """One tab's process. Its output is drained even if the tab has gone, so that it can exit."""

    async def send(data: bytes | str) -> None:
        with suppress(ConnectionError):
            await (socket.send_bytes(data) if isinstance(data, bytes) else socket.send_str(data))

    async def close() -> None:
        await socket.close()

    return AppService(
        command, write_bytes=send, write_str=send, close=close, download_manager=DownloadManager()
    )


async def _relay(socket: web.WebSocketResponse, screen: AppService) -> None:
    """Passes the tab's keys and size to its process, and answers its pings."""
    async for message in socket:
        with suppress(ValueError, RecursionError, ConnectionError):
            match message.json() if message.type is WSMsgType.TEXT else None:
                case ["stdin", "\x1b"]:  # spelt out, or Textual waits to see what follows Esc
                    await screen.send_bytes(b"\x1b[27u")
                case ["stdin", str(keys)]:
                    await screen.send_bytes(keys.encode())
                case ["resize", {"width": width, "height": height}]:
                    await screen.set_terminal_size(_cells(width, 80), _cells(height, 24))
                case ["ping", str(stamp)]:
                    await socket.send_json(["pong", stamp])


def _cells(given: object, default: int) -> int:
    try:
        return min(max(int(str(given)), 1), _MOST_CELLS)
    except ValueError:
        return default


def _cookie_name(request: web.Request) -> str:
    """A name with the port in it, since cookies ignore ports and a box may serve two stores."""
    return f"fieldkit-{request.host.rpartition(']')[2].partition(':')[2]}"


async def _file(request: web.Request) -> web.StreamResponse:
    return web.FileResponse(_FILES[request.path])


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
