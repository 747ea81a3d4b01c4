"""Every method on every deployment, spread over processes."""

import os
import signal
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

from lrec_ctl.paper import Answer, random_instance, solve, upper_bound

METHODS = ("charging-oriented", "paper", "lrdc-lp", "lrdc-ip", "iterative", "phased")


@dataclass(frozen=True, slots=True)
class Deployment:
    seed: int
    rho: float
    upper_bound: float
    answers: dict[str, Answer]
    seconds: dict[str, float]


def run_deployment(seed: int) -> Deployment:
    instance = random_instance(seed)
    bound = upper_bound(instance)
    answers, seconds = {}, {}
    for method in METHODS:
        start = time.process_time()
        answers[method] = solve(instance, method)
        seconds[method] = time.process_time() - start
    return Deployment(seed, instance.rho, bound, answers, seconds)


def run_deployments(seeds: range, jobs: int | None) -> Iterator[Deployment]:
    """In the order of the seeds. By default, one process for each core that we may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    workers = min(jobs or cores or 1, len(seeds))
    if workers == 1:
        yield from map(run_deployment, seeds)
        return
    # Ctrl-C is the parent's to handle.
    pool = ProcessPoolExecutor(
        workers, get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield from pool.map(run_deployment, seeds)
    finally:
        pool.shutdown(cancel_futures=True)
