"""Runs the random fault machine. Arguments: the first seed, and how many sequences."""

import sys

from tests.control.fault_machine import Sequence


def main(first: int = 0, count: int = 100_000) -> None:
    failed = 0
    for done, seed in enumerate(range(first, first + count), 1):
        try:
            Sequence(seed).run()
        except AssertionError as error:
            failed += 1
            print(error, end="\n\n", flush=True)
        if done % 500 == 0 or done == count:
            print(f"{done:,} sequences, {failed} failed", flush=True)
    sys.exit(failed > 0)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
