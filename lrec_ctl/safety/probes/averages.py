"""Time-weighted averages of a probe's readings."""

from collections import deque


class Averages:
    def __init__(self, longest_s: float = 1800.0, buckets: int = 360) -> None:
        self._bucket_s = longest_s / buckets
        # Each is [start, integral of the reading, time covered].
        self._buckets: deque[list[float]] = deque(maxlen=buckets + 1)

    def add(self, value: float, duration_s: float, now_s: float) -> None:
        if not self._buckets or now_s - self._buckets[-1][0] >= self._bucket_s:
            self._buckets.append([now_s, 0.0, 0.0])
        self._buckets[-1][1] += value * duration_s
        self._buckets[-1][2] += duration_s

    def over(self, window_s: float, now_s: float) -> float | None:
        """The mean over the part of the window that has data: a gap does not count as zero."""
        integral = covered_s = 0.0
        for start_s, bucket_integral, bucket_s in reversed(self._buckets):
            if start_s < now_s - window_s:
                break
            integral += bucket_integral
            covered_s += bucket_s
        return integral / covered_s if covered_s else None
