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
from lrec_ctl.safety.verifier import PlanVerifier
from tests.live import wait_for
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


@pytest.fixture
def asked(tmp_path):
    """Planning whose planner has broken the certifier in its own process, after one job."""
    (tmp_path / "tampering.py").write_text(TAMPERING)
    scene, answers = site_of(room_data()).scene, SimpleQueue()
    factory = partial(by_name, f"{tmp_path / 'tampering.py'}:Planner")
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
