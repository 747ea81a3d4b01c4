"""Spaces out tries that cost energy or wear."""

import math


class Backoff:
    def __init__(self, waits_s: tuple[float, float]) -> None:
        self._first_s, self._longest_s = waits_s
        self._wait_s = self._first_s
        self.due_s = -math.inf

    def tried(self, now_s: float) -> None:
        """Start a wait, and double the next. A long quiet spell starts the series again."""
        if now_s > self.due_s + self._longest_s:
            self._wait_s = self._first_s
        self.due_s = now_s + self._wait_s
        self._wait_s = min(2 * self._wait_s, self._longest_s)

    def restart(self, now_s: float) -> None:
        """Start the first wait again."""
        self._wait_s = self._first_s
        self.tried(now_s)
