"""Who may open the screen in a browser."""

import hmac
import ipaddress
import os
import re
import secrets
import socket
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from fieldkit.errors import FieldkitError

_TOKEN = re.compile(rb"[A-Za-z0-9_-]{16,200}")
_HOST_HEADER = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::[0-9]{1,5})?")


@dataclass(frozen=True)
class Gate:
    """Decides which host names and which token a request may come with."""

    host: str
    """The address that is listened on."""
    token: str | None

    def knows_host(self, header: str) -> bool:
        """Whether the Host header names this box. Other names would allow DNS rebinding."""
        if (match := _HOST_HEADER.fullmatch(header.lower())) is None:
            return False
        name = match[1] or match[2]
        if is_loopback(name) or self.token is None:
            return is_loopback(name)
        own = socket.gethostname().lower()
        return _address(name) is not None or name in (self.host.lower(), own, f"{own}.local")

    def admits(self, token: str) -> bool:
        if self.token is None:
            return True
        return token.isascii() and hmac.compare_digest(token, self.token)


def is_own_origin(origin: str, host_header: str) -> bool:
    return origin.lower() in (f"{scheme}://{host_header.lower()}" for scheme in ("http", "https"))


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def stored_token(db: Path) -> str:
    """The store's token, made at first use and kept so that tablets stay signed in.

    Its group may read it, as that group may open the logger's socket anyway.
    """
    path = Path(f"{db}.token")
    with suppress(FileNotFoundError):
        if kept := path.read_bytes().strip():
            if not _TOKEN.fullmatch(kept):
                raise FieldkitError(f"{path} holds no usable token. Delete it to get a new one.")
            return kept.decode()
    path.unlink(missing_ok=True)  # a power cut can leave it empty
    token = secrets.token_urlsafe(16)
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o640), "w") as file:
        file.write(f"{token}\n")
        file.flush()
        os.fsync(file.fileno())
    return token


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None
