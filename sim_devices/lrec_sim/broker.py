"""A private MQTT broker on loopback: Mosquitto where it is installed, else amqtt."""

import contextlib
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, Self

HOST = "127.0.0.1"
START_TIMEOUT_S = 30.0

# The broker keeps the shell's process id. Beside it a subshell waits on a pipe from us, and ends
# their group when that closes: so the broker dies with its parent, even after a kill -9.
_TETHER = 'exec 3<&0; (read _ <&3; kill -9 0) & exec "$@"'


def find_mosquitto() -> str | None:
    folders = (os.environ.get("PATH", os.defpath), "/usr/sbin", "/usr/local/sbin")
    return shutil.which("mosquitto", path=os.pathsep.join(folders))


def free_port() -> int:
    with socket.create_server((HOST, 0)) as server:
        return int(server.getsockname()[1])


class Broker:
    """A context manager. It may be stopped and started again, on the same port."""

    host = HOST

    def __init__(self, kind: Literal["mosquitto", "amqtt"] | None = None) -> None:
        self.kind = kind or ("mosquitto" if find_mosquitto() else "amqtt")
        if self.kind == "amqtt" and find_spec("amqtt") is None:
            raise ModuleNotFoundError("neither Mosquitto nor amqtt is installed", name="amqtt")
        self.port = free_port()
        self._process: subprocess.Popen[bytes] | None = None
        self._cleanup = contextlib.ExitStack()

    @property
    def url(self) -> str:
        return f"mqtt://{self.host}:{self.port}"

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def start(self, wait: bool = True) -> None:
        """With `wait`, returns once it takes connections, or raises `OSError`."""
        if self._process is not None:
            return
        folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="lrec-mqtt-")))
        log = folder / "log"
        try:
            with log.open("wb") as output:
                self._process = process = subprocess.Popen(
                    ["/bin/sh", "-c", _TETHER, "sh", *self._command(folder)],
                    stdin=subprocess.PIPE,
                    stdout=output,
                    stderr=output,
                    # Ctrl-C must leave it up for the daemon's last off commands.
                    start_new_session=True,
                )
            deadline_s = time.monotonic() + START_TIMEOUT_S
            while wait and not self._listens():
                if process.poll() is not None or time.monotonic() > deadline_s:
                    said = log.read_text(errors="replace").strip()[-300:]
                    raise OSError(f"{self.kind} did not start on port {self.port}: {said}")
                time.sleep(0.01)
        except BaseException:
            self.stop()
            raise

    def stop(self) -> None:
        """At once, as in a crash: connections drop and retained messages are lost."""
        process, self._process = self._process, None
        if process is not None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
        self._cleanup.close()

    def _command(self, folder: Path) -> list[str]:
        if self.kind == "amqtt":
            return [sys.executable, "-m", "lrec_sim.serve.amqtt_broker", f"{HOST}:{self.port}"]
        config = folder / "mosquitto.conf"
        config.write_text(
            f"listener {self.port} {HOST}\nallow_anonymous true\nset_tcp_nodelay true\n"
            "log_type error\n"
        )
        return [find_mosquitto() or "mosquitto", "-c", str(config)]

    def _listens(self) -> bool:
        with socket.socket() as client:
            return client.connect_ex((HOST, self.port)) == 0
