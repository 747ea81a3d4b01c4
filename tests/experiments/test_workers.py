import signal
import subprocess
import sys
from functools import partial

import distributed
import psutil
import pytest

from lrec_ctl.errors import CommandError
from lrec_ctl.experiments import provenance, workers
from lrec_ctl.experiments.runner import run_experiment
from lrec_profiles.errors import InputError
from tests.experiments.files import LOWEST, RANDOM, event, write
from tests.live import wait_for

TEXT = (
    'version = 1\nduration_s = 6\nseeds = 2\nplanners = ["iterative", "mine:Lowest", "paper"]\n'
    + RANDOM
    + "probes = 1\n"
    + event("reports-dropped", 2, share=0.3)
)


def command(path, out, *options):
    return [sys.executable, "-m", "lrec_ctl", "experiment", path, "--out", out, *options]


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    """The file, and its summary when done in this process."""
    folder = tmp_path_factory.mktemp("trial")
    (folder / "mine.py").write_text(LOWEST)
    run_experiment(path := write(folder, TEXT), folder / "out", jobs=1)
    return path, (folder / "out/summary.csv").read_bytes()


def test_the_command_on_two_cores_gives_the_same_bytes(trial, tmp_path):
    path, summary = trial
    done = subprocess.run(command(path, tmp_path, "--jobs", "2"), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "6 of 6 runs done" in done.stderr and "paper (no controller)" in done.stdout
    assert (tmp_path / "summary.csv").read_bytes() == summary


def test_a_cluster_gives_the_same_bytes_and_refuses_other_versions(trial, tmp_path, monkeypatch):
    path, summary = trial
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=tmp_path / "dask",
    ) as cluster:
        provenance.versions.cache_clear()
        run_experiment(path, tmp_path / "out", scheduler=cluster.scheduler_address)
        assert (tmp_path / "out/summary.csv").read_bytes() == summary
        monkeypatch.setattr(workers, "versions", lambda: provenance.versions() | {"numpy": "1.0"})
        with pytest.raises(CommandError, match=r"a Dask worker has numpy .*, not 1.0"):
            run_experiment(path, tmp_path / "other", scheduler=cluster.scheduler_address)


def test_a_malformed_scheduler_address_is_bad_input(trial, tmp_path):
    with pytest.raises(InputError, match="like tcp://HOST:8786"):
        run_experiment(trial[0], tmp_path, scheduler="nope://127.0.0.1:0")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_ended_command_keeps_its_finished_runs_and_leaves_no_worker(tmp_path, ending):
    path = write(tmp_path, f"version = 1\nduration_s = 1\n{RANDOM}[sweep]\nduration_s = [1, 1e7]")
    arguments = command(path, tmp_path / "out", "--jobs", "2")
    # A suite that a script starts in the background ignores SIGINT, and so would its children.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        try:
            assert "1 of 2 runs done" in process.stderr.readline()
            children = psutil.Process(process.pid).children()
            process.send_signal(ending)
            told = process.communicate(timeout=30)[1]
        finally:
            process.kill()
    assert len(children) >= 2 and len(list(tmp_path.glob("out/runs/*.json"))) == 1
    wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))
    if ending is signal.SIGINT:
        assert process.returncode == 1 and "carries on" in told and "Traceback" not in told
