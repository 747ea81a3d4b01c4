"""Runs one job through a planner and then the kernel's verifier."""

from collections.abc import Callable

from lrec_ctl.control.signals import PlanJob, Planned
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.certificate.result import Certificate

# `PlanVerifier.verify`, here or in another process.
Verify = Callable[[object, frozenset[str]], tuple[tuple[int, ...], Certificate] | None]


def run_job(job: PlanJob, plan: Callable[[PlanRequest], object], verify: Verify) -> Planned:
    vacant = job.request.vacant
    try:
        verified = verify(plan(job.request), vacant)
    except Exception as error:
        return Planned(job.job, error=str(error) or repr(error))
    if verified is None:
        return Planned(job.job, error="its answer is not one valid level for each charger")
    return Planned(job.job, *verified)
