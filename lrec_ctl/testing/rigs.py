"""What a bench runs on: virtual time, or the daemon on real time."""

import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Literal, Protocol

from lrec_ctl.control.signals import Event, Request
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.site.model import Site

POLL_S = 0.01


class Rig(Protocol):
    def snapshot(self) -> Snapshot: ...

    def advance_until(self, condition: Callable[[], object], within_s: float) -> float | None: ...

    def ask(self, action: Literal["stop", "resume"]) -> str | None: ...


class VirtualRig(VirtualBench):
    def ask(self, action: Literal["stop", "resume"]) -> str | None:
        outputs = self.request(Request(action, "a test"))
        return next((o.text for o in outputs if isinstance(o, Event) and o.kind == "refused"), None)


class RealTimeRig:
    """The daemon in a thread, until `stack` closes."""

    def __init__(self, site: Site, state_dir: Path, stack: ExitStack) -> None:
        from lrec_ctl.gateway.startup import open_gateway

        self._daemon = stack.enter_context(open_gateway(site, state_dir))
        thread = threading.Thread(target=self._daemon.run, name="lrec-ctl", daemon=True)
        thread.start()
        stack.callback(thread.join)
        stack.callback(self._daemon.end)

    def snapshot(self) -> Snapshot:
        return self._daemon.snapshot

    def advance_until(self, condition: Callable[[], object], within_s: float) -> float | None:
        start_s = time.monotonic()
        while not condition():
            if time.monotonic() - start_s >= within_s:
                return None
            time.sleep(POLL_S)
        return time.monotonic() - start_s

    def ask(self, action: Literal["stop", "resume"]) -> str | None:
        return self._daemon.ask(action, "a test")
