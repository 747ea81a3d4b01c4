"""Probe monitors whose response check says what a test tells it to."""

import math
from dataclasses import dataclass

from lrec_ctl.safety.memory import ProbeMemory
from lrec_ctl.safety.probes.monitor import ProbeMonitor
from lrec_ctl.safety.probes.response import Sample
from lrec_drivers.messages import ProbeReport
from tests.safety.unit.scenes import probe


@dataclass
class Response:
    verdict: object = None
    must_see_w_m2: float = 1.0
    visible_w_m2: float = math.inf
    response: float = 0.0
    shown: float = 0.0
    has_baseline: bool = True
    is_settled: bool = True
    owes_answer: bool = False

    def is_settled_under(self, least_w_m2, most_w_m2):
        return self.is_settled

    def add(self, sample, now_s):
        verdict, self.verdict = self.verdict, None
        return verdict

    def forget(self):
        self.has_baseline = False


def new_monitor(limit_w_m2=100.0, background=0.0, excess=1.0, failed=False, **settings):
    monitor = ProbeMonitor(
        probe(**settings), limit_w_m2, 1.0, ProbeMemory("p1", background, 1, {}, failed)
    )
    monitor.excess.noise_w_m2 = limit_w_m2 / 100
    monitor.excess.raise_to(excess, None)
    monitor.response = Response()
    return monitor


def ready_monitor(read_s=0.0, **settings):
    """It permits power, and has yet to answer any."""
    monitor = new_monitor(**settings)
    monitor.add(ProbeReport("p1", 0.0), 1.0, read_s)
    monitor.response = Response()
    monitor.learn(Sample(0.0, 0.0, 0.0, True), None)
    monitor.measured_s = read_s
    return monitor
