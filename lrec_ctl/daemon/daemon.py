"""The daemon's life: start, requests from other threads, reloads and the end."""

import logging
import sys
import threading
import time
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from lrec_ctl.control.signals import Event, Output, Request
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.control.status import status_of
from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.daemon.logs import EventLog
from lrec_ctl.daemon.loop import ControlLoop
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.daemon.planner_process import PlannerFactory, PlannerProcess
from lrec_ctl.errors import CommandError
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.request import Planner
from lrec_ctl.site.model import Site

log = logging.getLogger(__name__)

ANSWER_WITHIN_S = 3.0
CONFIRM_WITHIN_S = 1.0
EXIT_WITHIN_S = 1.5
# The loop gets the interpreter back from another thread this soon; Python's default is 5 ms.
SWITCH_INTERVAL_S = 0.0002


def _iterative(scene: Scene) -> Planner:
    from lrec_ctl.planning.planners import make_planner  # Only the planner's process needs it.

    return make_planner("iterative", scene)


def in_own_process(factory: PlannerFactory = _iterative) -> PlannerFactory:
    return partial(PlannerProcess, factory=factory)


class Daemon:
    """`run` is the control loop. All else may be called from any thread.

    Add to `observers` before `run`, and `close` it after.
    """

    def __init__(
        self,
        site: Site,
        latches: LatchStore,
        dry_run: bool = False,
        planner: PlannerFactory | None = None,
    ) -> None:
        self.latches = latches
        self.observers: list[Observer] = [EventLog()]
        # Where the dashboard is served, if at all. The second is a secret: never log it.
        self.web_url: str | None = None
        self.web_url_with_token: str | None = None
        self._dry_run = dry_run
        self._make_planner = planner or in_own_process()
        self._next_site: Site | None = None
        self._is_ending = False
        # Held while the loop is replaced, so that no request goes to one that has ended.
        self._changeover = threading.Lock()
        self.loop = self._open(site)

    @property
    def snapshot(self) -> Snapshot:
        return self.loop.snapshot

    def status(self, with_nodes: bool = True) -> dict[str, Any]:
        """Waits briefly for the disk, so that a latch that was shown also survives a kill."""
        snapshot = self.snapshot
        is_stored = self.latches.wait_until_stored(0.5)
        status = status_of(snapshot, with_nodes)
        status["age_s"] = round(time.monotonic() - snapshot.now_s, 3)
        status["warnings"] += filter(None, [observer.warning for observer in self.observers])
        if not is_stored:
            status["warnings"].append(self.latches.trouble or "the state is not yet on the disk")
        if status["age_s"] > snapshot.site.control.lease_s:
            status["warnings"].append("the control loop is stalled: this status is out of date")
        return status

    def ask(self, action: Literal["stop", "resume"], who: str) -> str | None:
        """Returns why it was refused, or None once it is done.

        A stop waits briefly for the read-backs; the status then warns of any that are missing.
        """
        answer: Future[list[Output]] = Future()
        with self._changeover:
            self.loop.post(Request(action, who), answer.set_result)
        try:
            outputs = answer.result(ANSWER_WITHIN_S)
        except TimeoutError:
            raise CommandError("the control loop does not answer, so it renews no lease") from None
        self.latches.wait_until_stored(1.0)
        deadline_s = time.monotonic() + CONFIRM_WITHIN_S
        while action == "stop" and self.snapshot.may_emit_w.any() and time.monotonic() < deadline_s:
            time.sleep(0.01)
        return next((o.text for o in outputs if isinstance(o, Event) and o.kind == "refused"), None)

    def reload(self, site: Site) -> None:
        self._next_site = site
        self.loop.wake()

    def end(self) -> None:
        """Also safe in a signal handler."""
        self._is_ending = True
        self.loop.wake()

    def run(self) -> None:
        usual_interval_s = sys.getswitchinterval()
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        try:
            self.loop.announce()
            while not self._is_ending:
                self.loop.turn()
                if self._next_site is not None:
                    site, self._next_site = self._next_site, None
                    self._change_site(site)
        finally:
            if left_on := self._wind_down("the exit", EXIT_WITHIN_S):
                log.warning("%s did not confirm off; only a lease ends their power", left_on)
            sys.setswitchinterval(usual_interval_s)

    def close(self) -> None:
        self.loop.close()

    def _open(self, site: Site) -> ControlLoop:
        earlier_s = self.latches.change_lease(site.control.lease_s)
        site = replace(site, control=replace(site.control, earlier_lease_s=earlier_s))
        planner = self._make_planner(site.scene)
        return ControlLoop(site, planner, self.latches, self.observers, self._dry_run)

    def _wind_down(self, why: str, within_s: float) -> str:
        """Turn all off, and return the names of the chargers that may still be on."""
        self.loop.step(Request("wind-down", why))
        fleet = self.loop.engine.controller.fleet
        deadline_s = time.monotonic() + within_s
        while (left_on := fleet.may_be_on(time.monotonic())) and time.monotonic() < deadline_s:
            self.loop.turn()
        return ", ".join(left_on)

    def _change_site(self, site: Site) -> None:
        """In the dark, since neither site's certificate speaks for the other's chargers."""
        if left_on := self._wind_down("a reload", self.snapshot.site.control.reload_within_s):
            log.error("reload refused, as %s may still be on; the old site runs on", left_on)
            self.loop.step(Request("carry-on"))
            return
        with self._changeover:
            self.loop.wake()
            self.loop.turn()
            self.loop.close()
            self.loop = self._open(site)
        self.loop.announce()
        log.info("reloaded the site %s", site.name)
