"""Sends one message to one service, from a process of its own.

Apprise is large, may hang, and logs parts of URLs. So the daemon never imports it, the URL goes
through a pipe, and nothing comes back but a code.
"""

import contextlib
import json
import logging
import os
import re
import signal
import subprocess
import sys
from dataclasses import asdict

from lrec_ctl.gateway.push.outbox import PushMessage
from lrec_ctl.site.push import NEEDS_APPRISE

SEND_WITHIN_S = 30

_FAILURES = {
    "no-apprise": NEEDS_APPRISE,
    "bad-url": "Apprise does not take this URL; check its form, and that service's own needs",
    "unreachable": "the service cannot be reached; check the network and the URL's host",
    "failed": "the service did not take it; `apprise -vv -b test URL` shows why",
}


class Delivery:
    def __init__(self, url: str, message: PushMessage) -> None:
        """Raises `OSError` where no process can be started."""
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            process_group=0,  # Ctrl-C is for the daemon.
        )
        assert self._process.stdin is not None
        with contextlib.suppress(OSError), self._process.stdin as pipe:
            pipe.write(json.dumps({"url": url} | asdict(message)).encode())

    def is_done(self) -> bool:
        return self._process.poll() is not None

    def failure(self, within_s: float = SEND_WITHIN_S + 10) -> str | None:
        """Waits for its end. Returns why the message has not arrived, in words of our own."""
        with self._process as process:
            try:
                process.wait(within_s)
            except subprocess.TimeoutExpired:
                process.kill()
            assert process.stdout is not None
            code = process.stdout.read().decode(errors="replace")
        if re.fullmatch(r"[1-5]\d\d", code):
            return f"the service answered with HTTP status {code}; check the URL and its token"
        if process.returncode in (-signal.SIGALRM, -signal.SIGKILL):
            return "the service did not answer in time"
        return None if code == "sent" else _FAILURES.get(code, _FAILURES["failed"])


class _WarningCapture(logging.Handler):
    text = ""

    def emit(self, record: logging.LogRecord) -> None:
        self.text += f"{record.getMessage()}\n"


def _send(url: str, title: str, body: str, tone: str) -> str:
    try:
        import apprise
    except ImportError:
        return "no-apprise"
    logging.getLogger("apprise").addHandler(complaints := _WarningCapture(logging.WARNING))
    service = apprise.Apprise.instantiate(url)
    if service is None or not (services := apprise.Apprise()).add(service):
        return "bad-url"
    # As plain text, so that Apprise escapes names for a service that takes markup.
    if services.notify(body, title, tone, body_format=apprise.NotifyFormat.TEXT):
        return "sent"
    if status := re.search(r"error=([1-5]\d\d)\b", complaints.text):
        return status[1]
    return "unreachable" if "connection error" in complaints.text.lower() else "failed"


if __name__ == "__main__":
    signal.alarm(SEND_WITHIN_S)
    os.nice(5)
    answers = os.dup(1)
    os.dup2(2, 1)
    os.write(answers, _send(**json.load(sys.stdin)).encode())
    os._exit(0)  # Apprise's threads may still be waiting for a service.
