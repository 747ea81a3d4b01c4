"""Does simulated runs in this process, on all cores, or on a Dask cluster."""

import os
import signal
import threading
import time
from collections.abc import Generator, Mapping
from concurrent.futures import BrokenExecutor, as_completed
from importlib import import_module

from lrec_ctl.errors import CommandError
from lrec_ctl.experiments.model import Result, Run
from lrec_ctl.experiments.provenance import versions
from lrec_ctl.experiments.virtual import run_virtually
from lrec_profiles.errors import InputError

# The key and result of each run, as it ends. Closing it ends the work that is left.
Results = Generator[tuple[str, Result], None, None]

CONNECT_WITHIN_S = 10
_CARRY_ON = "finished runs are kept, so run the command again"


def on_cores(runs: Mapping[str, Run], jobs: int | None) -> Results:
    # Unlike multiprocessing, loky neither forks our threads nor runs the user's script again.
    import loky

    workers = min(jobs or loky.cpu_count(), len(runs))
    if workers <= 1:
        yield from ((key, run_virtually(run)) for key, run in runs.items())
        return
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_follow, initargs=(os.getpid(),), env={"OPENBLAS_NUM_THREADS": "1"}
    )
    try:
        keys = {pool.submit(run_virtually, run): key for key, run in runs.items()}
        for future in as_completed(keys):
            yield keys[future], future.result()
    except BrokenExecutor as error:
        raise CommandError(f"a worker process died, perhaps out of memory; {_CARRY_ON}") from error
    finally:
        pool.shutdown(kill_workers=True)


def on_cluster(runs: Mapping[str, Run], scheduler: str) -> Results:
    distributed = import_module("distributed")  # Optional, and mostly without types.

    try:
        # Checked first, since a client that fails at its address hangs when it is closed.
        distributed.comm.get_address_host_port(scheduler)
        client = distributed.Client(scheduler, timeout=CONNECT_WITHIN_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"write the scheduler like tcp://HOST:8786 ({error})") from error
    except OSError as error:
        raise CommandError(f"no Dask scheduler answers at {scheduler}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_WITHIN_S * 6)
            keys = {
                client.submit(_run_alike, run, versions(), pure=False): key
                for key, run in runs.items()
            }
            for future in distributed.as_completed(keys, loop=client.loop):
                yield keys[future], future.result()
        except (InputError, CommandError):
            raise
        except Exception as error:
            raise CommandError(f"the cluster failed: {error!r}; {_CARRY_ON}") from error


def _run_alike(run: Run, wanted: dict[str, str]) -> Result:
    for name, found in versions().items():
        if found != wanted[name]:
            raise CommandError(
                f"a Dask worker has {name} {found}, not {wanted[name]}, and could give other "
                "results; install the same lrec-ctl and libraries there, and restart it"
            )
    return run_virtually(run)


def _follow(parent_pid: int) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def watch() -> None:
        while os.getppid() == parent_pid:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
