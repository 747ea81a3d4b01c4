"""The daemon's life: start, requests from other threads, reloads and the end."""

import logging
import sys
import threading
import time
from collections import deque
from concurrent.futures import Future
from functools import partial
from typing import Any, Literal

from lrec_ctl.control.engine import Engine
from lrec_ctl.control.reload import WIND_DOWN, Reload
from lrec_ctl.control.signals import Event, Output, Request
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.control.status import status_of
from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.daemon.logs import EventLog
from lrec_ctl.daemon.loop import ControlLoop
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.daemon.planner_process import PlannerFactory, by_name, in_own_process
from lrec_ctl.errors import CommandError
from lrec_ctl.site.model import Site
from lrec_drivers.links import clock

log = logging.getLogger(__name__)

ANSWER_WITHIN_S = 3.0
CONFIRM_WITHIN_S = 1.0
EXIT_WITHIN_S = 1.5
STORE_WITHIN_S = 1.0
# The loop gets the interpreter back from another thread this soon; Python's default is 5 ms.
SWITCH_INTERVAL_S = 0.0002


Action = Literal["stop", "resume", "take-out", "put-back"]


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
        # Why the site file that was last offered was refused.
        self.refusal: str | None = None
        # The site that is in force, or will be once a reload is over.
        self.next_site = site
        self._is_reloading = False
        self._make_planner = planner
        self._failures: list[str] = []
        self._offered: deque[Site] = deque(maxlen=1)
        self._is_ending = False
        # Held while the loop is replaced, so that no request goes to one that has ended.
        self._changeover = threading.Lock()
        state = latches.state
        self.loop = self._open(Engine(site, clock.now_s(), state.latch, dry_run, latches.recall()))

    @property
    def snapshot(self) -> Snapshot:
        return self.loop.snapshot

    def status(self, with_nodes: bool = True) -> dict[str, Any]:
        """Waits briefly for the disk, so that a latch that was shown also survives a kill."""
        snapshot = self.snapshot
        is_stored = self.latches.wait_until_stored(0.5)
        status = status_of(snapshot, with_nodes)
        status["age_s"] = round(clock.now_s() - snapshot.now_s, 3)
        status["warnings"] += filter(None, [observer.warning for observer in self.observers])
        status["warnings"] += filter(None, [*self._failures, *self.loop.failures, self.refusal])
        if self._is_reloading:
            status["warnings"].append("a reload is waiting for every charger to confirm its off")
        if not is_stored:
            status["warnings"].append(self.latches.trouble or "the state is not yet on the disk")
        if status["age_s"] > snapshot.site.control.lease_s:
            status["warnings"].append("the control loop is stalled: this status is out of date")
        return status

    def ask(self, action: Action, who: str, charger: str = "") -> str | None:
        """Returns why it was refused, or None once it is done.

        A stop waits briefly for the read-backs; the status then warns of any that are missing.
        """
        answer: Future[list[Output]] = Future()
        with self._changeover:
            self.loop.post(Request(action, who, charger), answer.set_result)
        try:
            outputs = answer.result(ANSWER_WITHIN_S)
        except TimeoutError:
            raise CommandError("the control loop does not answer, so it renews no lease") from None
        self.latches.wait_until_stored(1.0)
        deadline_s = clock.now_s() + CONFIRM_WITHIN_S
        while action == "stop" and self.snapshot.may_emit_w.any() and clock.now_s() < deadline_s:
            time.sleep(0.01)
        return next((o.text for o in outputs if isinstance(o, Event) and o.kind == "refused"), None)

    def reload(self, site: Site) -> None:
        self.next_site = site
        self._offered.append(site)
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
                if self._offered:
                    self._change_site(self._offered.pop())
        finally:
            self._wind_down()
            sys.setswitchinterval(usual_interval_s)

    def close(self) -> None:
        self.loop.close()

    def _open(self, engine: Engine) -> ControlLoop:
        # Before any power, so that even after a kill the next run knows these chargers.
        self.latches.remember(engine.memory(clock.now_s()))
        self.latches.wait_until_stored(STORE_WITHIN_S)
        make = self._make_planner or in_own_process(partial(by_name, engine.site.control.planner))
        return ControlLoop(engine, make(engine.site.scene), self.latches, self.observers)

    def _wind_down(self) -> None:
        engine = self.loop.engine
        self.loop.step(Request("wind-down", "the exit"))
        deadline_s = clock.now_s() + EXIT_WITHIN_S
        while (left_on := engine.may_be_on(clock.now_s())) and clock.now_s() < deadline_s:
            self.loop.turn()
        self.latches.remember(engine.memory(clock.now_s()))
        if left_on:
            log.warning("%s did not confirm off; only a lease ends their power", ", ".join(left_on))

    def _change_site(self, site: Site) -> None:
        engine = self.loop.engine
        reload = Reload.begin(site, engine, clock.now_s())
        self._is_reloading = True
        self.loop.step(WIND_DOWN)
        while not reload.is_due(engine, clock.now_s()):
            self.loop.turn()
        with self._changeover:
            self.loop.wake()
            self.loop.turn()
            self.loop.close()
            self._failures += self.loop.failures
            self.loop = self._open(reload.successor(engine, clock.now_s()))
        self._is_reloading = False
        self.loop.announce()
        log.info("reloaded the site %s", site.name)
