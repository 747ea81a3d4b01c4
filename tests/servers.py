"""Runs a real server with a configuration that is taken from the manual."""

import re
import socket
import subprocess
from contextlib import contextmanager
from pathlib import Path

from tests.live import wait_for

DOCS = Path(__file__).parents[1] / "docs"


def snippet(page, start, changes=None):
    """The page's code block that begins so. Each of the changes must apply."""
    blocks = re.findall(r"^```\w*\n(.*?)^```", (DOCS / page).read_text(), re.DOTALL | re.MULTILINE)
    (text,) = [block for block in blocks if block.startswith(start)]
    for old, new in (changes or {}).items():
        assert old in text, old
        text = text.replace(old, str(new))
    return text


@contextmanager
def server(command, port):
    def listens():
        assert process.poll() is None, "it has ended"
        with socket.socket() as client:
            return client.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command) as process:
        try:
            wait_for(listens)
            yield process
        finally:
            process.kill()
