"""The planner's and the verifier's processes."""

from functools import partial
from queue import SimpleQueue

import numpy as np
import psutil
import pytest

from lrec_ctl import PlanRequest
from lrec_ctl.control.signals import PlanJob
from lrec_ctl.daemon.planner_process import PlannerProcess, by_name
from lrec_ctl.daemon.planning import Planning
from lrec_ctl.daemon.worker import Worker
from lrec_ctl.safety.verifier import PlanVerifier
from tests.live import has_ended, wait_for
from tests.rooms import room_data, site_of

TAMPERING = """
from lrec_ctl.safety.certificate.certifier import Certifier
class Planner:
    def __init__(self, scene):
        certify = Certifier.certify
        Certifier.certify = lambda self, powers_w: certify(self, 0 * powers_w)
    def plan(self, request):
        return request.highest
"""
FORKING = """
import os, time
class Planner:
    def __init__(self, scene):
        pass
    def plan(self, request):
        os.fork()
        time.sleep(100)
"""


@pytest.fixture
def asked(tmp_path, request):
    """Planning with a user's planner, which has been given one job."""
    (tmp_path / "own.py").write_text(getattr(request, "param", TAMPERING))
    scene, answers = site_of(room_data()).scene, SimpleQueue()
    factory = partial(by_name, f"{tmp_path / 'own.py'}:Planner")
    planning = Planning(scene, PlannerProcess(scene, factory), answers.put)
    planning.submit(PlanJob(1, PlanRequest.initial(scene)))
    yield planning, scene, answers
    planning.close()


def test_a_planner_cannot_reach_the_verifier(asked):
    _, scene, answers = asked
    planned = answers.get(timeout=60)
    _, expected = PlanVerifier(scene).verify(np.array(planned.levels), frozenset())
    assert planned.certificate.bound == expected.bound > 1


def test_a_verifier_that_hangs_is_replaced_at_the_next_job(asked):
    planning, scene, answers = asked
    first = answers.get(timeout=60)
    psutil.Process(planning._verifier._process.pid).suspend()
    planning.submit(PlanJob(2, PlanRequest.initial(scene)))
    wait_for(lambda: planning._verifier.is_busy)
    planning.submit(PlanJob(3, PlanRequest.initial(scene)))
    hung, last = answers.get(timeout=60), answers.get(timeout=60)
    assert (hung.job, hung.certificate, hung.error) == (2, None, "the verifier's process ended")
    assert (last.job, last.certificate.bound) == (3, first.certificate.bound)


@pytest.mark.parametrize("asked", [FORKING], ids=["forking"], indirect=True)
def test_a_planners_own_children_end_with_it(asked):
    planning, scene, answers = asked
    planner = psutil.Process(wait_for(lambda: planning._planner._process).pid)
    (child,) = wait_for(planner.children)
    planning.submit(PlanJob(2, PlanRequest.initial(scene)))
    assert answers.get(timeout=20).error == "its process ended"
    wait_for(lambda: has_ended(child))


def test_a_worker_that_was_ended_for_good_does_not_come_back():
    worker = Worker(list, "its")
    assert worker.call("copy") == []
    worker.end()
    for _ in range(2):
        with pytest.raises(RuntimeError, match="its process ended"):
            worker.call("copy")


def test_neither_process_pays_for_the_reader_of_files():
    scene, answers = site_of(room_data()).scene, SimpleQueue()
    planner = PlannerProcess(scene, partial(by_name, "iterative"))
    planning = Planning(scene, planner, answers.put)
    try:
        planning.submit(PlanJob(1, PlanRequest.initial(scene)))
        assert answers.get(timeout=60).certificate
        for worker in planning._workers:
            mapped = " ".join(m.path for m in psutil.Process(worker._process.pid).memory_maps())
            assert "numpy" in mapped
            assert "pydantic" not in mapped
    finally:
        planning.close()
