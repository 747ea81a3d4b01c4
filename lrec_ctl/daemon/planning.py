"""A thread that gets plans from the planner, and certifies each before handing it on."""

import contextlib
import threading
from collections.abc import Callable
from queue import SimpleQueue

from lrec_ctl.arrays import Ints
from lrec_ctl.control.plan_jobs import run_job
from lrec_ctl.control.signals import PlanJob, Planned
from lrec_ctl.daemon.planner_process import PlannerProcess
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.request import Planner, PlanRequest
from lrec_ctl.safety.verifier import PlanVerifier


class Planning:
    def __init__(self, scene: Scene, planner: Planner, deliver: Callable[[Planned], None]) -> None:
        self._scene = scene
        self._planner = planner
        self._process = planner if isinstance(planner, PlannerProcess) else None
        self._deliver = deliver
        self._jobs: SimpleQueue[PlanJob | None] = SimpleQueue()
        self._is_busy = False
        self._thread = threading.Thread(target=self._work, name="planning", daemon=True)
        self._thread.start()

    def submit(self, job: PlanJob | None) -> None:
        """Returns at once. A job still under way has hung or is void, so it is ended."""
        if self._is_busy and self._process is not None:
            self._process.kill()
        self._jobs.put(job)

    def close(self) -> None:
        self.submit(None)
        if self._process is not None:
            self._process.kill()
        self._thread.join(0.5)

    def _work(self) -> None:
        if self._process is not None:
            with contextlib.suppress(OSError):  # The first job tries again, and tells.
                self._process.start()
        verifier = PlanVerifier(self._scene)
        while (job := self._jobs.get()) is not None:
            if self._jobs.empty():
                self._deliver(run_job(job, self._plan, verifier))
        if self._process is not None:
            self._process.close()

    def _plan(self, request: PlanRequest) -> Ints:
        self._is_busy = True
        try:
            return self._planner.plan(request)
        finally:
            self._is_busy = False
