"""`status` and the operator's orders over a Unix socket: one JSON line each way."""

import contextlib
import json
import os
import socket
import socketserver
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from lrec_ctl.errors import NEEDS_POSIX, CommandError

SOCKET_NAME = "control.sock"
TIMEOUT_S = 6.0
MAX_ADDRESS_BYTES = 100
MAX_REQUEST_BYTES = 4096


class NoDaemonError(CommandError):
    """Nothing listens in the state folder."""


@contextlib.contextmanager
def _address(state_dir: Path) -> Iterator[str]:
    """A socket's path must be short, so a deep folder is reached through its descriptor."""
    if len(os.fsencode(state_dir / SOCKET_NAME)) <= MAX_ADDRESS_BYTES:
        yield str(state_dir / SOCKET_NAME)
        return
    folder = os.open(state_dir, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{SOCKET_NAME}"
    finally:
        os.close(folder)


@contextlib.contextmanager
def _connected(state_dir: Path) -> Iterator[socket.socket]:
    if not hasattr(socket, "AF_UNIX"):
        raise CommandError(NEEDS_POSIX)
    with socket.socket(socket.AF_UNIX) as sock, _address(state_dir) as address:
        sock.settimeout(TIMEOUT_S)
        sock.connect(address)
        yield sock


def is_listening(state_dir: Path) -> bool:
    """Whether a daemon is known to be there, answering or not."""
    try:
        with _connected(state_dir):
            return True
    except (BlockingIOError, TimeoutError):
        return True
    except (OSError, CommandError):
        return False


def call(state_dir: Path, command: str, charger: str | None = None) -> dict[str, Any]:
    """The daemon's answer: `status`, and `error` where it refused."""
    request = {"command": command} | ({} if charger is None else {"charger": charger})
    try:
        with _connected(state_dir) as sock:
            sock.sendall(json.dumps(request).encode() + b"\n")
            with sock.makefile("rb") as stream:
                answer: dict[str, Any] = json.loads(stream.readline())
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        raise NoDaemonError(
            f"no daemon is running on {state_dir}; name its folder with --state-dir, "
            "or start one with `lrec-ctl run SITE`"
        ) from None
    except PermissionError:
        raise CommandError(
            f"only the daemon's user and group may use {state_dir}; run this with sudo"
        ) from None
    except (OSError, ValueError):
        raise CommandError(f"the daemon on {state_dir} does not answer") from None
    return answer


@contextlib.contextmanager
def serving(state_dir: Path, answer: Callable[..., dict[str, Any]]) -> Iterator[None]:
    """`answer` takes the command, and then the charger where one is named.

    The caller holds the folder's lock, so any socket found there is a dead daemon's.
    """

    class Handler(socketserver.StreamRequestHandler):
        timeout = TIMEOUT_S

        def handle(self) -> None:
            with contextlib.suppress(OSError):
                try:
                    request = json.loads(self.rfile.readline(MAX_REQUEST_BYTES))
                    named = [str(request["charger"])] if "charger" in request else []
                    reply = answer(request["command"], *named)
                except CommandError as error:
                    reply = {"error": str(error)}
                except (ValueError, KeyError, TypeError, RecursionError):
                    reply = {"error": 'send a line such as {"command": "status"}'}
                self.wfile.write(json.dumps(reply).encode() + b"\n")

    path = state_dir / SOCKET_NAME
    path.unlink(missing_ok=True)
    with _address(state_dir) as address:
        server = socketserver.ThreadingUnixStreamServer(address, Handler, bind_and_activate=False)
        server.daemon_threads, server.request_queue_size = True, 64
        server.server_bind()
    path.chmod(0o660)  # Before it listens, so that nobody else ever gets in.
    if os.geteuid() == 0:  # Whoever may stop the service may also stop root's `doctor`.
        with contextlib.suppress(OSError):
            folder = state_dir.stat()
            os.chown(path, folder.st_uid, folder.st_gid, follow_symlinks=False)
    server.server_activate()
    threading.Thread(target=server.serve_forever, args=(0.25,), name="socket", daemon=True).start()
    try:
        yield
    finally:
        server.shutdown()
        server.server_close()
        with contextlib.suppress(OSError):
            path.unlink()
