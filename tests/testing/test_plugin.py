import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.load import load_site

EXAMPLE = Path(__file__).parents[2] / "examples/ci-project"
SITE = EXAMPLE / "site.toml"


def run_pytest(folder, *args, **environment):
    command = [sys.executable, "-m", "pytest", "-q", *map(str, args)]
    environment = os.environ | environment
    return subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True
    ).stdout


@pytest.fixture
def project(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "project")


@pytest.mark.parametrize("mode", ["virtual", "live"])
def test_a_project_with_its_own_drivers_package_passes(project, mode):
    assert "2 passed" in run_pytest(project, f"--lrec-bench={mode}")


def test_the_same_tests_run_on_devices_that_the_plugin_did_not_make(project, tmp_path):
    with ServedSite(load_site(SITE)) as served:
        site = served.write_site(tmp_path / "lab.toml")
        options = ("--lrec-bench=real", f"--lrec-site={site}")
        said = run_pytest(project, *options, LREC_STATE_DIR=str(tmp_path / "state"))
        truth = served.truth()
    assert "1 passed, 1 skipped" in said
    assert truth.delivered_j > 0
    assert truth.chargers["c1"].eirp_dbm is None


def test_it_imports_nothing_where_it_is_not_used(tmp_path):
    (tmp_path / "test_other.py").write_text(
        "import sys\n\ndef test_other():\n"
        "    assert 'lrec_ctl.testing.plugin' in sys.modules\n"
        "    assert not {'numpy', 'pydantic', 'lrec_sim', 'serial'} & set(sys.modules)\n"
    )
    assert "1 passed" in run_pytest(tmp_path)


def test_its_assertions_can_fail_and_say_why(lrec_bench):
    lrec_bench.load(SITE)
    with pytest.raises(AssertionError, match=r"(?s)within 5 s.*c1: .*as planned"):
        lrec_bench.wait_until(lambda: lrec_bench.state == "tripped", 5)
    lrec_bench.assert_safe()
    lrec_bench.inject("charger-stuck", "c1", eirp_dbm=36)
    lrec_bench.advance(1)
    assert lrec_bench.eirp_dbm("c1") == 36
    assert "over the limit" in lrec_bench.resume()
    with pytest.raises(AssertionError, match="exposure reached"):
        lrec_bench.assert_safe()
    with pytest.raises(LookupError, match="sensor"):
        lrec_bench.node_energy_j("sensr")


def test_real_probes_and_the_whole_truth_are_within_reach(lrec_bench):
    lrec_bench.load(SITE, noise_db=0.5, node_leak_w=1e-6)
    lrec_bench.inject("probe-slow", period_s=1)
    lrec_bench.wait_until(lambda: lrec_bench.chargers_on)
    truth = lrec_bench.truth()
    assert truth.chargers["c1"].switch_ons == 1
    assert 0 < truth.site.peak_exposure <= 1
