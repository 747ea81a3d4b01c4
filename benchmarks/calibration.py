"""What calibration gains at 3 dB of unknown link error: python -m benchmarks.calibration

The real controller sweeps each simulated room. The error is then judged against the simulator's
truth at random levels of all chargers together, which the sweep never saw, and the energy is what
the nodes truly store under the controller, without and with the calibration.
"""

import os
import statistics
import sys

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
from tests.commissioning.calibration.rooms import Trial, lab_data

SEEDS = range(10)
TARGET = 3
# What nodes report, their profile, and the noise on each report in dB.
KINDS = (
    ("input power, with 1 dB of noise", "reference-node", 1.0),
    ("input power exactly", "reference-node", 0.0),
    ("energy alone, exactly", "mqtt-node", 0.0),
)


def main() -> None:
    for kind, profile, noise_db in KINDS:
        rows = []
        for seed in SEEDS:
            trial = Trial(lab_data(seed, profile), seed, noise_db=noise_db, link_error_db=3)
            before, after = (trial.error_db(site) for site in (trial.site, trial.calibrated))
            gain = trial.delivered_j(trial.calibrated) / trial.delivered_j(trial.site) - 1
            rows.append((before, after, before / after, 100 * gain, trial.bench.now_s))
        print(f"Nodes that report {kind}, median (least to most) of {len(rows)} rooms:")
        titles = ("error before, dB", "after, dB", "times smaller", "% more energy", "sweep, s")
        for title, column in zip(titles, zip(*rows, strict=True), strict=True):
            middle = statistics.median(column)
            print(f"  {title}: {middle:.3g} ({min(column):.3g} to {max(column):.3g})")
        if min(row[2] for row in rows) < TARGET or statistics.median(row[3] for row in rows) <= 0:
            sys.exit(f"below the target: an error {TARGET} times smaller, and more energy")


if __name__ == "__main__":
    main()
