"""A thread that gets plans from the planner, and has each certified before handing it on."""

import contextlib
import threading
from collections.abc import Callable
from functools import partial
from queue import SimpleQueue

from lrec_ctl.control.plan_jobs import Verify, run_job
from lrec_ctl.control.signals import PlanJob, Planned
from lrec_ctl.daemon.worker import Worker
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.request import Planner
from lrec_ctl.safety.verifier import PlanVerifier


class Planning:
    """Where the planner has a process, the verifier gets another, out of that planner's reach."""

    def __init__(self, scene: Scene, planner: Planner, deliver: Callable[[Planned], None]) -> None:
        self._scene, self._planner, self._deliver = scene, planner, deliver
        self._verifier = Worker(partial(PlanVerifier, scene), "the verifier's")
        self._workers = (planner, self._verifier) if isinstance(planner, Worker) else ()
        self._jobs: SimpleQueue[PlanJob | None] = SimpleQueue()
        self._thread = threading.Thread(target=self._work, name="planning", daemon=True)
        self._thread.start()

    def submit(self, job: PlanJob | None) -> None:
        """Returns at once. A job still under way has hung or is void, so it is ended."""
        for worker in self._workers:
            if worker.is_busy:
                worker.kill()
        self._jobs.put(job)

    def close(self) -> None:
        self._jobs.put(None)
        for worker in self._workers:
            worker.end()
        self._thread.join(0.5)

    def _work(self) -> None:
        for worker in self._workers:
            with contextlib.suppress(OSError):  # The first job tries again, and tells.
                worker.start()
        verify: Verify = partial(self._verifier.call, "verify")
        if not self._workers:
            verify = PlanVerifier(self._scene).verify
        while (job := self._jobs.get()) is not None:
            if self._jobs.empty():
                self._deliver(run_job(job, self._planner.plan, verify))
        for worker in self._workers:
            worker.close()
