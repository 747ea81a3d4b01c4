"""The HTTP server, in a thread of the daemon."""

import asyncio
import logging
import socket
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import quote

import uvicorn
from uvicorn.protocols.http.h11_impl import H11Protocol

from lrec_ctl.daemon.daemon import Daemon
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.web.access import Access, is_loopback
from lrec_ctl.gateway.web.api import Api
from lrec_ctl.gateway.web.token_file import load_token
from lrec_ctl.site.model import HttpSettings

log = logging.getLogger(__name__)

# Well under the usual 1,024 descriptors, which the devices' ports need.
MAX_CONNECTIONS = 128


class _BoundedProtocol(H11Protocol):
    """A full server drops an old connection and never the new one, which may bring a stop."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self.opened_s = time.monotonic()
        others = [
            c
            for c in self.connections
            if isinstance(c, _BoundedProtocol) and not c.transport.is_closing()
        ]
        if len(others) >= MAX_CONNECTIONS:
            min(others, key=lambda other: (other.is_busy(), other.opened_s)).transport.abort()
        super().connection_made(transport)

    def is_busy(self) -> bool:
        """One that has only just opened may not have been read yet."""
        is_answering = self.cycle is not None and not self.cycle.response_complete
        return is_answering or time.monotonic() - self.opened_s < 1


class WebServer:
    """Takes its address at once, so that a taken one shows before any device is opened."""

    def __init__(self, settings: HttpSettings, state_dir: Path) -> None:
        self._settings, self._state_dir = settings, state_dir
        self._token = load_token(state_dir)
        self._stack = ExitStack()
        self._socket = self._stack.enter_context(_listen(settings))

    def serve(self, daemon: Daemon) -> None:
        host, port = self._socket.getsockname()[:2]
        api = Api(daemon, self._state_dir, Access(self._settings, self._token, is_loopback(host)))
        self._stack.callback(api.close)
        config = uvicorn.Config(
            api.app,
            loop="asyncio",
            http=_BoundedProtocol,
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,
            proxy_headers=False,
            server_header=False,
            backlog=MAX_CONNECTIONS // 2,
            timeout_graceful_shutdown=1,
        )
        # Outside the main thread, uvicorn leaves the signals alone.
        server = uvicorn.Server(config)
        thread = threading.Thread(
            target=server.run, args=([self._socket],), name="web", daemon=True
        )
        thread.start()

        def end() -> None:
            api.live.is_ending = server.should_exit = True
            thread.join(3)

        self._stack.callback(end)
        reachable = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        daemon.web_url = f"http://{_address(reachable, port)}/"
        daemon.web_url_with_token = f"{daemon.web_url}#token={quote(self._token, safe='')}"
        token_file = self._state_dir / "token"
        log.info("dashboard on http://%s/ (its token is in %s)", _address(host, port), token_file)

    def close(self) -> None:
        self._stack.close()


def _address(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def _listen(settings: HttpSettings) -> socket.socket:
    host, port = settings.host, settings.port
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError, TypeError) as error:
        why = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise CommandError(
            f"cannot listen on {_address(host, port)}: {why}; "
            'end what uses that address, or change "listen" under [http]'
        ) from None
    # Connections inherit this. Without it, each answer's body waits for the client's ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
