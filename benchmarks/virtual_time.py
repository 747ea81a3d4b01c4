"""Simulated seconds for each second of CPU: python -m benchmarks.virtual_time

The real controller and drivers run against the simulator, with 10 chargers and 100 draining nodes
that report every second, at the default cycle. Start-up, planning and sampling all count.
The yardstick, which tells a slow machine from slow code, only writes and reads that much JSON.
"""

import json
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from lrec_ctl.experiments.load import load_experiment
from lrec_ctl.experiments.virtual import run_virtually

TARGET = 300
# The nodes' reports, and a command and a read-back for each charger twice a second.
MESSAGES_PER_S = 100 + 10 * 2 * 2
FILE = """
version = 1
seeds = 3
duration_s = 600
random = { width_m = 13, depth_m = 13, chargers = 10, nodes = 100 }
node = { capacity_j = 0.27, initial_j = 0.1, drain_w = 5e-5 }
sweep.random.probes = [0, 1, 4]
"""


def yardstick_s(duration_s: float) -> float:
    report = {"type": "node", "id": "n1", "energy_j": 0.123456789, "input_dbm": -3.52}
    start_s = time.process_time()
    for _ in range(round(duration_s * MESSAGES_PER_S)):
        json.loads(json.dumps(report))
    return time.process_time() - start_s


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "speed.toml")).write_text(FILE)
        runs = load_experiment(path).runs
    speeds: dict[int, list[float]] = {}
    ratios: dict[int, list[float]] = {}
    for run in runs:
        start_s = time.process_time()
        last = run_virtually(run).series[-1]
        took_s, probes = time.process_time() - start_s, len(run.site.scene.probes)
        assert last["state"] == "running" and last["useful_energy_j"] and not last["node_outage_s"]
        speeds.setdefault(probes, []).append(run.duration_s / took_s)
        ratios.setdefault(probes, []).append(took_s / yardstick_s(run.duration_s))
    for probes, found in speeds.items():
        spread = f"{min(found):.0f} to {max(found):.0f} over {len(found)} floors"
        print(
            f"{probes} probes: {statistics.median(found):.0f} simulated s a second ({spread}), "
            f"{statistics.median(ratios[probes]):.1f} times the yardstick's time"
        )
    if statistics.median(speeds[0]) < TARGET:
        sys.exit(f"below the target of {TARGET}")


if __name__ == "__main__":
    main()
