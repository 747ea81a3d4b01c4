"""The walk-through, with its commands taken from the page."""

import re
import subprocess
from contextlib import ExitStack

from tests.docs.test_manual import ROOT, Shell, blocks


def test_five_commands_lead_from_a_workbook_to_a_charging_floor(tmp_path):
    lines = blocks(ROOT / "docs/first-room.md", "sh")[0].splitlines()
    environment, said = Shell(tmp_path, ExitStack()).environment, []
    for line in lines:
        done = subprocess.run(
            line, shell=True, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, f"{line}\n{done.stderr}"
        said.append(done)
    _, placed, checked, planned, demo = said
    assert "10 of 10 nodes" in placed.stdout and "round 1/" in placed.stderr
    assert all("to run, it needs" in warning for warning in checked.stderr.splitlines())
    assert "Every node is fed" in planned.stdout and "\nSafe: " in planned.stdout
    assert (tmp_path / "plan.png").read_bytes().startswith(b"\x89PNG")
    delivered_j, peak = re.search(r"Delivered (\S+) J.* (\d+)% of the limit", demo.stdout).groups()
    assert float(delivered_j) > 0 and 0 < int(peak) < 100
    assert "tripped" not in demo.stderr
