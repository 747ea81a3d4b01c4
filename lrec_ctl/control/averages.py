"""Time-weighted averages of a probe's readings. They are reported, never spent."""

from collections import deque

BUCKET_S = 5.0
LONGEST_WINDOW_S = 1800.0


class Averages:
    def __init__(self) -> None:
        # Each is [start, integral of the reading, time covered].
        self._buckets: deque[list[float]] = deque(maxlen=int(LONGEST_WINDOW_S / BUCKET_S) + 1)

    def add(self, w_m2: float, duration_s: float, now_s: float) -> None:
        if not self._buckets or now_s - self._buckets[-1][0] >= BUCKET_S:
            self._buckets.append([now_s, 0.0, 0.0])
        self._buckets[-1][1] += w_m2 * duration_s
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
