"""Runs the random fault machine. Arguments: the first seed, and how many sequences."""

import sys
import traceback
from random import Random

from tests.control.fault_machine import Sequence, draw_site

BATCH = 500


def main(first: int = 0, count: int = 100_000) -> None:
    failed, end = 0, first + count
    for start in range(first, end, BATCH):
        seeds = range(start, min(start + BATCH, end))
        # The simulator keeps its survey of the last site, so go site by site.
        for seed in sorted(seeds, key=lambda seed: draw_site(Random(seed))):
            try:
                Sequence(seed).run()
            except Exception:
                failed += 1
                print(f"seed {seed} fails:", traceback.format_exc(), flush=True)
        print(f"{seeds.stop - first:,} sequences, {failed} failed", flush=True)
    sys.exit(failed > 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
