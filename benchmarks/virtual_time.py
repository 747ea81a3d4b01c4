"""Simulated seconds for each second of CPU: python benchmarks/virtual_time.py

The real controller and drivers run against the simulator, with 10 chargers and 100 draining nodes
that report every second, at the default cycle. Start-up, planning and sampling all count.
"""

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
FILE = """
version = 1
seeds = 3
duration_s = 600
random = { width_m = 13, depth_m = 13, chargers = 10, nodes = 100 }
node = { capacity_j = 0.27, initial_j = 0.1, drain_w = 5e-5 }
sweep.random.probes = [0, 1, 4]
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "speed.toml")).write_text(FILE)
        runs = load_experiment(path).runs
    speeds: dict[int, list[float]] = {}
    for run in runs:
        start_s = time.process_time()
        last = run_virtually(run).series[-1]
        speed = run.duration_s / (time.process_time() - start_s)
        assert last["state"] == "running" and last["useful_energy_j"] and not last["node_outage_s"]
        speeds.setdefault(len(run.site.scene.probes), []).append(speed)
    for probes, found in speeds.items():
        spread = f"{min(found):.0f} to {max(found):.0f} over {len(found)} floors"
        print(f"{probes} probes: {statistics.median(found):.0f} simulated s a second ({spread})")
    if statistics.median(speeds[0]) < TARGET:
        sys.exit(f"below the target of {TARGET}")


if __name__ == "__main__":
    main()
