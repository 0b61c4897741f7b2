"""The socket: JSON lines in and out. No client can make the logger wait."""

import asyncio
import inspect
import json
import logging
import os
import socket
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, get_type_hints

from fieldkit.errors import FieldkitError, Undecided
from fieldkit.logger.client import LONGEST_REQUEST
from fieldkit.store.values import json_text
from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.from_table import describe, fits

_log = logging.getLogger(__name__)
_MOST_CLIENTS = 64
_SKIP_LIVE_AT, _DROP_AT = 64 << 10, 4 << 20

Handlers = Mapping[str, Callable[..., Any]]
_Parameters = tuple[inspect.Signature, dict[str, Any]]


class Server:
    """Answers requests, and sends events to those who subscribed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._clients: set[asyncio.StreamWriter] = set()
        self._subscribers: dict[asyncio.StreamWriter, bool] = {}
        """Each with whether it wants the live view."""

    @property
    def wants_live(self) -> bool:
        return any(self._subscribers.values())

    @property
    def has_subscribers(self) -> bool:
        return bool(self._subscribers)

    async def start(self, handlers: Handlers) -> None:
        self._handlers = handlers
        self._parameters = {op: _parameters(each) for op, each in handlers.items()}
        # The store's lock is ours, so a socket that is there was left by a logger that died.
        self._path.unlink(missing_ok=True)
        listener = socket.socket(socket.AF_UNIX)
        listener.bind(os.fspath(self._path))
        self._path.chmod(0o660)  # before it listens
        self._server = await asyncio.start_unix_server(
            self._serve, sock=listener, limit=LONGEST_REQUEST
        )

    async def stop(self) -> None:
        self._path.unlink(missing_ok=True)
        self._server.close()
        for client in list(self._clients):
            client.transport.abort()
        while self._clients:
            await asyncio.sleep(0)

    def publish(self, event: str, data: Any) -> None:
        line = _line({"event": event, "data": data}) if self._subscribers else b""
        for client, wants_live in list(self._subscribers.items()):
            waiting = client.transport.get_write_buffer_size()
            if waiting > _DROP_AT or client.is_closing():
                del self._subscribers[client]
                client.transport.abort()
            elif event != "live" or (wants_live and waiting < _SKIP_LIVE_AT):
                client.write(line)

    async def _serve(self, reader: asyncio.StreamReader, client: asyncio.StreamWriter) -> None:
        self._clients.add(client)
        try:
            if len(self._clients) > _MOST_CLIENTS:
                raise FieldkitError(f"The logger serves at most {_MOST_CLIENTS} clients.")
            while line := await _read_line(reader):
                client.write(_line(await self._answer(line, client)))
                await client.drain()
                await asyncio.sleep(0)  # a flood of requests takes turns with the readings
        except FieldkitError as error:
            client.write(_line({"ok": False, "error": str(error)}))
        except OSError:
            pass
        finally:
            self._subscribers.pop(client, None)
            client.close()
            with suppress(OSError):
                await client.wait_closed()
            self._clients.discard(client)

    async def _answer(self, line: bytes, client: asyncio.StreamWriter) -> dict[str, Any]:
        try:
            op, arguments = _parse(line)
            if op == "subscribe":
                self._subscribers[client] = bool(arguments.pop("live", True))
                op = "state"
            if op not in self._handlers:
                raise FieldkitError(f"There is no request {op!r}.")
            result = _call(op, self._handlers[op], self._parameters[op], arguments)
            return {"ok": True, "result": await result if inspect.isawaitable(result) else result}
        except Undecided as error:
            asked = {"question": error.question, "choices": error.choices}
            return {"ok": False, "error": str(error), **asked}
        except (FieldkitError, DriverError, OSError) as error:
            return {"ok": False, "error": str(error)}
        except UnicodeEncodeError as error:  # JSON can spell half of a surrogate pair
            return {"ok": False, "error": f"{error.object!r:.60} is not valid Unicode text."}
        except Exception as error:
            _log.exception("A request failed")
            return {"ok": False, "error": f"The request failed: {error!r}"}


async def _read_line(reader: asyncio.StreamReader) -> bytes:
    try:
        return await reader.readline()
    except ValueError:
        raise FieldkitError(f"A request holds at most {LONGEST_REQUEST >> 20} MB.") from None


def _parse(line: bytes) -> tuple[str, dict[str, Any]]:
    try:
        request = json.loads(line)
    except (ValueError, RecursionError):
        request = None
    if not isinstance(request, dict) or not isinstance(request.get("op"), str):
        raise FieldkitError('A request is one line of JSON, such as {"op": "state"}.')
    return request.pop("op"), request


def _call(
    op: str, handler: Callable[..., Any], parameters: _Parameters, arguments: dict[str, Any]
) -> Any:
    signature, hints = parameters
    try:
        signature.bind(**arguments)
    except TypeError as error:
        raise FieldkitError(f"{op}: {error}.") from None
    for name, value in arguments.items():
        if not fits(value, hints[name]):
            raise FieldkitError(f"{op}: {name} must be {describe(hints[name])}.")
    return handler(**arguments)


def _parameters(handler: Callable[..., Any]) -> _Parameters:
    return inspect.signature(handler), get_type_hints(inspect.unwrap(handler))


def _line(message: dict[str, Any]) -> bytes:
    return json_text(message).encode() + b"\n"
