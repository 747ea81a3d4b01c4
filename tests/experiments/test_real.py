"""Real time, ptys and a broker, with simulated devices behind them."""

import signal
import subprocess
import sys

import pytest

from lrec_ctl.errors import CommandError
from lrec_ctl.experiments.load import load_experiment
from lrec_ctl.experiments.runner import complete, real_devices
from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.load import load_site
from tests.experiments.files import LOWEST, ON_SITE, event, rows, write
from tests.live import wait_for

WIRED = ON_SITE.replace("room.toml", "wired.toml")


@pytest.fixture
def served(tmp_path):
    write(tmp_path, "")
    with ServedSite(load_site(tmp_path / "room.toml")) as served:
        served.write_site(tmp_path / "wired.toml")
        yield served


def run(folder, text):
    experiment = load_experiment(write(folder, text), is_real=True)
    complete(experiment, folder / "out", real_devices(folder / "state"))
    return rows(folder / "out/summary.csv")


def start(folder, text):
    options = ["--out", folder / "out", "--real", "--state-dir", folder / "state"]
    arguments = [sys.executable, "-m", "lrec_ctl", "experiment", write(folder, text), *options]
    return subprocess.Popen(arguments, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_a_run_gives_estimates_near_the_truth_and_leaves_the_truth_empty(served, tmp_path):
    (tmp_path / "mine.py").write_text(LOWEST)
    text = WIRED + 'planners = ["mine:Lowest"]\n' + event("zone-limit", 1, zone="desks", w_m2=0.2)
    (row,) = run(tmp_path, text)
    truth = served.truth()
    assert truth.exposure == 0 < truth.peak_exposure < 0.8
    assert row["mode"] == "real devices"
    assert row["useful_energy_j"] == row["peak_exposure"] == row["over_limit_s"] == ""
    assert float(row["estimated_useful_energy_j"]) == pytest.approx(truth.delivered_j, rel=0.5)
    assert float(row["estimated_energy_spent_j"]) == pytest.approx(truth.spent_j, rel=0.5)
    # The bound is against the stricter limit, of which the served room knows nothing.
    assert float(row["peak_exposure_bound"]) > 1.4 * truth.peak_exposure
    assert "Only a simulator knows" in (tmp_path / "out/report.html").read_text()


def test_a_trip_ends_the_sweep_and_no_later_run_clears_it(served, tmp_path):
    served.inject("probe-reads", "p1", w_m2=5)
    with pytest.raises(CommandError, match="seed 0: the gateway is tripped"):
        run(tmp_path, WIRED + "seeds = 2\n")
    served.repair()
    with pytest.raises(CommandError, match="seed 0: the gateway is tripped"):
        run(tmp_path, WIRED + "seeds = 2\n")
    assert served.truth().switchings == 0


def test_a_device_that_is_missing_is_named_in_the_report(served, tmp_path):
    served.inject("device-missing", "c1")
    run(tmp_path, WIRED.replace("10", "2"))
    assert "no link to" in (tmp_path / "out/report.html").read_text()


def test_nothing_is_sent_without_consent(served, tmp_path):
    with start(tmp_path, WIRED) as process:
        told = process.communicate("n\n", timeout=60)[1]
    assert process.returncode == 1 and "will transmit" in told and "nothing was sent" in told
    assert served.truth().switchings == 0 and not (tmp_path / "out").exists()


def test_ending_the_command_turns_the_chargers_off_before_their_lease_would(served, tmp_path):
    with start(tmp_path, WIRED.replace("10", "600") + "[control]\nlease_s = 60\n") as process:
        try:
            print("y", file=process.stdin, flush=True)
            wait_for(lambda: served.truth().exposure > 0, 60)
            process.send_signal(signal.SIGTERM)
            assert process.wait(30) == 1
        finally:
            process.kill()
    assert served.truth().exposure == 0
