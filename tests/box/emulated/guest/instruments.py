"""Runs in the box: a simulated ASD and SPAD meter, which the host steers through a socket."""

import json
import shutil
import socket
import sys
from pathlib import Path

from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene
from fieldkit_simulators.steering import steer

FOLDER = Path("/run/instruments")


def serve(seed):
    scene = Scene(seed)
    with (
        make_simulator("asd", scene, port=8080, speed=4) as asd,
        make_simulator("spad", scene) as spad,
        socket.socket(socket.AF_UNIX) as server,
    ):
        # As udev leaves a serial adapter, so that the logger needs its group `dialout`.
        port = Path(spad.address).resolve()
        shutil.chown(port, "root", "dialout")
        port.chmod(0o660)
        FOLDER.mkdir()
        (FOLDER / "spad").symlink_to(port)
        server.bind(str(FOLDER / "steering"))
        server.listen()
        while True:
            connection, _ = server.accept()
            with connection, connection.makefile() as lines:
                order = json.loads(lines.readline())
                steer({"asd": asd, "spad": spad}[order["device"]], order["line"])
                connection.sendall(b'{"ok": true}\n')


if __name__ == "__main__":
    serve(int(sys.argv[1]))
