"""`kill -9` of the real daemon at random moments: what does its history lose?"""

import argparse
import sys
import tempfile
from pathlib import Path

from tests.gateway.history.kills import kill_repeatedly


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--batch-s", type=float, default=2.0)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        outcome = kill_repeatedly(Path(folder), args.kills, args.batch_s)
    print(outcome)
    is_whole = outcome.intact == outcome.kills and not (outcome.trips_lost or outcome.trips_doubled)
    if not is_whole or outcome.worst_loss_s > args.batch_s:
        sys.exit("the history lost more than it may")


if __name__ == "__main__":
    main()
