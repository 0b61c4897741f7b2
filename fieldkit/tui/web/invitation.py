"""The link to the screen, and its QR code."""

import fcntl
import io
import socket
import struct
from contextlib import suppress

import segno

from fieldkit.tui.web.access import Gate, is_loopback

_SIOCGIFADDR = 0x8915


def invitation(gate: Gate, port: int) -> str:
    """The text that `serve` prints: a link for each network, with a QR code if it has a token."""
    hosts = _own_addresses() if gate.host in ("", "0.0.0.0", "::") else [gate.host]
    text = io.StringIO()
    for host in hosts:
        link = f"http://{f'[{host}]' if ':' in host else host}:{port}/"
        if gate.token is None:
            print(link, file=text)
        else:
            print(link := f"{link}?token={gate.token}", file=text)
            segno.make_qr(link).terminal(text, compact=True)
    return text.getvalue().rstrip("\n")


def _own_addresses() -> list[str]:
    """This machine's IPv4 addresses, Wi-Fi first. Linux is asked, and nothing is sent."""
    names = sorted((name for _, name in socket.if_nameindex()), key=lambda x: x[:2] != "wl")
    addresses = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
        for name in names:
            with suppress(OSError):  # it has no address
                reply = fcntl.ioctl(handle, _SIOCGIFADDR, struct.pack("256s", name.encode()))
                addresses.append(socket.inet_ntoa(reply[20:24]))
    return [x for x in addresses if not is_loopback(x)] or [f"{socket.gethostname()}.local"]
