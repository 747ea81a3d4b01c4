"""The rules of `tests/conftest.py`, tried on a small project with no ../shared beside it."""

import os
import subprocess
import sys
from pathlib import Path

TESTS = """
import pytest

def test_passes(): pass
def test_reads_shared_data(shared): pass
def test_skips(): pytest.skip("no reason")
"""


def summary(tmp_path, no_skips):
    (folder := tmp_path / "clone/tests").mkdir(parents=True)
    (folder / "conftest.py").write_text((Path(__file__).parents[1] / "conftest.py").read_text())
    (folder / "test_some.py").write_text(TESTS)
    (folder / "test_whole.py").write_text("import pytest\npytest.importorskip('absent')")
    command = [sys.executable, "-m", "pytest", "--continue-on-collection-errors"]
    env = os.environ | {"LREC_NO_SKIPS": no_skips, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    return done.stdout.splitlines()[-1]


def test_a_developer_s_run_skips_what_it_cannot_do(tmp_path):
    assert "1 passed, 3 skipped" in summary(tmp_path, "")


def test_in_ci_every_skip_fails_and_tests_of_shared_data_are_left_out(tmp_path):
    assert "1 failed, 1 passed, 1 deselected, 1 error" in summary(tmp_path, "1")
