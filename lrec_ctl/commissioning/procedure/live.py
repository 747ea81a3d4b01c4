"""Runs a procedure beside the ordinary daemon, on real devices."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from pathlib import Path
from queue import SimpleQueue

from lrec_ctl.commissioning.procedure.planner import SoloPlanner
from lrec_ctl.commissioning.procedure.session import RESUME, HaltedError, Result, Session, Steps
from lrec_ctl.control.journal import Journal
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.daemon.daemon import Daemon
from lrec_ctl.daemon.latch_store import read_state
from lrec_ctl.daemon.logs import logging_to
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.daemon.state_dir import locked
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.startup import open_gateway, run_until_signalled
from lrec_ctl.site.model import Site
from lrec_drivers.links import clock
from lrec_profiles.printing import printable


class _Feed(Observer):
    def __init__(self) -> None:
        self.snapshots: SimpleQueue[Snapshot | None] = SimpleQueue()

    def cycled(self, snapshot: Snapshot) -> None:
        self.snapshots.put(snapshot)


def latch_in(state_dir: Path) -> str | None:
    """Raises `CommandError` beside a running daemon."""
    with locked(state_dir):
        latch = read_state(state_dir)[0].latch
    return None if latch is None else f"{latch.state}: {latch.reason}"


def can_ask() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def ask(question: str) -> bool:
    print(f"{printable(question)} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def run_live(
    site: Site,
    state_dir: Path,
    procedure: Callable[[Session], Steps[Result]],
    *,
    transmit: bool,
    verbose: bool,
) -> tuple[Result, Journal]:
    """The procedure's result, and what the devices said. However it ends, all is off.

    The procedure has a thread of its own, so that its output can never delay the control loop.
    """
    planner, feed = SoloPlanner(site.scene), _Feed()
    outcome: Future[Result] = Future()
    with (
        _handlers_restored(),
        logging_to(_say if verbose else lambda _: None),
        open_gateway(site, state_dir, not transmit, lambda _: planner) as daemon,
    ):
        daemon.observers.append(feed)
        steps = procedure(Session(daemon.snapshot, planner, daemon.loop.post, _say))
        threading.Thread(target=_follow, args=(steps, feed, daemon, outcome), daemon=True).start()
        try:
            run_until_signalled(daemon)
        finally:
            feed.snapshots.put(None)
    engine = daemon.loop.engine
    left_on = engine.may_be_on(clock.now_s()) if transmit else []
    if left_on:
        _say(f"warning: {', '.join(left_on)} did not confirm off and may be on; check by hand")
    if not outcome.done():
        raise CommandError("interrupted" + ("" if left_on else "; it left no charger on"))
    try:
        return outcome.result(), engine.journal
    except HaltedError as error:
        raise CommandError(f"{printable(str(error))}; {RESUME}") from None


@contextmanager
def _handlers_restored() -> Iterator[None]:
    """So that Ctrl-C works again once the daemon has gone."""
    handlers = {s: signal.getsignal(s) for s in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _follow(steps: Steps[Result], feed: _Feed, daemon: Daemon, outcome: Future[Result]) -> None:
    try:
        next(steps)
        while (snapshot := feed.snapshots.get()) is not None:
            steps.send(snapshot)
    except StopIteration as stop:
        outcome.set_result(stop.value)
    except Exception as error:
        outcome.set_exception(error)
    if outcome.done():
        daemon.end()


def _say(text: str) -> None:
    # Not through sys.stderr, whose lock a blocked write would hold at the exit.
    os.write(2, f"{printable(text)}\n".encode(errors="replace"))
